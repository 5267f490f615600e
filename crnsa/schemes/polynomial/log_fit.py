"""A rough fit of the mean and the variance, as exponentials of polynomials.

A polynomial itself would go negative where a moment is small, and a ratio needs just those places.
The exponential cannot, and it follows a product of rates with only linear terms.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from crnsa.noise import Array
from crnsa.schemes.polynomial import least_squares
from crnsa.schemes.polynomial.basis import Basis, Polynomials, leading_terms
from crnsa.schemes.polynomial.surrogate import terms_as_data, terms_from_data

_DEGREE = 5
_MAX_TERMS = 128
_ITERATIONS = 6
_LARGEST_RESIDUAL = 10  # relative; so that one stray step cannot throw an iteration off


@dataclass(frozen=True)
class LogFit:
    """Arrays have a row for each output's mean, and then one for each output's variance."""

    basis: Basis
    coefficients: Array  # (row, term)
    bounds: Array  # (low or high, row): of the logarithm, since a polynomial strays in the corners
    is_positive: Array  # (row,): 0 where no estimate was above zero, and the fit is then 0

    @classmethod
    def of(
        cls, families: Sequence[Polynomials], parameters: Array, mean: Array, variance: Array
    ) -> "LogFit":
        """A generalised linear model with a log link and a constant relative error, by Fisher
        scoring: fit η + y / exp(η) − 1 by least squares, and take that as the next η. Unlike a fit
        of log y, it aims at the expectation of y, and allows y = 0.

        Shapes: `parameters` (parameter, step); the estimates y (output, step).
        """
        y = np.concatenate([mean, variance])
        least_squares.check_size(y)
        is_positive = np.asarray((y > 0).any(axis=1))
        y = np.where(is_positive[:, None], y, 1)
        small = np.array([np.quantile(row[row > 0], 0.01) for row in y])
        working = np.log(np.maximum(y, small[:, None]))
        centred = working - working[:, :1]
        penalties = least_squares.parameter_penalties(
            families, parameters[:, None], centred[:, None]
        )
        max_terms = max(_MAX_TERMS, 1 + 2 * len(families))
        terms = leading_terms(families, _DEGREE, max_terms, penalties)
        design = Basis(families, terms)(parameters)
        for _ in range(_ITERATIONS):
            origin = working[:, :1]  # so that a constant is fitted exactly
            coefficients = least_squares.fit_leading_terms(design, working - origin)
            coefficients[:, :1] += origin
            eta = coefficients @ design[: coefficients.shape[1]]
            residuals = np.clip(y * np.exp(-eta) - 1, -_LARGEST_RESIDUAL, _LARGEST_RESIDUAL)
            working = eta + residuals
        low, high = eta.min(axis=1), eta.max(axis=1)
        margin = (high - low) / 2
        basis = Basis(families, terms[: max(coefficients.shape[1], 2)])
        return cls(
            basis, coefficients, np.array([low - margin, high + margin]), is_positive.astype(float)
        )

    def __call__(self, parameters: Array) -> tuple[Array, Array]:
        """The mean and the variance. Shapes: (parameter, step) → (output, step)."""
        eta = self.coefficients @ self.basis(parameters)[: self.coefficients.shape[1]]
        low, high = self.bounds[..., None]
        mean, variance = np.split(np.exp(np.clip(eta, low, high)) * self.is_positive[:, None], 2)
        return mean, variance

    def as_data(self) -> dict[str, Any]:
        return {
            "terms": terms_as_data(self.basis.terms),
            "coefficients": self.coefficients.tolist(),
            "bounds": self.bounds.tolist(),
            "is_positive": self.is_positive.tolist(),
        }

    @classmethod
    def from_data(cls, families: Sequence[Polynomials], data: Mapping[str, Any]) -> "LogFit":
        arrays = (np.array(data[key]) for key in ("coefficients", "bounds", "is_positive"))
        return cls(Basis(families, terms_from_data(data["terms"])), *arrays)
