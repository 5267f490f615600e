"""Inefficiency constants."""

import pytest
from support.networks import find

import crnsa


@pytest.mark.slow
def test_comparison_charges_a_scheme_only_for_its_linear_fit(births):
    def constant(**changes):
        return find(crnsa.compare(births, schemes="C1E", steps=500, **changes), "coefficient_sum")

    assert constant(channels=True, degree=3)["value"] == pytest.approx(constant()["value"])


@pytest.mark.slow
def test_an_approximation_does_not_win_in_silence(births):
    result = crnsa.compare(births, schemes="C1E", simulators=["rtc", "ode"], steps=500)
    assert any("Under ode" in text and "does not audit" in text for text in result.warnings)
