"""The key `samples`: tables of draws, as samplers and spreadsheets write them."""
