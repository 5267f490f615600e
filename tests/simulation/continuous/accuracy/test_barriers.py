"""No step passes zero where the equations cannot, nor a pole."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import quad
from support.networks import solved, solver_of

from crnsa import RunError

MICHAELIS_CONSTANTS = np.logspace(-9, -1, 300)[None]


@pytest.mark.parametrize(
    "law", ["10 * S / (K + S)", "10 * S^2 / (K^2 + S^2)", "10 * (100 - P) / (K + 100 - P)"]
)
def test_saturated_conversion_stops_when_the_substrate_is_used_up(config, law):
    model = config({"S": 100, "P": 0}, [f"S -> P; {law}"], {"K": 1})
    solver = solver_of(model, ["K"], "P", [30])
    assert solver(MICHAELIS_CONSTANTS, 1e-6) == approx(100, rel=1e-5)


@pytest.mark.parametrize(
    "law", ["k * S", "k * S / (1e-9 + S)", "k * sqrt(S)", "piecewise(k, S > 0, 0)"]
)
@pytest.mark.slow
def test_species_that_runs_out_is_never_negative(config, law):
    model = config({"S": 1, "P": 0}, [f"S -> P; {law}"], {"k": 1})
    solver = solver_of(model, ["k"], ["S", "S + P"], np.linspace(0, 10, 21).tolist())
    amounts, totals = solver(np.logspace(-1, 3, 40)[None], 1e-6).reshape(2, -1)
    assert amounts.min() >= 0
    assert totals == approx(1, rel=1e-9)


def test_sign_of_a_parameter_decides_whether_zero_is_passed(config):
    model = config({"X": 1}, ["-> X; k", "X -> ; X"], {"k": 0})
    inflows = np.array([-1.0, 0, 1e-30, 1])
    expected = inflows + (1 - inflows) * math.exp(-80)
    found = solver_of(model, ["k"], "X", [80])(inflows[None], 1e-6)[0, 0]
    assert found == approx(expected, rel=1e-4, abs=0)


def test_zero_over_zero_is_no_pole(config):
    """The form of Hodgkin and Huxley's gating rates, passed quickly and ever more slowly."""
    rules = {"V": "2 * reach", "n": "(V + 55) / (1 - exp(-(V + 55) / 10))"}
    values, initial = {"V": 0, "n": 0, "reach": 1}, {"V": "-55 - 0.7 * reach"}
    model = config({"X": 0}, [], values, rate_rules=rules, initial=initial)
    reaches = np.logspace(-7, 2, 50)
    expected = [
        quad(lambda v: v / -math.expm1(-v / 10), -0.7 * r, 1.3 * r, points=[0])[0] / (2 * r)
        for r in reaches
    ]
    assert solver_of(model, ["reach"], "n", [1])(reaches[None], 1e-6)[0, 0] == approx(
        expected, 1e-5
    )


def test_pole_in_a_branch_that_is_not_taken(config):
    model = config(
        {"X": 0, "Y": 0}, ["-> X; 1", "-> Y; piecewise(1 / (X - 1), X > 2, 0)"], output="Y", time=4
    )
    assert solved(model)[0] == approx(math.log(3), rel=1e-5)


@pytest.mark.parametrize("law", ["1 + 1e-6 / (X - 1)", "1 + 1e-12 / (time - 1)^2"])
def test_faint_pole_is_not_stepped_over(config, law):
    model = config({"X": 0, "Y": 0}, ["-> X; 1", f"-> Y; {law}"], output="Y", time=3)
    with pytest.raises(RunError, match=r'past time 1: .*"R2" (divides by zero|is infinite)'):
        solved(model)
