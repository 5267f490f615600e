"""The bound on init's work: what it cuts short is said, and the config still runs."""

import pytest
import yaml
from support.networks import sbml

import crnsa
from crnsa.guide.planning import attempt, budget, ranges
from crnsa.guide.starter import starter_config
from crnsa.simulation.compiler import machine

SETTLING = {"X": 0.5}, ["-> X; k", "X -> ; d * X"], {"k": 3, "d": 0.01}
COUNTS = {"X": 0}, ["-> X; k", "X -> ; d * X"], {"k": 10, "d": 1}


@pytest.fixture
def planned(tmp_path, monkeypatch):
    """The config's words, and the budget as it was left. The config must run."""

    def run(seconds, *model, **parts):
        kept, original = [], budget.Budget.begin
        monkeypatch.setattr(budget, "SECONDS", seconds)
        monkeypatch.setattr(budget.Budget, "begin", lambda *x: (kept.append(x[0]), original(*x)))
        (tmp_path / "model.xml").write_text(sbml(*model, **parts))
        text, _ = starter_config(tmp_path / "model.xml")
        result = crnsa.load(yaml.safe_load(text) | {"steps": 20, "audit": False}).run()
        assert result.run["steps"] == 20
        return " ".join(word for word in text.split() if word != "#"), kept[0]

    return run


def test_a_budget_notes_once_what_it_cannot_allow():
    told = []
    effort = budget.Budget(lambda *progress: told.append(progress))
    effort.begin("Looking")
    effort.spend(effort.seconds / 2)
    assert told == [("Looking", 0), ("Looking", 0.5)]
    assert effort.allows(effort.seconds / 4, "a glance")
    assert not effort.allows(effort.seconds, "a stare")
    assert not effort.allows(effort.seconds, "a stare")
    assert effort.omitted == ["a stare"]


@pytest.mark.slow
@pytest.mark.parametrize("model", [SETTLING, COUNTS])
@pytest.mark.parametrize("seconds", [0.01, 0.3, 0.6])
def test_a_budget_that_is_too_small_is_kept_and_said(planned, model, seconds):
    text, effort = planned(seconds, *model)
    assert effort.spent <= seconds
    assert "`init` bounds its own work, and had no time for" in text


@pytest.mark.slow
def test_without_a_trial_the_time_of_the_run_is_a_bound(planned):
    text, _ = planned(0.4, *SETTLING)
    assert "a trial run under ode" in text
    assert "The run takes at least" in text
    assert "No trial has shown how many steps it needs" in text


@pytest.mark.slow
def test_compiling_is_within_the_bound(tmp_path, monkeypatch):
    monkeypatch.setattr(budget, "SECONDS", 0.1)
    monkeypatch.setattr(machine, "CompiledFunction", lambda *_: pytest.fail("it compiled"))
    (tmp_path / "model.xml").write_text(sbml(*SETTLING))
    text, _ = starter_config(tmp_path / "model.xml")
    assert "no time for: solving the rate equations" in text
    assert "a mere guess" in text


@pytest.mark.slow
def test_a_model_at_rest_is_not_called_idle_for_lack_of_time(planned):
    text, _ = planned(2, {"X": 0.5}, ["-> X; k", "X -> ; d * X"], {"k": 1, "d": 2})
    assert "time courses at other parameter values" in text


@pytest.mark.slow
def test_exact_trials_stop_where_the_rate_equations_foresee_too_few_events(planned):
    # The mean of A stays at 1, where nothing cycles. One molecule more starts a very fast cycle.
    reactions = [
        "-> A; k",
        "A -> ; k * A",
        "-> X; 10 * k",
        "X -> ; X",
        "-> Y; piecewise(1e7, A > 1.5, 0)",
    ]
    _, effort = planned(3, {"A": 1, "X": 0, "Y": 0}, reactions, {"k": 1})
    assert effort.spent <= 3


@pytest.mark.slow
def test_untried_config_stays_far_from_a_failure(planned, monkeypatch):
    def too_dear(*_):
        raise budget.OverBudget

    monkeypatch.setattr(ranges.Ranges, "_first_failure", too_dear)
    # X runs out at time 500, but by time 5 if the two rates are 10% apart.
    reactions = ["-> X; a", "X -> ; b * (1 + 1e-9 * sqrt(X))"]
    text, _ = planned(0.6, {"X": 0.5}, reactions, {"a": 1, "b": 1.001})
    assert "well before the earliest at which a solve failed" in text


@pytest.mark.slow
def test_a_rare_long_simulation_does_not_rule_out_exact_runs(planned, monkeypatch):
    monkeypatch.setattr(attempt, "_LEAST_OUTLIER", 1e-5)
    # In about one simulation in 200, A appears and starts a fast reaction.
    reactions = ["-> X; k", "X -> ; X", "-> A; 0.001", "-> Y; 1e5 * A"]
    text, _ = planned(16, {"X": 0, "A": 0, "Y": 0}, reactions, {"k": 100})
    assert "simulator: rtc" in text
    assert "cannot run it" not in text
