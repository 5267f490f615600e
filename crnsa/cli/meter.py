"""A run's progress in words: how far it is, and how long it has to go."""

import math
from typing import NamedTuple

from crnsa.runner.cost.stopwatch import Stopwatch
from crnsa.runner.progress import AUDIT, PILOT

_UNNAMED_PILOT = 32  # simulations; so few are no more than a step's


class Reading(NamedTuple):
    text: str
    done: int
    total: int | None  # None while it is unknown


def read_meter(stopwatch: Stopwatch, done: int, steps: int) -> Reading:
    outlook, total, how_near = stopwatch.outlook, steps, ""
    if outlook.stage == AUDIT:
        return Reading("Audit: checking the approximation by exact simulations", 0, None)
    pace, time_limit = stopwatch.pace(), outlook.seconds_to_limit
    if outlook.stage == PILOT and outlook.pilot[1] > _UNNAMED_PILOT:
        (done, total), pace = outlook.pilot, stopwatch.pace(PILOT)
        text = f"Pilot: {done:,} of {total:,} simulations"
    elif not outlook.has_precision:
        text = f"{done:,} of {steps:,} steps"
    elif outlook.steps_to_precision is None:
        text = f"{done:,} steps; σ is not yet sure enough to say how many the precision needs"
        return Reading(text + _time_limit_before(math.inf, time_limit), done, None)
    elif outlook.steps_to_precision < steps:
        total, how_near = outlook.steps_to_precision, "about "
        text = f"{done:,} of about {total:,} steps to the precision"
    else:
        text = f"{done:,} of {steps:,} steps, likely too few for the precision"
    if pace is not None:
        left = pace * (total - done)
        text += f", {how_near}{_clock(left)} left{_time_limit_before(left, time_limit)}"
    return Reading(text, done, total)


def _time_limit_before(seconds_left: float, seconds_to_limit: float) -> str:
    return f"; time limit in {_clock(seconds_to_limit)}" if seconds_to_limit < seconds_left else ""


def _clock(seconds: float) -> str:
    minutes, rest = divmod(max(0, round(seconds)), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{rest:02}"
