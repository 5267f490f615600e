"""Measure behaviour too rare for random draws, by following it inwards from a corner.

A vector is written as normal scores, with shape (parameter, vector): the medians are 0, and random
draws are standard normal. Draws around the likeliest vector that shows a behaviour meet it about
half of the time, and their weights give its probability. That is importance sampling at the design
point, as in structural reliability. It assumes that the behaviour lasts out to the corner.
"""

from collections.abc import Callable
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from crnsa.noise import Array
from crnsa.schemes.sampling.edges import TAIL
from crnsa.schemes.statistics.sums import Flags

Shows = Callable[[Array], Flags]  # which of some vectors show the behaviour

# Steps that expect to meet a behaviour this often miss it once in 20,000 runs.
ENOUGH_MEETINGS = 10
_ALONG_A_RAY = np.linspace(0, 1, 17)[1:]
# One parameter alone must go as far out as two together, to be as rare. None is taken further.
EDGE = NormalDist().inv_cdf(1 - TAIL**2)
_FARTHEST = 8  # from the medians; what lies beyond has a probability under 1e-15
_CLEAR_CORRELATION = 2.5  # in σ


def to_scores(u: Array | float) -> Array:
    """SciPy has this too, but takes longer to import than a short run takes in all."""
    return np.asarray(np.vectorize(NormalDist().inv_cdf)(u))


def to_uniforms(scores: Array) -> Array:
    return np.asarray(np.vectorize(NormalDist().cdf)(scores.clip(-EDGE, EDGE)))


def find_likeliest(corner: Array, shows: Shows, scatter: Array) -> Array:
    """Return about the likeliest vector that shows what `corner` does.

    Most parameters usually have no part in it, and are best left at their medians. Standard normal
    `scatter` around the place where the behaviour begins tells which do.
    """
    start = _first_on_ray(corner, shows)
    start = corner if start is None else start
    is_shown = shows(start[:, None] + scatter)
    contrast = is_shown - is_shown.mean()
    direction = scatter @ contrast
    direction[abs(direction) <= _CLEAR_CORRELATION * np.linalg.norm(contrast)] = 0
    if not direction.any():
        return start
    nearer = _first_on_ray(direction * _FARTHEST / np.linalg.norm(direction), shows)
    if nearer is None:  # then a parameter that has a part in it may have been left out
        nearer = _first_on_ray(start * (direction != 0), shows)
    return start if nearer is None else nearer


def _first_on_ray(end: Array, shows: Shows) -> Array | None:
    ray = np.outer(end, _ALONG_A_RAY)
    is_shown = shows(ray)
    return ray[:, is_shown.argmax()] if is_shown.any() else None


def importance_weights(centres: Array, scores: Array) -> Array:
    """The probability that each vector stands for, if as many were drawn around each centre."""
    log_ratios = centres.T @ scores - (centres**2).sum(axis=0)[:, None] / 2
    weights: Array = np.exp(-np.logaddexp.reduce(log_ratios)) * centres.shape[1] / scores.shape[1]
    return weights


@dataclass(frozen=True)
class RareRegion:
    """Where a moment departs from what is expected by twice as much as steps often see."""

    variance: float  # that it adds
    sigma: float  # of that, from the model's noise
    probability: float  # of departing at least half as far as at `vector`
    vector: int  # a typical one, by number

    @classmethod
    def of(cls, squares: Array, repeated: Array, weights: Array, steps: int) -> "RareRegion":
        """From the squared departures of some weighted vectors. The largest may be so by the
        luck of their noise, so their size is taken from `repeated` ones, under other noise."""
        order = np.argsort(-squares, kind="stable")
        count = np.searchsorted(-squares[order], -squares / 4, side="right")
        at_least_half_as_far = np.cumsum(weights[order])[count - 1]
        is_rare = (squares > 0) & (steps * at_least_half_as_far < ENOUGH_MEETINGS)
        weights = is_rare * weights
        sigma = np.linalg.norm(weights * (repeated - squares)) / np.sqrt(2)
        typical = int((weights * np.minimum(squares, repeated)).argmax())
        return cls(
            float(weights @ repeated), float(sigma), float(at_least_half_as_far[typical]), typical
        )
