"""Before a run ends, look at the edges and corners for behaviour that its steps may have missed.

A corner is suspect if the model departs so far from the fit, or without one from the average, that
a region too small for the steps could move the shares. Smooth models have such corners too, but
hardly any probability near them. So `rare_regions` measures that before anything is said.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

from crnsa.diagnostics.diagnostic import MomentAt
from crnsa.noise import Array
from crnsa.records import Corners, RareBehaviour
from crnsa.runner.stopping.corner_trials import CornerTrials
from crnsa.runner.tally import Tally
from crnsa.schemes.sampling.draws import Draws
from crnsa.schemes.sampling.edges import TAIL, corner_sides, edge_sides
from crnsa.schemes.sampling.rare_regions import (
    EDGE,
    ENOUGH_MEETINGS,
    RareRegion,
    find_likeliest,
    importance_weights,
    to_scores,
)
from crnsa.schemes.statistics.sums import Flags

_HARMLESS_SHARE = 0.02  # of the variance; or twice the shares' σ, if that is more
_MOST_CORNERS = 64
_HALVINGS = 5  # of the way to a corner that fails
_SCATTER = 128  # vectors, to find where a behaviour begins, and as many again to measure it
# One suspect is followed for every so many vectors that the run's own simulations would pay for.
_VECTORS_A_SUSPECT, _MOST_SUSPECTS = 2_000, 6


def _has_failed(squares: Array) -> Flags:
    return np.asarray(np.isnan(squares).all(axis=0))


class CornerCheck:
    """Follows from the seed and the sums alone. A row is one moment of one output."""

    def __init__(self, tally: Tally, trials: CornerTrials) -> None:
        self.tally, self.trials, self.question = tally, trials, tally.analysis.question
        self.fit = tally.analysis.surrogate(tally.sums)
        self.quantities = tally.analysis.estimates(tally.sums)
        self.rows = [MomentAt(*x, m) for m in self.question.moments for x in self.question.outputs]
        by_moment = [self._read_estimates(moment) for moment in self.question.moments]
        self.average, self.variance, self.harmless = np.concatenate(by_moment, axis=1)

    def _read_estimates(self, moment: str) -> Array:
        """The average, its variance, and how much more would be harmless (NaN without shares)."""
        outputs = len(self.question.outputs)
        found = {q.name: q.estimate for q in self.quantities if q.moment == moment}
        average, variance = (found[x].value[:outputs].ravel() for x in ("average", "variance"))
        shares = found.get("sobol_total") or found["sobol_shapley"]
        sigma = shares.sigma[:outputs].max(axis=1)
        return np.array([average, variance, np.maximum(_HARMLESS_SHARE, 2 * sigma) * variance])

    def run(self) -> Corners:
        edges = edge_sides(self.question)
        sides = corner_sides(self.question, self.trials.seed, _MOST_CORNERS)
        corners = np.hstack([to_scores(1 - TAIL) * sides, EDGE * edges])
        centres = list(self._follow_suspects(*self._approach(corners)))
        rare = list(self._measure(np.array(centres).T)) if centres else []
        return Corners(
            step=self.tally.steps, vectors=self.trials.tried, failed=self.trials.failed, rare=rare
        )

    def _approach(self, corners: Array) -> tuple[Array, Array]:
        """Return the vectors nearest to the corners that can be simulated, and their squared
        departures. A model that runs away at a corner is far from usual just short of it."""
        squares = self._compare(corners)[0]
        failing = np.flatnonzero(_has_failed(squares))
        reach = np.ones(corners.shape[1])  # as a part of the way from the medians
        reach[failing] = 0
        for halving in range(_HALVINGS if len(failing) else 0):
            further = reach[failing] + 0.5 ** (halving + 1)
            found = self._compare(corners[:, failing] * further)[0]
            works = ~_has_failed(found)
            reach[failing[works]], squares[:, failing[works]] = further[works], found[:, works]
        return corners * reach, squares

    def _compare(self, scores: Array) -> tuple[Array, Array, Array]:
        """The squared departure from what is expected, which noise does not bias; the model's
        value; and the expected one. Each has shape (row, vector)."""
        first, second = self.trials(scores).reshape(2, len(self.rows), -1)
        expected = np.broadcast_to(self.average[:, None], first.shape)
        if self.fit:
            parameters = self.trials.parameters(scores)
            expected = np.concatenate([self.fit(m, parameters) for m in self.question.moments])
        return (first - expected) * (second - expected), (first + second) / 2, expected

    def _follow_suspects(self, corners: Array, squares: Array) -> Iterator[Array]:
        """Yield the likeliest vector of each suspect's behaviour, the worst first."""
        least = self.harmless * self.tally.steps / ENOUGH_MEETINGS  # a square that could matter
        excess = np.nan_to_num(squares / least[:, None], posinf=0)
        paid_for = self.tally.steps * self.tally.analysis.simulations // self.trials.simulations
        for number in range(min(1 + paid_for // _VECTORS_A_SUSPECT, _MOST_SUSPECTS)):
            row, corner = np.unravel_index(excess.argmax(), excess.shape)
            if excess[row, corner] <= 1:
                return
            # Midway between the two, on a log scale: clear of both the usual and the extreme.
            level = least[row] * np.sqrt(excess[row, corner])
            shows = partial(self._departs, int(row), level)
            centre = find_likeliest(corners[:, corner], shows, self._scatter(f"search {number}"))
            yield centre
            is_beyond = centre @ corners >= centre @ centre
            excess[:, corner] = excess[row, is_beyond] = 0

    def _departs(self, row: int, level: float, scores: Array) -> Flags:
        """A vector that fails does too, since the model may have run away there."""
        squares = self._compare(scores)[0]
        departs: Flags = (squares[row] > level) | _has_failed(squares)
        return departs

    def _measure(self, centres: Array) -> Iterator[RareBehaviour]:
        """Yield each row's rare behaviour, if it adds more than a harmless variance."""
        around = [c[:, None] + self._scatter(f"measure {i}") for i, c in enumerate(centres.T)]
        scores = np.hstack(around)
        weights, (squares, values, expected) = (
            importance_weights(centres, scores),
            self._compare(scores),
        )
        repeated = self._compare(scores)[0] if self.trials.has_noise else squares
        # Where a model runs away, most of the vectors that do so fail.
        failing = min(float(weights @ _has_failed(squares)), ENOUGH_MEETINGS / self.tally.steps)
        squares, repeated = np.nan_to_num([squares, repeated], posinf=0)
        for row in np.flatnonzero(np.maximum(squares, 0) @ weights > self.harmless):
            region = RareRegion.of(squares[row], repeated[row], weights, self.tally.steps)
            if region.variance - 2 * region.sigma > self.harmless[row]:
                at, probability = region.vector, region.probability + failing
                parameters = self.trials.parameters(scores[:, [at]])[:, 0]
                order = np.argsort(-abs(centres[:, at // _SCATTER]), kind="stable")
                yield RareBehaviour(
                    subject=self.rows[row],
                    parameters={self.question.names[i]: parameters[i] for i in order},
                    value=values[row, at],
                    expected=expected[row, at],
                    probability=probability,
                    steps_needed=int(float(f"{2 * ENOUGH_MEETINGS / probability:.1g}")),
                    share=region.variance / (region.variance + self.variance[row]),
                )

    def _scatter(self, purpose: str) -> Array:
        draws = Draws(self.question, self.trials.seed, f"corner {purpose}", range(_SCATTER))
        return to_scores(draws.uniforms(1)[:, 0])
