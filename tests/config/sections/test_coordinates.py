"""Time courses, weights and histograms."""

import numpy as np
from scipy import stats
from support.networks import agrees, find, uniform

import crnsa


def test_time_course_with_weights_and_a_constant_start(births):
    outputs = [
        {"species": "X", "time": {"start": 0, "stop": 2, "points": 3}, "weight": [5, 1, 0.5]},
        {"formula": "Y / 2", "time": 2, "name": "half", "weight": 3},
    ]
    result = crnsa.load(births, output=outputs).run()
    assert find(result, "sobol_main", "a", time=0)["value"] is None
    assert find(result, "main", "a", time=0)["value"] == 0
    assert agrees(find(result, "main", "a", output="X", time=2), 4 / 3)
    assert agrees(find(result, "main", "a", output="X", time=None), 3 / 3)
    assert agrees(find(result, "main", "b", output="all outputs"), (3 + 12) / 12)
    assert agrees(find(result, "sobol_total", "b", output="all outputs"), 15 / 27)
    assert result.arrays("total")[0].shape == (3, 2)
    assert not any("of X" in text or "time 0" in text for text in result.warnings)


def test_conditional_histogram(births):
    output = {"species": "X", "time": 1, "histogram": {"low": 0, "high": 4, "bins": 2}}
    result = crnsa.load(births, output=output, parameters={"a": uniform(1, 3), "b": 0}).run()
    cdf = stats.poisson(np.linspace(1, 3, 4001)).cdf
    bins = {"X in [0, 2)": cdf(1), "X in [2, 4]": cdf(4) - cdf(1), "X outside [0, 4]": 1 - cdf(4)}
    for name, probability in bins.items():
        assert agrees(find(result, "average", output=name), probability.mean())
    inside = sum(probability.var() for probability in list(bins.values())[:2])
    assert agrees(find(result, "main", "a", output="X histogram"), inside)


def test_entries_of_one_name_make_one_time_course(births):
    outputs = [{"species": "X", "time": 3}, {"species": "X", "time": [1, 2]}]
    result = crnsa.load(births, output=outputs, scheme="EM").run()
    assert agrees(find(result, "main", "a", output="X", time=None), 14 / 3)
