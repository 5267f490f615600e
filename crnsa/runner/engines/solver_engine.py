"""The rate equations under `ode` or `lna`, with a measure of the solver's own error."""

import functools
from dataclasses import dataclass

import numpy as np

from crnsa.config.study import NetworkStudy
from crnsa.noise import Array, Noise
from crnsa.runner.cost.prices import (
    IDLE_LANES,
    SECONDS_AN_OPERATION,
    SECONDS_AN_OUTPUT,
    price_solver_step,
    round_for_blocks,
)
from crnsa.runner.engines.engine import check_finite, with_bins
from crnsa.runner.engines.fact_points import FactPoints, OnFacts
from crnsa.runner.engines.timeline import Timeline
from crnsa.schemes.sampling.draws import Draws
from crnsa.schemes.statistics.relative_noise import relative_moments, with_relative_noise
from crnsa.schemes.statistics.sums import Flags
from crnsa.simulation.continuous.accuracy.retries import FINEST_TOLERANCE
from crnsa.simulation.continuous.solver import SolverAtTolerance
from crnsa.simulation.failures import SimulationFailure
from crnsa.simulation.snapping import snapped

_ACCURACY_SOLVES = 8
FINER = 0.01  # the tolerance of a check, as a part of the run's
_ROUNDING = 2.0**-50
_MOST_NUMBERS = 2**22  # that one call of the solver returns
# An error of this part of the variation moves a share by about 0.001, and at worst by 0.06.
NEGLIGIBLE_BESIDE_VARIATION = 0.03
_NEGLIGIBLE_BESIDE_VALUE = 1e-3


@dataclass(frozen=True)
class SolverAccuracy:
    """What a few solves at two tolerances show. Arrays have shape (point, moment)."""

    error: Array  # root mean square
    size: Array  # root mean square of the moment itself
    spread: Array  # its standard deviation across the parameters
    first: Array  # its value in the first solve
    least: Array  # over the solves
    tolerance: float
    steps: float  # of a solve

    @property
    def is_constant(self) -> Flags:
        """Where a small error explains all the variation, as in a conserved total."""
        return (self.spread <= 4 * self.error) & (self.error <= 10 * self.tolerance * self.size)

    @property
    def resolution(self) -> Array:
        """Values that differ by less are the same, as far as the solver can tell."""
        usual = np.minimum(self.error, self.tolerance * self.size)
        # Errors have long tails, which must not be all that is left of a constant.
        return np.where(self.is_constant, np.maximum(100 * self.error, 1e-12 * self.size), usual)

    def is_too_large(self, parameters_vary: bool) -> Flags:
        limit = _NEGLIGIBLE_BESIDE_VALUE * max(1, self.tolerance / 1e-5) * self.size
        if parameters_vary:
            limit = NEGLIGIBLE_BESIDE_VARIATION * self.spread
        return (self.error > limit) & ~self.is_constant


class SolverEngine:
    def __init__(self, study: NetworkStudy) -> None:
        self._facts = FactPoints(study, study.network, study.coordinates.readings)
        compiled = study.recipe.changed(points=self._facts.all_points).compile()
        assert isinstance(compiled, SolverAtTolerance)
        self.study, self.solver, self.tolerance = study, compiled.solver, compiled.tolerance
        self.most_events = self.solver.max_steps  # a solver's steps count as its events
        self.timeline = Timeline(study)
        self.moments = 1 + study.settings.simulator_kind.has_noise
        # A ratio is snapped and checked by itself: it can be constant while both its parts vary.
        self._has_ratios = bool(relative_moments(study.question.moments))

    def __call__(self, parameters: Array, noise: Noise, on_facts: OnFacts | None = None) -> Array:
        columns = self.solver.columns if noise.by_reaction else self.moments
        if not len(parameters):
            values = np.tile(self._only_solve[:, :columns], (1, 1, *parameters.shape[1:]))
            self._facts.tell(on_facts, values[:, 0])
            return with_bins(self.study, values[: self._facts.first])
        values = self._solve_with_facts(parameters, self.tolerance, columns)
        self._facts.tell(on_facts, values[:, 0])
        outputs = values[: self._facts.first]
        if not noise.by_reaction:
            outputs = self._with_ratios(outputs)
        found = self.accuracy
        for moment in range(self.moments if noise.by_reaction else outputs.shape[1]):
            values, resolution = outputs[:, moment : moment + 1], found.resolution[:, moment]
            errors = np.broadcast_to(resolution[:, None, None, None], values.shape)
            reference = np.where(found.is_constant[:, moment], found.first[:, moment], np.nan)
            values[:] = snapped(values, errors, reference, resolution)
        return with_bins(self.study, outputs)

    def _with_ratios(self, moments: Array) -> Array:
        return with_relative_noise(moments) if self._has_ratios else moments

    @functools.cached_property
    def _only_solve(self) -> Array:
        """Where no parameter is uncertain."""
        return self._solve_with_facts(np.empty((0, 1, 1)), self.tolerance, self.solver.columns)

    def _solve(self, parameters: Array, tolerance: float, columns: int) -> Array:
        return self._solve_with_facts(parameters, tolerance, columns)[: self._facts.first]

    def _solve_with_facts(self, parameters: Array, tolerance: float, columns: int) -> Array:
        solver, vectors, steps = self.solver, *parameters.shape[1:]
        size = max(solver.lanes, _MOST_NUMBERS // (len(solver.points) * solver.columns * vectors))
        # A step's vectors are alike, and so take about as long: they share the lanes.
        by_step = parameters.swapaxes(1, 2)
        parts = [
            solver(by_step[:, i : i + size], tolerance)[:, :columns].copy()
            for i in range(0, steps, size)
        ]
        outputs = np.ascontiguousarray(np.concatenate(parts, axis=2).swapaxes(2, 3))
        check_finite(self.study, outputs[: self._facts.first], parameters)
        return outputs

    @functools.cached_property
    def accuracy(self) -> SolverAccuracy:
        """It does not depend on the seed, so all runs of a study treat its outputs alike."""
        question = self.study.question
        solves = range(_ACCURACY_SOLVES if question.parameters else 1)
        parameters = Draws(question, 0, "solver error", solves).parameters(1)
        usage, before = self.solver.usage, self.solver.usage.events
        values = self._with_ratios(self._solve(parameters, self.tolerance, self.moments))[:, :, 0]
        steps = (usage.events - before) / parameters.shape[-1]
        other = self._with_ratios(self.at_another_tolerance(parameters))
        size = _root_mean_square(values)
        error = np.maximum(_root_mean_square(values - other[:, :, 0]), _ROUNDING * size)
        return SolverAccuracy(
            error,
            size,
            values.std(axis=-1),
            values[..., 0],
            values.min(axis=-1),
            self.tolerance,
            steps,
        )

    def at_another_tolerance(self, parameters: Array) -> Array:
        """The moments, from solves that show how far the run's own are off."""
        try:
            finer = max(self.tolerance * FINER, FINEST_TOLERANCE)
            return self._solve(parameters, finer, self.moments)
        except SimulationFailure:  # too many steps: a coarser solve bounds the error too
            return self._solve(parameters, self.tolerance * 3, self.moments)

    def seconds(self) -> float:
        if not self.study.question.parameters:
            return round_for_blocks(SECONDS_AN_OUTPUT * self._only_solve[: self._facts.first].size)
        work = (self.accuracy.steps + 1) * self.solver.operations * SECONDS_AN_OPERATION
        return round_for_blocks(work + SECONDS_AN_OUTPUT * len(self.study.question.outputs))

    @functools.cached_property
    def event_price(self) -> float:
        return IDLE_LANES * price_solver_step(self.solver)

    @property
    def events_done(self) -> int:
        return self.solver.usage.events

    def limit_events(self, most: int) -> None:
        self.solver.max_steps = min(most, self.most_events)

    def cancel(self) -> None:
        self.solver.cancel()
        self.timeline.cancel()


def _root_mean_square(x: Array) -> Array:
    result: Array = np.hypot.reduce(x, axis=-1, initial=0) / np.sqrt(x.shape[-1])
    return result
