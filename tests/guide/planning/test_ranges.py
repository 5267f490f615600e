"""Models that run at their own values, and fail at some near them, still get a config that runs."""

import pytest
import yaml
from support.networks import sbml

import crnsa
from crnsa.errors import RunError
from crnsa.guide.planning import planner
from crnsa.guide.starter import starter_config

pytestmark = pytest.mark.slow


@pytest.fixture
def planned(tmp_path):
    """The config, which must run, and its words."""

    def run(*model, **parts):
        (tmp_path / "model.xml").write_text(sbml(*model, **parts))
        text, _ = starter_config(tmp_path / "model.xml")
        config = yaml.safe_load(text)
        longer = {key: x for key, x in config.items() if key != "precision"} | {"steps": 5000}
        assert crnsa.load(longer).run().run["steps"] == 5000
        return config, " ".join(word for word in text.split() if word != "#")

    return run


def test_parameters_that_make_a_rate_undefined_from_the_start_are_left_out(planned):
    reactions = ["-> X; k * sqrt(top - floor)", "X -> ; d * X"]
    config, text = planned({"X": 0.5}, reactions, {"k": 30, "top": 1.01, "floor": 1, "d": 1})
    assert config["parameters"].keys() == {"k", "d"}
    assert config["parameters"]["k"]["spread"] == 0.2
    assert "from being solved at all: top and floor" in text


def test_where_no_parameter_can_vary_an_initial_amount_does(planned):
    config, _ = planned({"X": 0.5}, ["X -> ; X * (1 + sqrt(a - b))"], {"a": 1, "b": 1})
    assert config["parameters"].keys() == {"X"}


def test_a_failure_in_a_far_corner_narrows_the_ranges(planned):
    # X settles at the mean of eight rates. It passes 1.13 in about one draw in 2,000.
    rates = {f"k{i}": 1 for i in range(8)}
    reactions = [f"-> X; ({' + '.join(rates)}) / 8", "X -> ; X * (1 + 1e-6 * sqrt(1.13 - X))"]
    config, text = planned({"X": 0.01}, reactions, rates)
    assert config["parameters"]["k0"]["spread"] == 0.1
    assert "Within ±20%, the rate equations could not be solved" in text


def test_no_output_goes_on_past_a_failure_at_the_models_own_values(planned):
    # X is half way by time 0.7, and a generous time for that crossing would be past 5.
    reactions = ["X -> ; k * X", "-> Y; 1e-9 * sqrt(5 - time)"]
    config, _ = planned({"X": 0.5, "Y": 0.5}, reactions, {"k": 1})
    assert config["output"][0]["time"] < 5


def test_where_every_output_fails_it_takes_an_earlier_time(planned):
    # X settles just under where its rate is undefined, so any range fails in the end.
    reactions = ["-> X; k", "X -> ; d * X * (1 + 1e-6 * sqrt(0.9005 - X))"]
    config, text = planned({"X": 0.1}, reactions, {"k": 0.9, "d": 1})
    assert config["output"][0]["time"] < 1
    assert "well before the earliest at which a solve failed" in text
    assert "But ode cannot run it" in text


def test_a_model_at_rest_is_not_called_idle_when_solves_near_it_fail(planned):
    reactions = ["-> X; k", "X -> ; d * X * (1 + 1e-6 * sqrt(0.9005 - X))"]
    config, _ = planned({"X": 0.88}, reactions, {"k": 0.9, "d": 1})
    assert config["output"][0]["species"] == "X"


def test_a_trial_that_fails_in_any_way_is_no_refusal(planned, monkeypatch):
    def failing_once(*arguments):
        monkeypatch.undo()
        raise RunError("an output is undefined.")

    monkeypatch.setattr(planner, "try_out", failing_once)
    _, text = planned({"X": 0.5}, ["-> X; k", "X -> ; d * X"], {"k": 3, "d": 1})
    assert "ode cannot run it: an output is undefined" in text


def test_an_output_that_ends_before_any_failure_is_preferred_to_narrower_ranges(planned):
    # B peaks at time 1. At some corners, the last rate is undefined from time 2.4 on.
    reactions = ["A -> B; k * A", "B -> ; d * B", "B -> ; 1e-9 * sqrt(4.7 * p^3 - time)"]
    config, _ = planned({"A": 0.5, "B": 0}, reactions, {"k": 1, "d": 1, "p": 1})
    assert config["parameters"]["k"]["spread"] == 0.2
    assert config["output"][0]["time"] < 2.4
