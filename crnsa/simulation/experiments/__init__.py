"""One compiled kernel, run as often as an experiment needs, as a single function."""
