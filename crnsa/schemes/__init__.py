"""Designs and estimators: pure NumPy, and no knowledge of chemistry."""
