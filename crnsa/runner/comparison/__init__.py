"""`crnsa compare`: the cost of each scheme and simulator, for the same precision."""
