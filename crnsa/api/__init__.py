"""The public API. The command line is built on it."""

from crnsa.api.public_result import Result, merge, read
from crnsa.api.public_study import Study, compare, from_function, load, simulate

__all__ = ["Result", "Study", "compare", "from_function", "load", "merge", "read", "simulate"]
