"""Parameters that depend on each other: through a Gaussian copula, or as the rows of a table."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from crnsa.distributions import Distribution
from crnsa.noise import Array

Turns = NDArray[np.int64]

_NEAREST_TO_END = 2.0**-53  # as `noise.uniform`, so no quantile is infinite


def normal_scores(u: Array) -> Array:
    from scipy.special import ndtri  # slow to import

    scores: Array = ndtri(u)
    return scores


def _probabilities(scores: Array) -> Array:
    from scipy.special import ndtr

    u: Array = np.clip(ndtr(scores), _NEAREST_TO_END, 1 - _NEAREST_TO_END)
    return u


@dataclass(frozen=True, eq=False)
class Copula:
    """The members' normal scores, Φ⁻¹(F(θ)), are jointly normal with this correlation matrix."""

    members: list[int]  # parameter numbers
    marginals: Sequence[Distribution]
    correlation: Array

    def draw(self, u: Array) -> Array:
        """Independent uniform numbers → values. Both have shape (member, ...).

        The scores are L ε, where ε = Φ⁻¹(u) and L Lᵀ is the correlation matrix.
        """
        return self._values(np.tensordot(self._cholesky, normal_scores(u), 1))

    def redraw_in_turn(self, u: Array, turns: Turns) -> Array:
        """Vector k has the k members with the earliest turns drawn again, given the others.

        With the members sorted from the last turn to the first, L is triangular. So a new value of
        the last k entries of ε leaves the other scores as they are, and gives those k their
        conditional distribution.
        Shapes: u (member, side, step) and turns (member, step) → (member, 1 + member, step).
        """
        order = np.argsort(-turns.T, axis=1, kind="stable")  # (step, place)
        cholesky = np.linalg.cholesky(self.correlation[order[:, :, None], order[:, None, :]])
        old, new = (
            np.take_along_axis(side.T, order, 1) for side in normal_scores(u).swapaxes(0, 1)
        )
        first = np.vecdot(cholesky, old[:, None])[..., None]  # (step, place, 1)
        changes = (cholesky * (new - old)[:, None])[..., ::-1]
        scores = np.cumsum(np.concatenate([first, changes], axis=-1), axis=-1)
        by_member = np.take_along_axis(scores, np.argsort(order, axis=1)[..., None], 1)
        return self._values(np.moveaxis(by_member, 0, -1))

    def centre(self) -> Array:
        return self._values(np.zeros((len(self.members), 1)))[:, 0]

    def at_ends(self, place: int, u: Array) -> Array:
        """One member at its quantiles u, and the others at their medians given that.

        Shapes: (outer or inner, end) → (member, outer or inner, end).
        """
        return self._values(np.multiply.outer(self.correlation[place], normal_scores(u)))

    @functools.cached_property
    def _cholesky(self) -> Array:
        return np.asarray(np.linalg.cholesky(self.correlation), float)

    def _values(self, scores: Array) -> Array:
        pairs = zip(self.marginals, _probabilities(scores), strict=True)
        return np.array([marginal.quantile(u) for marginal, u in pairs])


@dataclass(frozen=True, eq=False)
class Rows:
    """The members take their values together, from one row of a table."""

    members: list[int]
    columns: Sequence[Array]  # one a member
    probabilities: Array  # of the rows

    @classmethod
    def absent(cls, members: list[int]) -> "Rows":
        """For a saved run, which is read without its table, and draws nothing."""
        return cls(members, [], np.empty(0))

    def draw(self, u: Array) -> Array:
        """The first member's uniform number picks the row. Shapes: (member, ...), in and out."""
        rows = np.searchsorted(self._cumulative[:-1], u[0])
        return np.array([column[rows] for column in self.columns])

    def centre(self) -> Array:
        """The row nearest to the columns' means, in standard deviations."""
        distances = sum(((x - x @ self.probabilities) / x.std()) ** 2 for x in self.columns)
        return np.array([column[np.argmin(distances)] for column in self.columns])

    def at_ends(self, place: int, u: Array) -> Array:
        """As `Copula.at_ends`. Rows show no trend along one member, so the outer serves twice."""
        order = np.argsort(self.columns[place], kind="stable")
        rows = order[np.searchsorted(np.cumsum(self.probabilities[order])[:-1], u[[0, 0]])]
        return np.array([column[rows] for column in self.columns])

    @functools.cached_property
    def _cumulative(self) -> Array:
        return np.cumsum(self.probabilities)


Joint = Copula | Rows


def draw_vectors(marginals: Sequence[Distribution], joints: Sequence[Joint], u: Array) -> Array:
    """Independent uniform numbers → parameter vectors. Both have shape (parameter, ...)."""
    values = np.empty_like(u)
    for parameter in independent_parameters(len(marginals), joints):
        values[parameter] = marginals[parameter].quantile(u[parameter])
    for joint in joints:
        values[joint.members] = joint.draw(u[joint.members])
    return values


def independent_parameters(count: int, joints: Sequence[Joint]) -> list[int]:
    """The numbers of the parameters that no joint distribution draws."""
    return sorted(set(range(count)).difference(*(joint.members for joint in joints)))
