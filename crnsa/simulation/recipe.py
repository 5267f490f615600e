"""What is to be compiled: a model, how it is read, its outputs and their times."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Protocol, cast

from crnsa.formulas.expression import Expr
from crnsa.network.building.build import NetworkBuilder
from crnsa.network.building.build_equations import EquationsBuilder
from crnsa.network.building.builder import BuildOptions
from crnsa.network.equations import RateEquations
from crnsa.network.experiment import Experiment, Reading
from crnsa.network.model import Model
from crnsa.network.network import DEFAULT_TOLERANCE, Network
from crnsa.network.statistics import Statistic
from crnsa.noise import OutputForm
from crnsa.simulation.compiled import Compiled, Sampler
from crnsa.simulation.continuous.solver import Solver, SolverAtTolerance
from crnsa.simulation.continuous.steady_states import SteadyStates
from crnsa.simulation.experiments.phase_lengths import Phases
from crnsa.simulation.experiments.reading_plan import ReadingPlan
from crnsa.simulation.experiments.sampled_experiment import SampledExperiment
from crnsa.simulation.experiments.solved_experiment import SolvedExperiment
from crnsa.simulation.schedule import Point


class Compiler(Protocol):
    """What a recipe needs of a `SimulatorKind`."""

    @property
    def gives(self) -> OutputForm: ...

    def compile(self, recipe: "Recipe", /) -> Compiled: ...


@dataclass(frozen=True)
class Recipe:
    """A study has its own. For other outputs or another simulator, change that one:
    `study.recipe.changed(simulator=ODE, points=[Reading(0, 10.0)]).compile()`."""

    simulator: Compiler
    model: Model
    options: BuildOptions
    formulas: Sequence[Expr]  # of the outputs, in the model's ids
    statistics: Sequence[Statistic | None]  # one for each, or none at all
    points: Sequence[Reading]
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

    @property
    def kernel_points(self) -> list[Point]:
        return [point[:2] for point in self.points]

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
        if self.options.experiment is None:
            return self.simulator.compile(self)
        return self._compile_experiment(self.options.experiment)

    def _compile_experiment(self, experiment: Experiment) -> Compiled:
        whole = self.build()
        plan = ReadingPlan(whole, experiment, self.points)
        system, points = plan.kernel_system(), [Reading(*point) for point in plan.points]
        kernel = self.simulator.compile(self.changed(built=system, points=points))
        phases = self.phases(plan, self.gives)
        if isinstance(kernel, SolverAtTolerance):
            solved = SolvedExperiment(plan, phases, cast(Solver, kernel.solver))
            return SolverAtTolerance(solved, self.tolerance)
        return SampledExperiment(plan, phases, cast(Sampler, kernel), system.parameters)

    def phases(self, plan: ReadingPlan, gives: OutputForm) -> Phases:
        """Return those of a simulator that gives this form of output."""

        @functools.cache
        def equations() -> RateEquations:
            if isinstance(system := plan.kernel_system(), RateEquations):
                return system
            builder = EquationsBuilder(self.model, self.options, with_noise=False)
            return builder.build(self.formulas, self.statistics)

        settle = functools.partial(
            SteadyStates, max_events=self.max_events, tolerance=self.tolerance
        )
        return Phases(plan, gives, equations, settle, bool(self.model.events))
