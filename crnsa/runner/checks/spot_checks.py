"""Solve some of a run's own parameter vectors again, at a finer tolerance.

A seeded fraction measures the solver's usual error. Each block's highest and lowest outputs are
checked too, since a wrong solve is often an outlier, and one outlier can carry the variance.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from crnsa.noise import Array, Noise, draw, uniform
from crnsa.runner.engines.fact_points import OnFacts
from crnsa.runner.engines.solver_engine import NEGLIGIBLE_BESIDE_VARIATION, SolverEngine
from crnsa.schemes.statistics.sums import Flags, Sums

TABLE = "spot checks"
FRACTION = 1 / 128  # a finer solve costs 2.5 others, so this adds 2% to a run
OFF_BY = 0.01  # of both an output's value and its standard deviation
_STREAM = 1 << 40  # the draws of a step's noise key from here on pick its solves
_FEWEST_EXTREMES = 8  # that a block may check, of outputs that have more
# A check fills all lanes, however few its solves. So where this many solves take longer than a
# block may, one block in so many solves is checked, and any with an output that is far out.
_SOLVES_A_CHECK, _DEAR_SECONDS = 512, 3
_FAR_OUT = 4  # standard deviations


class _Totals(NamedTuple):
    """Each has shape (point, moment). Outputs are measured from the engine's first trial solve."""

    solves: Array
    outputs: Array
    squared_outputs: Array
    picked: Array
    squared_errors_of_picked: Array
    squared_errors_of_extremes: Array
    checked: Array
    off: Array


@dataclass(frozen=True)
class _Solves:
    parameters: Array  # (parameter, solve)
    outputs: Array  # (point, moment, solve)

    def __len__(self) -> int:
        return int(self.parameters.shape[1])

    def __getitem__(self, which: Flags | NDArray[np.intp]) -> "_Solves":
        return _Solves(self.parameters[:, which], self.outputs[..., which])

    def __add__(self, other: "_Solves") -> "_Solves":
        parameters = np.concatenate([self.parameters, other.parameters], axis=-1)
        return _Solves(parameters, np.concatenate([self.outputs, other.outputs], axis=-1))

    def extremes(self) -> "_Solves":
        return self[np.unique([self.outputs.argmin(axis=-1), self.outputs.argmax(axis=-1)])]


class SpotChecks:
    """A solver engine that also keeps some of what it solves, for the length of one block."""

    def __init__(self, engine: SolverEngine, is_first_block: bool) -> None:
        self.engine, self.is_first_block, self.trial = engine, is_first_block, engine.accuracy
        self.shape = len(engine.study.coordinates.points), engine.moments
        self.picked = self.extremes = _Solves(
            np.empty((len(engine.study.question.parameters), 0)), np.empty((*self.shape, 0))
        )
        self.totals = _Totals(*np.zeros((len(_Totals._fields), *self.shape)))
        self.luck = 0.0  # uniform

    def __call__(self, parameters: Array, noise: Noise, on_facts: OnFacts | None = None) -> Array:
        outputs, (points, moments) = self.engine(parameters, noise, on_facts), self.shape
        solves = _Solves(
            parameters.reshape(len(parameters), -1),
            outputs[:points, :moments].reshape(points, moments, -1),
        )
        vectors = np.arange(parameters.shape[1])[:, None]
        luck = uniform(draw(noise.keys[0], _STREAM + vectors)).ravel()
        self.picked += solves[luck < FRACTION]
        self.extremes = (self.extremes + solves.extremes()).extremes()
        self.luck = luck[0]
        deviations = solves.outputs - self.trial.first[:, :moments, None]
        self.totals.solves[:] += len(solves)
        self.totals.outputs[:] += deviations.sum(axis=-1)
        self.totals.squared_outputs[:] += np.vecdot(deviations, deviations)
        return outputs

    def sums(self) -> Sums:
        """Do the checks."""
        distances, solves = self._distances(self.extremes), self.totals.solves.max()
        is_dear = self.engine.seconds() * _SOLVES_A_CHECK > _DEAR_SECONDS
        is_due = self.is_first_block or self.luck < solves / _SOLVES_A_CHECK
        if is_due or not is_dear or (distances > _FAR_OUT).any():
            farthest = np.argsort(-distances, kind="stable")
            self._check(self.extremes[farthest[: max(_FEWEST_EXTREMES, len(self.picked))]])
        return Sums.of({}, **{TABLE: np.array(self.totals)})

    def _distances(self, solves: _Solves) -> Array:
        """In standard deviations from the first trial solve, by the output that is farthest."""
        first, spread, resolution = (
            x[:, : self.engine.moments, None]
            for x in (self.trial.first, self.trial.spread, self.trial.resolution)
        )
        distances: Array = abs(solves.outputs - first) / (spread + resolution + 1e-300)
        return np.asarray(distances.max(axis=(0, 1)))

    def _check(self, extremes: _Solves) -> None:
        totals, picked, checked = self.totals, len(self.picked), self.picked + extremes
        spread, resolution = (
            x[:, : self.engine.moments, None] for x in (self.trial.spread, self.trial.resolution)
        )
        other = self.engine.at_another_tolerance(checked.parameters[:, None])[:, :, 0]
        # The engine has moved each output by up to twice its resolution, and twice over.
        errors = np.maximum(abs(checked.outputs - other) - 4 * resolution, 0)
        totals.picked[:], totals.checked[:] = picked, len(checked)
        totals.squared_errors_of_picked[:] = np.square(errors[..., :picked]).sum(axis=-1)
        totals.squared_errors_of_extremes[:] = np.square(errors[..., picked:]).sum(axis=-1)
        totals.off[:] = (errors > OFF_BY * np.maximum(abs(other), spread)).sum(axis=-1)


@dataclass(frozen=True)
class SpotCheckResult:
    checked: int
    off: int  # in the output that has the most
    is_unresolved: Flags  # (point, moment): the error is not small beside the variation

    @classmethod
    def of(cls, sums: Sums) -> "SpotCheckResult | None":
        if TABLE not in sums.plain:
            return None
        totals = _Totals(*sums.plain[TABLE])
        with np.errstate(all="ignore"):
            variance = (
                totals.squared_outputs / totals.solves - (totals.outputs / totals.solves) ** 2
            )
            usual = totals.squared_errors_of_picked / np.maximum(totals.picked, 1)
            squared_error = np.maximum(usual, totals.squared_errors_of_extremes / totals.solves)
            is_unresolved = squared_error > NEGLIGIBLE_BESIDE_VARIATION**2 * abs(variance)
        return cls(int(totals.checked.max()), int(totals.off.max()), is_unresolved)
