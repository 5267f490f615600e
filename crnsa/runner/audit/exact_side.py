"""The exact simulations of an audit: what can be afforded, and running it.

Effort is counted in events, never timed, so the same seed gives the same audit on any machine.
"""

import dataclasses
import functools
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from crnsa.config.study import NetworkStudy
from crnsa.errors import RunError
from crnsa.formulas.expression import BREAKPOINT_TIME, TIME, evaluator, state, symbol
from crnsa.network.building.binding import SHRINK
from crnsa.network.building.whole_count_laws import MANY
from crnsa.network.equations import RateEquations
from crnsa.network.statistics import KINDS, Measure, asked
from crnsa.noise import Array, Noise
from crnsa.runner.audit.discrepancy import sample_moments
from crnsa.runner.cost.prices import price_event
from crnsa.runner.workers.threads import Threads
from crnsa.schemes.sampling.draws import Draws
from crnsa.simulation.exact.simulator import InnerLoop
from crnsa.simulation.failures import SimulationFailure
from crnsa.simulation.kernel import Status
from crnsa.simulation.recipe import Compiled, Recipe
from crnsa.simulation.schedule import Point
from crnsa.simulators import RTC

_FEWEST, _WANTED, _MOST = 512, 1024, 65_536  # simulations
_MOST_NUMBERS = 2**25  # simulations times outputs
_FEWEST_MOLECULES = 5  # that a species may start from in a smaller system
_MOST_SHRINKING = 1e9
_PARTS = 16  # the work is cut into as many, and the effort is counted after each two


@dataclass(frozen=True)
class Plan:
    vectors: int
    replicates: int
    shrink: float = 1.0  # the system has this many times fewer molecules
    end: float | None = None  # if the outputs' times cannot be reached, the time that can
    max_events: int = 0


def resizable(recipe: Recipe) -> Recipe:
    """With whole initial counts, and with the system's size as one more parameter."""
    uncertain = [*recipe.options.uncertain, SHRINK]
    options = dataclasses.replace(recipe.options, uncertain=uncertain, round_initial_counts=True)
    return recipe.changed(options=options)


def with_shrink(parameters: Array, shrink: float) -> Array:
    return np.concatenate([parameters, np.full((1, *parameters.shape[1:]), shrink)])


class ExactSide:
    """Raises InputError if the model cannot be simulated exactly."""

    def __init__(
        self, study: NetworkStudy, seed: int, threads: Threads, meanwhile: Callable[[], None]
    ) -> None:
        self.study, self.seed, self.threads, self.meanwhile = study, seed, threads, meanwhile
        recipe = resizable(study.recipe.changed(simulator=RTC))
        self.network = recipe.network
        self._recipe = recipe.changed(built=self.network)
        self.loop = InnerLoop.choose(self.network)
        self.seconds_an_event = price_event(self.network, self.loop)
        self._compiled: tuple[list[Point], Compiled] | None = None
        self.medians = np.array([d.median for d in study.question.parameters.values()])

    def draws(self, vectors: range, purpose: str = "audit") -> Draws:
        return Draws(self.study.question, self.seed, purpose, vectors)

    def initial_counts(self, parameters: Array, shrink: float) -> Array:
        """Before they are rounded. Shapes: (parameter, ...) → (species, ...)."""
        values = with_shrink(parameters, shrink)
        evaluate = evaluator(dict(zip(map(symbol, self.network.parameters), values, strict=True)))
        counts = [evaluate(v.initial) for v in self.network.variables if v.is_count]
        return np.array([np.broadcast_to(x, values.shape[1:]) for x in counts]).reshape(
            -1, *values.shape[1:]
        )

    def one_molecule(self, shrink: float) -> Array:
        """For each output formula, the most that one more molecule moves it at the start."""
        leaves = dict(
            zip(map(symbol, self.network.parameters), [*self.medians, shrink], strict=True)
        )
        start, variables = evaluator(leaves), self.network.variables
        steps = np.eye(len(variables), len(variables) + 1, 1)
        states = {
            state(v.name): start(v.initial) + v.is_count * row
            for v, row in zip(variables, steps, strict=True)
        }
        evaluate = evaluator(leaves | states | {TIME: 0, BREAKPOINT_TIME: 0})
        values = np.array(
            [np.broadcast_to(evaluate(f), len(variables) + 1) for f in self.network.outputs]
        )
        with np.errstate(invalid="ignore"):
            moves: Array = np.nan_to_num(abs(values - values[:, :1]), posinf=0).max(axis=1)
        for output, statistic in asked(self.study.statistics):
            measure = KINDS[statistic.kind].measure
            if measure is Measure.AREA:
                moves[output] *= max(self.study.settings.output[output].times) - statistic.start
            elif measure is Measure.COUNT:
                moves[output] = shrink if statistic.kind == "firings" else 1
            elif measure is Measure.TIME:
                moves[output] = 0  # a time has no smallest step
        return moves

    def points(self, end: float | None) -> list[Point]:
        """The study's own; or with an `end`, each formula at that time in place of later ones."""
        points = self.study.coordinates.points
        return points if end is None else list(dict.fromkeys((f, min(t, end)) for f, t in points))

    def _simulator(self, end: float | None, max_events: int) -> Compiled:
        points = self.points(end)
        if self._compiled is None or self._compiled[0] != points:
            self._compiled = points, self._recipe.changed(points=points).compile()
            self.threads.also_cancel(self._compiled[1].cancel)
        return self._compiled[1].limited_to(min(max_events, self.study.settings.max_events))

    def plan(self, seconds: float) -> Plan:
        """The audit that fits in about so many CPU seconds: of the real system if that gives
        enough simulations, or else of a smaller one, or else up to an earlier time."""
        budget = seconds / self.seconds_an_event
        limit = max(int(budget / _FEWEST), 1000)
        events, reached = self._probe(1, 2 * limit)
        if events <= limit:
            return self._affordable(budget, events)
        counts = self.initial_counts(self.medians, 1)
        most = self._most_shrinking(counts)
        # Events are about in proportion to the molecules, so one smaller system tells of all.
        tried = [factor for factor in (1e2, 1e4, 1e6) if factor < most] + [most] * bool(most >= 2)
        for factor in tried:
            fewer, _ = self._probe(factor, 2 * limit)
            if fewer * factor / most <= limit and fewer < math.inf:
                shrink = _round_factor(min(most, fewer * factor * _WANTED / budget), most, counts)
                return dataclasses.replace(
                    self._affordable(budget, fewer * factor / shrink), shrink=shrink
                )
        if reached is None:  # near enough to the limit to have finished
            return self._affordable(budget, events)
        events, reached = self._probe(1, limit // 2)
        end = float(f"{0.9 * (reached or 0):.2g}")
        return dataclasses.replace(self._affordable(budget, limit / 2), end=end)

    def _most_shrinking(self, counts: Array) -> float:
        """A law such as P (P − 1) keeps its meaning only while the molecules are many."""
        approximated = self.study.network
        pairs = approximated.paired if isinstance(approximated, RateEquations) else ()
        species = [variable.name for variable in self.network.variables if variable.is_count]
        paired = counts[np.isin(species, list(pairs))]
        return float(
            min(
                counts[counts > 0].min(initial=math.inf) / _FEWEST_MOLECULES,
                paired.min(initial=math.inf) / MANY,
                _MOST_SHRINKING,
            )
        )

    def _probe(self, shrink: float, limit: int) -> tuple[float, float | None]:
        """The mean events of a few trajectories; or, if one passes the limit, the time it
        reached."""
        draws, simulator = self.draws(range(4), "audit probe"), self._simulator(None, limit)
        parameters, noise = with_shrink(draws.parameters(1), shrink), Noise(draws.noise(1))
        try:
            self.threads.call(lambda: simulator(parameters, noise), self.meanwhile)
        except SimulationFailure as failure:
            if failure.status != Status.TOO_MANY_EVENTS:
                raise
            return math.inf, failure.time
        return simulator.usage.events / 4, None

    def _affordable(self, budget: float, events: float) -> Plan:
        outputs = len(self.study.coordinates.points)
        start = 10 + len(self.network.reactions) / 4 + 5 * outputs
        simulations = min(_MOST, _MOST_NUMBERS // outputs, int(budget / (events + start)))
        return dataclasses.replace(
            plan_for(max(simulations, 128)), max_events=int(30 * events + 1e5)
        )

    def run(self, plan: Plan, seconds: float) -> Array:
        """`sample_moments` at the plan's vectors. If they take more events than was planned, at
        only the first of them."""
        simulator = self._simulator(plan.end, plan.max_events or self.study.settings.max_events)
        size = max(
            1,
            min(
                math.ceil(plan.vectors / _PARTS),
                2**21 // (plan.replicates * len(self.points(plan.end))),
            ),
        )

        def simulate(first: int) -> Array:
            draws = self.draws(range(first, min(first + size, plan.vectors)))
            parameters, noise = draws.parameters(1), Noise(draws.noise(plan.replicates))
            outputs = simulator(with_shrink(parameters, plan.shrink), noise)
            if not np.isfinite(outputs).all():
                raise RunError("an output is infinite or undefined in one of them.")
            return sample_moments(outputs[:, :, 0])

        parts = [functools.partial(simulate, first) for first in range(0, plan.vectors, size)]
        found: list[Array] = []
        while (
            len(found) < len(parts)
            and simulator.usage.events * self.seconds_an_event <= 1.2 * seconds
        ):
            found += self.threads.call_all(parts[len(found) : len(found) + 2], self.meanwhile)
        return np.concatenate(found, axis=-1)


def plan_for(simulations: int) -> Plan:
    """About as many parameter vectors as replicates of each, but at least 32 if it can."""
    vectors = min(max(32, min(math.isqrt(simulations), 256)), simulations // 4)
    return Plan(vectors, simulations // vectors)


def _round_factor(least: float, most: float, counts: Array) -> float:
    """A factor near `least` that leaves the counts whole, if there is one, or else a round one."""
    factors = [m * 10.0**power for power in range(10) for m in (1, 2, 2.5, 4, 5, 8)]
    near = [
        factor for factor in factors if max(0.8 * least, 2) <= factor <= min(3 * least + 2, most)
    ]
    whole = [factor for factor in near if are_whole(counts / factor)]
    return next(iter(whole + near), float(math.floor(most)))


def are_whole(counts: Array) -> bool:
    return bool(np.allclose(counts, counts.round(), rtol=1e-9, atol=0))
