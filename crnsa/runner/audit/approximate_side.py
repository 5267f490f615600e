"""The approximation's part in an audit: where it looks risky, and its moments at the vectors."""

import contextlib
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from crnsa.errors import RunError
from crnsa.formulas.expression import Expr, state
from crnsa.network.equations import RateEquations
from crnsa.network.one_condition import in_condition
from crnsa.network.relaxation import slowest_rates
from crnsa.network.relevance import relevant_part
from crnsa.noise import Array, Noise, Simulate
from crnsa.runner.audit.audit_vectors import AuditVectors, Pool
from crnsa.runner.audit.discrepancy import FEWEST_REPLICATES, sample_moments
from crnsa.runner.audit.exact_side import ExactSide, Plan, resizable, with_shrink
from crnsa.runner.checks.paths import along_paths
from crnsa.runner.engines.engine_choice import NetworkEngine
from crnsa.schemes.sampling.edges import at_ends, corner_sides, edge_sides

_MOST_CORNERS = 64
_MOST_UNKNOWNS = 32  # for the rates of relaxation, whose cost grows as the cube
_MOST_OUTPUTS = 4  # that have a say in what is risky
_TIMES = 200  # at which the rates are summed, to count the events


class ApproximateSide:
    def __init__(self, engine: NetworkEngine, exact: ExactSide) -> None:
        self.engine, self.exact, self.study = engine, exact, engine.study
        self.gives_samples = self.study.settings.simulator_kind.gives_samples
        self.pool_replicates = FEWEST_REPLICATES if self.gives_samples else 1

    def pool(self, size: int, with_risks: bool) -> Pool:
        parameters = self.exact.draws(range(size)).parameters(1)[:, 0]
        moments = self._moments(self.engine, parameters, self.pool_replicates, "audit pool")
        if not with_risks:
            return Pool(parameters, moments, np.empty((0, size)), size)
        found = [(parameters, moments), *self._at_the_ends(self._ends(size))]
        parameters, moments = (np.concatenate(parts, axis=-1) for parts in zip(*found, strict=True))
        risks = [risk for risk in self._risks(parameters, moments) if (risk != risk[0]).any()]
        return Pool(parameters, moments, np.reshape(risks, (-1, parameters.shape[1])), size)

    def _ends(self, pool_size: int) -> Array:
        """Corners, and the edges too if those are few. They add at most half to the pool."""
        question, most = self.study.question, min(_MOST_CORNERS, pool_size // 4)
        sides, edges = corner_sides(question, self.exact.seed, most), edge_sides(question)
        if 2 < edges.shape[1] <= most:
            sides = np.concatenate([sides, edges], axis=1)
        return at_ends(question, sides)

    def _at_the_ends(self, parameters: Array) -> Iterator[tuple[Array, Array]]:
        """Yield vectors with their moments. The run may never draw one at which the approximation
        fails, so that one is left out."""
        try:
            yield parameters, self._moments(self.engine, parameters, self.pool_replicates, "ends")
        except RunError:
            if parameters.shape[1] > 1:
                for half in np.array_split(parameters, 2, axis=1):
                    yield from self._at_the_ends(half)

    def _risks(self, parameters: Array, moments: Array) -> Iterator[Array]:
        """An extreme mean, a large variance, large noise beside the mean, and slow relaxation."""
        stride = max(len(self.engine.timeline.plan.simulated) // _MOST_OUTPUTS, 1)  # of conditions
        for point in self.exact.last_points[::stride][:_MOST_OUTPUTS]:
            mean, *noise = moments[point, :2, 0]
            yield from (mean, -mean)
            for variance in noise:
                yield from (variance, variance / np.maximum(mean**2, np.finfo(float).tiny))
        if isinstance(self.study.network, RateEquations):
            with contextlib.suppress(RunError):  # it only guides the choice of vectors
                yield -self._slowest_rates(relevant_part(self.study.network), parameters)

    def _slowest_rates(self, equations: RateEquations, parameters: Array) -> Array:
        if not (0 < equations.integrated <= _MOST_UNKNOWNS and self.engine.timeline.plan.simulated):
            return np.zeros(parameters.shape[1])
        ends, variables = self._last_times(parameters), [state(x.name) for x in equations.variables]
        states = self._along_paths(equations, variables, ends, parameters).swapaxes(0, 1)
        rates = [
            slowest_rates(in_condition(equations, condition), parameters, own, end)
            for (end, condition), own in zip(ends, states, strict=True)
        ]
        return np.asarray(np.min(rates, axis=0))

    def _last_times(self, parameters: Array) -> list[tuple[float, int]]:
        """Return each condition's last time, with its number."""
        spans = partial(self.engine.timeline.spans, parameters)
        found = self.exact.threads.call(spans, self.exact.meanwhile)
        return [(float(own.end.max()), condition) for condition, own in found.items()]

    def expected_events(self, parameters: Array, plan: Plan) -> Array:
        """Of the dearest condition's exact simulation at each vector, if it keeps to the rate
        equations' path. Infinite where that is unknown, as no rate is seen before time 0."""
        equations, unknown = self.study.network, np.full(parameters.shape[1], np.inf)
        has_before = self.engine.timeline.experiment.has_before
        if has_before or not (isinstance(equations, RateEquations) and parameters.shape[1]):
            return unknown
        formulas = [flow.rate for flow in equations.reactions]
        try:
            ends, conditions = zip(*self._last_times(parameters), strict=True)
            end = min(max(ends), plan.end or np.inf)
            times = (
                end * np.linspace(0, 1, _TIMES) ** 3
            )  # close at first, when a burst is likeliest
            stops = [(time, condition) for condition in conditions for time in times.tolist()]
            rates = self._along_paths(equations, formulas, stops, parameters)
        except RunError:  # in a part of the model that no output depends on
            return unknown
        total = abs(rates).sum(axis=0).reshape(len(conditions), _TIMES, -1)
        events = np.diff(times) @ np.maximum(total[:, 1:], total[:, :-1])
        return np.asarray(events.max(axis=0) / plan.shrink)

    def _along_paths(
        self,
        equations: RateEquations,
        formulas: list[Expr],
        stops: list[tuple[float, int]],
        parameters: Array,
    ) -> Array:
        threads, timeline = self.exact.threads, self.engine.timeline
        solve = partial(along_paths, timeline, equations, formulas, stops, parameters, threads)
        return threads.call(solve, self.exact.meanwhile)

    def moments(self, vectors: AuditVectors, plan: Plan, replicates: int) -> Array:
        """Of the very system that was simulated exactly, as from `sample_moments`."""
        is_as_run = plan.end is None and not self.exact.rounds(vectors.parameters, plan.shrink)
        if is_as_run and not self.gives_samples:
            moments = vectors.moments.copy()  # a solve serves for a system of any size
            moments[:, 1:] *= plan.shrink  # in the full system's units, fewer molecules are noisier
            return moments
        if is_as_run and plan.shrink == 1:
            return self._moments(self.engine, vectors.parameters, replicates, "audited")
        points, parameters = self.exact.points(plan.end), vectors.parameters
        options = replace(self.study.recipe.options, round_initial_counts=True)
        recipe = self.study.recipe.changed(options=options, points=points, by_reaction=False)
        if plan.shrink > 1:  # otherwise that parameter would only hide any laws for whole counts
            recipe, parameters = resizable(recipe), with_shrink(parameters, plan.shrink)
        simulate = recipe.compile()
        self.exact.threads.also_cancel(simulate.cancel)
        replicates = replicates if self.gives_samples else 1
        return self._moments(simulate, parameters, replicates, "audited")

    def _moments(self, simulate: Simulate, parameters: Array, replicates: int, use: str) -> Array:
        exact = self.exact
        noise = Noise(exact.draws(range(parameters.shape[1]), use).noise(replicates))
        values = exact.threads.call(lambda: simulate(parameters[:, None], noise), exact.meanwhile)
        values = values[: len(self.study.coordinates.readings), :, 0]  # without a histogram's bins
        if self.gives_samples:
            return sample_moments(values)
        return np.stack([values[:, :2], np.zeros_like(values[:, :2])], axis=2)
