"""Where no trial tells how many steps an exact study needs, the usual number is only a guess."""

import pytest
import yaml
from support.networks import sbml

from crnsa.guide.planning import attempt
from crnsa.guide.starter import starter_config

pytestmark = pytest.mark.slow


@pytest.fixture
def plan(tmp_path, monkeypatch):
    """Of a study that is affordable with the usual steps, and far from it with unusually many."""
    monkeypatch.setattr(attempt, "_UNUSUAL", 1_000)
    monkeypatch.setattr(attempt, "STEADY_STEPS", 10**6)  # so exact runs get no trial
    monkeypatch.setattr(attempt, "_SHORT_AUDIT", 1)

    def run():
        model = sbml({"X": 0}, ["-> X; k", "X -> ; d * X"], {"k": 2_000, "d": 1})
        (tmp_path / "model.xml").write_text(model)
        text, notices = starter_config(tmp_path / "model.xml")
        return yaml.safe_load(text)["simulator"], " ".join(notices)

    return run


def test_a_confirmed_approximation_is_preferred(plan):
    assert plan()[0] == "lna"


def test_without_an_audit_the_exact_study_comes_with_a_notice(plan, monkeypatch):
    monkeypatch.setattr(attempt, "_run_audit", lambda unaudited, *_: unaudited)
    simulator, notices = plan()
    assert simulator == "rtc"
    assert "for each 1,000 steps" in notices
    assert "steps that it may need take about" in notices
