"""The levels between which a trajectory's cycles are counted, where the config gives none.

They lie near its average, which the odd deep trough or tall peak hardly moves. The two parts below
are rules of thumb. They miscounted the fewest cycles of noisy clocks: the repressilator, Vilar's,
and that of `crnsa example clock`.
"""

from crnsa.formulas.expression import Expr, apply

STATISTICS_FOR_LEVELS = ("min", "average", "max")
_FALL = 1 / 3  # of the way from the average to the minimum
_LEAST_RISE = 0.15  # of the range, since the average of narrow spikes lies in the baseline's noise
_LEAST_FALL = 1e-4  # of the average; less may be the solver's error on a flat path


def cycle_levels(lowest: Expr, average: Expr, highest: Expr) -> tuple[Expr, Expr]:
    fall = apply("max", (average - lowest) * _FALL, apply("abs", average) * _LEAST_FALL)
    return average - fall, apply("max", average, lowest + (highest - lowest) * _LEAST_RISE)
