"""The audit's estimates of a moment, and of their own variance, by enumeration."""

import itertools

import numpy as np
import pytest

from crnsa.runner.audit.discrepancy import Discrepancy, sample_moments


def test_moments_and_their_variances_are_unbiased():
    values = [0.0, 1.0, 5.0]
    outputs = np.array(list(itertools.product(values, repeat=5))).T[None]
    (mean, variance) = sample_moments(outputs)[0, :2]
    for (h, w), exact in ((mean, np.mean(values)), (variance, np.var(values))):
        np.testing.assert_allclose([h.mean(), w.mean()], [exact, h.var()], rtol=1e-12)


def test_a_wild_approximation_is_plain_at_the_vectors_drawn():
    """Two of forty values are far off. σ cannot tell the offset from zero, but the noise can."""
    random = np.random.default_rng(1)
    m = np.r_[500.0, 90.0, np.ones(38)][None]
    h, w = 1 + 0.2 * random.standard_normal((1, 40)), np.full((1, 40), 0.04)
    found = Discrepancy.of(np.stack([m, 0 * m], axis=1), np.stack([h, w], axis=1))
    assert found.offset.value < 2 * found.offset.sigma
    assert found.offset_noise == pytest.approx(0.2 / 40**0.5)
    assert found.missed.value > 100 * found.missed_noise
