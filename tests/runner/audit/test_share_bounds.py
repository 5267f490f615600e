"""The bound on an approximation's shares holds, whatever its error."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from crnsa.result import Estimate
from crnsa.runner.audit.audit_vectors import Pool, choose_vectors
from crnsa.runner.audit.share_bounds import Angle


def angle(m, h, w=0.0, weights=None, sets=()):
    m, h = np.atleast_2d(m, h)
    weights = np.ones(m.shape[1]) if weights is None else weights
    return Angle.of(np.stack([m, 0 * m], 1), np.stack([h, w + 0 * h], 1), weights, sets)


def shares(table):
    """The main and the total share of the first of two parameters, on a full grid."""
    return np.array([table.mean(axis=1).var(), table.var(axis=0).mean()]) / table.var()


@given(st.integers(0, 10**6), st.floats(0.01, 3))
def test_no_share_moves_further_than_the_angle_allows(seed, size):
    random = np.random.default_rng(seed)
    m = random.standard_normal((3, 3))
    exact = m + size * random.standard_normal((3, 3))
    (bound,) = angle(m.ravel(), exact.ravel()).estimate
    for approximate, true in zip(shares(m), shares(exact), strict=True):
        share = Estimate("y", 1, "mean", "sobol_main", "a", approximate, 0, off_by=bound)
        low, high = share.bounds
        assert low - 1e-9 <= true <= high + 1e-9
        assert max(high - approximate, approximate - low) <= bound + 1e-9


def test_an_offset_and_a_factor_move_no_share():
    m = np.linspace(0, 1, 40)
    assert angle(m, 5 + 3 * m).bound(1) == pytest.approx([0], abs=1e-6)


@pytest.mark.parametrize("error", [0, 0.2])
def test_the_bound_covers_the_truth_through_noise(error):
    random = np.random.default_rng(1)
    m, other, noise = random.standard_normal((3, 2000, 48))
    found = angle(m, m + error * other + 0.2 * noise, w=0.04)
    assert found.residual.mean() == pytest.approx(error**2, rel=0.06, abs=5e-4)
    assert (found.bound(1) >= error / np.hypot(1, error)).mean() > 0.93
    assert np.median(found.bound(1)) < error + 0.15


def test_an_exact_moment_that_runs_the_other_way_has_no_bound():
    m = np.linspace(0, 1, 40)
    assert angle(m, -m).bound(1) == [1]


def test_a_set_of_outputs_shares_one_factor():
    """Each output is right but for a factor of its own, which shifts their weight in the sum."""
    m = np.random.default_rng(1).standard_normal(50) * np.ones((2, 1))
    found = angle(m, m * [[1], [3]], sets=[np.ones(2)])
    assert found.estimate == pytest.approx([0, 0, 0.2**0.5], abs=1e-6)


def test_a_smaller_system_narrows_only_what_was_not_seen():
    m, other, noise = np.random.default_rng(1).standard_normal((3, 400))
    unseen, seen = angle(m, m + noise, w=1), angle(m, m + 0.3 * other)
    assert unseen.bound(100) < 0.15 * unseen.bound(1)
    assert seen.bound(100) > 0.8 * seen.estimate


def test_weights_undo_the_preference_for_risky_vectors():
    averages = []
    for seed in range(300):
        x = np.random.default_rng(seed).exponential(size=(1, 512)) ** 2
        chosen = choose_vectors(Pool(x, x, x, drawn=512), plain=32)
        assert x.max() in chosen.parameters
        assert (chosen.is_plain.sum(), chosen.weights.sum()) == (32, pytest.approx(1))
        averages.append(chosen.parameters[0] @ chosen.weights - x.mean())
    assert abs(np.mean(averages)) < 3 * np.std(averages) / 300**0.5 < 0.02
