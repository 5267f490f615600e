"""YAML text → values, with the line that each came from."""
