"""The rule for stopping at a precision."""

import numpy as np

from crnsa.runner.tally import Tally

FEWEST_STEPS = 200


def is_reached(tally: Tally, precision: float) -> bool:
    """Whether every defined Sobol index has a σ that can be trusted and is at most `precision`.

    An index whose denominator is exactly zero, as at time 0, is undefined and does not count.
    One whose denominator is merely not yet positive keeps the run going.
    """
    if tally.steps < FEWEST_STEPS:
        return False
    any_defined = False
    with np.errstate(all="ignore"):
        for rows in tally.analysis.rows(tally.sums):
            if rows.quantity.startswith("sobol_"):
                index, defined = rows.estimate, np.isfinite(rows.estimate.value)
                unsure = defined & (index.is_doubtful | ~(index.sigma <= precision))
                if np.any(unsure | index.is_undecided):
                    return False
                any_defined |= bool(defined.any())
    return any_defined
