"""The pace of a run, by a clock. It is said beside a report and never in it, since one seed must
give the same bytes every time."""

import time
from collections.abc import Callable

from crnsa.runner.progress import PILOT, STEPS, Forecaster, Outlook, Progress


class Stopwatch:
    """Passes a run's progress on, and times each stage from its own start: an audit or a pilot
    says nothing of the steps."""

    def __init__(
        self, progress: Progress = lambda *_: None, clock: Callable[[], float] = time.monotonic
    ) -> None:
        self.outlook = Outlook()
        self._progress, self._clock, self._stage = progress, clock, ""
        self._first = self._latest = 0.0, 0  # a time, and the work done by then

    def __call__(self, done: int, steps: int) -> None:
        stage = self.outlook.stage
        work = self.outlook.pilot[0] if stage == PILOT else done
        is_the_start = stage != self._stage or work < self._latest[1]  # as in a comparison
        if is_the_start:
            self._stage, self._first = stage, (self._clock(), work)
            self._latest = self._first
        elif work > self._latest[1]:
            self._latest = self._clock(), work
        if isinstance(self._progress, Forecaster):
            self._progress.outlook = self.outlook
        elif stage == PILOT or (stage == STEPS and is_the_start):
            return  # a plain callback is told of steps, and may divide by those done
        self._progress(done, steps)

    def pace(self, stage: str = STEPS) -> float | None:
        """The seconds of a step, or of a pilot's simulation, if the latest stage has timed one."""
        (start, before), (end, done) = self._first, self._latest
        return (end - start) / (done - before) if stage == self._stage and done > before else None
