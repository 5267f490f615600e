"""The polynomial scheme, through the public API."""

import numpy as np
import pytest
from scipy import stats
from support.networks import agrees, find, uniform

import crnsa


def test_polynomial_predicts_and_survives_json(births, tmp_path):
    output = {"species": "X", "time": [1, 3]}
    result = crnsa.load(births, scheme="polynomial", output=output, steps=30_000).run()
    (tmp_path / "fit.json").write_text(result.render("json"))
    for source in (result, crnsa.read(tmp_path / "fit.json")):
        for moment in ("mean", "variance"):
            predicted = source.predict({"a": [1.5, 2.5], "b": 0.5}, moment=moment)
            np.testing.assert_allclose(predicted, [[2, 6], [3, 9]], rtol=0.04)
    assert not result.warnings


def test_polynomial_warns_of_a_sharp_threshold(config):
    settings = {"parameters": {"a": uniform(0, 1), "b": uniform(0, 1)}, "scheme": "polynomial"}
    model = config({"X": 0}, ["-> X; piecewise(40, a > b, 2)"], {"a": 0, "b": 0}, settings=settings)
    result = crnsa.load(model).run()
    assert any("polynomial misses" in text and "SVar" in text for text in result.warnings)
    whole = find(result, "variance")["value"] + find(result, "approximation_error")["value"]
    assert whole == pytest.approx(19**2, rel=0.02)


def test_polynomial_with_fifty_parameters_finds_the_interaction():
    def f(p, noise):
        return (
            p @ np.linspace(0.1, 0.2, 50)
            + p[:, 7]
            + p[:, 31]
            + 2 * p[:, 7] * p[:, 31]
            + noise[:, 0]
        )

    parameters = {f"p{k}": uniform(-1, 1) for k in range(50)}
    options = {"scheme": "polynomial", "groups": {"ends": ["p0", "p49"]}, "seed": 1}
    result = crnsa.from_function(f, parameters, **options).run()
    alone = (1.1 + 0.7 / 49) ** 2 / 3
    assert agrees(find(result, "main", "p7"), alone)
    assert agrees(find(result, "total", "p7"), alone + 4 / 9)
    assert agrees(find(result, "main", "ends"), 0.05 / 3)


def test_polynomial_of_skewed_and_discrete_parameters():
    parameters = {
        "a": {"distribution": "lognormal", "median": 1, "sigma": 0.5},
        "b": {"distribution": "discrete_uniform", "low": 0, "high": 1},
        "c": {"distribution": "poisson", "mean": 2},
    }

    def f(p, noise):
        return p[:, 0] * p[:, 1] + p[:, 2] / 4 + noise[:, 0]

    result = crnsa.from_function(f, parameters, scheme="polynomial", seed=1, steps=30_000).run()
    variance = stats.lognorm(0.5).var()
    assert agrees(find(result, "main", "a"), variance / 4)
    assert agrees(find(result, "total", "a"), variance / 2)
    assert agrees(find(result, "slope", "a"), 0.5)
    assert agrees(find(result, "main", "c"), 2 / 16)


def test_polynomial_doubts_tails_that_it_has_not_seen():
    def run(sigma):
        parameters = {"a": {"distribution": "lognormal", "median": 1, "sigma": sigma}}
        options = {"scheme": "polynomial", "moments": ["mean"], "seed": 1}
        return crnsa.from_function(lambda p, r: p + 9 * r, parameters, **options).run()

    assert find(run(1), "slope", "a")["doubtful"]
    assert not run(0.3).warnings


@pytest.mark.slow
def test_polynomial_estimates_every_pair_that_it_reports():
    def f(p, noise):
        return p[:, :38].sum(axis=1) / 6 + 0.3 * p[:, 38] * p[:, 39] + noise[:, 0]

    parameters = {f"p{k}": uniform(-1, 1) for k in range(40)}
    options = {"scheme": "polynomial", "moments": ["mean"], "pairs": True, "seed": 1}
    assert agrees(
        find(crnsa.from_function(f, parameters, **options).run(), "interaction", "p38,p39"), 0.01
    )
