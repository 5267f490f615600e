"""The time that more steps would take, from the pace of a run.

It is said beside a report and never in it, since one seed must give the same bytes every time.
"""

import time
from collections.abc import Callable

from crnsa.report.findings.steps_needed import StepsNeeded
from crnsa.runner.progress import PILOT, STEPS, Forecaster, Outlook, Progress

_UNITS = (("years", 31_557_600), ("days", 86_400), ("hours", 3_600), ("minutes", 60))


class Stopwatch:
    """Passes a run's progress on, and times its steps: not its audit or its pilot, which do not
    grow with them."""

    def __init__(self, progress: Progress, clock: Callable[[], float] = time.monotonic) -> None:
        self.outlook = Outlook()
        self._progress, self._clock = progress, clock
        self._first: tuple[float, int] | None = None  # a time, and the steps done by then
        self._latest = 0.0, 0

    def __call__(self, done: int, steps: int) -> None:
        is_the_start = self.outlook.stage == STEPS and self._first is None
        if self.outlook.stage == STEPS and (self._first is None or done > self._latest[1]):
            self._latest = self._clock(), done
            self._first = self._first or self._latest
        if isinstance(self._progress, Forecaster):
            self._progress.outlook = self.outlook
        elif is_the_start or self.outlook.stage == PILOT:
            return  # a plain callback is told of steps, and may divide by those done
        self._progress(done, steps)

    def time_for(self, needed: StepsNeeded) -> str | None:
        """A sentence, unless the run added no step."""
        if self._first is None or self._first == self._latest:
            return None
        (start, before), (end, done) = self._first, self._latest
        seconds = needed.steps * (end - start) / (done - before)
        return (
            f"To settle the findings would take {needed.how_near} {_duration(seconds)} at this "
            f"run's pace, for {needed.steps:,} steps."
        )


def _duration(seconds: float) -> str:
    unit, size = next(((u, size) for u, size in _UNITS if seconds >= 2 * size), ("seconds", 1))
    count = float(f"{seconds / size:.2g}")
    return f"{count:,.0f} {unit}" if count >= 1.5 else "a second"
