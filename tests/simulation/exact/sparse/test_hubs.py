"""Which counts become hubs, and what a hub's clock must not hide. test_twin.py has trajectories."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.networks import uniform

from crnsa.config.reading.source import ConfigSource
from crnsa.noise import Noise, draw
from crnsa.runner.preparation import load_study
from crnsa.simulation.exact.rates import propensity
from crnsa.simulation.exact.simulator import ExactSimulator, InnerLoop
from crnsa.simulation.exact.sparse.activity import Activity
from crnsa.simulation.exact.sparse.hubs import with_hubs
from crnsa.simulation.exact.sparse.tree import BRANCHING, by_weight
from crnsa.simulation.failures import SimulationFailure


@pytest.fixture
def study(config):
    def make(species, reactions, **parts):
        settings = {"parameters": {"k": uniform(1, 2)}}
        return load_study(
            ConfigSource(config(species, reactions, {"k": 1}, settings=settings, **parts))
        )

    return make


def hubs(network):
    rates = [propensity(reaction, network.counts) for reaction in network.reactions]
    return [rate.hub for rate in with_hubs(rates, network.counts, Activity.guess(network))]


def run(study, loop):
    keys = draw(np.zeros((1, 1), np.uint64), np.arange(20)[:, None])
    simulator = ExactSimulator(study.network, "rtc", study.coordinates.points, 10**6, loop=loop)
    return simulator(np.ones((1, 1, 1)), Noise(keys))


def test_a_hub_is_a_factor_that_the_rest_does_not_read(study):
    reactions = [
        "H + A -> ; k * H * A",
        "H -> A; H",
        "B -> A; H * B / (1 + B)",
        "2 H -> ; H * (H - 1)",
        "B -> H; H * B / (1 + H)",
        "B -> H; 1 / H",
    ]
    network = study({"H": 5, "A": 5, "B": 5}, reactions).network
    assert hubs(network) == ["H", "H", "H", None, None, None]


def test_fast_rivals_do_not_tie_after_their_hub_has_fallen(config):
    """The clock then reads far more than the time, and must not lose their short waits."""
    reactions = [
        "A -> B; 1e9 * k * H * A",
        "A -> ; 3e9 * H * A",
        "-> A; piecewise(1, time > 10000, 0)",
        "-> B; 1e-15 * H",
        *["-> H; 1e-12"] * 8,
    ]
    model = config(
        {"H": 2000, "A": 1, "B": 0},
        reactions,
        {"k": 1},
        events=[{"when": "time > 9999", "set": {"H": "1"}}],
        settings={"parameters": {"k": uniform(1, 2)}, "output": {"species": "B", "time": 10100}},
    )
    study = load_study(ConfigSource(model))
    assert hubs(study.network)[:2] == ["H", "H"]
    in_lanes, on_a_clock = (run(study, InnerLoop(is_sparse, 1)) for is_sparse in (False, True))
    assert abs(on_a_clock - in_lanes).mean() < 0.2  # of about 25


def test_hubs_lower_the_cost_under_rtc_alone(study):
    species = {"E": 9} | {f"X{i}": 1 for i in range(130)}
    reactions = [f"E + X{i} -> ; k * E * X{i}" for i in range(130)]
    reactions += [f"-> E + X{i}; 1" for i in range(130)]
    rtc, gd = (InnerLoop.choose(study(species, reactions).network, m) for m in ("rtc", "gd"))
    assert rtc.is_sparse and rtc.nanoseconds < gd.nanoseconds / 5


@pytest.mark.parametrize(
    ("law", "arrivals", "fault"),
    [
        ("H * (X - 3 * k)", 0, None),
        ("H * (X - 3 * k)", 5, "negative"),
        ("H * k / X", 0, "undefined"),
    ],
)
def test_a_rate_is_judged_with_its_hub(study, law, arrivals, fault):
    reactions = [
        f"-> Y; {law}",
        "H -> ; H",
        "H -> Y; H",
        f"-> H; {arrivals}",
        "X -> ; X",
        "-> Y; 4",
    ]
    subject = study({"Y": 0, "H": 0, "X": 0}, reactions)
    assert hubs(subject.network)[0] == "H"
    if fault:
        with pytest.raises(SimulationFailure, match=f'"R1" is {fault}'):
            run(subject, InnerLoop(True, 1))
    else:
        assert (run(subject, InnerLoop(True, 1)) == run(subject, InnerLoop(False, 1))).all()


@given(st.lists(st.floats(0, 100), min_size=1, max_size=80))
def test_every_node_but_the_root_has_one_later_parent(weights):
    families = by_weight(weights)
    children = sorted(child for family in families for child in family)
    assert children == list(range(len(weights) + len(families) - 1))
    for node, family in enumerate(families, len(weights)):
        assert len(family) <= BRANCHING and max(family) < node
