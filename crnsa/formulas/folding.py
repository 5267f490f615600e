"""Work out an operator on plain numbers, to the same last digit on every machine.

The folded numbers go into a network's hash. NumPy's `exp` or `pow` can differ in the last digit
between processors and C libraries, so these are computed with mpmath, and rounded once.
"""

import math
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any

import numpy as np

from crnsa.formulas.operators import COMPARISONS, LIBM, OPERATORS

# Numbers this close are the same but for rounding, as 30 and (30 × 1.1) / 1.1 are.
_ROUNDING = 2 * sys.float_info.epsilon
_EXACT_EVERYWHERE = {"fmod"}


@dataclass
class FoldingLog:
    """What folding met, and whether it uses NumPy. See runner/storage/earlier_releases.py."""

    with_numpy: bool = False
    has_library_constants: bool = False
    numpy_differs: bool = False


_log: ContextVar[FoldingLog | None] = ContextVar("folding", default=None)


@contextmanager
def logged_folding(with_numpy: bool = False) -> Iterator[FoldingLog]:
    log = FoldingLog(with_numpy)
    token = _log.set(log)
    try:
        yield log
    finally:
        _log.reset(token)


def fold_constants(op: str, numbers: Sequence[float]) -> float:
    if op in COMPARISONS and _differ_by_rounding(*numbers):
        return float(op != "lt")
    if op == "floor" and _differ_by_rounding(numbers[0], float(np.ceil(numbers[0]))):
        return float(np.ceil(numbers[0]))
    with np.errstate(all="ignore"):
        local = float(OPERATORS[op](*map(np.float64, numbers)))
    # Zeros, infinities and NaN follow rules that all libraries share.
    is_ordinary = local != 0 and all(map(math.isfinite, (local, *numbers)))
    if op not in LIBM or op in _EXACT_EVERYWHERE or not is_ordinary:
        return local
    portable = _correctly_rounded(op, tuple(numbers))
    log = _log.get() or FoldingLog()
    log.has_library_constants = True
    log.numpy_differs |= local != portable
    return local if log.with_numpy else portable


def _differ_by_rounding(a: float, b: float) -> bool:
    are_whole = a.is_integer() and b.is_integer()
    return not are_whole and math.isclose(a, b, rel_tol=_ROUNDING) and abs(a) < 2**40


@cache
def _mpmath() -> Any:
    import mpmath  # slow to import, and most models fold no such function

    context = mpmath.mp.clone()
    context.prec = 160
    return context


@lru_cache(maxsize=4096)
def _correctly_rounded(op: str, numbers: tuple[float, ...]) -> float:
    mp = _mpmath()
    x = mp.mpf(numbers[0])
    if op == "pow":
        return float(mp.power(x, numbers[1]))
    if op == "cbrt":
        return float(mp.sign(x) * mp.cbrt(abs(x)))
    if op == "log2":
        return float(mp.log(x) / mp.log(2))
    return float(getattr(mp, "gamma" if op == "tgamma" else op)(x))
