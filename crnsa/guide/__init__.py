"""Help before a run: a first config for a model, and an account of how one was read."""
