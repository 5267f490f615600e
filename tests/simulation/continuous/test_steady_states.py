"""Steady states against closed forms, and the models that have none."""

import copy
import math

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import brentq
from support.spans import spanned

import crnsa
from crnsa.network.network import STEADY
from crnsa.simulation.continuous.solver import Solver
from crnsa.simulation.continuous.steady_states import SteadyStates
from crnsa.simulation.failures import SimulationFailure
from crnsa.simulation.program import Usage

slow = pytest.mark.slow
BRUSSELATOR = ["-> X; 1", "2 X + Y -> 3 X; X^2 * Y", "X -> Y; B * X", "X -> ; X"]
TOGGLE = ["-> X; 10 / (1 + Y^2)", "-> Y; 10 / (1 + X^2)", "X -> ; X", "Y -> ; Y"]
EPIDEMIC = ["S + I -> 2 I; k * S * I / 1e9", "I -> ; I"]


@pytest.fixture
def steady(config):
    def build(species, reactions, parameters=None, **more):
        model = config(species, reactions, {"k": 1} | (parameters or {}), **more)
        return SteadyStates(spanned(model, ["k"], list(species)), 10**8, 1e-6)

    return build


def inputs(*k, end=STEADY):
    return np.stack(np.broadcast_arrays(np.array(k, float), 0, end))


def test_birth_and_death(steady):
    solver = steady({"X": 0}, ["-> X; 100 * k", "X -> ; k * X"])
    k = np.array([1e-12, 1, 1e6])
    settling = solver.settling(inputs(*k))
    assert settling.states[0] == approx(100, rel=1e-12)
    assert settling.relaxation == approx(1 / k)
    assert settling.is_isolated.all()
    assert settling.time * k == approx(math.log(100 / 0.5) + 1, abs=1.5)
    mixed = solver.states(inputs(1, 1, end=[2, STEADY]))
    assert mixed[0] == approx([100 * -math.expm1(-2), 100], rel=1e-5)
    other, before = copy.copy(solver), solver.usage.events
    other.usage, other.max_steps = Usage(), 5
    with pytest.raises(SimulationFailure, match="limit on steps"):
        other.states(inputs(1))
    assert other.usage.events > 0 == solver.usage.events - before


def test_slow_leak_from_a_fast_equilibrium(steady):
    reactions = ["A -> B; A", "B -> A; B", "B -> C; k * B", "C -> A; k * C"]
    solver = steady({"A": 50, "B": 50, "C": 0}, reactions)
    k = np.array([1, 1e-3, 1e-6, 1e-9])
    states = solver.states(inputs(*k, 0))
    assert states[:, :-1] == approx(np.stack([1 + k, k**0, k**0]) * 100 / (3 + k), rel=1e-5)
    assert states[:, -1].tolist() == [50, 50, 0]
    alone = [solver.states(inputs(each))[:, 0] for each in k]
    assert (np.transpose(alone) == states[:, :-1]).all()


def test_epidemic_from_one_case_or_none(steady):
    solver = steady({"S": 1e9, "I": 1}, EPIDEMIC, initial={"I": "piecewise(0, k > 30, 1)"})
    settling = solver.settling(inputs(1.1, 2, 20, 50))
    spared = [brentq(lambda s, k=k: math.log(s) + k * (1 - s), 1e-12, 1 / k) for k in (1.1, 2, 20)]
    assert settling.states[0] == approx(np.array([*spared, 1]) * 1e9, rel=1e-4)
    assert not settling.states[1].any()
    assert not settling.is_isolated.any()


def test_passage_near_a_saddle(steady):
    solver = steady({"X": 1, "Y": 1}, TOGGLE, initial={"X": "1 + k"})
    k = np.array([1e-3, -1e-6, 1e-8, -1e-10, 1e-10])
    assert solver.states(inputs(*k))[0] == approx(5 + np.sign(k) * math.sqrt(24))
    with pytest.raises(SimulationFailure, match="unstable"):
        solver.states(inputs(0))


@slow
def test_start_in_an_unstable_state_is_refused(steady):
    solver = steady({"X": 1, "Y": 3}, [line.replace("B", "k") for line in BRUSSELATOR])
    with pytest.raises(SimulationFailure, match="unstable"):
        solver.states(inputs(3))


@slow
def test_noise_that_never_settles_is_refused(steady):
    """The total of A and B is held, but not their shares, unless one has an advantage."""
    births = ["A -> 2 A; k * A", "B -> 2 B; B"]
    deaths = ["A -> ; A * (A + B) / 100", "B -> ; B * (A + B) / 100"]
    solver = steady({"A": 10, "B": 10}, births + deaths)
    assert solver.states(inputs(1))[:, 0] == approx([50, 50])
    assert solver.settling(inputs(2)).states[:, 0] == approx([200, 0])
    with pytest.raises(SimulationFailure, match=r'"[AB]" .* wanders'):
        solver.settling(inputs(2, 1))


@slow
def test_noise_that_relaxes_beside_a_frozen_state_is_allowed(steady):
    reactions = [*EPIDEMIC, "A -> B; 1e-9 * S * A", "B -> A; 1e4 * B"]
    settling = steady({"S": 1e9, "I": 1, "A": 100, "B": 0}, reactions).settling(inputs(1.1, 2, 9))
    assert not settling.is_isolated.any()


@slow
def test_epidemic_comes_back_from_a_deep_trough(steady):
    """Between its first two waves, it falls by more than a hundred decades."""
    reactions = ["-> S; k", "S + I -> 2 I; 10 * S * I", "S -> ; k * S", "I -> ; I"]
    states = steady({"S": 1, "I": 1e-6}, reactions).states(inputs(2e-4))
    assert states[:, 0] == approx([0.1, 0.9 * 2e-4], rel=1e-5)


@slow
@pytest.mark.parametrize(
    ("start", "reactions", "k", "exact"),
    [
        (0, ["-> X; (k + (X - 1)^2) * (3 - X)"], [1e-4, 1e-12, -1e-8], [3, 3, 1 - 1e-4]),
        (100, ["2 X -> ; k * X^2"], [1, 1e-6], [0, 0]),
        (1e3, ["-> X; k", "X -> ; X"], [0, 1e-20], [0, 1e-20]),
        (1e9, ["X -> 2 X; X", "X -> ; X^2 / k"], [1, 1e-5], [1, 1e-5]),
        (0, ["-> X; exp(-(time - k)^2)"], [500], [math.sqrt(math.pi)]),
        (1, ["-> X; 1 + time^12 / (k^12 + time^12)", "X -> ; X"], [1, 1e6], [2, 2]),
        (1, ["-> X; piecewise(5, time > k, 1)", "X -> ; X"], [1e4], [5]),
    ],
)
def test_no_stop_on_the_way(steady, start, reactions, k, exact):
    settling = steady({"X": start}, reactions).settling(inputs(*k))
    assert settling.states[0] == approx(exact, rel=1e-5, abs=0)
    assert np.isfinite(settling.time + settling.relaxation).all()


def test_oscillation_is_told_from_a_damped_one(steady):
    solver = steady({"X": 2, "Y": 1}, [line.replace("B", "k") for line in BRUSSELATOR])
    assert solver.states(inputs(1, 1.99))[1] == approx([1, 1.99])
    with pytest.raises(SimulationFailure, match=r'"[XY]" oscillates(.|\n)*finite `time`'):
        solver.states(inputs(1, 3))


@slow
def test_state_that_turns_unstable_slowly_is_refused(steady):
    """Long steps follow it through the bifurcation."""
    solver = steady({"X": 1, "Y": 1, "B": 1}, [*BRUSSELATOR, "-> B; 1e-5 * (k - B)"])
    assert solver.states(inputs(1.9))[:, 0] == approx([1, 1.9, 1.9])
    with pytest.raises(SimulationFailure, match=r'"[XY]" .* unstable'):
        solver.states(inputs(3))


@slow
@pytest.mark.parametrize(
    ("reactions", "message"),
    [
        (["X -> 2 X; X"], '"X" grows without bound'),
        (["-> X; 1e-15"], '"X" grows without bound'),
        (["-> X; A", "A -> B; 1.3 * A^2", "B -> A; 0.7 * B"], '"X" grows without bound'),
        (["-> X; A", "2 A -> ; A^2"], '"X" still creeps'),
        (["-> X; 1 + sin(time)", "X -> ; X"], 'driven by time, and "X"'),
        (["-> X; floor(time) - 2 * floor(time / 2)", "X -> ; X"], 'driven by time, and "X"'),
    ],
)
def test_no_steady_state(steady, reactions, message):
    solver = steady({"A": 3, "B": 0, "X": 1}, reactions)
    with pytest.raises(SimulationFailure, match=message):
        solver.states(inputs(1))


@slow
def test_only_what_reaches_a_steady_point_must_settle(config):
    reactions = ["-> X; 1e-6 * (5 - X)", "Y -> 2 Y; Y", "-> Z; floor(time)"]
    equations = spanned(config({"X": 0, "Y": 1, "Z": 0}, reactions), [], ["X", "Y", "Z"])
    solver = Solver(equations, [(0, STEADY), (1, 2), (2, 2)], 10**8)
    assert solver(np.array([[0], [STEADY]]), 1e-6).ravel() == approx([5, math.exp(2), 1], rel=1e-5)


def test_steady_output_may_not_read_the_time(config):
    model = config({"X": 1}, ["X -> ; X"], output="X + sin(time)", time="steady")
    with pytest.raises(crnsa.InputError, match="no steady value"):
        crnsa.simulate(model, 2)
