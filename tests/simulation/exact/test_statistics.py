"""Statistics of a trajectory in exact simulation: against the twin, and against theory."""

import math

import numpy as np
import pytest
from scipy import linalg
from support import twin
from support.networks import agrees, find, moments, uniform, value

import crnsa
from crnsa.config.reading.source import ConfigSource
from crnsa.network.statistics import KINDS
from crnsa.noise import Noise
from crnsa.runner.preparation import load_study
from crnsa.simulation.exact.simulator import ExactSimulator, InnerLoop

LOOPS = pytest.mark.parametrize(
    "loop", [InnerLoop(False, 1), InnerLoop(True, 1)], ids=["lanes", "sparse"]
)
REACTIONS = ["-> X; 6 * k", "X <-> Y; X - 0.5 * Y", "Y -> ; 0.4 * Y"]
EVENTS = [{"when": "X >= 8", "set": {"X": 1}}, {"when": "time >= 2", "set": {"Y": "Y + 3"}}]


def every_statistic(start, times):
    subjects = {
        "first_time": {"formula": "X >= 8 || (Y == 6 && time > 2.5)"},
        "ever": {"formula": "X + Y > 26"},
        "firings": {"reaction": "R2"},
        "cycles": {"species": "X", "between": [6, 7]},
        "period": {"species": "X", "between": [6.5, 7]},
        "average": {"formula": "piecewise(X / 3, time < 3.3, Y)"},
    }
    window = {"from": start, "time": times}
    return [{"statistic": kind, **subjects.get(kind, {"species": "X"}), **window} for kind in KINDS]


def loaded(config, outputs, **parts):
    settings = {"parameters": {"k": uniform(0.8, 1.6)}, "output": outputs}
    data = config({"X": 3, "Y": 0}, REACTIONS, {"k": 1}, settings=settings, **parts)
    return load_study(ConfigSource(data))


def simulated(study, method, loop, steps):
    draws = study.analysis().scheme.draws(3, range(steps))
    parameters, keys = draws.parameters(1), draws.noise(1)
    simulator = ExactSimulator(study.network, method, study.coordinates.points, 10**6, loop=loop)
    return simulator(parameters, Noise(keys))[:, 0, 0], parameters[:, 0], keys[0], simulator.usage


@LOOPS
@pytest.mark.parametrize("events", [(), EVENTS], ids=["plain", "events"])
@pytest.mark.slow
def test_each_is_the_twins(config, simulator, loop, events):
    outputs = every_statistic(0, [0, 1, 2, 6]) + every_statistic(2, [2, 3, 7])
    study = loaded(config, outputs, events=events)
    found, parameters, keys, _ = simulated(study, simulator, loop, 20)
    for step, key in enumerate(keys.tolist()):
        expected = twin.simulate(
            study.network, simulator, study.coordinates.points, parameters[:, step], key
        )
        assert found[:, step] == pytest.approx(expected, rel=1e-10, abs=1e-12)
    last = [i for i, (_, time) in enumerate(study.coordinates.points) if time == 7]
    assert (found[last].std(axis=1) > 0).all() or events  # whose reset fixes the maximum


@LOOPS
@pytest.mark.slow
def test_asking_changes_no_trajectory(config, simulator, loop):
    state = {"formula": "X + 1000 * Y", "time": [1, 7]}
    alone, among = (
        simulated(loaded(config, outputs, events=EVENTS), simulator, loop, 300)[0]
        for outputs in ([state], [state, *every_statistic(2, 7)])
    )
    assert (alone == among[:2]).all()


@LOOPS
def test_a_trajectory_ends_once_it_is_decided(config, loop):
    waiting = [
        {"formula": "Y >= 5", "statistic": "first_time", "time": [1, 500]},
        {"formula": "X >= 6", "statistic": "ever", "time": 500},
        {"species": "Y", "time": 2},
    ]
    early, *_, used = simulated(loaded(config, waiting), "rtc", loop, 50)
    to_the_end = loaded(config, [*waiting, {"species": "X", "time": 500}])
    whole, *_, in_all = simulated(to_the_end, "rtc", loop, 50)
    assert (early == whole[:-1]).all()
    assert used.events < in_all.events / 50


def statistic(data, kind, **more):
    return data | {"output": {"statistic": kind, "time": data["output"]["time"], **more}}


def test_extinction_time_of_a_death_process(config, simulator):
    data = config({"X": 12}, ["X -> ; 0.5 * X"], time=100, settings={"simulator": simulator})
    average, variance = moments(statistic(data, "first_time", formula="X == 0"))
    waits = 1 / (0.5 * np.arange(1, 13))
    assert agrees(average, waits.sum())
    assert agrees(variance, (waits**2).sum())


def sir_by_its_jump_chain(susceptible, infected, beta, gamma):
    """The probability of each (peak, number ever infected)."""
    states, ends = {(susceptible, infected, infected): 1.0}, {}
    while states:
        following = {}
        for (s, i, peak), p in states.items():
            if i == 0:
                ends[peak, susceptible - s] = ends.get((peak, susceptible - s), 0) + p
                continue
            infects = beta * s / (beta * s + gamma)
            for state, q in (
                ((s - 1, i + 1, max(peak, i + 1)), infects),
                ((s, i - 1, peak), 1 - infects),
            ):
                if q:
                    following[state] = following.get(state, 0) + p * q
        states = following
    return ends


def test_peak_and_final_size_of_an_epidemic(config, simulator):
    reactions = ["S + I -> 2 I; 0.1 * S * I", "I -> ; I"]
    data = config({"S": 25, "I": 2}, reactions, time=200, settings={"simulator": simulator})
    ends = sir_by_its_jump_chain(25, 2, 0.1, 1)
    asked = statistic(data, "max", species="I"), statistic(data, "firings", reaction="R1")
    for values, study in zip(np.transpose(list(ends)), asked, strict=True):
        mean = np.dot(values, list(ends.values()))
        average, variance = moments(study)
        assert agrees(average, mean)
        assert agrees(variance, np.dot((values - mean) ** 2, list(ends.values())))


def test_chance_of_ever_crossing_by_the_master_equation(config):
    data = config({"X": 0}, ["-> X; 4", "X -> ; X"], time=5)
    counts = np.arange(8)  # the eighth molecule absorbs
    generator = np.diag(np.full(7, 4.0), 1) + np.diag(counts[1:], -1) - np.diag(4.0 + counts)
    average, _ = moments(statistic(data, "ever", formula="X >= 8"))
    assert agrees(average, 1 - linalg.expm(5 * generator)[0].sum())


def test_integral_of_a_poisson_process(config):
    data = config({"X": 0}, ["-> X; 3"], time=4)
    average, variance = moments(statistic(data, "integral", species="X", **{"from": 1}))
    assert agrees(average, 3 * (16 - 1) / 2)
    assert agrees(variance, 3 * (3**2 + 3**3 / 3))


def test_period_of_a_counter_that_resets(config):
    """Each cycle waits for ten births. The count of ten is seen, though it is reset at once."""
    reset = [{"when": "X >= 10", "set": {"X": 0}}]
    data = config({"X": 0}, ["-> X; 5"], events=reset, time=2000)
    average, _ = moments(statistic(data, "period", species="X", between=[1, 9.5]), 400)
    assert agrees(average, 2)
    assert value(statistic(data, "max", species="X")) == 10


@pytest.mark.parametrize("kind", ["average", "integral", "max", "amplitude", "time_of_max"])
def test_a_conserved_total_is_constant(config, kind):
    data = config({"A": 30, "B": 7}, ["A <-> B; A - 2 * B"], time=3)
    expected = {"integral": 11.1, "amplitude": 0, "time_of_max": 0}.get(kind, 3.7)
    assert value(statistic(data, kind, formula="0.1 * A + 0.1 * B")) == pytest.approx(expected)


@pytest.mark.parametrize("kind", ["max", "time_of_min", "average"])
def test_a_formula_that_is_undefined_on_the_way_stops_the_run(config, kind):
    data = config({"X": 0}, ["-> X; 9"], time=3)
    with pytest.raises(crnsa.RunError, match="infinite or undefined"):
        moments(statistic(data, kind, formula="X / X"), 20)


def test_indices_of_a_waiting_time(config):
    """The fifth birth at rate k comes after 5 / k, with variance 5 / k²."""
    settings = {"parameters": {"k": uniform(1, 2)}, "steps": 20_000}
    data = config({"X": 0}, ["-> X; k"], {"k": 1}, time=1000, settings=settings)
    result = crnsa.load(statistic(data, "first_time", formula="X >= 5")).run()
    assert agrees(find(result, "total", "k"), 25 * (0.5 - math.log(2) ** 2))
    assert agrees(find(result, "average", moment="variance"), 2.5)
