"""A run's progress in words: how far it is, and how long it has to go."""

import math
from typing import NamedTuple

from crnsa.runner.progress import AUDIT, PILOT, Outlook

_UNNAMED_PILOT = 32  # simulations; so few are no more than a step's


class Reading(NamedTuple):
    text: str
    done: int
    total: int | None  # None while it is unknown


class Pace:
    """The speed of one stage, from its own start: an audit or a pilot says nothing of the steps."""

    def __init__(self, stage: str, now: float, done: int) -> None:
        self.stage, self._first, self._latest = stage, (now, done), (now, done)

    def continues(self, stage: str, done: int) -> bool:
        """A comparison counts each of its runs from zero."""
        return stage == self.stage and done >= self._latest[1]

    def seconds_left(self, now: float, done: int, total: int) -> float | None:
        if done > self._latest[1]:
            self._latest = now, done
        if done == self._first[1]:
            return None
        return (self._latest[0] - self._first[0]) * (total - done) / (done - self._first[1])


class Forecast:
    def __init__(self) -> None:
        self._pace: Pace | None = None

    def reading(self, now: float, done: int, steps: int, outlook: Outlook) -> Reading:
        if outlook.stage == AUDIT:
            return Reading("Audit: checking the approximation by exact simulations", 0, None)
        total: int | None
        if outlook.stage == PILOT and outlook.pilot[1] > _UNNAMED_PILOT:
            done, total = outlook.pilot
            count, bound = f"Pilot: {done:,} of {total:,} simulations", ""
        elif not outlook.has_precision:
            total, count, bound = steps, f"{done:,} of {steps:,} steps", ""
        elif (total := outlook.steps_to_precision) is None:
            return self._without_a_forecast(now, done, outlook)
        elif total < steps:
            count, bound = f"{done:,} of about {total:,} steps to the precision", "about "
        else:
            total, bound = steps, ""
            count = f"{done:,} of {steps:,} steps, likely too few for the precision"
        left = self._paced(outlook.stage, now, done).seconds_left(now, done, total)
        if left is None:
            return Reading(count, done, total)
        text = f"{count}, {bound}{_clock(left)} left"
        if left > outlook.seconds_to_limit:
            text += f"; time limit in {_clock(outlook.seconds_to_limit)}"
        return Reading(text, done, total)

    def _without_a_forecast(self, now: float, done: int, outlook: Outlook) -> Reading:
        self._paced(outlook.stage, now, done)
        text = f"{done:,} steps; σ is not yet sure enough to say how many the precision needs"
        if math.isfinite(outlook.seconds_to_limit):
            text += f"; time limit in {_clock(outlook.seconds_to_limit)}"
        return Reading(text, done, None)

    def _paced(self, stage: str, now: float, done: int) -> Pace:
        if not (self._pace and self._pace.continues(stage, done)):
            self._pace = Pace(stage, now, done)
        return self._pace


def _clock(seconds: float) -> str:
    minutes, rest = divmod(max(0, round(seconds)), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{rest:02}"
