"""Numbers in sentences say no more than σ supports."""

import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from crnsa.report.findings.wording import amount_words, root_words, share_words, under
from crnsa.result import Estimate


def estimate(value, sigma):
    return Estimate("X", 1, "mean", "average", None, value, sigma)


@pytest.mark.parametrize(
    ("words", "value", "sigma", "text"),
    [
        (share_words, 0.4354, 0.0041, "44%"),
        (share_words, 0.4354, 0.02, "about 45%"),
        (share_words, 0.4354, 0.05, "30 to 55%"),
        (share_words, 0.1, 0.06, "up to 25%"),
        (share_words, 1.004, 0.005, "nearly all"),
        (share_words, 1.3, 0.1, "95 to 100%"),
        (amount_words, 3969.28, 0.004, "3,970"),
        (amount_words, 53.82, 0.6, "54"),
        (amount_words, 929, 40, "about 900"),
        (amount_words, 0.3, 1, "between -2 and 3"),
        (amount_words, 1.23456e-7, 0, "1.23e-7"),
        (root_words, 400, 1, "20"),
        (root_words, 1, 4, "under 3"),
    ],
)
def test_digits_follow_sigma(words, value, sigma, text):
    assert words(estimate(value, sigma)) == text


@given(st.floats(0, 1), st.floats(0.0251, 1))
def test_a_range_holds_two_sigma(value, sigma):
    low, high = re.fullmatch(r"(\w+) to (\d+)%", share_words(estimate(value, sigma))).groups()
    assert float(low.replace("up", "0")) <= 100 * max(value - 2 * sigma, 0) + 1e-9
    assert float(high) >= 100 * min(value + 2 * sigma, 1) - 1e-9


@given(st.floats(0, 1))
def test_a_bound_is_one(fraction):
    assert float(under(fraction)[len("under ") : -1]) >= 100 * fraction - 1e-9


@given(st.floats(1, 10), st.floats(1e-9, 0.24), st.integers(-100, 100))
def test_an_amount_reads_back(value, relative_sigma, power):
    value *= 10.0**power
    text = amount_words(estimate(value, relative_sigma * value))
    read = float(text.removeprefix("about ").replace(",", ""))
    assert read == pytest.approx(value, rel=max(0.0051, 2.6 * relative_sigma), abs=0)
