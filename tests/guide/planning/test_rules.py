"""What the planner's tables choose, for courses that are made up."""

import numpy as np
import pytest
from support.networks import sbml

from crnsa.guide.planning.rules.candidates import RULES, list_candidates
from crnsa.guide.planning.rules.readouts import WEIGHTS, rank_readouts, read_cues
from crnsa.guide.planning.survey.behaviour import Kind, classify
from crnsa.guide.planning.survey.time_scales import Course, Survey
from crnsa.sbml.reader import read_model

TIMES = np.append(0, np.geomspace(1e-4, 1e4, 599))
# Each is a function of the time, and of a factor that stands for the parameters.
COURSES = {
    Kind.CYCLES: lambda t, k: 100 * k * (1.1 - np.cos(t)),
    Kind.SWITCHES: lambda t, k: 100 * k / (1 + np.exp(20 - 5 * np.minimum(t, 50))),
    Kind.PEAKS: lambda t, k: 272 * k * t * np.exp(-t),
    Kind.SETTLES: lambda t, k: 100 * k * (1 - np.exp(-t)),
    Kind.RESTS: lambda t, k: 100 * (k + (1 - k) * np.exp(-t)),
    Kind.STAYS: lambda t, k: 100 * k + 0 * t,
    Kind.COMPLETES: lambda t, k: 100 * np.exp(-k * t),
    Kind.GROWS: lambda t, k: k * t,
}
SETTLES = COURSES[Kind.SETTLES]


def survey(**courses):
    def on(times):
        values = np.array([f(times, 1) for f in courses.values()])
        nearby = np.array([f(times[:, None], np.array([0.9, 1.1])) for f in courses.values()])
        return Course(times, values, nearby)

    return Survey(list(courses), on(TIMES), 0 * TIMES, [], None, [on(np.linspace(0, 60, 600))])


@pytest.fixture
def model(tmp_path):
    """Rates read A, V and sink, but not Z."""
    reactions = ["A -> Z; A", "B -> ; B * V", "sink -> ; sink", "Myc -> ; Myc", "Myc_P -> ; Myc_P"]
    text = sbml(
        dict.fromkeys(["A", "B", "Z", "sink", "Myc", "Myc_P"], 1),
        reactions,
        {"V": 1, "seen": 0},
        rules={"seen": "A + B"},
        rate_rules={"V": "-V"},
        edit=lambda model: model.setName("The dynamics of Myc"),
    )
    (tmp_path / "model.xml").write_text(text)
    return read_model(tmp_path / "model.xml")


@pytest.mark.parametrize(
    ("kind", "outputs"),
    [
        (
            Kind.CYCLES,
            [
                ("period", 36.4),
                ("amplitude", 26.9),
                ("amplitude", 14.4),
                ("max", 6.5),
                ("first_time", 20),
            ],
        ),
        (Kind.SWITCHES, [("first_time", 20), (None, 8)]),
        (Kind.PEAKS, [("max", 4), ("integral", 4), (None, 1), ("first_time", 2.5)]),
        (Kind.SETTLES, [(None, 4)]),
        (Kind.RESTS, [(None, 4)]),
        (Kind.STAYS, [(None, 1)]),
        (Kind.COMPLETES, [("first_time", 6), (None, 0.8)]),
        (Kind.GROWS, [(None, 120)]),
    ],
)
def test_the_outputs_and_times_of_each_behaviour(model, kind, outputs):
    behaviour = classify(survey(A=COURSES[kind]), 0)
    assert behaviour.kind is kind
    found = list_candidates(behaviour, model, 1, "A")
    assert [(x.statistic, x.outputs[0]["time"]) for x in found] == outputs


@pytest.mark.parametrize(
    ("cue", "loser", "winner"),
    [
        ("cycles", {"A": COURSES[Kind.SWITCHES]}, {"B": COURSES[Kind.CYCLES]}),
        ("peaks", {"A": SETTLES}, {"B": COURSES[Kind.PEAKS]}),
        ("grows", {"A": COURSES[Kind.GROWS]}, {"B": COURSES[Kind.COMPLETES]}),
        ("slight", {"A": lambda t, k: 90 + SETTLES(t, k) / 10}, {"B": SETTLES}),
        ("rises", {"A": lambda t, k: 100 - SETTLES(t, k) * 0.8}, {"B": SETTLES}),
        ("late", {"A": SETTLES}, {"B": lambda t, k: SETTLES(t / 2, k)}),
        (
            "off the time scale",
            {"A": lambda t, k: SETTLES(t / 300, k)},
            {"B": SETTLES, "Z": SETTLES},
        ),
        ("title", {"Myc_P": SETTLES}, {"Myc": SETTLES}),
        ("word of the title", {"A": SETTLES}, {"Myc_P": SETTLES}),
        ("voltage", {"A": SETTLES}, {"V": SETTLES}),
        ("observed", {"A": SETTLES}, {"seen": SETTLES}),
        ("tally", {"Z": SETTLES}, {"A": SETTLES}),
        ("placeholder", {"sink": COURSES[Kind.CYCLES]}, {"A": SETTLES}),
        ("large", {"A": SETTLES}, {"B": lambda t, k: 10 * SETTLES(t, k)}),
        ("negative", {"A": lambda t, k: SETTLES(t, k) - 50}, {"B": COURSES[Kind.COMPLETES]}),
        ("few molecules", {"Myc": lambda t, k: SETTLES(t, k) / 50}, {"A": SETTLES}),
    ],
)
def test_what_each_cue_prefers(model, cue, loser, winner):
    """A tie would go to the loser, which comes first."""
    assert rank_readouts(model, survey(**loser, **winner), 1)[0].name == next(iter(winner))


def test_the_tables_are_whole(model):
    (cues,) = read_cues(model, [classify(survey(A=SETTLES), 0)], 1)
    assert cues.keys() | set(Kind) == WEIGHTS.keys()
    assert all(reason for _, reason in WEIGHTS.values())
    assert RULES.keys() == set(Kind)
