"""The Gaussian copula that stands in for a table, whose rows have no conditional distributions."""

from collections.abc import Sequence

import numpy as np

from crnsa.distributions import Distribution
from crnsa.noise import Array
from crnsa.schemes.sampling.joint_draws import Copula, Rows, normal_scores

# Keeps the matrix positive definite where one column is a function of others.
_SHRINKAGE = 1e-9


def fit_copula(table: Rows, marginals: Sequence[Distribution]) -> Copula:
    """Its correlations are those of the columns' normal scores, under the rows' weights."""
    if not table.columns:  # see Rows.absent
        return Copula(table.members, marginals, np.eye(len(table.members)))
    scores = column_scores(table)
    correlation = (scores * table.probabilities) @ scores.T
    correlation *= 1 - _SHRINKAGE
    np.fill_diagonal(correlation, 1)
    return Copula(table.members, marginals, correlation)


def column_scores(table: Rows) -> Array:
    """Φ⁻¹ of each value's rank, where ties share the middle one. Shape: (column, row)."""
    scores = np.empty((len(table.columns), len(table.probabilities)))
    for i, column in enumerate(table.columns):
        _, value_of_row = np.unique(column, return_inverse=True)
        mass = np.bincount(value_of_row, table.probabilities)
        ranks = np.clip(np.cumsum(mass) - mass / 2, 1e-15, 1 - 1e-15)
        scores[i] = normal_scores(ranks)[value_of_row]
    return _standardised(scores, table.probabilities)


def _standardised(x: Array, probabilities: Array) -> Array:
    """In place. What varies only by rounding error becomes zero."""
    x -= (x @ probabilities)[:, None]
    sds = np.sqrt((x * x) @ probabilities)
    x /= np.where(sds > 1e-12, sds, np.inf)[:, None]
    return x
