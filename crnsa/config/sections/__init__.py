"""The keys of a config that take more than a check of their type."""
