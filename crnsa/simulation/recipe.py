"""What is to be compiled: a model, how it is read, its outputs and their times."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Protocol, Self

from crnsa.formulas.expression import Expr
from crnsa.network.building.build import NetworkBuilder
from crnsa.network.building.build_equations import EquationsBuilder
from crnsa.network.building.builder import BuildOptions
from crnsa.network.equations import RateEquations
from crnsa.network.model import Model
from crnsa.network.network import DEFAULT_TOLERANCE, Network
from crnsa.network.statistics import Statistic
from crnsa.noise import OutputForm, Simulate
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
    lanes: int  # the trajectories that it runs at once
    loop: InnerLoop  # which says what an event costs


class Compiler(Protocol):
    """What a recipe needs of a `SimulatorKind`."""

    @property
    def gives(self) -> OutputForm: ...

    def compile(self, recipe: "Recipe", /) -> Compiled: ...


@dataclass(frozen=True)
class Recipe:
    """A study has its own. For other outputs or another simulator, change that one:
    `study.recipe.changed(simulator=ODE, points=[(0, 10.0)]).compile()`."""

    simulator: Compiler
    model: Model
    options: BuildOptions
    formulas: Sequence[Expr]  # of the outputs, in the model's ids
    statistics: Sequence[Statistic | None]  # one for each, or none at all
    points: Sequence[Point]
    max_events: int
    tolerance: float = DEFAULT_TOLERANCE
    by_reaction: bool = False  # a simulator that gives moments adds each reaction's part
    is_rough: bool = False  # for a survey, a solver may save on its checks
    built: Network | RateEquations | None = None  # from all of the above, if that has been done

    @property
    def gives(self) -> OutputForm:
        return self.simulator.gives

    def builder(self) -> NetworkBuilder | EquationsBuilder:
        if self.gives is OutputForm.SAMPLES:
            return NetworkBuilder(self.model, self.options)
        return EquationsBuilder(self.model, self.options, self.gives is OutputForm.MOMENTS)

    def changed(self, **changes: Any) -> "Recipe":
        needs_building = changes.keys() & {"simulator", "options", "formulas", "statistics"}
        return replace(replace(self, built=None) if needs_building else self, **changes)

    def build(self) -> Network | RateEquations:
        return self.built or self.builder().build(self.formulas, self.statistics)

    @property
    def network(self) -> Network:
        built = self.build()
        assert isinstance(built, Network)
        return built

    @property
    def equations(self) -> RateEquations:
        built = self.build()
        assert isinstance(built, RateEquations)
        return built

    def compile(self) -> Compiled:
        return self.simulator.compile(self)
