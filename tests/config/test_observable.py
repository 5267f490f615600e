"""An output in words: its label, which results are keyed by, and its title."""

from dataclasses import replace

import pytest
from support.named import named_model
from support.networks import uniform

import crnsa
from crnsa.config.naming.labels import Labels
from crnsa.config.observable import STATISTIC_WORDS
from crnsa.config.schema import Output
from crnsa.network.statistics import KINDS
from crnsa.records import SavedConfig
from crnsa.report.subjects import sections

HISTOGRAM = {"low": 0, "high": 10, "bins": 2}


def labels_of(*outputs, **names):
    return Labels([SavedConfig(parameters={}, output=outputs)], names, ())


def test_every_statistic_has_its_words():
    assert set(STATISTIC_WORDS) == set(KINDS)


@pytest.mark.parametrize(
    ("output", "label", "title"),
    [
        ({}, "X", "X at time 9"),
        ({"statistic": "max"}, "maximum of X", "the maximum of X up to time 9"),
        (
            {"statistic": "average", "from": 2},
            "average of X (from 2)",
            "the average of X from time 2 to 9",
        ),
        ({"statistic": "max", "from": 2, "name": "peak"}, "peak", "peak from time 2 to 9"),
        (
            {"statistic": "first_time", "formula": "X < 1"},
            "first time X < 1",
            "the time until X < 1 (watched up to time 9)",
        ),
        (
            {"statistic": "ever", "formula": "X < 1"},
            "ever X < 1",
            "whether X < 1 ever holds up to time 9",
        ),
        ({"name": "a histogram"}, "a histogram", "a histogram at time 9"),
        ({"statistic": "min", "name": "{} (from 3)"}, "{} (from 3)", "{} (from 3) up to time 9"),
    ],
)
def test_labels_and_titles(output, label, title):
    output = {"formula": "X", "time": 9, "histogram": HISTOGRAM} | output
    assert Output.model_validate(output).label == label
    labels = labels_of(output)
    suffixes = ["", " in [0, 5)", " in [5, 10]", " outside [0, 10]", " histogram"]
    assert list(labels.outputs) == [label + suffix for suffix in suffixes]
    assert labels.observable(label, 9).title == title
    assert labels.observable(f"{label} histogram", 9).title == f"the histogram of {title}"


def test_only_the_subject_gets_names():
    output = {"formula": "of + X", "statistic": "max", "from": 1, "time": [2, 3]}
    labels = labels_of(output, of="A-B", X="protein", maximum="M")
    assert labels.output("maximum of of + X (from 1)") == 'maximum of "A-B" + protein (from 1)'
    course = labels.observable("maximum of of + X (from 1)", None)
    assert course.title == 'the maximum of "A-B" + protein over all its times'
    assert replace(course, statistic=None).title_over_time == '"A-B" + protein over time'


def test_unlike_outputs_of_one_name_keep_their_own_titles():
    labels = labels_of(
        {"name": "a", "species": "X", "time": 1},
        {"name": "a", "species": "X", "time": 2, "statistic": "max"},
    )
    titles = [labels.observable("a", time).title for time in (1, 2, None)]
    assert titles == ["a at time 1", "a up to time 2", "a over all its times"]


def test_a_comma_does_not_make_a_pair():
    config = {
        "parameters": dict.fromkeys("abc", uniform(0, 1)),
        "groups": {"fast, slow": ["a", "b"]},
        "pairs": True,
    }
    labels = Labels([SavedConfig(**config)], {"c": "decay", "fast": "F"}, ["fast, slow,c"])
    assert labels.pairs == {"fast, slow,c": ("fast, slow", "c")}
    assert labels.parameters["fast, slow,c"] == "fast, slow,decay"


def test_each_histogram_of_an_output_keeps_its_bins(tmp_path):
    outputs = [
        {"species": "species_1", "time": time, "histogram": HISTOGRAM | {"high": high}}
        for time, high in ((1, 10), (2, 20))
    ]
    result = crnsa.simulate(named_model(tmp_path), 10, output=outputs)
    assert [list(part.rows) for part in sections(result._data) if "each bin" in part.title] == [
        ["[0, 5)", "[5, 10]", "outside [0, 10]"],
        ["[0, 10)", "[10, 20]", "outside [0, 20]"],
    ]


def test_an_output_that_cannot_be_read_is_refused():
    with pytest.raises(crnsa.InputError, match=r"result's config.*colour.*upgrade"):
        labels_of({"species": "X", "time": 1, "colour": "red"})
