"""A solve that fails stops the run, and names the time and the parameters."""

import numpy as np
import pytest
from support.networks import solved, solver_of, uniform

import crnsa
from crnsa import RunError


@pytest.mark.parametrize(
    ("simulator", "reaction", "message"),
    [
        ("ode", "-> X; k * X^2", r'past time 0\.\d+: "X" is .* without bound'),
        ("ode", "-> X; k * sqrt(1 - time)", r"past time 1: "),
        ("ode", "-> X; k * ln(X - 5)", r'past time 0: the rate of reaction "R1" is undefined'),
        (
            "ode",
            "-> X; piecewise(k, X < 3, -k)",
            r"limit on steps \(1,000\) at time 0\.\d|past time 0\.\d",
        ),
        ("lna", "-> X; k - X", r'"R1" is negative .* at time .*split: \{R1: true\}'),
    ],
)
@pytest.mark.slow
def test_failure_is_explained(config, simulator, reaction, message):
    settings = {"parameters": {"k": uniform(1.1, 1.5)}, "audit": False, "max_events": 100_000}
    model = config({"X": 2}, [reaction], {"k": 1}, time=5, settings=settings)
    with pytest.raises(RunError, match=rf"({message}).*\nParameters: k = 1\."):
        crnsa.load(model, simulator=simulator).run()


def test_equal_priorities_stop_it_only_if_their_order_matters(config):
    def model(*targets):
        events = [
            {"when": "time > 0", "priority": 1, "set": {x: i}} for i, x in enumerate(targets, 1)
        ]
        return config({"X": 0}, [], {"x": 0, "y": 0}, events=events, output="x + y")

    assert solved(model("x", "y"))[0] == 3
    with pytest.raises(RunError, match="random order"):
        solved(model("x", "x"))


def test_noise_through_an_outdated_value(config):
    events = [{"when": "time >= 1", "set": values} for values in ({"X": 0}, {"Y": "X"})]
    model = config({"X": 0, "Y": 0}, ["-> X; 10"], events=events, output="Y", time=2)
    assert solved(model)[0] == pytest.approx(10)
    with pytest.raises(RunError, match='"E2" uses a value that another event changes'):
        solved(model, "lna")


def test_solve_that_fails_is_tried_again_and_costs_its_neighbours_nothing(config):
    """At first X is lost under its floor, and its logarithm is undefined."""
    model = config({"X": 1, "Y": 0}, ["X -> ; k * X", "-> Y; -ln(X) * 1e-30 + 1"], {"k": 1})
    solver, rates = solver_of(model, ["k"], "Y + ln(X)", [10]), np.linspace(0.1, 20, 37)[None]
    together = solver(rates, 1e-6)[0, 0]
    assert together == pytest.approx(10 - 10 * rates[0], rel=1e-4, abs=1e-4)
    assert together[::9].tolist() == [solver(rates[:, [i]], 1e-6).item() for i in range(0, 37, 9)]


@pytest.mark.parametrize(
    ("reaction", "words"),
    [("X -> ; 1 / X", "divides by zero"), ("-> X; 1000 * X", "too large to compute with")],
)
@pytest.mark.slow
def test_only_a_runaway_is_said_to_grow_without_bound(config, reaction, words):
    with pytest.raises(RunError, match=words) as caught:
        solved(config({"X": 1}, [reaction], time=5))
    assert "without bound" not in str(caught.value)
