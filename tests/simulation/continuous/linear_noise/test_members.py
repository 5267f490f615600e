"""The variance of a weighted sum of points, against the covariance equations and exact runs."""

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import solve_ivp
from support.networks import uniform

from crnsa.config.reading.source import ConfigSource
from crnsa.config.study import resolve_study
from crnsa.noise import Noise
from crnsa.simulation.continuous.solver import Combination, Solver
from crnsa.simulation.exact.simulator import ExactSimulator

PULSE = {
    "species": {"A": 400, "B": 0},
    "reactions": ["A -> B; k * A", "2 B -> ; 0.002 * B^2", "B -> ; 0.3 * B"],
}
CHANGES = np.array([[-1, 0, 0], [1, -2, -1]])
TIMES = np.linspace(0, 5, 11).tolist()


def network_of(config, model, outputs, simulator="lna"):
    changes = {"parameters": {"k": uniform(1, 2)}, "output": outputs, "simulator": simulator}
    source = ConfigSource(config(**model, parameters={"k": 1}) | changes)
    return resolve_study(source, for_simulate=True).network


def pulse_rates(x, k):
    return np.array([k * x[0], 0.002 * x[1] ** 2, 0.3 * x[1]])


def pulse_path(k):
    """With the times at which B peaks, A falls to 100, and 2 B + A / 1e4 peaks."""

    def drift(_, x):
        return CHANGES @ pulse_rates(x, k)

    events = [
        lambda t, x: drift(t, x)[1],
        lambda _, x: x[0] - 100,
        lambda t, x: drift(t, x) @ [1e-4, 2],
    ]
    path = solve_ivp(
        drift, (0, 5), [400, 0], rtol=1e-11, atol=1e-9, events=events, dense_output=True
    )
    return path.sol, *(times[0] for times in path.t_events)


def by_covariances(path, k, members):
    """Each member is a time and a gradient. A third variable adds up those that have passed."""

    def slope(time, flat):
        x, jacobian, noise = path(time), np.zeros((3, 3)), np.zeros((3, 3))
        jacobian[:2, :2] = CHANGES @ [[k, 0], [0, 0.004 * x[1]], [0, 0.3]]
        noise[:2, :2] = CHANGES * pulse_rates(x, k) @ CHANGES.T
        covariance = flat.reshape(3, 3)
        return (jacobian @ covariance + covariance @ jacobian.T + noise).ravel()

    covariance, now = np.zeros((3, 3)), 0
    for time, gradient in sorted(members, key=lambda member: member[0]):
        if time > now:
            found = solve_ivp(slope, (now, time), covariance.ravel(), rtol=1e-9, atol=1e-10)
            covariance, now = found.y[:, -1].reshape(3, 3), time
        adding = np.vstack([np.eye(3)[:2], [*gradient, 1]])
        covariance = adding @ covariance @ adding.T
    return covariance[2, 2]


@pytest.mark.slow
def test_times_and_marks_against_the_covariance_equations(config):
    outputs = [
        {"formula": "A * B / 100", "time": 5},
        {"formula": "B", "statistic": "max", "time": 5},
        {"formula": "A < 100", "statistic": "first_time", "time": 5},
        {"formula": "2 * B + A / 1e4", "statistic": "max", "time": 5},  # within the same step
    ]
    points = [*((0, time) for time in TIMES), (1, 5.0), (2, 5.0), (3, 5.0)]
    solver = Solver(network_of(config, PULSE, outputs), points, 10**8, True, True)
    ks = np.array([[0.4, 1, 3]])  # which put the marks between different times
    random = np.random.default_rng(1)
    members = [[12, 11], [11, 13, 0], [*random.permutation(14), 3, 11]]
    combinations = [Combination(each, random.normal(size=(len(each), 3))) for each in members]
    combinations[2].weights[:5, 1] = 0
    means, variances = solver.combined(ks, 1e-8, combinations)
    assert np.array_equal(means, solver(ks, 1e-8)[:, 0])
    assert variances[:, 1:].sum(axis=1) == approx(variances[:, 0])
    for vector, k in enumerate(ks[0]):
        path, peak, arrival, near_peak = pulse_path(k)
        known = [(time, path(time)[::-1] / 100) for time in TIMES]
        known += [(peak, [0, 1]), (arrival, [1 / (100 * k), 0]), (near_peak, [1e-4, 2])]
        for each, variance in zip(combinations, variances[:, 0, vector], strict=True):
            weighted = [
                (known[point][0], weight * np.array(known[point][1]))
                for point, weight in zip(each.points, each.weights[:, vector], strict=True)
            ]
            assert variance == approx(by_covariances(path, k, weighted), rel=1e-5)


def test_only_combinations_are_solved_backwards(config):
    times = np.linspace(0.01, 5, 500)
    births = {"species": {"X": 0}, "reactions": ["-> X; k"]}
    network = network_of(config, births, [{"formula": "X", "time": 5}])
    solver = Solver(network, [(0, time) for time in times.tolist()], 10**8, True)
    ks = np.array([[1.0, 2, 3]])
    means, variances = solver.combined(ks, 1e-6, [])
    forwards = solver.usage.events
    assert means == approx(times[:, None] * ks)
    assert variances.shape == (0, 1, 3)
    weights = np.tile([1, 0, np.inf], (500, 1))
    _, variances = solver.combined(ks, 1e-6, [Combination(range(500), weights)])
    assert variances[0, 0] == approx([np.minimum.outer(times, times).sum(), 0, np.nan], nan_ok=True)
    assert solver.usage.events < 4 * forwards


@pytest.mark.slow
def test_members_on_both_sides_of_a_crossing(config):
    """X reaches 100 at τ = 2, with variance 100 / 50², and then grows at rate 20."""
    model = {"species": {"X": 0}, "reactions": ["-> X; piecewise(50, X < 100, 20)"]}
    outputs = [
        {"formula": "X", "time": 5},
        {"formula": "X >= 100", "statistic": "first_time", "time": 5},
    ]
    solver = Solver(network_of(config, model, outputs), [(0, 1.0), (0, 5.0), (1, 5.0)], 10**8, True)
    sums = [[0, 1, 20], [1, 0, 50], [1, 1, 0]]
    combinations = [Combination([0, 1, 2], np.array(each, float)[:, None]) for each in sums]
    _, variances = solver.combined(np.ones((1, 1)), 1e-8, combinations)
    assert variances[:, 0, 0] == approx([60, 50, 50 + 76 + 2 * 0.4 * 50], rel=1e-5)


@pytest.mark.slow
def test_a_linear_network_against_exact_runs(config):
    model = {
        "species": {"M": 0, "P": 0},
        "reactions": ["-> M; 5 * k", "M -> ; M", "M -> M + P; 3 * M", "P -> ; 0.4 * P"],
        "events": [{"when": "time >= 2", "set": {"P": "P + 2 * M"}}],
    }
    outputs = [{"formula": "P", "time": 4}, {"formula": "M", "statistic": "integral", "time": 4}]
    points, weights = [(0, 1.0), (0, 2.0), (0, 4.0), (1, 3.0)], np.array([2, -1, 1, -1.5])
    solver = Solver(network_of(config, model, outputs), points, 10**8, True)
    _, variances = solver.combined(np.ones((1, 1)), 1e-6, [Combination(range(4), weights[:, None])])
    exact = ExactSimulator(network_of(config, model, outputs, "rtc"), "rtc", points, 10**6)
    keys = np.random.default_rng(2).integers(2**64, size=(1, 200_000), dtype=np.uint64)
    sums = weights @ exact(np.ones((1, 1, keys.size)), Noise(keys))[:, 0, 0]
    squares = (sums - sums.mean()) ** 2
    assert variances[0, 0, 0] == approx(squares.mean(), abs=4 * squares.std() / keys.size**0.5)
