"""What a recipe compiles to."""

from collections.abc import Sequence
from typing import Protocol, Self

from crnsa.network.equations import RateEquations
from crnsa.noise import Array, Simulate
from crnsa.simulation.exact.simulator import InnerLoop
from crnsa.simulation.program import Usage
from crnsa.simulation.schedule import Point


class Compiled(Simulate, Protocol):
    """A recipe as machine code. Any number of threads may call it at once."""

    @property
    def usage(self) -> Usage: ...

    def limited_to(self, max_events: int) -> Self:
        """The same code, with another limit and its own usage."""

    def cancel(self) -> None:
        """Make every call, running or later, raise Cancelled."""


class Sampler(Compiled, Protocol):
    """What a simulator that gives samples compiles to."""

    points: Sequence[Point]
    max_events: int
    usage: Usage
    lanes: int  # the trajectories that it runs at once
    loop: InnerLoop  # which says what an event costs


class Solves(Protocol):
    """A solver, or an experiment under one. A copy may be given its own limit and usage."""

    equations: RateEquations
    points: Sequence[Point]
    columns: int
    lanes: int
    operations: int  # in a step, roughly
    max_steps: int
    usage: Usage

    def __call__(self, parameters: Array, tolerance: float) -> Array: ...

    def cancel(self) -> None: ...
