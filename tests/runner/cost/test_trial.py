"""Forecasting a run from its beginning. Its seconds are a matter for benchmarks."""

import pytest
from support.thesis import GTS, SB

import crnsa
from crnsa.config.reading.source import read_source
from crnsa.runner.cost.forecast import Forecast, StepsNeeded, format_duration
from crnsa.runner.cost.stopwatch import Stopwatch
from crnsa.runner.cost.trial import forecast_without_trial, open_trial
from crnsa.runner.preparation import load_study
from crnsa.runner.progress import AUDIT, PILOT, Outlook

SETTINGS = {"scheme": "polynomial", "steps": 10**7}


def study(config=SB, **changes):
    return load_study(read_source(config).changed(SETTINGS | changes))


def test_a_trial_foresees_the_steps_of_a_precision_or_gives_a_bound():
    real = crnsa.load(SB, **SETTINGS).run(precision=0.02).run["steps"]
    with open_trial(study(precision=0.02), jobs=1) as trial:
        (_, short), (_, steady) = (trial.run(steps, lambda *_: None) for steps in (200, 1000))
    assert short == StepsNeeded(200, is_least=True)
    assert not steady.is_least
    assert real / 2 < steady.steps < 2 * real


@pytest.mark.slow
@pytest.mark.parametrize("simulator", ["rtc", "lna", "ode"])
def test_a_trial_is_the_real_run_cut_short_and_without_its_audit(simulator):
    stopwatch = Stopwatch(lambda *_: stages.add(stopwatch.outlook.stage))
    stages = set()
    with open_trial(study(GTS, simulator=simulator), jobs=2) as trial:
        result, needed = trial.run(50, stopwatch)
    real = crnsa.load(GTS, scheme="polynomial", steps=50, simulator=simulator, audit=False).run()
    assert [e.value for e in result.estimates] == [x["value"] for x in real.records()]
    assert needed == StepsNeeded(10**7, is_least=False)
    assert AUDIT not in stages


def test_a_probe_keeps_to_its_counted_work():
    with open_trial(study(GTS), jobs=1) as trial:
        whole = trial.probe(seconds=0.01, most_seconds=10)
        cut = trial.probe(seconds=0.01, most_seconds=whole.price)
    assert whole.outputs is not None
    assert cut.outputs is None
    assert cut.events < whole.events


def test_without_a_trial_a_precision_gives_only_a_bound():
    bounded = forecast_without_trial(study(precision=0.02), seconds_each=10)
    assert bounded.needed == StepsNeeded(200, is_least=True)
    assert forecast_without_trial(study(), 10).needed == StepsNeeded(10**7, is_least=False)
    pilot = crnsa.load(SB, scheme="polynomial", steps=2).run().run["pilot_simulations"]
    assert 10 * pilot / 2 <= bounded.seconds_before <= 10 * pilot


def test_the_pace_leaves_out_the_pilot_and_earlier_steps():
    clock = iter([90, 100, 110, 130])
    stopwatch = Stopwatch(clock=lambda: next(clock))
    stopwatch.outlook = Outlook(PILOT)
    stopwatch(500, 800)
    assert stopwatch.pace() is None
    stopwatch.outlook = Outlook()
    for done in (500, 500, 600, 800, 800):
        stopwatch(done, 800)
    assert str(Forecast(StepsNeeded(6000, False), stopwatch.pace())) == "about 10 minutes"


@pytest.mark.parametrize(
    ("seconds", "words"), [(0.2, "a second"), (94.4, "94 seconds"), (12_345, "3 hours")]
)
def test_a_duration_is_rough(seconds, words):
    assert format_duration(seconds) == words
