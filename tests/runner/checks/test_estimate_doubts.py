"""Estimates that must not be printed calmly."""

import pytest
from support.networks import find, uniform

import crnsa
from crnsa.records import Run
from crnsa.result import Estimate
from crnsa.runner.checks.estimate_doubts import assign_doubts


def test_rare_events_are_not_reported_calmly(births):
    rare = crnsa.load(births, output={"formula": "X > 19", "time": 3}, steps=1000).run()
    assert any("a handful of" in text for text in rare.warnings)
    assert find(rare, "average")["doubtful"]
    never = crnsa.load(births, output={"formula": "X > 99", "time": 3}, scheme="EM").run()
    assert any("too rare" in text for text in never.warnings)


@pytest.mark.parametrize("formula", ["X * 1e-60", "exp(10 * X)"])
def test_outputs_beyond_floating_point_get_a_warning(births, formula):
    result = crnsa.load(births, output={"formula": formula, "time": 3}, steps=100).run()
    assert "Rescale it" in result.warnings[0]


@pytest.mark.parametrize(
    ("missed", "has_shares", "warns"), [(0.01, True, False), (0.4, True, True), (0.01, False, True)]
)
def test_a_doubtful_error_of_the_fit_warns_only_where_it_matters(missed, has_shares, warns):
    error = Estimate(
        "X", 1, "mean", "relative_approximation_error", None, missed, 0.01, "few_steps"
    )
    shares = [Estimate("X", 1, "mean", "sobol_total", "k", 0.5, 0.01)] * has_shares
    run = Run(scheme="polynomial", steps=1000, simulations=1000, config={"parameters": {}})
    error, *_ = assign_doubts([error, *shares], run, is_in_range=True)
    assert error.doubt == ("few_steps" if warns else "harmless_doubt")


def test_the_foot_of_a_switch_under_a_solver_is_no_harmless_doubt(config):
    priors = {"a": uniform(0, 1), "b": uniform(0, 1)}
    settings = {"parameters": priors, "simulator": "ode", "audit": False, "scheme": "SE"}
    rate = "a + 3e-4 * exp(200 * (b - 1)) + piecewise(1e4, b > 0.999999, 0)"
    data = config({"X": 0}, [f"-> X; {rate}"], {"a": 1, "b": 1}, settings=settings)
    result = crnsa.load(data, steps=1000, tolerance=1e-9).run(jobs=1)
    assert find(result, "sobol_total", "b")["value"] < 1e-7
    assert any("a handful of" in text for text in result.warnings)


def test_the_foot_of_a_switch_is_no_harmless_doubt():
    def function(p, noise):
        return p[:, 0] + 3e-4 * p[:, 1] ** 200 + 1e4 * (p[:, 1] > 0.999999)

    priors = {"a": uniform(0, 1), "b": uniform(0, 1)}
    result = crnsa.from_function(function, priors, scheme="SE", steps=1000, seed=1).run(jobs=1)
    assert find(result, "sobol_total", "b")["value"] < 1e-7
    assert any("a handful of" in text for text in result.warnings)
