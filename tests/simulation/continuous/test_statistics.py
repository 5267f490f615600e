"""Statistics of a trajectory under `ode` and `lna`, against closed forms."""

import math

import numpy as np
import pytest
from scipy.integrate import quad
from support.networks import agrees, moments, solved, uniform

import crnsa


def asking(data, kind, time, **more):
    return data | {"output": {"statistic": kind, "time": time, **more}}


@pytest.fixture
def chain(config):
    """Each of 1,000 molecules is B with probability t exp(−t)."""
    return config({"A": 1000, "B": 0}, ["A -> B; A", "B -> ; B"])


@pytest.mark.parametrize(
    ("kind", "more", "expected"),
    [
        ("max", {"species": "B"}, [500 * math.exp(-0.5), 1000 / math.e]),
        ("min", {"species": "B", "from": 0.5}, [500 * math.exp(-0.5), 4000 * math.exp(-4)]),
        ("amplitude", {"species": "B"}, [500 * math.exp(-0.5), 1000 / math.e]),
        ("time_of_max", {"species": "B"}, [0.5, 1]),
        ("time_of_min", {"formula": "-B"}, [0.5, 1]),
        ("integral", {"species": "A"}, [1000 * -math.expm1(-0.5), 1000 * -math.expm1(-4)]),
        ("average", {"formula": "time", "from": 0.5}, [0.5, 2.25]),
        ("integral", {"formula": "A > 500"}, [0.5, math.log(2)]),
        ("first_time", {"formula": "A < 100"}, [0.5, math.log(10)]),
        ("first_time", {"formula": "A == 100"}, [0.5, math.log(10)]),
        ("first_time", {"formula": "A < 900", "from": 0.25}, [0.25, 0.25]),
        ("ever", {"formula": "B > 367.87"}, [0, 1]),
        ("ever", {"formula": "B > 367.89"}, [0, 0]),
        ("firings", {"reaction": "R1", "from": 0.5}, [0, 1000 * (math.exp(-0.5) - math.exp(-4))]),
    ],
)
def test_under_ode(chain, kind, more, expected):
    means, _ = solved(asking(chain, kind, [0.5, 4], **more), tolerance=1e-8)
    assert means == pytest.approx(expected, rel=1e-6, abs=1e-9)


def test_cycles_of_a_harmonic_oscillator(config):
    data = config({}, [], {"x": 1, "v": 0}, rate_rules={"x": "v", "v": "-4 * x"}, output="x")
    levels = {"formula": "x", "between": [-0.5, 0.5]}
    assert solved(asking(data, "cycles", [1, 20], **levels))[0] == [0, 6]
    periods = solved(asking(data, "period", [4, 20], **levels))[0]
    assert periods == pytest.approx([4, math.pi], rel=1e-6)


def lna(data, *question, **more):
    means, variances = solved(asking(data, *question, **more), "lna", tolerance=1e-8)
    return np.ravel(means)[-1], np.ravel(variances)[-1]


@pytest.mark.slow
def test_a_peak_has_the_variance_of_its_moment(chain):
    p = 1 / math.e
    assert lna(chain, "max", [0.5, 6], species="B") == pytest.approx((1000 * p, 1000 * p * (1 - p)))
    assert lna(chain, "min", 6, formula="-B") == pytest.approx((-1000 * p, 1000 * p * (1 - p)))
    assert lna(chain, "max", 6, species="A") == (1000, 0)


@pytest.mark.slow
def test_a_crossing_has_the_variance_over_the_squared_slope(chain):
    expected = math.log(10), 1000 * 0.1 * 0.9 / 100**2
    assert lna(chain, "first_time", 50, formula="A <= 100") == pytest.approx(expected)
    assert lna(chain, "first_time", 1, formula="A <= 100") == (1, 0)


@pytest.mark.slow
def test_integrals_and_firings_of_a_linear_network_are_exact(config, chain):
    births = config({"X": 0}, ["-> X; 3"])
    assert lna(births, "integral", 4, species="X", **{"from": 1}) == pytest.approx((22.5, 54))
    assert lna(births, "average", 4, species="X", **{"from": 1}) == pytest.approx((7.5, 6))
    p = quad(lambda t: t * math.exp(-t), 1, 3)[0]
    expected = 1000 * p, 1000 * p * (1 - p)
    assert lna(chain, "firings", 3, reaction="R2", **{"from": 1}) == pytest.approx(expected)


@pytest.mark.slow
def test_a_peak_that_an_event_cuts_off_has_no_noise(config):
    data = config({"X": 0}, ["-> X; 100"], events=[{"when": "X >= 500", "set": {"X": 0}}])
    mean, variance = lna(data, "max", 7, species="X")
    assert (mean, variance) == pytest.approx((500, 0), abs=1e-6)


def test_the_time_of_an_event_that_sets_a_flag(config):
    events = [{"when": "X >= 500", "set": {"dead": 1}}]
    data = config({"X": 0}, ["-> X; 100"], {"dead": 0}, events=events)
    assert lna(data, "first_time", 9, formula="dead == 1") == pytest.approx((5, 0.05))


@pytest.mark.parametrize("reaction", ["R1", "R1.forward", "R1.backward"])
@pytest.mark.slow
def test_firings_of_a_net_law_are_those_of_exact_simulation(config, reaction):
    data = config({"A": 100, "B": 0}, ["A <-> B; 2 * A - B"])
    average, variance = moments(asking(data, "firings", 2, reaction=reaction))
    mean, noise = lna(data, "firings", 2, reaction=reaction)
    assert agrees(average, mean)
    assert agrees(variance, noise)
    assert solved(asking(data, "firings", 2, reaction=reaction))[0] == pytest.approx(mean, 1e-5)


@pytest.mark.parametrize(("species", "is_warned"), [("B", False), ("C", True)])
@pytest.mark.slow
def test_a_plateau_is_no_peak(config, species, is_warned):
    reactions = ["A -> B; k * A", "B -> ; B", "-> C; 1000", "C -> ; 5 * C"]
    settings = {"parameters": {"k": uniform(1, 2)}, "simulator": "lna", "audit": False, "steps": 50}
    data = config({"A": 1000, "B": 0, "C": 0}, reactions, {"k": 1}, settings=settings)
    result = crnsa.load(asking(data, "max", 6, species=species)).run()
    assert ("no clear peak" in " ".join(result.warnings)) == is_warned


def test_an_integral_that_no_noise_reaches(config):
    data = config({"X": 0}, ["-> X; 1"], {"y": 10}, rate_rules={"y": "-y"})
    assert lna(data, "integral", 10, formula="y") == pytest.approx((-10 * math.expm1(-10), 0))
