"""The share of censored samples: counted over a whole run, reported, and warned about."""

import math

import pytest
from support.networks import agrees, find, uniform

import crnsa


@pytest.fixture
def waiting(config):
    """The first birth comes after an exponential time with mean 1, whatever k is."""

    def make(time, **settings):
        output = {"formula": "X > 0", "statistic": "first_time", "time": time}
        settings |= {"output": output, "parameters": {"k": uniform(1, 2)}}
        return config({"X": 0, "Y": 0}, ["-> X; 1", "-> Y; k"], {"k": 1}, settings=settings)

    return make


def test_no_sample_is_dropped(waiting):
    result = crnsa.simulate(waiting([0, 1, 2]), 40_000)
    shares = {entry["time"]: entry["share"] for entry in result.run["censored"]}
    assert shares == pytest.approx({1: math.exp(-1), 2: math.exp(-2)}, abs=0.01)
    assert agrees(find(result, "average", time=2), 1 - math.exp(-2))
    (warning,) = (text for text in result.warnings if "censored" in text)
    assert "do not come by time 2" in warning


@pytest.mark.parametrize("time", [8, 50])
def test_a_harmless_share_is_reported_without_a_warning(waiting, time):
    result = crnsa.simulate(waiting(time), 40_000)
    assert "Samples censored" in str(result)
    assert not any("censored" in text for text in result.warnings)


def test_a_few_that_carry_the_variance_are_warned_about(config):
    """One molecule in a thousand is lost before it can arrive."""
    output = {"formula": "Y > 0", "statistic": "first_time", "time": 1000}
    data = config({"X": 1, "Y": 0}, ["X -> Y; X", "X -> ; 0.001 * X"], settings={"output": output})
    assert "carry much of its variance" in " ".join(crnsa.simulate(data, 20_000).warnings)


@pytest.mark.parametrize("simulator", ["rtc", "ode"])
def test_a_period_with_too_few_cycles_is_the_window(config, simulator):
    output = {"species": "X", "statistic": "period", "between": [1, 5], "from": 1, "time": 4}
    data = config({"X": 0}, ["-> X; 2"], settings={"output": output, "audit": False})
    result = crnsa.simulate(data, 100, simulator=simulator)
    assert find(result, "average")["value"] == 3
    assert "all of its samples have fewer than two cycles" in " ".join(result.warnings)


def test_the_count_survives_saving_and_merging(waiting, tmp_path):
    study, paths = crnsa.load(waiting(1, steps=600)), [tmp_path / f"{i}.json" for i in (1, 2)]
    for shard, path in enumerate(paths, 1):
        study.run(save=path, shard=f"{shard}/2")
    assert crnsa.merge(paths).run["censored"] == study.run().run["censored"]
