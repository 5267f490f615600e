"""The exact simulations of an audit."""

import dataclasses
import functools
import math
import sys
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from crnsa.errors import RunError
from crnsa.formulas.expression import BREAKPOINT_TIME, TIME, evaluator, state, symbol
from crnsa.network.building.binding import SHRINK
from crnsa.network.experiment import Reading
from crnsa.network.one_condition import in_condition, stated_amounts
from crnsa.network.statistics import KINDS, Measure, asked
from crnsa.noise import Array, Noise
from crnsa.runner.audit.audit_vectors import AuditVectors
from crnsa.runner.audit.discrepancy import FEWEST_REPLICATES, sample_moments
from crnsa.runner.cost.prices import price_event
from crnsa.runner.engines.timeline import Timeline
from crnsa.runner.workers.threads import Threads
from crnsa.schemes.sampling.draws import Draws
from crnsa.simulation.compiled import Compiled
from crnsa.simulation.exact.simulator import InnerLoop
from crnsa.simulation.failures import SimulationFailure
from crnsa.simulation.kernel import Status
from crnsa.simulation.recipe import Recipe
from crnsa.simulators import RTC

_PARTS = 16  # the work is cut into as many, and the effort is counted after each two
_MOST_NUMBERS = 2**21  # that one part returns
_DEAREST_END = 10  # times the usual events; an edge or a corner that takes more is left out


@dataclass(frozen=True)
class Plan:
    simulations: int
    shrink: float = 1.0  # the system has this many times fewer molecules
    end: float | None = None  # if the outputs' times cannot be reached, the time that can
    budget: float = math.inf  # of events, in all
    max_events: int = sys.maxsize  # of one trajectory


@dataclass(frozen=True)
class LeftOut:
    """The edges and corners at which a simulation failed, or was too dear."""

    count: int
    too_dear: Array  # the parameters of the latter
    limit: int  # the events that they passed


@dataclass(frozen=True)
class ExactMoments:
    vectors: AuditVectors  # those that were simulated
    moments: Array  # as from `sample_moments`
    replicates: int
    left_out: LeftOut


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
        self, timeline: Timeline, seed: int, threads: Threads, meanwhile: Callable[[], None]
    ) -> None:
        self.timeline, self.seed, self.threads, self.meanwhile = timeline, seed, threads, meanwhile
        self.study = study = timeline.study
        recipe = resizable(study.recipe.changed(simulator=RTC))
        self.network = recipe.network
        self._recipe = recipe.changed(built=self.network)
        self.loop = InnerLoop.choose(self.network)
        self.seconds_an_event = price_event(self.network, self.loop)
        self._compiled: tuple[list[Reading], Compiled] | None = None
        self.may_shrink = True
        self.medians = np.array([d.median for d in study.question.parameters.values()])
        self.last_points = last_points(study.coordinates.readings)
        self.amounts = stated_amounts(self.network, len(timeline.experiment.conditions))

    def draws(self, vectors: range, purpose: str = "audit") -> Draws:
        return Draws(self.study.question, self.seed, purpose, vectors)

    def counts(self, parameters: Array, shrink: float) -> Array:
        """The `amounts`, before they are rounded. Shapes: (parameter, ...) → (amount, ...)."""
        values = with_shrink(parameters, shrink)
        evaluate = evaluator(dict(zip(map(symbol, self.network.parameters), values, strict=False)))
        counts = [abs(evaluate(amount)) for _, amount in self.amounts]
        return np.array([np.broadcast_to(x, values.shape[1:]) for x in counts]).reshape(
            -1, *values.shape[1:]
        )

    def rounds(self, parameters: Array, shrink: float) -> bool:
        return not are_whole(self.counts(parameters, shrink))

    def one_molecule(self, shrink: float, condition: int) -> Array:
        """For each output formula, the most that one more molecule moves it at the start."""
        network = in_condition(self.network, condition)
        leaves = dict(zip(map(symbol, network.parameters), [*self.medians, shrink], strict=True))
        start, variables = evaluator(leaves), network.variables
        steps = np.eye(len(variables), len(variables) + 1, 1)
        states = {
            state(v.name): start(v.initial) + v.is_count * row
            for v, row in zip(variables, steps, strict=True)
        }
        evaluate = evaluator(leaves | states | {TIME: 0, BREAKPOINT_TIME: 0})
        values = np.array(
            [np.broadcast_to(evaluate(f), len(variables) + 1) for f in network.outputs]
        )
        with np.errstate(invalid="ignore"):
            moves: Array = np.nan_to_num(abs(values - values[:, :1]), posinf=0).max(axis=1)
        for output, statistic in asked(self.study.statistics):
            measure = KINDS[statistic.kind].measure
            if measure is Measure.AREA:
                moves[output] *= (
                    self.timeline.times.get((output, condition), [0])[-1] - statistic.start
                )
            elif measure is Measure.COUNT:
                moves[output] = shrink if statistic.kind == "firings" else 1
            elif measure is Measure.TIME:
                moves[output] = 0  # a time has no smallest step
        return moves

    def points(self, end: float | None) -> list[Reading]:
        """The study's own; or with an `end`, each formula at that time in place of later ones."""
        points = self.study.coordinates.readings
        if end is None:
            return points
        return list(dict.fromkeys(x._replace(time=min(x.time, end)) for x in points))

    def _simulator(self, end: float | None, max_events: int) -> Compiled:
        points = self.points(end)
        if self._compiled is None or self._compiled[0] != points:
            self._compiled = points, self._recipe.changed(points=points).compile()
            self.threads.also_cancel(self._compiled[1].cancel)
        return self._compiled[1].limited_to(min(max_events, self.study.settings.max_events))

    def probe(self, shrink: float, limit: int) -> tuple[float, float | None]:
        """The mean events of a few simulations; or, if one of their trajectories passes its
        part of the limit, the time that it reached."""
        parameters = self.draws(range(4), "audit probe").parameters(1)[:, 0]
        limit = max(limit // self.timeline.trajectories, 1)
        try:
            return self._mean_events(parameters, Plan(4, shrink, max_events=limit)), None
        except SimulationFailure as failure:
            if not is_too_dear(failure):
                raise
            return math.inf, failure.time

    def _mean_events(self, parameters: Array, plan: Plan) -> float:
        """Of one simulation at each vector."""
        simulator, count = self._simulator(plan.end, plan.max_events), len(parameters.T)
        noise = Noise(self.draws(range(count), "audit probe").noise(1))
        parameters = with_shrink(parameters[:, None], plan.shrink)
        self.threads.call(lambda: simulator(parameters, noise), self.meanwhile)
        return simulator.usage.events / count

    def _affordable(self, vectors: AuditVectors, plan: Plan) -> tuple[AuditVectors, int, LeftOut]:
        """Return the vectors that can be simulated, the replicates of each, and the rest."""
        usual = 0.0
        if plan.budget < math.inf or vectors.is_at_end.any():
            usual = self._mean_events(vectors.parameters[:, ~vectors.is_at_end], plan)
        limit = min(int(_DEAREST_END * usual + 1e5), self.study.settings.max_events)
        at_an_end, events = (
            dataclasses.replace(plan, max_events=limit),
            np.full(len(vectors), usual),
        )
        for end in np.flatnonzero(vectors.is_at_end):
            try:
                events[end] = self._mean_events(vectors.parameters[:, [end]], at_an_end)
            except SimulationFailure as failure:
                events[end] = math.inf if is_too_dear(failure) else math.nan
        kept = np.isfinite(events)
        replicates = min(plan.simulations / kept.sum(), plan.budget / (1 + events[kept].sum()))
        left_out = LeftOut(int((~kept).sum()), vectors.parameters[:, np.isinf(events)], limit)
        return vectors.only(kept), max(int(replicates), FEWEST_REPLICATES), left_out

    def run(self, chosen: AuditVectors, plan: Plan) -> ExactMoments:
        """If the simulations take more events than they seemed to, the last vectors get none."""
        vectors, replicates, left_out = self._affordable(chosen, plan)
        simulator = self._simulator(plan.end, plan.max_events)
        most = _MOST_NUMBERS // (replicates * len(self.points(plan.end)))
        size = max(1, min(math.ceil(len(vectors) / _PARTS), most))

        def simulate(first: int) -> Array:
            parameters = vectors.parameters[:, None, first : first + size]
            keys = self.draws(range(first, first + parameters.shape[-1])).noise(replicates)
            outputs = simulator(with_shrink(parameters, plan.shrink), Noise(keys))
            if not np.isfinite(outputs).all():
                raise RunError("an output is infinite or undefined in one of them.")
            return sample_moments(outputs[:, :, 0])

        parts = [functools.partial(simulate, first) for first in range(0, len(vectors), size)]
        found: list[Array] = []
        while len(found) < len(parts) and simulator.usage.events <= 1.3 * plan.budget:
            found += self.threads.call_all(parts[len(found) : len(found) + 2], self.meanwhile)
        moments = np.concatenate(found, axis=-1)
        simulated = vectors.only(slice(moments.shape[-1]))
        if simulated.is_plain.sum() < min(2, vectors.is_plain.sum()):
            raise RunError("those at the riskiest parameter vectors used up its effort.")
        return ExactMoments(simulated, moments, replicates, left_out)


def last_points(points: list[Reading]) -> list[int]:
    """Return the place of each output's last time, in each of its conditions."""
    by_time = sorted(enumerate(points), key=lambda entry: entry[1])
    return list({(x.output, x.condition): place for place, x in by_time}.values())


def is_too_dear(error: Exception) -> bool:
    return isinstance(error, SimulationFailure) and error.status == Status.TOO_MANY_EVENTS


def are_whole(counts: Array) -> bool:
    return bool(np.allclose(counts, counts.round(), rtol=1e-9, atol=0))
