"""Time courses of a model's variables, in its own units, as cheaply as they can be had."""

import dataclasses
import itertools
from collections.abc import Mapping, Sequence
from typing import Protocol

import numpy as np

from crnsa.formulas.expression import Expr, apply, descendants, symbol
from crnsa.guide.planning.budget import Budget, OverBudget, Prices, operations_in
from crnsa.guide.planning.waiting import interruptibly
from crnsa.network.building.build import NetworkBuilder
from crnsa.network.building.build_equations import EquationsBuilder
from crnsa.network.building.builder import BuildOptions
from crnsa.network.equations import RateEquations
from crnsa.network.model import Model
from crnsa.network.network import Network
from crnsa.noise import Array, Noise, draw
from crnsa.runner.audit.exact_side import seconds_an_event
from crnsa.simulation.continuous.solver import Solver
from crnsa.simulation.continuous.solver_failures import EVENTS_A_STEP
from crnsa.simulation.exact.simulator import ExactSimulator
from crnsa.simulation.failures import SimulationFailure
from crnsa.simulation.kernel import Status

TIMES = 600  # in every course, from 0
LATEST = 1e10
_TOLERANCE = 1e-5
_OPERATIONS_A_SOLVE = 1e8
_FEWEST_STEPS, _MOST_STEPS = 3_000, 12_000  # enough for some cycles, or some bursts of spikes
_RUNS, _MOST_EVENTS = 32, 100_000
_SMOOTHING = 9  # times
_MOST_IN_THE_TOTAL = 1_000  # operations; it is written out, and evaluated at every time
_LANES = 8  # so many solves cost no more than one
_SECONDS_A_VALUE = 1.5e-8  # that is recorded
_SECONDS_AN_OPERATION = 1.5e-9  # of an output
_PART_OF_THE_BUDGET = 0.4  # the most that one call may take of what is left
_KEPT_FOR_TRIALS = 7  # seconds, of which a closer look takes none
_THINNING = 4  # each time ends a step, so where steps are dear only every few are solved for
_WATCHING = "following the model for longer"


class Courses(Protocol):
    """Of the watched variables and, in a last row, of the total rate of all reactions."""

    net_laws: list[str]  # marked irreversible, though plainly forward minus backward

    @property
    def system(self) -> RateEquations | Network: ...

    def affords(self, vectors: int, what: str) -> bool:
        """Whether there is time for a closer look, at so many parameter vectors."""

    def __call__(self, times: Array, parameters: Array) -> Array:
        """(time,) and (parameter, vector) → (row, time, vector). Raises SimulationFailure."""


class SolvedCourses:
    """`splits` net laws as lna does, since an exact simulation pays for both directions."""

    def __init__(
        self,
        model: Model,
        watched: Sequence[str],
        parameters: Mapping[str, float],
        budget: Budget,
        prices: Prices,
        splits: bool = True,
    ) -> None:
        if not budget.allows(2 * prices.building + prices.compiling, "solving the rate equations"):
            raise OverBudget
        budget.spend(prices.building + prices.compiling)
        builder = EquationsBuilder(model, BuildOptions(list(parameters)), with_noise=splits)
        equations = builder.build([symbol(name) for name in watched])
        total = _total([reaction.rate for reaction in equations.reactions])
        equations = dataclasses.replace(equations, outputs=(*equations.outputs, total))
        self.system, self.nominal = equations, np.array(list(parameters.values()))
        self.net_laws, self._budget = builder.two_sided, budget
        points = _points(equations, np.linspace(0, LATEST, TIMES))
        self._solver = Solver(equations, points, _MOST_STEPS * EVENTS_A_STEP)
        affordable = int(_OPERATIONS_A_SOLVE / self._solver.operations)
        self.most_steps = min(_MOST_STEPS, max(_FEWEST_STEPS, affordable))
        self.seconds_a_step = prices.solver_step(self._solver.operations)
        a_total = _SECONDS_AN_OPERATION * operations_in([total])
        self._recording = _SECONDS_A_VALUE * len(points) + TIMES * a_total
        self._latest_steps = 0.0

    def affords(self, vectors: int, what: str) -> bool:
        return self._budget.allows(
            _KEPT_FOR_TRIALS + self._seconds(vectors, self._latest_steps), what
        )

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
            values = interruptibly(
                lambda: solver(parameters, _TOLERANCE, is_rough=True), solver.cancel
            )
        except SimulationFailure as failure:
            # A call that fails may not have counted all its steps.
            is_at_limit = failure.status == Status.TOO_MANY_EVENTS
            steps = min(solver.max_steps, 2 * self._latest_steps or solver.max_steps / 2)
            steps = solver.max_steps if is_at_limit else steps * (failure.time > 0)
            steps = max(steps, (solver.usage.events - before) / solver.lanes)
            self._budget.spend(self._seconds(min(vectors, _LANES), steps))
            if is_at_limit and solver.max_steps < wanted:
                raise OverBudget(failure.time, solver.max_steps) from None
            raise
        self._latest_steps = (solver.usage.events - before) / (vectors + -vectors % solver.lanes)
        self._budget.spend(self._seconds(vectors, self._latest_steps))
        return values.reshape(-1, TIMES, vectors)

    def _seconds(self, vectors: int, steps: float) -> float:
        return max(vectors, _LANES) * (self._recording + steps * self.seconds_a_step)

    def _affordable_steps(self, vectors: int) -> int:
        each = _PART_OF_THE_BUDGET * self._budget.left / max(vectors, _LANES)
        return int((each - self._recording) / self.seconds_a_step)


class SimulatedCourses:
    """Means of a few exact runs, for a model whose rate equations show nothing."""

    def __init__(
        self,
        model: Model,
        watched: Sequence[str],
        parameters: Sequence[str],
        scale: float,
        budget: Budget,
        prices: Prices,
    ) -> None:
        if not budget.allows(prices.building + prices.compiling, "exact runs of the model"):
            raise OverBudget
        budget.spend(prices.building)
        builder = NetworkBuilder(model, BuildOptions(parameters, {}, scale, True))
        network = builder.build([symbol(x) / (scale if x in model.species else 1) for x in watched])
        total = _total([reaction.rate for reaction in network.reactions]) / scale
        self.system = dataclasses.replace(network, outputs=(*network.outputs, total))
        self.net_laws = builder.two_sided
        self._budget, self._compiling = budget, prices.compiling
        self._seconds_an_event = seconds_an_event(network)

    def affords(self, vectors: int, what: str) -> bool:
        return False  # it is compiled for each grid

    def __call__(self, times: Array, parameters: Array) -> Array:
        if not self._budget.allows(2 * self._compiling, _WATCHING):
            raise OverBudget
        self._budget.spend(self._compiling)
        affordable = _PART_OF_THE_BUDGET * self._budget.left / (_RUNS * self._seconds_an_event)
        most_events = min(_MOST_EVENTS, 1 + int(affordable))
        simulator = ExactSimulator(self.system, "rtc", _points(self.system, times), most_events)
        noise = Noise(draw(np.zeros((1, 1), np.uint64), np.arange(_RUNS)[:, None]))
        try:
            values = interruptibly(
                lambda: simulator(parameters[..., None], noise), simulator.cancel
            )
        finally:  # a call that fails does not count its events
            events = simulator.usage.events or _LANES * most_events
            self._budget.spend(events * self._seconds_an_event)
        means = values.mean(axis=1).reshape(-1, len(times), parameters.shape[1])
        padded = np.pad(means, [(0, 0), (_SMOOTHING // 2,) * 2, (0, 0)], mode="edge")
        windows = np.lib.stride_tricks.sliding_window_view(padded, _SMOOTHING, axis=1)
        smoothed: Array = windows.mean(axis=-1)  # lest the noise be taken for a peak
        return smoothed


def _total(rates: Sequence[Expr]) -> Expr:
    """Of a large network, every few rates stand for those between them."""
    operations = sum(bool(node.args) for node in descendants(rates))
    stride = 1 + max(len(rates), operations) // _MOST_IN_THE_TOTAL
    return apply("add", *(apply("abs", rate) for rate in rates[::stride])) * stride


def _points(system: RateEquations | Network, times: Array) -> list[tuple[int, float]]:
    return list(itertools.product(range(len(system.outputs)), times.tolist()))
