"""Sensitivity analysis of stochastic chemical reaction networks.

The names here are the public API. Everything in the submodules may change. Their docstrings are in
numpydoc's style, and the tests run their examples.
"""

import importlib
from typing import TYPE_CHECKING, Any

from crnsa.errors import CrnsaError, InputError, RunError
from crnsa.version import VERSION as __version__

if TYPE_CHECKING:
    from crnsa.api import Result, Study, compare, from_function, load, merge, read, simulate

__all__ = [
    "CrnsaError",
    "InputError",
    "Result",
    "RunError",
    "Study",
    "__version__",
    "compare",
    "from_function",
    "load",
    "merge",
    "read",
    "simulate",
]


if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        # The API loads NumPy, libsbml and LLVM, none of which `crnsa --help` should wait for.
        if name in __all__:
            return getattr(importlib.import_module("crnsa.api"), name)
        raise AttributeError(f"module 'crnsa' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
