"""The two simulators for large networks: one trajectory at a time, and after each event only
the rates that it changed. They use their noise exactly as those of lanes.py do."""
