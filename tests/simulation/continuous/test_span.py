"""Each lane's own start and end, against closed forms."""

import math

import numpy as np
from pytest import approx
from support.spans import spanned

from crnsa.network.network import STEADY
from crnsa.simulation.continuous.solver import Solver

AT_ZERO = [{"when": "time >= 0", "set": {"a": "2 * a"}}]


def test_mean_and_variance_over_each_lanes_span(config):
    model = config({"X": 0}, ["-> X; a", "X -> ; X"], {"a": 10}, events=AT_ZERO)
    times = [0, 1, 3, STEADY]
    solver = Solver(spanned(model, [], ["X"], "lna"), [(0, t) for t in times], 10**8, True)
    start, end = np.array([[-1e-9, -2, -1e6, -1], [5, 2, 0.5, 0]])
    read = np.minimum(np.array(times)[:, None], end)
    exact = 20 + (10 * -np.expm1(start) - 20) * np.exp(-read)
    moments = solver(np.stack([start, end]), 1e-7)
    assert moments[:, 0] == approx(exact, rel=1e-5)
    assert moments[:, 1] == approx(exact, rel=1e-5)


def test_pulse_before_time_zero_is_not_passed_over(config):
    model = config({"X": 0}, ["-> X; a * exp(-(time + 300)^2)"], {"a": 1}, events=AT_ZERO)
    solver = Solver(spanned(model, [], ["X"]), [(0, 0)], 10**8)
    assert solver(np.array([[-1000], [0]]), 1e-6).item() == approx(math.sqrt(math.pi), rel=1e-5)


def test_points_past_the_end_cost_nothing(config):
    """X would then be so small that it takes several retries."""
    equations = spanned(config({"X": 1, "Y": 0}, ["X -> Y; X"]), [], ["Y", "X"])
    solvers = [Solver(equations, [(0, 90), *more], 10**8) for more in ([], [(1, 95), (1, 200)])]
    results = [solver(np.array([[0], [90]]), 1e-6)[0].item() for solver in solvers]
    assert results[0] == results[1]
    assert solvers[0].usage.events == solvers[1].usage.events
