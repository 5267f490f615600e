"""What a run tells of itself as it goes."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol, runtime_checkable

Progress = Callable[[int, int], None]  # (steps done, steps in all)

SET_UP, AUDIT, PILOT, STEPS = "the set-up", "the audit", "the pilot", "a block of steps"


@dataclass(frozen=True)
class Outlook:
    stage: str = STEPS
    pilot: tuple[int, int] = (0, 0)  # its simulations: done, and in all
    has_precision: bool = False
    steps_to_precision: int | None = None  # in all; None while nothing tells
    seconds_to_limit: float = math.inf


@runtime_checkable
class Forecaster(Protocol):
    """A `Progress` that has this attribute is given an outlook before each call."""

    outlook: Outlook
