"""Experiments whose moments have closed forms, under every kind of simulator."""

import itertools
import math

import numpy as np
import pytest
from support.networks import agrees, find, uniform

import crnsa

pytestmark = pytest.mark.slow

BIRTH_AND_DEATH = ["-> X; k", "X -> ; d * X"]
STEP = {"step": {"before": {"time": "steady"}, "set": {"k": "3 * k"}}}


@pytest.fixture(params=["rtc", "lna", "ode"])
def simulator(request):
    return request.param


@pytest.fixture
def experiment(config):
    def make(conditions, output, k=20, reactions=BIRTH_AND_DEATH, species=None, **parts):
        settings = {"conditions": conditions, "output": output}
        return config(
            species or {"X": 0}, reactions, {"k": k, "d": 0.5}, settings=settings, **parts
        )

    return make


def check(study, simulator, expected, runs=6000, error=1e-4):
    """`expected` has each output's mean and variance. `error` is that of the closed form."""
    is_exact = simulator == "rtc"
    options = {} if is_exact else {"audit": False}
    result = crnsa.simulate(study, runs if is_exact else 2, simulator=simulator, **options)
    assert {row["output"] for row in result.records()} - {"all outputs"} == expected.keys()
    for output, moments in expected.items():
        quantities = ["average"] if simulator == "ode" else ["average", "output_variance"]
        for quantity, exact in zip(quantities, moments, strict=False):
            row = find(result, quantity, output=output)
            allowed = error * abs(exact) + 4 * row["sigma"] + 1e-9
            assert abs(row["value"] - exact) <= allowed, (output, quantity, row["value"], exact)


@pytest.mark.parametrize("time", [0, "steady"])
def test_noise_passes_down_a_long_chain(experiment, time):
    """Each stage ends Poisson, but only after far more than any one stage's relaxation time."""
    stages = [f"X{n}" for n in range(12)]
    reactions = ["-> X0; k", *(f"{x} -> {y}; {x}" for x, y in itertools.pairwise([*stages, ""]))]
    conditions = {"rest": {"before": {"time": "steady"}} if time == 0 else {}}
    output = {"name": "last", "species": "X11", "time": time, "condition": "rest"}
    study = experiment(conditions, output, 20, reactions, dict.fromkeys(stages, 20))
    check(study, "lna", {"last": (20, 20)})


def test_a_step_from_a_stationary_process(experiment, simulator):
    """X stays Poisson, and a molecule of time 0 is still there with probability e⁻¹."""
    output = [
        {"name": "basal", "species": "X", "time": 0},
        {"name": "later", "species": "X", "time": 2},
        {"name": "rise", "derived": "later - basal"},
        {"name": "final", "species": "X", "time": "steady"},
        {"name": "births", "reaction": "R1", "statistic": "firings", "time": 2},
    ]
    later = 120 - 80 / math.e
    expected = {
        "basal (step)": (40, 40),
        "later (step)": (later, later),
        "rise (step)": (later - 40, later + 40 - 2 * 40 / math.e),
        "final (step)": (120, 120),
        "births (step)": (120, 120),
    }
    check(experiment(STEP, output), simulator, expected)


def test_repeated_doses(experiment, simulator):
    """Each molecule outlives its dose by itself, so X is a sum of binomials."""
    doses = {"add": {"X": 100}, "time": 0, "every": 0.1, "count": 4}
    conditions = {"four": {"doses": doses}, "two": {"doses": doses | {"count": 2}}, "none": None}
    left = np.exp(-0.5 * (0.3 - 0.1 * np.arange(4)))
    expected = {
        f"X ({name})": (100 * left[:count].sum(), 100 * left[:count] @ (1 - left[:count]))
        for name, count in (("four", 4), ("two", 2), ("none", 0))
    }
    check(experiment(conditions, {"species": "X", "time": 0.3}, k=0), simulator, expected)


def test_a_fold_change_between_independent_cells(experiment, simulator):
    conditions = {"control": {}, "knocked down": {"set": {"k": "k / 4"}}}
    output = [
        {"name": "level", "species": "X", "time": "steady", "report": False},
        {"name": "fold", "derived": '"level (knocked down)" / "level (control)"'},
    ]
    expected = {"fold": (0.25, 0.25**2 * (1 / 250 + 1 / 1000))}
    error = 0.005 if simulator == "rtc" else 1e-4  # the next order is about 1 / 1000
    check(experiment(conditions, output, k=500), simulator, expected, 1500, error)


def test_a_half_time_uses_its_own_trajectorys_level(experiment, simulator):
    """Half of N molecules are gone after ln 2 / d, with variance 1 / (N d²), however many N is.
    A fixed level would add the scatter of N itself, and double that."""
    conditions = {"off": {"before": {"time": "steady"}, "set": {"k": 0}}}
    output = [
        {"name": "start", "species": "X", "time": 0, "condition": "off", "report": False},
        {"name": "half", "formula": "X <= start / 2", "statistic": "first_time", "time": 9},
    ]
    expected = {"half (off)": (2 * math.log(2), 4 / 1000)}
    error = 0.002 if simulator == "rtc" else 3e-4
    check(experiment(conditions, output, k=500), simulator, expected, 1500, error)


def test_a_phase_of_some_duration_has_its_own_values_and_no_statistic(experiment, simulator):
    before = {"set": {"k": 60, "d": 0}, "time": 2}
    conditions = {"kept": {"before": before, "set": {"d": 0}}, "halved": {"before": before}}
    conditions["halved"]["set"] = {"X": 7, "d": 0}
    output = [
        {"species": "X", "time": 1},
        {"name": "area", "species": "X", "statistic": "integral", "time": 1, "condition": "kept"},
    ]
    expected = {"X (kept)": (140, 140), "X (halved)": (27, 20), "area": (130, 120 + 20 / 3)}
    check(experiment(conditions, output), simulator, expected)


def test_the_models_own_stimulus_waits_for_a_steady_phase(experiment, simulator):
    reactions = ["-> X; k * piecewise(3, time >= 0, 1)", "X -> ; d * X"]
    events = [{"when": "time >= 1", "set": {"X": "X + 10"}}]
    output = [{"name": f"at {time}", "species": "X", "time": time} for time in (0, 1)]
    study = experiment({"c": {"before": {"time": "steady"}}}, output, 20, reactions, events=events)
    later = 120 - 80 * math.exp(-0.5)
    check(study, simulator, {"at 0 (c)": (40, 40), "at 1 (c)": (later + 10, later)})


def test_a_steady_state_keeps_its_total_and_the_noise_of_the_way(experiment, simulator):
    """Each molecule ends as X with probability 1/4, and stays so."""
    reactions, species = ["A -> X; d * A", "A -> Y; 3 * d * A"], {"A": 80, "X": 0, "Y": 0}
    conditions = {"c": {"before": {"time": "steady"}}}
    study = experiment(conditions, {"species": "X", "time": 1}, 0, reactions, species)
    check(study, simulator, {"X (c)": (20, 15)})


def test_initial_assignments_and_derived_outputs_follow_the_condition(experiment):
    conditions = {"low": {"set": {"k": 2}}, "high": {"set": {"k": 5, "X": "X + 1"}}}
    output = [{"species": "X", "time": 0}, {"name": "each", "derived": "X / k"}]
    study = experiment(conditions, output, initial={"X": "10 * k"})
    expected = {"X (low)": [20], "X (high)": [201], "each (low)": [10], "each (high)": [40.2]}
    check(study, "ode", expected)


def test_a_derived_time_course(experiment):
    output = [
        {"species": "X", "time": [1, 2, 3], "report": False},
        {"name": "final", "species": "X", "time": "steady", "report": False},
        {"name": "part", "derived": "X / final"},
    ]
    result = crnsa.simulate(experiment(None, output), 2, simulator="ode", audit=False)
    parts = [find(result, "average", time=time)["value"] for time in (1, 2, 3)]
    assert parts == pytest.approx(1 - np.exp(-0.5 * np.arange(1, 4)), rel=1e-5)


@pytest.mark.parametrize("simulator", ["rtc", "lna"])
def test_indices_and_noise_by_reaction_of_a_replayed_output(experiment, simulator):
    """Y counts the births after time 1 through a replay, so only births make its noise."""
    output = [
        {"name": "first", "species": "X", "time": 1, "report": False},
        {"name": "more", "formula": "X - first", "time": 3},
    ]
    study = experiment({"c": {"set": {"d": 0}}}, output) | {"parameters": {"k": uniform(10, 30)}}
    options = {"channels": True, "steps": 1500} | ({"audit": False} if simulator == "lna" else {})
    result = crnsa.load(study, simulator=simulator, **options).run()
    assert agrees(find(result, "total", "k"), 4 * 20**2 / 12)
    assert agrees(find(result, "channel_total", "R1"), 40)
    assert find(result, "channel_total", "R2")["value"] == 0


def test_an_output_need_not_be_defined_in_other_conditions(experiment, simulator):
    conditions = {"none": {"set": {"k": 0}}, "some": {"set": {"d": 0}}}
    area = {"formula": "(X + 1) / k", "statistic": "integral", "time": 1, "condition": "some"}
    output = [area | {"name": "area"}, {"species": "X", "time": 1, "condition": "none"}]
    check(experiment(conditions, output), simulator, {"area": (0.55, 1 / 60), "X": (0, 0)})


def test_the_models_events_see_what_set_and_doses_have_done(experiment, simulator):
    """With values from the time of their triggers, they would undo a dose of the same moment."""
    events = [
        {"when": "time >= 0", "set": {"X": "X + 100 * d"}, "initially": False, "priority": 1},
        {"when": "X > 500", "set": {"X": "X + 1"}, "trigger_values": False},
    ]
    conditions = {
        "timed": {"before": {"time": 2}, "set": {"d": 2}},
        "rested": {"before": {"time": "steady"}, "set": {"d": 2}},
        "dosed": {"doses": {"add": {"X": 1000}}},
    }
    study = experiment(conditions, {"species": "X", "time": 0}, 0, events=events)
    check(study, simulator, {"X (timed)": (200, 0), "X (rested)": (200, 0), "X (dosed)": (1051, 0)})


@pytest.mark.parametrize("simulator", ["lna", "ode"])
def test_an_integral_waits_for_the_values_that_it_uses(experiment, simulator):
    """Given n births by time 1, the normalised average is a mean of n uniform numbers."""
    normalised = {"formula": "(X - first) / (last - first)", "time": 1}
    output = [
        {"name": "first", "species": "X", "time": 0, "report": False},
        {"name": "last", "species": "X", "time": 1, "report": False},
        normalised | {"name": "average", "statistic": "average"},
        normalised | {"name": "max", "statistic": "max"},
    ]
    study = experiment(None, output, reactions=["-> X; k"])
    check(study, simulator, {"average": (0.5, 1 / 12 / 20), "max": (1, 0)})


def test_the_noise_of_a_replayed_value_that_is_all_but_zero(experiment):
    output = [
        {"name": "level", "species": "X", "time": 1, "report": False},
        {"name": "excess", "derived": "level - 20 + 1e-12", "report": False},
        {"name": "sum", "formula": "X + excess", "time": 1},
    ]
    check(experiment(None, output, reactions=["-> X; k"]), "lna", {"sum": (20, 80)})
