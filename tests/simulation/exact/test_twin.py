"""The compiled simulators against the twin, in both loops and for several processors."""

import dataclasses
import platform

import numpy as np
import pytest
from support import twin
from support.networks import uniform

from crnsa.config.reading.source import ConfigSource, read_source
from crnsa.noise import Noise, draw
from crnsa.runner.preparation import load_study
from crnsa.simulation.compiler import machine
from crnsa.simulation.exact.simulator import ExactSimulator, InnerLoop, build_kernel
from validation import references

LOOPS = pytest.mark.parametrize(
    "loop", [InnerLoop(False, 1), InnerLoop(True, 1)], ids=["lanes", "sparse"]
)
TIMES = [0, 0.5, 1, 2, 2.5, 4, 6]


NETWORKS = {
    "laws": {
        "species": {"A": 20, "B": 3, "C": 0, "S": 2.5},
        "reactions": [
            "2 A -> B; 0.01 * k * A^2",
            "B <-> C; k * B - 0.3 * C",
            "S -> A; S * 3 / (1 + (C / 4)^k) + 2 / (1 + B^1.5)",
            "A -> ; k * A / (2 + A) * exp(-B / 10) * ln(2 + C)",
            "C -> ; piecewise(0.5, C^k > 2, 0.1) * abs(cos(A))",
            "A + C -> A; 0.1 * A * C^1.2",
        ],
        "boundary": ["S"],
        "output": "A + 100 * B + 10000 * C",
    },
    "events": {
        "species": {"X": 5, "Y": 0},
        "reactions": [
            "-> X; on * 8 * k",
            "X -> Y; piecewise(1, time < 2 * k, 0.2) * X",
            "Y -> ; Y",
        ],
        "events": [
            {"when": "X > 7", "delay": "0.3 * k", "set": {"Y": "Y + X", "on": 0}},
            {"when": "X < 3", "delay": 0.2, "persistent": False, "set": {"on": 1}},
            {"when": "time >= 2", "priority": 1, "set": {"X": "X + 1"}, "trigger_values": False},
            {"when": "time >= 2", "priority": 1, "set": {"X": "2 * X"}, "trigger_values": False},
            {"when": "Y < 1", "initially": False, "set": {"Y": 3}},
            {"when": "time > Y / 2 + 1", "set": {"X": "X + 2"}},
        ],
        "output": "X + 1000 * Y + time",
    },
    "periodic": {
        "species": {"X": 0},
        "reactions": ["-> X; piecewise(9, rem(time, 1.1 * k) < 0.3, 0) + floor(time / 2)"],
    },
    "ring": {  # past one level of the tree
        "species": {f"X{i}": 2 for i in range(40)},
        "reactions": [f"X{i} -> X{(i + 1) % 40}; k * X{i} / {2 + i % 3}" for i in range(40)],
        "output": "X0 + 30 * X17 + 900 * X39",
    },
    "functions": {  # of one count each; A passes many runs of the memo, and B leaps
        "species": {"A": 30, "B": 0, "C": 0},
        "reactions": [
            "-> A; 9 / (1 + (A / 50)^k) + piecewise(1, C^k > B, 0)",
            "A -> C; 0.2 * ln(1 + k * A) + C^k / 20",
            "C -> ; C * exp(-A / 40) + B^0.5 * C / 9",
            "-> 7 B; 1 / (1 + B^k)",
        ],
        "events": [{"when": "time >= 3", "set": {"A": "A + 32768"}}],
        "output": "A + 1e5 * B + 1e7 * C",
    },
    "hubs": {  # E often runs out, and its tree has two levels
        "species": {"E": 3, "F": 2, "C": 0} | {f"X{i}": 2 for i in range(18)},
        "reactions": [
            *(f"E + X{i} -> C; 0.03 * k * E * X{i}" for i in range(18)),
            *(f"C -> E + X{i}; C / {10 + i}" for i in range(0, 18, 3)),
            *(f"X{i} -> X{i + 1}; F * X{i} / (k + X{i} + C) / 4" for i in range(4)),
            "2 E -> F; 0.05 * E * (E - 1)",
            "F -> 2 E; 0.3 * F",
        ],
        "events": [{"when": "C > 3", "delay": 0.5, "set": {"F": "F + 1", "E": 0}}],
        "output": "E + 10 * C + 100 * F + 1000 * X0 + 10000 * X4 + 100000 * X17",
    },
    "collapse": {  # the hub's clock reads 1e15 when its count falls to 2
        "species": {"H": 1e15, "X": 0, "Y": 0},
        "reactions": [
            "-> X; H * piecewise(3e-15, time < 1, 2)",
            "X -> Y; H * X / (1 + X) * piecewise(1e-15, time < 1, 2 * k)",
            "Y -> ; H * piecewise(1e-15, time < 1, 0.5)",
            "H -> ; 0.1",
        ],
        "events": [{"when": "time >= 1", "set": {"H": 2}}, {"when": "Y > 9", "set": {"H": 0}}],
        "output": "X + 100 * Y",
    },
    "everywhere": {  # a species that is read by many rates, and is a factor of none
        "species": {"R": 4} | {f"X{i}": 1 for i in range(34)},
        "reactions": [
            *(f"X{i} -> X{(i + 1) % 34}; k * X{i} / (3 + R)" for i in range(34)),
            *("-> R; 2", "R + X0 -> X1; R * X0"),
        ],
        "output": "R + 30 * X1 + 900 * X33",
    },
}


@pytest.fixture
def study(config):
    def make(name):
        if name in references.MODELS:
            return load_study(read_source(references.config(name)))
        settings = {"parameters": {"k": uniform(0.8, 1.6)}}
        parts = NETWORKS[name] | {"parameters": {"k": 1, "on": 1}, "settings": settings}
        return load_study(ConfigSource(config(**parts, time=TIMES)))

    return make


def check(study, method, steps=5, borrower=None, **options):
    network, points = study.network, study.coordinates.points
    draws = study.analysis().scheme.draws(7, range(steps))
    parameters, keys = draws.parameters(2), draws.noise(2)
    borrowed = draw(keys[0], 99)
    noise = Noise(keys) if borrower is None else Noise(keys, borrowed, np.array(borrower))
    outputs = ExactSimulator(network, method, points, 10**6, **options)(parameters, noise)
    assert outputs.std() > 0
    for r, v, s in np.ndindex(outputs.shape[1:]):
        lent = (int(borrowed[s]), borrower[r]) if borrower else ()
        expected = twin.simulate(
            network, method, points, parameters[:, v, s], int(keys[r, s]), *lent
        )
        assert outputs[:, r, v, s].tolist() == expected


@LOOPS
@pytest.mark.parametrize(
    "name",
    [
        "sb",
        "laws",
        "functions",
        *(
            pytest.param(name, marks=pytest.mark.slow)
            for name in ("gts", "mbmd", "events", "periodic", "ring")
        ),
    ],
)
def test_same_trajectories(study, name, simulator, loop):
    check(
        study(name),
        simulator,
        steps={"gts": 3, "ring": 2, "periodic": 3, "functions": 2}.get(name, 12),
        loop=loop,
    )


@pytest.mark.parametrize(
    "name", ["hubs", "collapse", pytest.param("everywhere", marks=pytest.mark.slow)]
)
def test_same_trajectories_around_hubs(study, name, simulator):
    borrower = [2, 0] if simulator == "rtc" else None
    check(study(name), simulator, steps=2, borrower=borrower, loop=InnerLoop(True, 1))


@LOOPS
@pytest.mark.slow
def test_one_reaction_borrows_its_noise(study, loop):
    check(study("laws"), "rtc", borrower=[1, 3], loop=loop)


@pytest.mark.parametrize("name", ["sb", "gts", "mbmd"])
@pytest.mark.parametrize("vectors", [1, 10], ids=["unshared", "shared"])
@pytest.mark.slow
def test_remembering_changes_no_trajectory(study, name, vectors):
    """Long enough for the memos to be overwritten; unshared, that of the noise is given up. The
    sparse loop remembers nothing."""
    subject = study(name)
    draws = subject.analysis().scheme.draws(2, range(1000 // vectors))
    inputs = draws.parameters(vectors), Noise(draws.noise(2))
    in_lanes, one_by_one = (
        ExactSimulator(subject.network, "rtc", subject.coordinates.points, 10**6, loop=loop)
        for loop in (InnerLoop(False, 1), InnerLoop(True, 1))
    )
    assert (in_lanes(*inputs) == one_by_one(*inputs)).all()


class Wide(machine.Processor):
    """Gets code with the 8 lanes a register of AVX-512, which LLVM fits to the real processor."""

    vector_doubles = 8


@pytest.mark.parametrize(("name", "is_sparse"), [("functions", False), ("hubs", True)])
@pytest.mark.slow
def test_wide_registers(study, name, is_sparse):
    processor = Wide(*dataclasses.astuple(machine.host()))
    check(study(name), "rtc", steps=2, loop=InnerLoop(is_sparse, 1), processor=processor)


X86 = {"avx2": ("haswell", "+avx2,+fma"), "baseline": ("x86-64", "")}


@LOOPS
@pytest.mark.parametrize("name", ["laws", "events"])
@pytest.mark.parametrize("target", X86)
@pytest.mark.slow
def test_other_x86_processors(study, name, target, simulator, loop):
    if platform.machine() != "x86_64" or (target == "avx2" and machine.host().vector_doubles < 4):
        pytest.skip("this processor cannot run that code")
    processor = machine.Processor(machine.host().triple, *X86[target])
    check(study(name), simulator, loop=loop, processor=processor)


@LOOPS
@pytest.mark.parametrize("name", ["laws", "events"])
@pytest.mark.slow
def test_compiles_for_arm(study, name, simulator, loop):
    arm, subject = machine.Processor("aarch64-unknown-linux-gnu", "generic", "+neon"), study(name)
    kernel = build_kernel(subject.network, simulator, subject.coordinates.points, arm, loop)
    assert ".2d" in machine.assembly(kernel.code, arm)  # NEON's pairs of doubles


@LOOPS
@pytest.mark.slow
def test_trajectory_does_not_depend_on_the_times_asked_for(study, simulator, loop):
    subject = study("events")
    draws = subject.analysis().scheme.draws(1, range(200))
    inputs = draws.parameters(1), Noise(draws.noise(1))
    many = [(0, time) for time in np.linspace(0, 8, 801).tolist()]
    alone, among = (
        ExactSimulator(subject.network, simulator, points, 10**6, loop=loop)(*inputs)
        for points in ([(0, 4.0)], many)
    )
    assert (alone[0] == among[400]).all()


def test_loop_is_chosen_by_the_network(config, study):
    reactions = [f"X{i} -> X{(i + 1) % 300}; X{i}" for i in range(300)]
    large = config({f"X{i}": 3 for i in range(300)}, reactions, settings={"channels": True})
    assert InnerLoop.choose(load_study(ConfigSource(large)).network).is_sparse
    assert not InnerLoop.choose(study("ring").network).is_sparse
