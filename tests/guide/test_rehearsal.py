"""Forecasting a run's steps. Its seconds are a matter for benchmarks."""

from types import SimpleNamespace

import pytest
from support.thesis import SB

import crnsa
from crnsa.config.reading.source import read_source
from crnsa.guide import rehearsal
from crnsa.runner.engines.sampling_engine import SamplingEngine
from crnsa.runner.preparation import load_study
from crnsa.runner.workers.threads import Threads

SETTINGS = {"scheme": "polynomial", "steps": 10**7}


@pytest.fixture(autouse=True)
def stopped_clock(monkeypatch):
    """A rehearsal also ends when its time is up, which would be sooner on a slower machine."""
    monkeypatch.setattr(rehearsal, "time", SimpleNamespace(process_time=lambda: 0.0))


def rehearsed(seconds_each, **changes):
    study = load_study(read_source(SB).changed(SETTINGS | changes))
    engine = SamplingEngine(study)
    with Threads(engine, 1) as threads:
        return rehearsal.rehearse(study, engine, threads, seconds_each)


def test_it_foresees_the_steps_of_a_precision_and_the_pilot():
    forecast, run = rehearsed(0, precision=0.02), crnsa.load(SB, **SETTINGS).run(precision=0.02).run
    assert not forecast.is_lower_bound
    assert run["steps"] / 2 < forecast.steps < 2 * run["steps"]
    assert forecast.pilot_simulations == run["pilot_simulations"]


def test_where_simulations_are_too_dear_to_try_it_counts_them():
    bounded, capped = rehearsed(10, precision=0.02), rehearsed(10)
    assert (bounded.steps, bounded.is_lower_bound) == (200, True)
    assert (capped.steps, capped.is_lower_bound) == (10**7, False)
    assert capped.pilot_seconds >= 10 * capped.pilot_simulations > 10_000
