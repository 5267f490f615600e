"""Arithmetic on estimates that carries their σ along, by the delta method.

An estimate is a smooth function F of some sample means. To first order its variance is ∇Fᵀ C ∇F,
where C is the covariance of those means. So each operation updates the gradient beside the value.
"""

from __future__ import annotations

import functools
import operator
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from crnsa.diagnostics import kinds
from crnsa.noise import Array
from crnsa.schemes.statistics.sums import CentredSums, Flags

# A σ is doubtful if fewer steps than this carry its variance. `make calibration` tests the choice.
FEWEST_EFFECTIVE_STEPS = 30
# A ratio is far from normal unless its denominator is this many σ above zero.
CLEAR_OF_ZERO = 5

Doubts = Mapping[str, Flags | bool]  # by the kind of diagnostic; the gravest comes first


class Errors(Protocol):
    """The joint errors of some means."""

    def variance(self, gradient: Array) -> Array:
        """∇Fᵀ C ∇F. Shapes: (..., mean) → (...)."""

    def doubts(self, gradient: Array) -> Doubts:
        """Where that variance may be too small."""


@dataclass(frozen=True)
class DeltaEstimate:
    """An array of estimates. Only those with the same `errors` can be combined."""

    value: Array
    gradient: Array  # (..., mean)
    errors: Errors
    has_unclear_denominator: Flags | bool = False  # a denominator is not clear of zero
    is_undecided: Flags | bool = False  # undefined for now; more steps may define it
    is_contradicted: Flags | bool = False  # rests on a σ of zero that the run has disproved

    @property
    def variance(self) -> Array:
        return np.maximum(self.errors.variance(self.gradient), 0)

    @property
    def sigma(self) -> Array:
        return np.sqrt(self.variance)

    @property
    def doubts(self) -> Doubts:
        return {
            kinds.false_zero.name: self.is_contradicted,
            **self.errors.doubts(self.gradient),
            kinds.unclear_denominator.name: self.has_unclear_denominator,
        }

    @property
    def is_doubtful(self) -> Flags:
        return np.asarray(functools.reduce(operator.or_, self.doubts.values()))

    def known_to_vary(self, where: Flags | bool) -> DeltaEstimate:
        """Mark a σ of zero as contradicted wherever the run shows that the steps can differ."""
        return replace(self, is_contradicted=self.is_contradicted | (where & (self.variance == 0)))

    def _derived(
        self, value: Array, gradient: Array, other: DeltaEstimate | None = None
    ) -> DeltaEstimate:
        """The result of an operation, which inherits the flags of its operands."""
        other = other or self
        return DeltaEstimate(
            value,
            gradient,
            self.errors,
            self.has_unclear_denominator | other.has_unclear_denominator,
            self.is_undecided | other.is_undecided,
            self.is_contradicted | other.is_contradicted,
        )

    def __add__(self, other: DeltaEstimate | Array | float) -> DeltaEstimate:
        if isinstance(other, DeltaEstimate):
            return self._derived(self.value + other.value, self.gradient + other.gradient, other)
        return self._derived(self.value + other, self.gradient)

    def __sub__(self, other: DeltaEstimate) -> DeltaEstimate:
        return self + other * -1.0

    def __mul__(self, scale: Array | float) -> DeltaEstimate:
        return self._derived(self.value * scale, self.gradient * np.asarray(scale)[..., None])

    def divided_by(self, other: DeltaEstimate, power: float = 1) -> DeltaEstimate:
        """The ratio a / bᵖ, with gradient (∇a − p (a / b) ∇b) / bᵖ.

        It is undefined (NaN) unless b is positive.
        """
        a, b = self.value, np.where(other.value > 0, other.value, np.nan)
        gradient = self.gradient - (power * a / b)[..., None] * other.gradient
        sigma_of_b = other.sigma
        is_near_zero = other.value < CLEAR_OF_ZERO * sigma_of_b
        return DeltaEstimate(
            a / b**power,
            gradient * (b**-power)[..., None],
            self.errors,
            has_unclear_denominator=self.has_unclear_denominator | other.is_doubtful | is_near_zero,
            is_undecided=(other.value <= 0) & (sigma_of_b > 0),
            is_contradicted=self.is_contradicted,
        )

    def unbiased_square(self) -> DeltaEstimate:
        """a² − σ², since the square of a mean a is too large by that mean's variance."""
        gradient = 2 * self.value[..., None] * self.gradient
        return self._derived(self.value**2 - self.variance, gradient)


@dataclass(frozen=True)
class SampleMeans:
    """The means of a table's statistics, as estimates of their expectations."""

    table: CentredSums
    fewest_steps: int = FEWEST_EFFECTIVE_STEPS  # that must carry a variance

    def __getitem__(self, name: str) -> DeltaEstimate:
        position = self.table.names.index(name)
        gradient = np.zeros(len(self.table.names))
        gradient[position] = 1
        return DeltaEstimate(self.table.mean[..., position], gradient, self)

    def variance(self, gradient: Array) -> Array:
        """∇Fᵀ C ∇F, where C is the table's sums of products over n (n − 1), for n steps."""
        n = self.table.count
        products_times_gradient: Array = (self.table.products @ gradient[..., None])[..., 0]
        quadratic_form: Array = np.vecdot(gradient, products_times_gradient)
        return quadratic_form / (n * (n - 1))

    def doubts(self, gradient: Array) -> Doubts:
        """For the steps' deviations d, (Σ d²)² / Σ d⁴ counts the steps that carry the variance."""
        gradient = gradient / abs(gradient).max(axis=-1, keepdims=True)  # lest its powers overflow
        squares = np.vecdot(gradient**2, self.table.squares)
        fourths = np.vecdot(gradient**4, self.table.fourths)
        return {kinds.few_steps.name: squares**2 < self.fewest_steps * fourths}
