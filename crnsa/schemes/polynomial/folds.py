"""Means over steps, with errors from the scatter between folds.

The folds are independent, since steps that share noise go into the same one. Their scatter gives
the joint errors of any number of means, without a covariance matrix.
"""

import functools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from crnsa.noise import Array
from crnsa.schemes.statistics.delta_method import FEWEST_EFFECTIVE_STEPS
from crnsa.schemes.statistics.sums import Flags


class FoldAssignment:
    """Which fold each of some steps is in."""

    def __init__(self, fold_of_step: NDArray[np.int64], folds: int) -> None:
        self.order = np.argsort(fold_of_step, kind="stable")  # makes each fold's steps a slice
        self.counts = np.bincount(fold_of_step, minlength=folds)

    def _slices(self) -> Iterator[tuple[int, slice]]:
        ends = np.cumsum(self.counts)
        for fold in np.flatnonzero(self.counts):
            yield int(fold), slice(ends[fold] - self.counts[fold], ends[fold])

    def sums(self, values: Array) -> Array:
        """Each fold's sum, for steps in `order`. Shapes: (..., step) → (fold, ...)."""
        sums = np.zeros((len(self.counts), *values.shape[:-1]))
        for fold, steps in self._slices():
            sums[fold] = values[..., steps].sum(axis=-1)
        return sums

    def products(self, x: Array, y: Array) -> Array:
        """Sums of x y, for steps in `order`. Shapes: (i, step) and (j, step) → (fold, i, j)."""
        products = np.zeros((len(self.counts), len(x), len(y)))
        for fold, steps in self._slices():
            products[fold] = x[:, steps] @ y[:, steps].T
        return products


@dataclass(frozen=True)
class FoldMeans:
    """If fold f holds n[f] of the n steps, and S[f] is its sum of a statistic, then the mean has

        variance = Σ (S[f] − n[f] ΣS / n)² / (n² − Σ n[f]²)

    `scatter` holds the roots of those terms, and serves as the mean's gradient.
    """

    value: Array
    scatter: Array  # (..., fold)
    fold_steps: Array

    @classmethod
    def of(cls, sums: Array, fold_steps: Array) -> "FoldMeans":
        """The means of some sums, which have shape (fold, ...)."""
        steps = fold_steps.sum()
        value = sums.sum(axis=0) / steps
        deviations = np.moveaxis(sums, 0, -1) - value[..., None] * fold_steps
        return cls(value, deviations / _root_of_pairs(fold_steps), fold_steps)

    @functools.cached_property
    def variance(self) -> Array:
        variance: Array = np.vecdot(self.scatter, self.scatter)
        return variance

    @property
    def sigma(self) -> Array:
        return np.sqrt(self.variance)

    @property
    def excess_of_square(self) -> Array:
        """What the square of the mean has over the mean product of two steps in different folds.

        That product is unbiased even where steps differ in their variance, as those of an
        unfinished group do. Where they do not, the excess has the expectation of `variance`.
        """
        unevenness: Array = self.scatter @ self.fold_steps / _root_of_pairs(self.fold_steps)
        return self.variance + 2 * self.value * unevenness


def _root_of_pairs(fold_steps: Array) -> float:
    """The square root of the number of ordered pairs of steps in different folds."""
    root: float = np.sqrt(fold_steps.sum() ** 2 - fold_steps @ fold_steps)
    return root


def rests_on_few_folds(scatter: Array, fold_steps: Array) -> Flags:
    """Where a sum's excess kurtosis is that of fewer than 30 rare events, or there are not even
    so many folds. Shapes: (..., fold) → (...)."""
    squares = (scatter / abs(scatter).max(axis=-1, keepdims=True)) ** 2
    concentration = np.vecdot(squares, squares) / squares.sum(axis=-1) ** 2
    if_even = fold_steps @ fold_steps / fold_steps.sum() ** 2
    is_lumpy: Flags = concentration - 3 * if_even > 1 / FEWEST_EFFECTIVE_STEPS
    return is_lumpy | (np.count_nonzero(fold_steps) < FEWEST_EFFECTIVE_STEPS)
