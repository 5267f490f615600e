"""`period` and `cycles` without `between`."""

import math

import pytest
from support.networks import find, uniform

import crnsa
from validation.references import ROOT

WARNINGS = {"censored", "missed_cycles", "doubled_cycles", "no_rhythm", "dying_rhythm"}


def said(result):
    return {found["kind"] for found in result.diagnostics} & WARNINGS


def of_signal(config, signal, statistic="period", time=70, simulator="ode"):
    """Its size k spans four orders of magnitude."""
    output = {"formula": f"k * ({signal})", "statistic": statistic, "from": 3, "time": time}
    parameters = {"k": {"distribution": "loguniform", "low": 0.01, "high": 100}}
    settings = {"output": output, "parameters": parameters, "simulator": simulator, "audit": False}
    return crnsa.simulate(config({"X": 1}, ["X -> ; X"], {"k": 1}, settings=settings), 40)


@pytest.mark.parametrize(
    ("signal", "simulator"),
    [
        pytest.param(
            "exp(30 * cos(time) - 30) + 0.02 * sin(9 * time)", "ode", marks=pytest.mark.slow
        ),
        ("sin(time) - 500", "ode"),
        pytest.param("1 - exp(30 * cos(time) - 30)", "ode", marks=pytest.mark.slow),
        pytest.param("sin(time)", "gd", marks=pytest.mark.slow),
    ],
    ids=["spikes over a ripple", "far from zero", "dips", "exact"],
)
def test_the_period_does_not_depend_on_the_size(config, signal, simulator):
    result = of_signal(config, signal, simulator=simulator)
    assert find(result, "average")["value"] == pytest.approx(2 * math.pi, rel=1e-4)
    assert not said(result)


@pytest.mark.slow
def test_all_times_share_the_levels_of_the_whole_window(config):
    result = of_signal(config, "sin(time)", "cycles", [5, 20, 70])
    assert result.arrays("average")[0].tolist() == [0, 3, 11]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("signal", "time", "expected"),
    [
        ("0 * X", 70, "censored"),
        ("1 + 1e-7 * sin(time)", 70, "censored"),
        ("X", 70, "censored"),
        ("sin(time) * exp(-time / 20)", 70, "dying_rhythm"),
        ("sin(time) * (time < 15)", 23, "dying_rhythm"),
    ],
)
def test_a_path_without_lasting_cycles_is_warned_of(config, signal, time, expected):
    assert said(of_signal(config, signal, time=time)) == {expected}


@pytest.mark.slow
@pytest.mark.parametrize("time", [10, 100])
def test_noise_alone_has_no_rhythm(config, time):
    settings = {"output": {"species": "X", "statistic": "period", "time": time}}
    data = config({"X": 20}, ["-> X; 20", "X -> ; X"], settings=settings)
    assert "no_rhythm" in said(crnsa.simulate(data, 300))


@pytest.mark.slow
def test_a_noisy_clock_whose_swing_varies():
    output = {"species": "nuclear", "statistic": "period", "from": 30, "time": 300}
    parameters = {"K_repress": uniform(35, 100)}
    result = crnsa.simulate(ROOT / "configs/clock.yaml", 600, output=output, parameters=parameters)
    mean_path = crnsa.simulate(
        ROOT / "configs/clock.yaml",
        600,
        output=output,
        parameters=parameters,
        simulator="ode",
        audit=False,
    )
    noisy, smooth = (find(each, "average")["value"] for each in (result, mean_path))
    assert noisy == pytest.approx(smooth, rel=0.02)
    assert not said(result)
