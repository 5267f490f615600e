"""The linear noise approximation, against closed forms."""

import math

import pytest
from pytest import approx
from support.networks import find, solved

import crnsa


def lna(config, **changes):
    return solved(config, "lna", **changes)


def test_time_course_of_a_death_process(config):
    times = [0, 0.5, 2]
    alive = [math.exp(-t) for t in times]
    mean, variance = lna(config({"X": 30.5}, ["X -> ; X"], time=times))
    assert mean == approx([30.5 * p for p in alive], rel=1e-5)
    assert variance == approx([30.5 * p * (1 - p) for p in alive], rel=1e-5)


@pytest.mark.slow
def test_both_directions_of_a_net_law_add_their_noise(config):
    model = config({"X": 0}, ["<-> X; 10 - X"], time=30)
    assert lna(model) == approx((10, 10), rel=1e-5)
    assert lna(model, molecules_per_unit=50) == approx((500, 500), rel=1e-5)


def test_very_fast_binding_beside_a_slow_decay(config):
    """Each molecule is bound, free or gone, by itself."""
    reactions = ["A -> B; 3e8 * A", "B -> A; 1e8 * B", "A -> ; 4 * A"]
    p = 0.75 / math.e
    model = config({"A": 1000, "B": 0}, reactions, output="B")
    assert lna(model) == approx((1000 * p, 1000 * p * (1 - p)), rel=1e-5)


def test_noise_by_reaction(config):
    """A reaction that adds s molecules at rate k holds s²kt."""
    settings = {"channels": True, "simulator": "lna", "audit": False}
    model = config({"X": 0}, ["-> X; 3", "-> 2 X; 1", "-> 5 X; 0.2"], time=2, settings=settings)
    result = crnsa.load(model).run()
    for quantity in ("channel_main", "channel_total"):
        assert result.arrays(quantity)[0] == approx([6, 8, 10])
    assert find(result, "sobol_channel_total", "R3")["value"] == approx(10 / 24)
    assert not result.warnings
    assert not any(record["sigma"] or record["doubtful"] for record in result.records())


def test_event_at_a_set_time_maps_the_deviation(config):
    events = [{"when": "time >= 1", "set": {"X": "X / 2", "Y": "X"}}]
    model = config({"X": 0, "Y": 0}, ["-> X; 100"], events=events, time=[1, 2], output="X + Y")
    assert lna(model) == (approx([150, 250]), approx([225, 325]))


@pytest.mark.parametrize(
    "parts",
    [
        {"reactions": ["-> X; k"], "events": [{"when": "X >= 100", "set": {"k": 20}}]},
        {"reactions": ["-> X; piecewise(50, X < 100, 20)"]},
    ],
    ids=["event", "rate"],
)
@pytest.mark.slow
def test_crossing_moves_with_the_noise(config, parts):
    """X reaches 100 at time 2, with variance 100 / 50², and then grows at rate 20."""
    model = config({"X": 0}, parameters={"k": 50}, time=5, **parts)
    assert lna(model) == approx((160, 20**2 * 0.04 + 60), rel=1e-4)


@pytest.mark.slow
def test_time_of_a_crossing_is_noisy(config):
    events = [
        {"when": "X >= 100", "set": {"when": "time"}},
        {"when": "time > when + 1", "set": {"k": 0}},
    ]
    model = config({"X": 0}, ["-> X; k"], {"k": 50, "when": 99}, events=events, time=5)
    assert lna(model, output={"formula": "when", "time": 5}) == approx((2, 0.04), rel=1e-5)
    assert lna(model) == approx((150, 50), rel=1e-5)


def test_long_path_outgrows_its_first_record(config):
    model = config({"X": 0}, ["-> X; 1 + sin(time)"], time=2000)
    total = 2001 - math.cos(2000)
    assert lna(model) == approx((total, total), rel=1e-5)
