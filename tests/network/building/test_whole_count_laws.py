"""Laws such as P (P − 1) / 2, at means of few molecules."""

import pytest
from pytest import approx
from support.networks import solved

import crnsa


def product_of(config, law, mean):
    """P stays at its mean, so that D is the law's value."""
    return config({"P": mean, "Q": 3, "D": 0}, [f"-> D; {law}", "P + Q -> ; 0 * P"], output="D")


@pytest.mark.parametrize(
    ("law", "expected"),
    [
        ("1000 * P * (P - 1) / 2", 125),
        ("P * max(P - 1, 0)", 0.25),
        ("piecewise(P * (P - 1), P >= 2, 0)", 0.25),
        ("piecewise(P * (P - 1), P >= 4, 0)", 0),  # a threshold of its own
        ("(P^2 - P) * Q", 0.75),
        ("P * (P - 1) / 2 * (P - 2) / 3", 0.125 / 6),
        ("P * (2 * P - 2) * Q * (Q - 1) / (1 + P)", 3),
        ("P * (1 - P / 40)", 0.49375),  # logistic growth counts no pairs
        ("P * (1 - P)", 0.25),  # nor where its ceiling is 1
    ],
)
@pytest.mark.slow
def test_lna_takes_the_mean_over_poisson_counts(config, law, expected):
    assert solved(product_of(config, law, 0.5), "lna")[0] == approx(expected)


def test_law_stands_as_written_among_many_molecules(config):
    assert solved(product_of(config, "P * (P - 1)", 40), "lna")[0] == approx(40 * 39)


@pytest.mark.parametrize(("simulator", "words"), [("lna", "Poisson"), ("ode", "as written")])
def test_notice_says_what_was_solved(config, simulator, words):
    model = product_of(config, "P * (P - 1)", 2)
    notices = crnsa.simulate(model, 2, simulator=simulator, audit=False).run["notices"]
    assert any("R1 is written for whole counts" in text and words in text for text in notices)
