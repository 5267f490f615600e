"""Rounding error neither crosses a threshold nor passes for variation."""

import numpy as np
import pytest
from support.networks import agrees, find, uniform, value

import crnsa

# In floating point, 33 / 1.1 is under 30, and 21 / 0.7 is over it.
VOLUMES = pytest.mark.parametrize(("volume", "count"), [(1.1, 33), (0.7, 21)])


@VOLUMES
@pytest.mark.parametrize(
    ("trigger", "more"),
    [
        ("X >= 30", 0),
        ("X > 30", 1),
        ("X == 30", 0),
        ("30 - X <= 0", 0),
        ("!(X < limit)", 0),
        ("floor(X) >= 30", 0),
        ("ceil(X) > 30", 1),
        ("X > 25 && rem(X, 30) == 0", 0),
        ("X^2 >= 900 && time > 0", 0),
    ],
)
@pytest.mark.slow
def test_concentration_on_a_threshold(config, volume, count, trigger, more):
    parts = {
        "volume": volume,
        "concentrations": ["X"],
        "events": [{"when": trigger, "set": {"k": 0}}],
    }
    assert value(config({"X": 0}, ["-> X; k"], {"k": 999, "limit": 30}, **parts)) == count + more


@VOLUMES
@pytest.mark.parametrize("padding", [0, 300], ids=["lanes", "sparse"])
@pytest.mark.slow
def test_threshold_in_a_rate_and_in_an_output(config, volume, count, padding):
    reactions = ["-> X; piecewise(999, X < 30, 0)", *["Z -> ; Z"] * padding]
    model = config({"X": 0, "Z": 0}, reactions, volume=volume, concentrations=["X"])
    assert value(model) == count
    assert value(model, output={"formula": "X / cell == 30", "time": 1}) == 1


@VOLUMES
def test_constant_concentration_on_a_threshold(config, volume, count):
    parts = {"volume": volume, "concentrations": ["S"], "boundary": ["S"], "output": "y"}
    rules = {"y": "piecewise(1, S == 30, 0) + floor(S) + ceil(S)"}
    assert value(config({"X": 0, "S": count}, ["-> X; 1"], {"y": None}, rules=rules, **parts)) == 61


@pytest.fixture
def conserved(config):
    """A + B is 7, and Z is Poisson whatever the parameters."""
    settings = {"parameters": {"k": uniform(5, 15), "g": uniform(0.5, 1.5)}, "steps": 2000}
    reactions = ["A -> B; k * A", "B -> A; g * B", "-> Z; 3"]
    model = config({"A": 7, "B": 0, "Z": 0}, reactions, {"k": 1, "g": 1}, settings=settings)
    return lambda formula, **changes: crnsa.load(
        model, output={"formula": formula, "time": 2}, **changes
    ).run()


@pytest.mark.parametrize("scheme", ["SVar", "polynomial"])
@pytest.mark.parametrize(
    "formula",
    ["0.1 * A + 0.1 * B", "0.1 * A + 0.1 * B - 0.7", "ln(A / 7 + B / 7)", "(k * A + k * B) / k"],
)
@pytest.mark.slow
def test_rounding_noise_is_no_variation(conserved, formula, scheme):
    result = conserved(formula, scheme=scheme)
    assert np.isnan(result.arrays("sobol_total")[0]).all()
    assert np.isnan(result.arrays("sobol_total", moment="variance")[0]).all()
    assert any("No step showed any variation" in text for text in result.warnings)


def test_rounding_noise_beside_a_real_variation(conserved):
    assert find(conserved("0.1 * A + 0.1 * B + Z"), "sobol_total", "k")["value"] is None
    without_noise = conserved("k * (0.1 * A + 0.1 * B)")
    assert agrees(find(without_noise, "sobol_total", "k"), 1)
    assert find(without_noise, "sobol_total", "k", "variance")["value"] is None


@pytest.mark.parametrize("formula", ["A + 1e15", "1e9 + A / 1000", "1e-30 * A"])
@pytest.mark.slow
def test_small_variation_keeps_its_indices(conserved, formula):
    for moment in ("mean", "variance"):
        ours, plain = (conserved(f).arrays("sobol_total", moment=moment)[0] for f in (formula, "A"))
        np.testing.assert_allclose(ours, plain, atol=1e-3)


def test_rounding_noise_of_a_function():
    def f(p, noise):
        return 0.1 * p[:, 0] + 0.1 * (7 - p[:, 0])

    result = crnsa.from_function(f, {"a": uniform(0, 7)}, seed=1).run()
    assert find(result, "sobol_total", "a")["value"] is None
