"""PEtab, versions 1 and 2: a parameter table or a whole problem → the terms of a config."""
