"""A solve that fails stops the run, and names the time and the parameters."""

import pytest
from support.networks import solved, uniform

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
