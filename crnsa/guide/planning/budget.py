"""The bound on all of `init`'s work, in the counted CPU seconds of `runner.cost.prices`.

Work is paid for before it starts, or is given a limit on its steps or events that can be paid for.
"""

from collections.abc import Callable

from crnsa.runner.cost.prices import SetUpPrices
from crnsa.simulation.failures import SimulationFailure
from crnsa.simulation.kernel import Status

Progress = Callable[[str, float], None]  # what is being done, and the part of the budget spent

SECONDS = 16.0  # which leaves some of twenty for starting Python, and for the error of the prices


class OverBudget(SimulationFailure):
    """A simulation was given up for its cost, and for no fault of the model."""

    def __init__(self, time: float = 0, steps: int = 0) -> None:
        super().__init__(f"there was no time to follow it past time {time:.3g}")
        self.status, self.time = Status.TOO_MANY_EVENTS, time
        self.steps = steps  # that a solver was allowed


class Budget:
    prices: SetUpPrices  # known once the model has been read

    def __init__(self, progress: Progress = lambda *_: None) -> None:
        self.seconds, self.spent = SECONDS, 0.0
        self.omitted: list[str] = []  # what there was no time for, as nouns for a sentence
        self._progress, self._activity = progress, ""

    @property
    def left(self) -> float:
        return max(self.seconds - self.spent, 0)

    def begin(self, activity: str) -> None:
        self._activity = activity
        self.spend(0)

    def spend(self, seconds: float) -> None:
        self.spent += seconds
        self._progress(self._activity, min(self.spent / self.seconds, 1))

    def allows(self, seconds: float, what: str) -> bool:
        """Whether so much is left. If not, the config will say that `what` was omitted."""
        if seconds > self.left:
            self.omit(what)
        return seconds <= self.left

    def omit(self, what: str) -> None:
        if what not in self.omitted:
            self.omitted.append(what)
