"""How carefully each solve of a call is done. All begin alike, and one that fails or is unsure is
repeated with more care. That depends on the solve alone, and not on which others share its call."""

import numpy as np
from numpy.typing import NDArray

from crnsa.noise import Array
from crnsa.simulation.continuous.batch import Row
from crnsa.simulation.kernel import Status
from crnsa.simulation.program import Report
from crnsa.simulation.stepping.step_length import ERROR_FLOOR

# As parts of a variable's scale. Each costs a few times the steps of the last, where it is needed.
FLOORS = np.array([ERROR_FLOOR, 1e-24, 1e-72, 1e-200])
FINEST_TOLERANCE = 1e-13
_FINER = 0.1  # after each failure
_MUCH_FINER = 1e-3  # after a solve has ended in an unstable state
_MAY_BE_THE_SOLVERS_FAULT = (Status.STALLED, Status.BAD_RATE)

Numbers = NDArray[np.intp]


class Retries:
    def __init__(self, solves: int, tolerance: float) -> None:
        self._tolerances = np.full(solves, tolerance)
        self._attempts = np.zeros(solves, np.intp)
        self._first_failures: dict[int, Report] = {}
        self._were_unstable: set[int] = set()

    def settings(self, solves: Numbers, variables: int) -> Array:
        """A column for each solve, with room for the kernel to report so many variables."""
        settings = np.zeros((Row.VARIABLES + 2 * variables, len(solves)))
        settings[Row.TOLERANCE] = self._tolerances[solves]
        settings[Row.FLOOR] = FLOORS[self._attempts[solves]]
        return settings

    def after_instability(self, solve: int) -> bool:
        """Whether it gets another try. A finer one still would leave that state by its rounding."""
        if solve in self._were_unstable:
            return False
        self._were_unstable.add(solve)
        self._tolerances[solve] = max(self._tolerances[solve] * _MUCH_FINER, FINEST_TOLERANCE)
        self._attempts[solve] = len(FLOORS) - 1  # it may yet grow back from a deep trough
        return True

    def with_lower_floor(self, solves: Numbers) -> Numbers:
        """Those of the solves whose floor could still be lowered."""
        again = solves[self._attempts[solves] < len(FLOORS) - 1]
        self._attempts[again] += 1
        return again

    def after_failure(self, solve: int, report: Report) -> Report | None:
        """None if it gets another try. Otherwise its first failure, since the later ones may only
        have run out of steps on the way to the same fault."""
        first = self._first_failures.setdefault(solve, report)
        self._tolerances[solve] = max(self._tolerances[solve] * _FINER, FINEST_TOLERANCE)
        may_help = report.status in _MAY_BE_THE_SOLVERS_FAULT
        return None if may_help and len(self.with_lower_floor(np.array([solve]))) else first
