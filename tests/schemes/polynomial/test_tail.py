"""What a polynomial leaves out must be within its σ, however small sharing makes the rest."""

import numpy as np
import pytest
from support.networks import uniform

import crnsa


def shares(response):
    """Of two parameters, under noise that sharing cancels altogether."""
    study = crnsa.from_function(
        lambda p, noise: response(p[:, 0]) + p[:, 1] + 20 * noise[:, 0],
        {"s": uniform(-1, 1), "b": uniform(-1, 1)},
        noise=1,
        scheme="polynomial",
        moments=["mean"],
        steps=20_000,
        seed=1,
    )
    return study.run(jobs=1).arrays("sobol_total", moment="mean")


def test_a_threshold_is_within_its_sigma():
    value, sigma = shares(lambda s: 1.0 * (s > 0))
    exact = np.array([1 / 4, 1 / 3]) / (1 / 4 + 1 / 3)
    assert (abs(value - exact) < 3 * sigma).all()
    assert sigma.max() < 0.03


@pytest.mark.slow
def test_an_exact_cubic_has_no_tail():
    value, sigma = shares(lambda s: 4 * s**3 - 3 * s)
    assert abs(value[0] - (17 / 35) / (17 / 35 + 1 / 3)) < 3 * sigma[0] < 0.005
