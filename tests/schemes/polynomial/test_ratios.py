"""The cv and the Fano factor from replicates."""

import itertools

import numpy as np
import pytest
from support.networks import agrees, find, uniform

import crnsa
from crnsa.schemes.polynomial.ratios import RatioSeries, unbiased_square
from crnsa.schemes.statistics.relative_noise import VARIANCE_POWERS
from validation import closed_forms, references

RATIOS = {"scheme": "polynomial", "moments": ["cv", "fano"]}


@pytest.mark.parametrize("moment", VARIANCE_POWERS)
def test_series_is_unbiased_to_second_order(moment):
    """Every outcome of eight replicates of a skewed noise."""
    values, chances = np.array([2.0, 3, 7]), np.array([0.5, 0.3, 0.2])
    outcomes = np.array(list(itertools.product(range(3), repeat=8))).T
    weights = chances[outcomes].prod(axis=0)
    mean = chances @ values
    variance = chances @ (values - mean) ** 2
    a, b, p = 0.03, -0.08, VARIANCE_POWERS[moment]
    fits = [np.full((1, len(weights)), fit) for fit in (mean / (1 + a), variance / (1 + b))]
    series = RatioSeries(values[outcomes][None], *fits)

    u = series.estimates(moment)
    ratio = variance**p / mean
    terms = 1 + p * b - a + a * a - p * a * b + p * (p - 1) / 2 * b * b
    expected = ratio * (1 + a) / (1 + b) ** p * terms
    assert u.mean(axis=1)[0] @ weights == pytest.approx(expected, rel=1e-12)
    assert unbiased_square(u)[0] @ weights == pytest.approx(expected**2, rel=1e-12)
    assert expected == pytest.approx(ratio, rel=2e-4)
    for name, power in {"a2": a**2, "b2": b**2, "a4": a**4, "b4": b**4}.items():
        assert series.misfit()[name][0] @ weights == pytest.approx(power, rel=1e-8)


@pytest.mark.slow
@pytest.mark.parametrize("simulator", ["rtc", "lna"])
def test_gene_against_its_closed_form(simulator):
    changes = {"channels": False, "pairs": False, "steps": 40_000, "audit": False}
    study = crnsa.load(references.config("gene"), **RATIOS, **changes, simulator=simulator)
    result = study.run()
    for (moment, quantity, name), value in closed_forms.exact("gene").items():
        record = find(result, quantity, name, moment=moment)
        assert abs(record["value"] - value) <= 4 * record["sigma"], record
        assert record["sigma"] < 0.02 or not quantity.startswith("sobol"), record
    assert not result.warnings
    at = {"k_transcribe": 2, "k_translate": 5, "d_mRNA": 1, "d_protein": 0.2}
    assert result.predict(at, moment="fano") == pytest.approx(1 + 5 / 1.2, rel=0.05)


def test_variance_over_six_decades_stays_positive():
    """A polynomial in k would go negative at the low end. X is Poisson with mean k."""
    prior = {"distribution": "loguniform", "low": 1, "high": 1e6}

    def counts(p, noise):
        return p[:, 0] + np.sqrt(12 * p[:, 0]) * (noise[:, 0] - 0.5)

    result = crnsa.from_function(counts, {"k": prior}, **RATIOS, seed=1).run()
    assert agrees(find(result, "average", moment="cv"), 2 * (1 - 1e-3) / np.log(1e6))
    assert agrees(find(result, "average", moment="fano"), 1)
    assert not any("misses" in text or "poorly" in text for text in result.warnings)


@pytest.mark.parametrize("silent_part", [0.003, 0.005, 0.02, 0.5])
def test_poor_fit_leaves_no_calm_number(config, silent_part):
    settings = {"parameters": {"a": uniform(0, 1)}} | RATIOS
    law = f"-> X; piecewise(20, a > {silent_part}, 0)"
    result = crnsa.load(config({"X": 20}, [law], {"a": 0}, settings=settings)).run()
    assert any("fitted too poorly" in text for text in result.warnings)
    assert all(find(result, name, moment="cv")["doubtful"] for name in ("average", "variance"))


def test_replicates_that_tie_by_chance_are_no_poor_fit(config):
    """One molecule is born on average, so that four replicates often agree."""
    settings = {"parameters": {"k": uniform(0.5, 1.5)}} | RATIOS
    result = crnsa.load(config({"X": 5}, ["-> X; k"], {"k": 0}, settings=settings)).run()
    assert not any("poorly" in text for text in result.warnings)


def test_noise_that_the_pilot_never_saw_is_not_called_zero(config):
    settings = {"parameters": {"k": uniform(1e-5, 2e-5)}, "steps": 100_000} | RATIOS
    result = crnsa.load(config({"X": 5}, ["-> X; k"], {"k": 0}, settings=settings)).run()
    average = find(result, "average", moment="cv")
    assert average["value"] > 0
    assert average["doubtful"]
