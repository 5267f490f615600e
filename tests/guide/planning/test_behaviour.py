"""What a survey makes of models whose behaviour is known in closed form."""

import math

import pytest
from support.networks import sbml

from crnsa.guide.planning.budget import Budget
from crnsa.guide.planning.proposal import propose
from crnsa.sbml.reader import read_model


@pytest.fixture
def look(tmp_path):
    def run(*model, **parts):
        path = tmp_path / "model.xml"
        path.write_text(sbml(*model, **parts))
        return propose(path, read_model(path), Budget())

    return run


@pytest.mark.parametrize("rate", [1e-5, pytest.param(1e3, marks=pytest.mark.slow)])
def test_a_peak_is_found_on_any_time_scale(look, rate):
    """B is k t exp(−k t), which peaks at 1 / k."""
    found = look({"A": 0.5, "B": 0}, ["A -> B; k * A", "B -> ; k * B"], {"k": rate})
    (output,) = found.candidates[0].outputs
    assert (output["species"], output["statistic"]) == ("B", "max")
    assert 2 < output["time"] * rate < 6


def test_cycles_get_a_period_and_an_amplitude(look):
    rules = {"x": "w * y", "y": "-w * x"}
    found = look({}, [], {"x": 3, "y": 0, "w": 0.1}, rate_rules=rules)
    period, amplitude = found.candidates[0].outputs
    assert (period["statistic"], amplitude["statistic"]) == ("period", "amplitude")
    assert "between" not in period
    assert period["time"] - period["from"] == pytest.approx(5 * 2 * math.pi / 0.1, rel=0.05)


@pytest.mark.slow
def test_a_switch_is_timed(look):
    """Logistic growth from a billionth is half way at ln(1e9) / k."""
    found = look({"X": 1e-9}, ["-> X; k * X * (1 - X)"], {"k": 2})
    (output,) = found.candidates[0].outputs
    assert (output["formula"], output["statistic"]) == ("X >= 0.5", "first_time")
    assert found.candidates[0].until == pytest.approx(math.log(1e9) / 2, rel=0.1)


@pytest.mark.slow
def test_a_conversion_is_timed_since_no_parameter_moves_its_end(look):
    found = look({"A": 0.5, "B": 0}, ["A -> B; k * A"], {"k": 1})
    assert found.candidates[0].outputs[0]["statistic"] == "first_time"


@pytest.mark.slow
def test_a_brief_response_to_a_late_stimulus(look):
    events = [{"when": "time >= start", "set": {"A": "0.5"}}]
    reactions = ["A -> B; k * A", "B -> ; k * B"]
    found = look({"A": 1e-9, "B": 0}, reactions, {"k": 1, "start": 5000}, events=events)
    (output,) = found.candidates[0].outputs
    assert (output["species"], output["statistic"], output["from"]) == ("B", "max", 5000)
    assert 5002 < output["time"] < 5010
    assert list(found.draft.parameters.values) == ["k"]


@pytest.mark.slow
def test_a_model_at_rest_is_given_time_to_settle_anew(look):
    found = look({"X": 0.5}, ["-> X; k", "X -> ; d * X"], {"k": 0.05, "d": 0.1})
    assert 20 < found.candidates[0].outputs[0]["time"] < 100


@pytest.mark.slow
def test_a_slow_leak_does_not_set_the_time(look):
    reactions = ["A -> B; k * A", "B -> A; k * B / 2 + back * B", "B -> ; leak * B"]
    found = look({"A": 0.5, "B": 0}, reactions, {"k": 1, "back": 1, "leak": 1e-6})
    assert found.candidates[0].outputs[0]["time"] < 10


@pytest.mark.slow
def test_what_is_not_uncertain_is_left_alone(look):
    values = {"k": 2, "F": 96485, "T": 310, "p": 0.95, "mode": 2, "cell_volume": 3}
    law = "k * F / T * (1 - p) * piecewise(1, mode == 2, 0) / cell_volume"
    found = look({"X": 0.5}, [f"-> X; {law}", "X -> ; X"], values)
    assert list(found.draft.parameters.values) == ["k"]
    assert found.draft.parameters.left_out.keys() == values.keys() - {"k"}


@pytest.mark.slow
def test_a_rest_that_follows_from_the_parameters_gets_no_time_near_zero(look):
    reactions = ["-> X; k", "X -> ; d * X"]
    found = look({"X": 0.5}, reactions, {"k": 0.05, "d": 0.1}, initial={"X": "k / d"})
    assert found.candidates[0].outputs == [{"species": "X", "time": 1}]
