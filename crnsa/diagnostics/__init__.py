"""Reasons to doubt a result. Whoever finds one states facts, and `kinds.py` words them."""
