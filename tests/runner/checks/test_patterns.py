"""Extremes that are still to come, miscounted cycles, and processes without a rhythm."""

import math

import pytest
from support.networks import uniform

import crnsa
from validation.references import ROOT

PATTERNS = {
    *("censored", "untimed_extreme", "extreme_of_noise", "plateau"),
    *("missed_cycles", "doubled_cycles", "no_rhythm", "dying_rhythm"),
}
BIRTHS_AND_DEATHS = ["-> X; 20", "X -> ; X"]


def said(result):
    return {found["kind"] for found in result.diagnostics} & PATTERNS


def settings(statistic, time, subject="X", **more):
    output = {"formula": subject, "statistic": statistic, "time": time} | more
    return {"output": output, "audit": False}


@pytest.fixture
def pulse(config):
    """X is proportional to t exp(−kt), and so peaks at 1/k: after time 1 for a quarter of all k."""

    def make(statistic, time, molecules=20_000):
        reactions = ["A -> X; k * A", "X -> ; k * X"]
        more = {"parameters": {"k": uniform(0.1, 3.7)}, "scheme": "SE", "moments": "mean"}
        more |= settings(statistic, time) | {"steps": 150}
        return config({"X": 0, "A": molecules}, reactions, {"k": 1}, settings=more)

    return make


@pytest.mark.parametrize(
    ("simulator", "statistic"),
    [("rtc", "time_of_max"), ("gd", "amplitude"), ("ode", "time_of_max"), ("lna", "max")],
)
@pytest.mark.slow
def test_a_peak_after_the_window_is_censored(pulse, simulator, statistic):
    result = crnsa.simulate(pulse(statistic, [0.1, 1]), 1000, simulator=simulator)
    (entry,) = result.run["censored"]
    assert entry["time"] == 1
    assert entry["share"] == pytest.approx(0.25, abs=3 * math.sqrt(0.25 * 0.75 / 1000))
    assert said(result) == {"censored"}


@pytest.mark.parametrize("simulator", ["rtc", "ode"])
def test_a_pulse_that_is_over_is_left_alone(pulse, simulator):
    assert not said(crnsa.simulate(pulse("time_of_max", 100, 30), 500, simulator=simulator))


def test_a_count_that_has_run_out_is_at_its_minimum(config):
    data = config({"X": 1}, ["X -> ; X"], settings=settings("time_of_min", 1))
    assert crnsa.simulate(data, 500).run["patterns"][0]["rising"] == 0


@pytest.mark.parametrize(
    ("simulator", "statistic", "expected"),
    [
        ("rtc", "max", {"extreme_of_noise"}),
        ("rtc", "time_of_max", {"untimed_extreme"}),
        ("ode", "max", set()),
        ("ode", "time_of_max", {"untimed_extreme"}),
    ],
)
def test_a_plateau_is_not_called_censored(config, simulator, statistic, expected):
    data = config({"X": 0}, BIRTHS_AND_DEATHS, settings=settings(statistic, 12))
    assert said(crnsa.simulate(data, 500, simulator=simulator)) == expected


def test_a_drift_where_the_cycles_have_stopped_is_harmless(config):
    more = settings("amplitude", 30, "piecewise(sin(time), k > 0.2, time / 1000)")
    more |= {"parameters": {"k": uniform(0, 1)}, "simulator": "ode"}
    result = crnsa.simulate(config({"X": 1}, ["X -> ; X"], {"k": 1}, settings=more), 500)
    assert result.run["censored"][0]["share"] > 0.1
    assert not said(result)


def test_noise_that_crosses_two_levels_has_no_rhythm(config):
    data = config({"X": 20}, BIRTHS_AND_DEATHS, settings=settings("period", 100, between=[17, 23]))
    assert said(crnsa.simulate(data, 100)) == {"no_rhythm"}


@pytest.mark.parametrize(
    ("signal", "level", "expected"),
    [
        ("sin(time)", 0.5, set()),
        ("sin(time) * exp(-time / 20)", 0.2, {"dying_rhythm"}),
        ("sin(time) * exp(-time / 20)", 0.001, {"dying_rhythm"}),
        ("sin(time) * (1 - 0.9 * exp(-(time - 33)^2 / 9))", 0.5, {"missed_cycles"}),
        ("sin(time) - 2 * exp(-(time - 33)^2 * 9)", 0.5, {"doubled_cycles"}),
    ],
)
@pytest.mark.slow
def test_cycles_without_noise(config, signal, level, expected):
    asked = settings("period", 70, signal, between=[-level, level])
    data = config({"X": 1}, ["X -> ; X"], settings=asked)
    assert said(crnsa.simulate(data, 10, simulator="ode")) == expected


@pytest.mark.parametrize(
    ("subject", "between", "expected"),
    [
        ("nuclear / K_repress", [0.8, 1.2], set()),
        ("nuclear", [33, 90], {"missed_cycles"}),
        ("nuclear / K_repress", [0.95, 1.05], {"doubled_cycles"}),
    ],
)
def test_the_levels_of_a_noisy_clock(subject, between, expected):
    asked = settings("period", 300, subject, between=between, **{"from": 30})
    assert said(crnsa.simulate(ROOT / "configs/clock.yaml", 600, **asked)) == expected


@pytest.mark.parametrize("time", [5, 30])
def test_intervals_that_only_scatter_are_not_miscounted(config, time):
    """One molecule goes round a ring, so its laps take a gamma-distributed time, ± 25%."""
    species = {f"P{i}": int(i == 0) for i in range(16)}
    ring = [f"P{i} -> P{(i + 1) % 16}; 16 * P{i}" for i in range(16)]
    data = config(species, ring, settings=settings("period", time, "P1", between=[0.2, 0.8]))
    assert not said(crnsa.simulate(data, 2000))


def test_the_counts_survive_shards(pulse, tmp_path):
    study, paths = crnsa.load(pulse("max", 1, 200)), [tmp_path / f"{i}.json" for i in (1, 2)]
    for shard, path in enumerate(paths, 1):
        study.run(save=path, shard=f"{shard}/2")
    assert crnsa.merge(paths).run["patterns"] == study.run().run["patterns"]
