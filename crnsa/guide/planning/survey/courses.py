"""Time courses of a model's variables, in its own units, as cheaply as they can be had."""

import itertools
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from crnsa.formulas.expression import apply, descendants, symbol
from crnsa.guide.planning.budget import Budget, OverBudget
from crnsa.network.building.builder import BuildOptions
from crnsa.network.model import Model
from crnsa.noise import Array, Noise, draw
from crnsa.runner.cost.prices import (
    IDLE_LANES,
    SECONDS_AN_OUTPUT,
    operations_in,
    price_event,
    price_solver_step,
)
from crnsa.runner.workers.threads import Threads
from crnsa.simulation.continuous.solver import Solver, SolverAtTolerance
from crnsa.simulation.exact.simulator import InnerLoop
from crnsa.simulation.failures import SimulationFailure
from crnsa.simulation.kernel import Status
from crnsa.simulation.recipe import Recipe
from crnsa.simulators import ODE, SimulatorKind

TIMES = 600  # in every course, from 0
LATEST = 1e10  # later than any process that is modelled, even in seconds
_TOLERANCE = 1e-5  # only the shape of a course matters
_FEWEST_STEPS, _MOST_STEPS = 3_000, 12_000  # enough for some cycles, or some bursts of spikes
_OPERATIONS_A_SOLVE = 1e8  # which sets the steps, between those two
_RUNS, _MOST_EVENTS = 32, 100_000  # of exact simulations: a rough mean, in a second or so
_SMOOTHING = 9  # times that their mean is averaged over, lest its noise be taken for a peak
_MOST_IN_THE_TOTAL = 300  # operations; it is written out, and evaluated at every time
_SECONDS_AN_OPERATION = 1.5e-9  # of that total
_LANES = 8  # so many solves cost no more than one
_PART_OF_THE_BUDGET = 0.4  # the most that one call may take of what is left
_KEPT_FOR_TRIALS = 7  # seconds, of which a closer look takes none
_THINNING = 4  # each time ends a step, so where steps are dear only every few are solved for
_WATCHING = "following the model for longer"


class Courses(ABC):
    def __init__(
        self,
        simulator: SimulatorKind,
        model: Model,
        watched: Sequence[str],
        parameters: Mapping[str, float],
        budget: Budget,
        scale: float = 1,
    ) -> None:
        """The model is read as `simulator` would read it, with `scale` molecules in a unit."""
        work = "exact runs of the model" if simulator.is_exact else "solving the rate equations"
        if not budget.allows(2 * budget.prices.building + budget.prices.compiling, work):
            raise OverBudget
        budget.spend(budget.prices.building)
        formulas = [symbol(name) / (scale if name in model.species else 1) for name in watched]
        options = BuildOptions(list(parameters), {}, scale, simulator.gives_samples)
        recipe = Recipe(simulator, model, options, formulas, (), [], max_events=1, is_rough=True)
        builder = recipe.builder()
        system = builder.build(formulas)
        rates = [reaction.rate for reaction in system.reactions]
        operators = sum(bool(node.args) for node in descendants(rates))
        stride = 1 + max(len(rates), operators) // _MOST_IN_THE_TOTAL  # a few stand for the rest
        total = apply("add", *(apply("abs", rate) for rate in rates[::stride])) * stride
        self.system = replace(system, outputs=(*system.outputs, total / scale))
        self.net_laws = builder.two_sided  # marked irreversible, though forward minus backward
        self.nominal = np.array(list(parameters.values()))[:, None]
        self._recipe, self._budget = recipe, budget

    @abstractmethod
    def __call__(self, times: Array, parameters: Array) -> Array:
        """(time,) and (parameter, vector) → (row, time, vector). The rows are the watched
        variables, and last the total rate of all reactions. Raises SimulationFailure."""

    def affords(self, vectors: int, what: str) -> bool:
        """Whether there is time for a closer look, at so many parameter vectors."""
        return False

    def _at_times(self, times: Array) -> Recipe:
        self._budget.spend(self._budget.prices.compiling)
        points = list(itertools.product(range(len(self.system.outputs)), times.tolist()))
        return self._recipe.changed(built=self.system, points=points)


class SolvedCourses(Courses):
    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        compiled = replace(self._at_times(np.linspace(0, LATEST, TIMES)), simulator=ODE).compile()
        assert isinstance(compiled, SolverAtTolerance) and isinstance(compiled.solver, Solver)
        self._solver = solver = compiled.solver
        affordable = int(_OPERATIONS_A_SOLVE / solver.operations)
        self.most_steps = min(_MOST_STEPS, max(_FEWEST_STEPS, affordable))
        self.step_price, self._latest_steps = price_solver_step(solver), 0.0
        a_total = _SECONDS_AN_OPERATION * operations_in(self.system.outputs[-1:])
        self._recording = SECONDS_AN_OUTPUT * len(solver.points) + TIMES * a_total

    def affords(self, vectors: int, what: str) -> bool:
        seconds = self._price(vectors, self._latest_steps)
        return self._budget.allows(_KEPT_FOR_TRIALS + seconds, what)

    def __call__(self, times: Array, parameters: Array) -> Array:
        places = np.arange(TIMES)
        is_dear = self._affordable_steps(parameters.shape[1]) < _FEWEST_STEPS
        solved = np.append(places[: -1 : _THINNING if is_dear else 1], TIMES - 1)
        try:
            values = self._solve(times[solved[solved.searchsorted(places)]], parameters, 0)
        except OverBudget:
            self._budget.omit(_WATCHING)
            raise
        if is_dear:
            values = np.apply_along_axis(lambda x: np.interp(places, solved, x[solved]), 1, values)
        return values

    def steps_to(self, end: float, parameters: Array, most_steps: int = 0) -> float:
        """The mean steps of a solve. Raises SimulationFailure."""
        self._solve(np.append(0, np.full(TIMES - 1, end)), parameters, most_steps)
        return self._latest_steps

    def _solve(self, times: Array, parameters: Array, most_steps: int) -> Array:
        vectors, wanted = parameters.shape[1], most_steps or self.most_steps
        solver, before = self._solver.at_times(times), self._solver.usage.events
        solver.max_steps = min(wanted, self._affordable_steps(vectors))
        if solver.max_steps < len(np.unique(times)):
            raise OverBudget
        try:
            with Threads(SolverAtTolerance(solver, _TOLERANCE), 1) as thread:  # to hear Ctrl-C
                values = thread.call(lambda: solver(parameters, _TOLERANCE))
        except SimulationFailure as failure:
            # A call that fails may not have counted all its steps.
            is_at_limit = failure.status == Status.TOO_MANY_EVENTS
            steps = min(solver.max_steps, 2 * self._latest_steps or solver.max_steps / 2)
            steps = solver.max_steps if is_at_limit else steps if failure.time else 0
            steps = max(steps, (solver.usage.events - before) / solver.lanes)
            self._budget.spend(self._price(min(vectors, _LANES), steps))
            if is_at_limit and solver.max_steps < wanted:
                raise OverBudget(failure.time, solver.max_steps) from None
            raise
        self._latest_steps = (solver.usage.events - before) / (vectors + -vectors % solver.lanes)
        self._budget.spend(self._price(vectors, self._latest_steps))
        return values.reshape(-1, TIMES, vectors)

    def _price(self, vectors: int, steps: float) -> float:
        return self._lanes_for(vectors) * (self._recording + steps * self.step_price)

    def _lanes_for(self, vectors: int) -> float:
        return _LANES if vectors == 1 else IDLE_LANES * max(vectors, _LANES)

    def _affordable_steps(self, vectors: int) -> int:
        each = _PART_OF_THE_BUDGET * self._budget.left / self._lanes_for(vectors)
        return int((each - self._recording) / self.step_price)


class SimulatedCourses(Courses):
    """Means of a few exact runs. They are compiled for each grid, so no closer look is afforded."""

    def __call__(self, times: Array, parameters: Array) -> Array:
        if not self._budget.allows(2 * self._budget.prices.compiling, _WATCHING):
            raise OverBudget
        recipe = self._at_times(times)
        price = price_event(recipe.network, InnerLoop.choose(recipe.network))
        affordable = _PART_OF_THE_BUDGET * self._budget.left / (_RUNS * price)
        most_events = min(_MOST_EVENTS, 1 + int(affordable))
        simulator = recipe.compile().limited_to(most_events)
        noise = Noise(draw(np.zeros((1, 1), np.uint64), np.arange(_RUNS)[:, None]))
        try:
            with Threads(simulator, 1) as thread:
                values = thread.call(lambda: simulator(parameters[..., None], noise))
        finally:  # a call that fails does not count its events
            self._budget.spend(price * (simulator.usage.events or _LANES * most_events))
        means = values.mean(axis=1).reshape(-1, len(times), parameters.shape[1])
        padded = np.pad(means, [(0, 0), (_SMOOTHING // 2,) * 2, (0, 0)], mode="edge")
        smoothed: Array = sliding_window_view(padded, _SMOOTHING, axis=1).mean(axis=-1)
        return smoothed
