"""Which tables a Gaussian copula is found not to describe."""

import numpy as np
import pytest
from scipy.signal import lfilter
from scipy.stats import multivariate_normal, norm

from crnsa.schemes.sampling.copula_misfit import _copula_cells, find_misfit
from crnsa.schemes.sampling.joint_draws import Rows


def misfit(columns, weights=None):
    weights = np.ones(len(columns[0])) if weights is None else weights
    return find_misfit(Rows(list(range(len(columns))), list(columns), weights / weights.sum()))


def mixed(rng, z):
    return rng.normal(size=(len(z), len(z))) @ z


def chain(rng, shape, persistence):
    steps = rng.normal(size=shape)
    steps[..., 1:] *= np.sqrt(1 - persistence**2)
    return lfilter([1], [1, -persistence], steps)


SHAPES = {
    "two modes": lambda x, y, z: (x + 3 * np.sign(z), y - 3 * np.sign(z)),
    "cross": lambda x, y, z: (x, x * np.sign(z) + 0.3 * y),
    "ring": lambda x, y, z: np.array([x, y]) / np.hypot(x, y) * (1 + 0.1 * z),
    "banana": lambda x, y, z: (x, y + x**2),
    "funnel": lambda x, y, z: (x, y * np.exp(x)),
}


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("persistence", [0, 0.8])
def test_a_shape_is_found_among_other_columns(shape, persistence):
    rng = np.random.default_rng(1)
    z = chain(rng, (13, 3_000), persistence)
    found = misfit([*mixed(rng, z[3:]), *SHAPES[shape](*z[:3])], rng.exponential(size=3_000))
    assert found.columns[:2] == [10, 11]


def test_chains_that_are_stuck_in_different_modes_are_found():
    x, y = chain(np.random.default_rng(1), (2, 4_000), 0.8)
    assert misfit(SHAPES["two modes"](x, y, np.linspace(-1, 1, 4_000))).columns == [0, 1]


def test_a_sorted_table_is_not_taken_for_a_slow_chain():
    x, y = np.random.default_rng(1).normal(size=(2, 500))
    assert misfit(SHAPES["banana"](np.sort(x), y, None))


def test_modes_that_differ_a_little_in_many_columns_are_found():
    rng = np.random.default_rng(1)
    table = rng.normal(size=(30, 2_000)) + (rng.random(2_000) < 0.5)
    assert misfit(table[:2]) is None
    assert len(misfit(table).columns) == 30


def test_a_slight_misfit_is_let_pass_however_many_rows_show_it():
    x, y = np.random.default_rng(1).normal(size=(2, 100_000))
    assert misfit([x, y + 0.1 * x**2]) is None


def test_weights_can_remove_a_mode():
    x, y, z = np.random.default_rng(1).normal(size=(3, 20_000))
    assert misfit(SHAPES["two modes"](x, y, z), np.where(z > 0, 1, 1e-9)) is None


GAUSSIAN = {
    "short": lambda rng: mixed(rng, rng.normal(size=(5, 200))),
    "bimodal columns": lambda rng: (x := mixed(rng, rng.normal(size=(3, 900)))) + 9 * np.sign(x),
    "rounded": lambda rng: mixed(rng, rng.normal(size=(3, 900))).round(1),
    "repeated rows": lambda rng: np.repeat(
        mixed(rng, chain(rng, (4, 300), 0.7)), rng.geometric(0.1, 300), axis=1
    ),
    "slow beneath fast": lambda rng: mixed(
        rng, np.vstack([chain(rng, (2, 2_000), 0.995), rng.normal(size=(2, 2_000))])
    ),
    "walkers in turn": lambda rng: mixed(
        rng, chain(rng, (3, 16, 100), 0.98).swapaxes(1, 2).reshape(3, -1)
    ),
}


@pytest.mark.parametrize("name", GAUSSIAN)
def test_a_gaussian_copula_is_seldom_faulted(name):
    tables = (GAUSSIAN[name](np.random.default_rng(seed)) for seed in range(20))
    assert sum(misfit(table) is not None for table in tables) <= 1


@pytest.mark.parametrize("rho", [-0.99, 0, 0.6])
def test_cells_have_their_bivariate_normal_chances(rho):
    first, second = np.array([0.1, 0.5, 1]), np.array([0.3, 0.6, 1])
    cells = _copula_cells(first, second, rho)
    below = multivariate_normal(cov=[[1, rho], [rho, 1]]).cdf(norm.ppf([0.5, 0.6]))
    assert cells[:2, :2].sum() == pytest.approx(below, abs=1e-4)
    assert cells.sum(axis=1) == pytest.approx([0.1, 0.4, 0.5])
