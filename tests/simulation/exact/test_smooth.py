"""Exact simulation with smooth time and rate rules: against the twin, and against theory."""

import math

import numpy as np
import pytest
from scipy.integrate import RK45, quad
from support import smooth_twin
from support.networks import agrees, find, moments, solved, uniform, value

import crnsa
from crnsa.config.reading.source import ConfigSource
from crnsa.noise import Noise
from crnsa.runner.preparation import load_study
from crnsa.simulation.compiler import machine
from crnsa.simulation.exact.simulator import ExactSimulator, InnerLoop, build_kernel
from crnsa.simulation.exact.smooth import dormand_prince

NETWORKS = {
    "seasons": {
        "species": {"X": 2, "Y": 0},
        "reactions": [
            "-> X; 3 * k * (1 + sin(2 * time))",
            "X -> Y; X * max(0, cos(time)) + 0.1 * X",
            "Y -> ; Y",
            "-> Y; piecewise(time, time < 2 * k, 0) / (1 + X^1.5)",
        ],
    },
    "growth": {
        "species": {"X": 6, "Y": 0},
        "reactions": ["-> X; 4 * V", "2 X -> Y; 0.2 * X * (X - 1) / V * (1 + D)"],
        "rate_rules": {"V": "0.4 * k * V", "D": "0.1 * Y - D"},
        "events": [
            {"when": "V > 2", "set": {"V": "V / 2", "X": "floor(X / 2)"}},
            {"when": "sin(3 * time) > 0.5", "delay": 0.1, "set": {"D": "D + 1"}},
        ],
    },
}


def loaded(config, name):
    settings = {"parameters": {"k": uniform(0.8, 1.6)}}
    parts = NETWORKS[name] | {"parameters": {"k": 1, "V": 1, "D": 0}, "settings": settings}
    return load_study(ConfigSource(config(**parts, output="X + 100 * Y + V + D", time=[1, 2.5, 4])))


@pytest.mark.parametrize("name", NETWORKS)
@pytest.mark.slow
def test_same_trajectories_as_the_twin(config, name, simulator):
    study = loaded(config, name)
    draws = study.analysis().scheme.draws(7, range(3))
    parameters, keys = draws.parameters(1), draws.noise(1)
    exact = ExactSimulator(
        study.network, simulator, study.coordinates.points, 10**6, tolerance=1e-9
    )
    found = exact(parameters, Noise(keys))[:, 0, 0]
    for step, key in enumerate(keys[0].tolist()):
        expected = smooth_twin.simulate(
            study.network, simulator, [1, 2.5, 4], parameters[:, 0, step], key, longest_step=0.5
        )
        assert found[:, step] == pytest.approx(expected[0], abs=1e-6)


def test_compiles_for_arm(config, simulator):
    arm = machine.Processor("aarch64-unknown-linux-gnu", "generic", "+neon")
    study = loaded(config, "growth")
    loop = InnerLoop.choose(study.network)
    kernel = build_kernel(study.network, simulator, study.coordinates.points, arm, loop)
    assert ".2d" in machine.assembly(kernel.code, arm)


def test_the_tableau_is_scipys():
    assert dormand_prince.A[-1] == pytest.approx(RK45.B)
    assert pytest.approx(-RK45.E) == dormand_prince.ERROR
    assert pytest.approx(RK45.P[:, -1]) == dormand_prince.BULGE
    for stage, row in enumerate(dormand_prince.A[:-1]):
        assert row == pytest.approx(RK45.A[stage, :stage])


@pytest.mark.slow
def test_noise_is_shared_as_without_smooth_time(config, simulator):
    """sin² + cos² is 1, so each trajectory is the one that the plain loop gives."""
    found = []
    for one in ("1", "(sin(time)^2 + cos(time)^2)"):
        reactions = [f"-> X; 9 * {one}", "X -> Y; X", f"Y -> ; 0.5 * Y * {one}"]
        data = config({"X": 0, "Y": 0}, reactions, output="X + 100 * Y", time=3)
        found.append(moments(data, 500, simulator=simulator))
    assert found[0] == found[1]


def is_poisson(data, mean, **changes):
    return all(agrees(record, mean) for record in moments(data, **changes))


def test_a_sinusoidal_birth_rate(config, simulator):
    data = config({"X": 0}, ["-> X; 20 * (1 + sin(3 * time))", "X -> ; X"], time=4)
    mean = quad(lambda t: 20 * (1 + math.sin(3 * t)) * math.exp(t - 4), 0, 4)[0]
    assert is_poisson(data, mean, simulator=simulator)


def test_a_growing_volume(config, simulator):
    """Each molecule reacts with a catalyst whose concentration the growth dilutes."""
    reactions = ["X + E -> E; 0.2 * X * E * cell"]
    growing = {"concentrations": ["X", "E"], "rate_rules": {"cell": "0.7 * cell"}}
    data = config({"X": 50, "E": 3}, reactions, time=2, **growing)
    survives = math.exp(-0.6 * (1 - math.exp(-1.4)) / 0.7)
    average, variance = moments(data, simulator=simulator)
    assert agrees(average, 50 * survives)
    assert agrees(variance, 50 * survives * (1 - survives))


@pytest.mark.parametrize(
    ("rate", "rules", "mean"),
    [
        ("5000 * exp(-((time - 61.3) / 0.001)^2)", {}, 5 * math.sqrt(math.pi)),
        ("5000 * exp(-((T - 61.3) / 0.001)^2)", {"T": "1"}, 5 * math.sqrt(math.pi)),
        ("piecewise(3000, (time - 61.3)^2 < 1e-6, 0)", {}, 6),
        ("piecewise(3000, T > 61.3 && T < 61.302, 0)", {"T": "1"}, 6),
        ("piecewise(10, sin(time) > 0.9999, 0)", {}, 320 * math.acos(0.9999)),
    ],
)
@pytest.mark.slow
def test_a_short_pulse_is_seen_while_nothing_can_fire(config, rate, rules, mean):
    data = config({"X": 0}, [f"-> X; {rate}"], {"T": 0}, rate_rules=rules, time=100)
    assert is_poisson(data, mean, runs=2000)


def test_clocks_that_ring_out_of_their_apparent_order(config):
    """One molecule, taken by a rate that falls or by one that rises."""
    data = config(
        {"X": 1, "Y": 0}, ["X -> Y; X * (2 - time)", "X -> ; X * time^3"], output="Y", time=2
    )
    chance = quad(lambda t: (2 - t) * math.exp(-2 * t + t**2 / 2 - t**4 / 4), 0, 2)[0]
    assert agrees(moments(data, 400_000)[0], chance)


@pytest.mark.slow
def test_a_drug_that_decays_to_nothing(config, simulator):
    data = config({"X": 0}, ["-> X; 1000 * D^1.5"], {"D": 1}, rate_rules={"D": "-50 * D"}, time=100)
    assert is_poisson(data, 1000 / 75, runs=500, simulator=simulator)


@pytest.mark.parametrize(
    ("output", "expected"),
    [
        ({"statistic": "max", "formula": "D"}, math.exp(-1)),
        ({"statistic": "time_of_max", "formula": "D"}, 1),
        ({"statistic": "min", "formula": "D", "from": 0.5}, 4 * math.exp(-4)),
        ({"statistic": "amplitude", "formula": "sin(5 * time)"}, 2),
        ({"statistic": "integral", "formula": "D"}, 1 - 5 * math.exp(-4)),
        ({"statistic": "average", "formula": "time", "from": 1}, 2.5),
        ({"statistic": "first_time", "formula": "exp(time) == 3"}, math.log(3)),
        (
            {"statistic": "period", "formula": "sin(5 * time)", "between": [-0.5, 0.5]},
            0.4 * math.pi,
        ),
    ],
)
@pytest.mark.slow
def test_statistics_of_what_moves_between_reactions(config, output, expected):
    """D is t exp(−t), however the births cut the steps."""
    rules = {"D": "exp(-time) - D"}
    data = config({"X": 0}, ["-> X; 2"], {"D": 0}, rate_rules=rules, settings={"tolerance": 1e-9})
    average, variance = moments(data | {"output": output | {"time": 4}}, 30)
    assert average["value"] == pytest.approx(expected, rel=1e-6)
    assert variance["value"] < 1e-12


def test_a_variable_that_noise_cannot_reach_is_constant(config):
    data = config({"X": 0}, ["-> X; 5 * V"], {"V": 1}, rate_rules={"V": "V"}, output="V", time=2)
    assert value(data) == pytest.approx(math.exp(2), rel=1e-5)


def test_indices_of_a_decaying_input(config):
    settings = {"parameters": {"a": uniform(10, 30)}, "steps": 5000}
    data = config({"X": 0}, ["-> X; a * exp(-time)"], {"a": 1}, time=2, settings=settings)
    result = crnsa.load(data).run()
    assert agrees(find(result, "total", "a"), (1 - math.exp(-2)) ** 2 * 400 / 12)
    assert result.run["config"]["tolerance"] == 1e-6
    assert "integrated between reactions" in " ".join(result.run["notices"])


@pytest.mark.parametrize(
    ("rate", "rule", "message"),
    [
        ("sin(time)", "0", r'"R1" is negative .* at time 3\.'),
        ("1", "V^2", "cannot get past time 1"),
        ("1", "ln(V - 2)", 'rate rule for "V" is undefined'),
        ("V", "1e7 * (2 + sin(time) - V)", "Stiff rate rules"),
    ],
)
@pytest.mark.slow
def test_failures_are_named(config, simulator, rate, rule, message):
    data = config({"X": 0}, [f"-> X; {rate}"], {"V": 1}, rate_rules={"V": rule}, time=5)
    with pytest.raises(crnsa.RunError, match=message):
        moments(data, 20, simulator=simulator, max_events=20_000)


def test_errors_shrink_with_the_tolerance(config):
    """The first birth comes when the integral of its rate reaches one fixed exponential."""
    output = {"formula": "X > 0", "statistic": "first_time", "time": 100}
    found = []
    for rate, tolerance in (("1", 1e-6), ("exp(time)", 1e-4), ("exp(time)", 1e-9)):
        data = config({"X": 0}, [f"-> X; {rate}"], settings={"output": output})
        study = load_study(ConfigSource(data), for_simulate=True)
        exact = ExactSimulator(study.network, "rtc", [(0, 100)], 10**6, tolerance=tolerance)
        found.append(exact(np.empty((0, 1, 200)), Noise(np.arange(200, dtype=np.uint64)[None])))
    exponentials, coarse, fine = found
    for times, tolerance in ((coarse, 1e-4), (fine, 1e-9)):
        assert np.expm1(times) == pytest.approx(exponentials, rel=tolerance, abs=tolerance)


@pytest.mark.parametrize(
    ("rate", "births"),
    [
        ("0.1 + piecewise(100 * (1 - (time - 503)^2), (time - 503)^2 < 1, 0)", 100 + 400 / 3),
        ("0.1 + 100 * max(0, 1 - (time - 503)^2)", 100 + 400 / 3),
        ("0.1 + 100 / (1 + ((time - 503) / 0.1)^8)", 100 + 2.5 * math.pi / math.sin(math.pi / 8)),
        (
            "1e5 * max(0, sin(time / 100) - 0.9999)",
            4e7 * (0.00019999**0.5 - 0.9999 * math.acos(0.9999)),
        ),
        ("max(0, sin(2 * pi * (time - 6) / 25))", 1000 / math.pi),
        ("10 * sqrt(max(0, 5 - time))", 20 / 3 * 5**1.5),
        ("sqrt(time) / 100", 1000**1.5 / 150),
    ],
)
@pytest.mark.slow
def test_inputs_of_every_shape_are_integrated(config, rate, births):
    data = config({"X": 0}, [f"-> X; {rate}"], time=1000)
    for simulator in ("rtc", "gd"):
        assert is_poisson(data, births, runs=2000, simulator=simulator)
    assert solved(data, "lna") == pytest.approx((births, births), rel=1e-4)
