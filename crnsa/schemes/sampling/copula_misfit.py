"""Where the rows of a table do not lie as its fitted Gaussian copula would put them.

The rows are counted in cells: on a grid for each pair of columns, and along each principal axis,
which shows modes that differ a little in many columns. A misfit must be both large and beyond
chance, so that neither a long table nor a short chain is faulted for nothing.
"""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from crnsa.noise import Array
from crnsa.schemes.sampling.fitted_copula import column_scores
from crnsa.schemes.sampling.joint_draws import Rows, normal_scores

_NOTABLE = 0.04  # as a χ² divergence: about 8% of the rows are then in the wrong cells
_FALSE_ALARMS = 0.01  # for all the comparisons together
_PAIR_BINS, _AXIS_BINS = 5, 10
_MOST_ROWS = 10_000  # more would not show a notable misfit any better
_MOST_WALKERS = 256  # chains whose rows may take turns
_THINNEST_AXIS = 0.01  # a variance; across a thinner ridge, the ranks' own error shows
_MOST_TIED = 0.02  # of a column's rows; the scores of a more discrete one are far from normal
_NODES, _NODE_WEIGHTS = np.polynomial.legendre.leggauss(16)


class Misfit(NamedTuple):
    columns: list[int]  # the worst first
    misplaced: float  # the share of the rows, in the worst comparison


class _Cells(NamedTuple):
    columns: list[int]
    observed: Array  # each cell's share of the rows
    expected: Array
    degrees_of_freedom: int


def find_misfit(table: Rows) -> Misfit | None:
    from scipy.special import chdtri  # slow to import

    sample = _thinned(table)
    scores, weights = column_scores(sample), sample.probabilities
    comparisons = [*_by_pairs(scores, weights), *_by_axes(scores, weights)]
    of_chain, found = _chain_noise(table), []
    for columns, observed, expected, degrees in comparisons:
        noise = weights @ weights + of_chain[columns].max()  # one over the effective rows
        # Unlike Pearson's, this denominator lets no stray row in an unlikely cell decide.
        divergence = np.sum((observed - expected) ** 2 / ((observed + expected) / 2 + noise))
        by_chance = noise * chdtri(degrees, _FALSE_ALARMS / len(comparisons))
        if divergence > max(by_chance, _NOTABLE + noise * degrees):
            found.append(Misfit(columns, float(abs(observed - expected).sum() / 2)))
    if not found:
        return None
    found.sort(key=lambda misfit: -misfit.misplaced)
    return Misfit(list(dict.fromkeys(i for x in found for i in x.columns)), found[0].misplaced)


def _thinned(table: Rows) -> Rows:
    """At most `_MOST_ROWS`, drawn with a fixed seed. Repeats become one row with their weight."""
    weights = table.probabilities
    if len(weights) > _MOST_ROWS:
        weights = np.random.default_rng(0).multinomial(_MOST_ROWS, weights) / _MOST_ROWS
    kept = np.flatnonzero(weights)
    values, distinct_row = np.unique([x[kept] for x in table.columns], axis=1, return_inverse=True)
    return Rows(table.members, list(values), _shares(distinct_row.ravel(), weights[kept]))


def _by_pairs(scores: Array, weights: Array) -> Iterator[_Cells]:
    correlation, bins = (scores * weights) @ scores.T, _bins(scores, _PAIR_BINS)
    edges = [_shares(x, weights, _PAIR_BINS).cumsum() for x in bins]  # ties make them uneven
    for i, j in itertools.combinations(range(len(scores)), 2):
        observed = _shares(bins[i] * _PAIR_BINS + bins[j], weights, _PAIR_BINS**2)
        expected = _copula_cells(edges[i], edges[j], correlation[i, j])
        yield _Cells([i, j], observed, expected.ravel(), (_PAIR_BINS - 1) ** 2)


def _by_axes(scores: Array, weights: Array) -> Iterator[_Cells]:
    tied = [_shares(np.unique(x, return_inverse=True)[1], weights).max() for x in scores]
    continuous = np.flatnonzero(np.array(tied) < _MOST_TIED)
    axes, along_axes = _whitened(scores[continuous], weights)
    for loadings, along in zip(abs(axes), along_axes, strict=True):
        leading = [continuous[i] for i in np.argsort(-loadings) if loadings[i] > loadings.max() / 2]
        observed = _shares(_bins(along, _AXIS_BINS), weights, _AXIS_BINS)
        yield _Cells(leading, observed, np.full(_AXIS_BINS, 1 / _AXIS_BINS), _AXIS_BINS - 1)


def _whitened(scores: Array, weights: Array) -> tuple[Array, Array]:
    """The principal axes, one a row, and the scores along each in its standard deviations."""
    variances, axes = np.linalg.eigh((scores * weights) @ scores.T)
    is_wide = variances > _THINNEST_AXIS
    return axes.T[is_wide], axes.T[is_wide] @ scores / np.sqrt(variances[is_wide, None])


def _bins(scores: Array, count: int) -> NDArray[np.intp]:
    """Which of so many equally likely intervals each normal score is in."""
    return np.digitize(scores, normal_scores(np.arange(1, count) / count))


def _shares(cells: NDArray[np.intp], weights: Array, count: int = 0) -> Array:
    """The weight of the rows in each cell."""
    return np.asarray(np.bincount(cells, weights, count), float)


def _copula_cells(first: Array, second: Array, rho: float) -> Array:
    """The chances of a grid's cells, from the ranks at the upper edges of its rows and columns.

    The bivariate normal distribution is Sheppard's integral, over the angle up to arcsin(rho).
    """
    h, k = normal_scores(np.clip([first, second], 1e-15, 1 - 1e-15))
    h, k, half_angle = h[:, None, None], k[:, None], np.arcsin(np.clip(rho, -1, 1)) / 2
    sines = np.sin(half_angle * (_NODES + 1))
    integrand = np.exp((h * k * sines - (h * h + k * k) / 2) / (1 - sines**2))
    below = np.outer(first, second) + half_angle / (2 * np.pi) * integrand @ _NODE_WEIGHTS
    cells: Array = np.diff(np.diff(below, axis=0, prepend=0), axis=1, prepend=0)
    return np.maximum(cells, 0)


def _chain_noise(table: Rows) -> Array:
    """For each column, what autocorrelation adds to one over the effective number of rows.

    The copula matches the moments below the third, and in a Gaussian chain the third has the cube
    of the autocorrelation. That is taken to fade as the slowest combination of columns does in one
    step. Longer lags would take chains that are stuck in different modes for one slow chain.
    """
    count = min(len(table.probabilities), _MOST_ROWS)
    even = np.full(count, 1 / count)
    scores = column_scores(Rows(table.members, [x[:count] for x in table.columns], even))
    if any((np.diff(x) >= 0).all() or (np.diff(x) <= 0).all() for x in table.columns):
        return np.zeros(len(scores))  # a sorted table is no chain
    by_lag = np.fft.irfft(abs(np.fft.rfft(scores)) ** 2, count) / count
    step = 1 + by_lag[:, 1 : 1 + min(_MOST_WALKERS, count // 2)].sum(axis=0).argmax()
    _, white = _whitened(scores, even)
    lagged = white @ np.roll(white, step, axis=1).T / count
    slowest = np.linalg.eigvalsh((lagged + lagged.T) / 2).max(initial=0)
    added = 2 * np.maximum(by_lag[:, step], 0) ** 3 / max(1 - slowest**3, 1 / count)
    return np.asarray(added * (table.probabilities @ table.probabilities))
