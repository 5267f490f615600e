"""`crnsa check`. It times its forecasts, so their figures are tested on made-up timings."""

import re

import pytest
from support.networks import sbml
from support.thesis import GTS

from crnsa.config.reading.source import ConfigSource
from crnsa.guide.check import load_to_check
from crnsa.guide.run_time import describe_saving
from crnsa.runner.cost.forecast import Forecast, StepsNeeded
from crnsa.runner.cost.trial import FIRST_SIMULATIONS, open_trial


@pytest.mark.slow
def test_check(cli, tmp_path):
    text = " ".join(cli("check", GTS).stdout.split())
    for words in ("∅ → U at alpha1 / (1 + V^beta)", "40 to 60", "Guaranteed", "Expected run time"):
        assert words in text
    (tmp_path / "m.xml").write_text(sbml({"X": 5}, ["X -> 2 X; X"]))
    (tmp_path / "c.yaml").write_text("model: m.xml\noutput: {species: X, time: 1}")
    assert "Not guaranteed" in cli("check", "c.yaml").stdout


@pytest.mark.slow
def test_says_whether_lna_would_serve(cli, tmp_path):
    def checked(model, *options):
        (tmp_path / "m.xml").write_text(model)
        return " ".join(cli("check", "c.yaml", *options).stdout.split())

    (tmp_path / "c.yaml").write_text(
        "model: m.xml\noutput: {species: X, time: 5}\nsteps: 1e6\nseed: 1\naudit: 2000\n"
        "parameters: {k: {distribution: uniform, spread: 0.2}}"
    )
    linear = sbml({"X": 0}, ["-> X; k", "X -> ; X"], {"k": 2000})
    assert re.search(r"lna agrees with .* Under lna, the run takes", checked(linear))
    assert "lna disagrees" in checked(sbml({"X": 1}, ["2 X -> ; k * X^2"], {"k": 1}))
    ruled = sbml({"X": 0}, ["-> 0.5 X; v"], {"k": 1, "v": 0}, rate_rules={"v": "k"})
    text = checked(ruled, "--simulator", "ode")
    for words in (
        "changes X by 0.5 at v",
        "v: changes at k",
        "solves a step",
        "could not be checked",
    ):
        assert words in text


@pytest.mark.parametrize(
    ("exact", "approximate", "expected"),
    [
        ((610, False), (10, False), ", which saves about 10 minutes"),
        ((610, True), (10, False), ", which saves at least 10 minutes"),
        ((15, False), (10, False), ", which saves little"),
        ((15, True), (10, False), ""),
    ],
)
def test_the_time_that_lna_saves(exact, approximate, expected):
    def forecast(seconds, is_lower_bound):
        return Forecast(StepsNeeded(seconds, is_lower_bound), seconds_a_step=1)

    assert describe_saving(forecast(*exact), forecast(*approximate)) == expected


@pytest.mark.slow
def test_a_rare_long_simulation_does_not_fail_a_probe(tmp_path):
    # In about one simulation in 200, A appears and starts a fast reaction.
    reactions = ["-> X; k", "-> A; 0.005", "-> Y; 1e5 * A"]
    (tmp_path / "m.xml").write_text(sbml({"X": 0, "A": 0, "Y": 0}, reactions, {"k": 10}))
    config = {
        "model": str(tmp_path / "m.xml"),
        "output": {"species": "X", "time": 1},
        "parameters": {"k": {"distribution": "uniform", "spread": 0.2}},
        "seed": 1,
    }
    with open_trial(load_to_check(ConfigSource(config)), jobs=1) as trial:
        probe = trial.probe(seconds=1, most_seconds=1e-3)
    assert probe.outputs.shape[-1] == FIRST_SIMULATIONS
