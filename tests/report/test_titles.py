"""An output at its time, in words."""

import pytest

from crnsa.config.schema import Output
from crnsa.report.titles import Title


@pytest.mark.parametrize(
    ("output", "words"),
    [
        ({}, "X at time 9"),
        ({"statistic": "max"}, "the maximum of X up to time 9"),
        ({"statistic": "average", "from": 2}, "the average of X from time 2 to 9"),
        ({"statistic": "max", "from": 2, "name": "peak"}, "peak from time 2 to 9"),
        (
            {"statistic": "first_time", "formula": "X < 1"},
            "the time until X < 1 (watched up to time 9)",
        ),
        ({"statistic": "ever", "formula": "X < 1"}, "whether X < 1 ever holds up to time 9"),
    ],
)
def test_titles(output, words):
    output = {"formula": "X", "time": 9} | output
    label = Output.model_validate(output).label
    run = {"config": {"output": [output]}, "histograms": {f"{label} histogram": []}}
    run["statistics"] = {label: output["statistic"]} if "statistic" in output else {}
    assert Title.of(label, run).at(9) == words
    assert Title.of(f"{label} histogram", run).at(9) == f"the histogram of {words}"
