"""SE, SVar and SQ on models with closed forms."""

import math

import numpy as np
import pytest
from support.networks import agrees, find, uniform

import crnsa


def test_higher_moments_of_a_poisson_count(births):
    options = {"scheme": "SQ", "moments": ["central3", "central4", "raw2"], "steps": 20_000}
    result = crnsa.load(births, output={"species": "X", "time": 0.2}, **options).run()
    assert agrees(find(result, "slope", "a", "central3"), 0.2)
    assert agrees(find(result, "slope", "a", "central4"), 0.2 * (1 + 6 * 0.5))
    assert agrees(find(result, "slope", "a", "raw2"), 0.2 * (1 + 2 * 0.5))


def test_intervention_on_two_parameters():
    # The mean is a + b + ab on (−1, 1)², so the slopes are 1 and the nonlinearity is 1/9.
    plan = {"name": "up", "shift": {"a": 1, "b": 0.5}, "from": {"a": [-1, 0]}, "tolerance": 2}
    parameters = dict.fromkeys("abc", uniform(-1, 1))

    def f(p, noise):
        return p[:, 0] + p[:, 1] + p[:, 0] * p[:, 1] + p[:, 2] ** 2 + noise[:, 0]

    result = crnsa.from_function(f, parameters, interventions=plan, seed=1).run()
    assert agrees(find(result, "intervention_effect", "up"), 1.5)
    assert agrees(find(result, "intervention_bound", "up"), 0.75 - 4 / 9 / (0.5 * 4))


def ishigami(p, noise):
    """With noise whose variance is (1 + x3²) / 12."""
    x1, x2, x3 = p.T
    mean = np.sin(x1) + 7 * np.sin(x2) ** 2 + 0.1 * x3**4 * np.sin(x1)
    return mean + np.sqrt(1 + x3**2) * (noise[:, 0] - 0.5)


@pytest.mark.parametrize("scheme", ["SVar", "polynomial"])
def test_noisy_ishigami(scheme):
    parameters = dict.fromkeys(["x1", "x2", "x3"], uniform(-math.pi, math.pi))
    result = crnsa.from_function(ishigami, parameters, scheme=scheme, pairs=True, seed=1).run()
    v1, v2, v13 = (1 + 0.1 * math.pi**4 / 5) ** 2 / 2, 49 / 8, 0.01 * math.pi**8 * 8 / 225
    for name, exact in {"x1": v1, "x2": v2, "x3": 0}.items():
        assert agrees(find(result, "main", name), exact)
    assert agrees(find(result, "total", "x3"), v13)
    assert agrees(find(result, "interaction", "x1,x3"), v13)
    assert agrees(find(result, "sobol_main", "x2"), v2 / (v1 + v2 + v13))
    assert agrees(find(result, "main", "x3", "variance"), 4 * math.pi**4 / 45 / 144)
