"""A network under a simulator that gives samples."""

import dataclasses
import functools
from typing import cast

import numpy as np

from crnsa.config.study import NetworkStudy
from crnsa.formulas.derivatives import product
from crnsa.formulas.expression import TIME, ZERO, Expr, number
from crnsa.formulas.rounding import Rounding
from crnsa.network.network import Network
from crnsa.network.statistics import KINDS, Measure
from crnsa.noise import Array, Noise, draw
from crnsa.runner.cost.prices import price_event, round_for_blocks
from crnsa.runner.engines.engine import check_finite, medians, with_bins
from crnsa.runner.engines.fact_points import FactPoints, OnFacts
from crnsa.runner.engines.timeline import Timeline
from crnsa.simulation.compiled import Sampler
from crnsa.simulation.experiments.sampled_experiment import SampledExperiment
from crnsa.simulation.failures import SimulationFailure
from crnsa.simulation.kernel import Status
from crnsa.simulation.snapping import snapped

_MOST_COUNTED = 100_000  # events of the trajectories that price a block


def _rounding_bounds(network: Network) -> tuple[Expr, ...]:
    """For a statistic, the formula's error at the output's time stands for that along the way."""
    bounds = list(map(Rounding(network.counts).bound, network.outputs))
    for statistic in network.statistics:
        bound, measure = bounds[statistic.output], KINDS[statistic.kind].measure
        if measure in (Measure.TIME, Measure.COUNT):
            bound = ZERO  # whatever the formula's own rounding
        elif measure is Measure.AREA:
            bound = product(bound, TIME - statistic.start)
        bounds[statistic.output] = product(bound, number(2))
    return tuple(bounds)


def _integrated_outputs(network: Network) -> set[int]:
    """Those that can vary by the error of integration alone, since reactions cut its steps."""
    ruled = {rule.variable for rule in network.rate_rules}
    found = {i for i, formula in enumerate(network.outputs) if formula.names("state") & ruled}
    for statistic in network.statistics:
        if KINDS[statistic.kind].measure is Measure.COUNT:
            found.discard(statistic.output)
        elif network.moves(network.outputs[statistic.output]):
            found.add(statistic.output)
    return found


class SamplingEngine:
    def __init__(self, study: NetworkStudy) -> None:
        self.study, recipe = study, study.recipe
        network, points = recipe.network, study.coordinates.readings
        # Beside each output that can be rounded, the kernel computes a bound on that error.
        bounds = _rounding_bounds(network)
        integrated = _integrated_outputs(network)
        self._inexact = [
            i
            for i, (output, _, _) in enumerate(points)
            if bounds[output] is not ZERO or output in integrated
        ]
        self._relative_errors = np.array(
            [recipe.tolerance * (points[i][0] in integrated) for i in self._inexact]
        )
        if self._inexact:
            network = dataclasses.replace(network, outputs=network.outputs + bounds)
            points = points + [
                points[i]._replace(output=len(bounds) + points[i].output) for i in self._inexact
            ]
        self._facts = FactPoints(study, network, points)
        points = self._facts.all_points
        self.simulator = cast(Sampler, recipe.changed(built=network, points=points).compile())
        self.most_events = recipe.max_events
        phases = self.simulator.phases if isinstance(self.simulator, SampledExperiment) else None
        self.timeline = Timeline(study, phases)

    def __call__(self, parameters: Array, noise: Noise, on_facts: OnFacts | None = None) -> Array:
        values = self.simulator(parameters, noise)
        outputs, errors, _ = np.split(values, [self._point_count, self._facts.first])
        check_finite(self.study, outputs, parameters)
        self._facts.tell(on_facts, values)
        if self._inexact:
            inexact = outputs[self._inexact]
            if self._relative_errors.any():
                errors += self._relative_errors[:, None, None, None] * abs(inexact)
            outputs[self._inexact] = snapped(inexact, errors, *self._reference)
        return with_bins(self.study, outputs)

    @property
    def _point_count(self) -> int:
        return len(self.study.coordinates.readings)

    @functools.cached_property
    def _reference(self) -> tuple[Array, Array]:
        """The inexact outputs of one fixed simulation, and their rounding errors."""
        simulator = self.simulator.limited_to(self.simulator.max_events)
        try:
            found = simulator(medians(self.study), Noise(np.zeros((1, 1), np.uint64))).ravel()
        except SimulationFailure:  # the run itself will report a real fault, if it meets it
            found = np.full(len(simulator.points), np.nan)
        return found[self._inexact], found[self._point_count : self._facts.first]

    def cancel(self) -> None:
        self.simulator.cancel()

    @functools.cached_property
    def event_price(self) -> float:
        return price_event(self.study.recipe.network, self.simulator.loop)

    @property
    def events_done(self) -> int:
        return self.simulator.usage.events

    def limit_events(self, most: int) -> None:
        self.simulator.max_events = min(most, self.most_events)

    def events(self) -> float:
        """Events in a simulation at the median parameters, extrapolated if there are many."""
        keys = draw(np.zeros((1, 1), np.uint64), np.arange(2)[:, None])
        limited = self.simulator.limited_to(_MOST_COUNTED)
        try:
            limited(medians(self.study), Noise(keys))
        except SimulationFailure as failure:
            # The run itself will report a real fault, if it meets it.
            if failure.status != Status.TOO_MANY_EVENTS:
                return _MOST_COUNTED
            spans = self.timeline.spans(medians(self.study)[:, 0]).values()
            start, end = min(x.start[0] for x in spans), max(x.end[0] for x in spans)
            times_as_long = (end - start) / max(failure.time - start, 1e-300)
            return float(
                _MOST_COUNTED * self.timeline.trajectories * np.clip(times_as_long, 1, 1e4)
            )
        return limited.usage.events / len(keys)

    def seconds(self) -> float:
        start = 10 + len(self.study.network.reactions) * self.simulator.loop.is_sparse / 3
        work = (
            self.events() + start * self.timeline.trajectories
        ) * self.simulator.loop.nanoseconds
        return round_for_blocks(1e-9 * (work + 20 * len(self.study.question.outputs)))
