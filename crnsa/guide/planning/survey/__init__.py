"""The time courses from which `init` judges a model, and what each variable does in them."""
