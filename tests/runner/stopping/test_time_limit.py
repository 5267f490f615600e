"""Stopping at a time limit. The clock is the test's own: it runs out when a condition holds."""

import datetime
import math

import pytest
from support.processes import assert_same
from support.thesis import load_sb

import crnsa
from crnsa import InputError
from crnsa.runner.stopping.time_limit import OutOfTime, TimeLimit


@pytest.fixture
def run_until(monkeypatch):
    def run(study, steps, **options):
        """With a limit that falls once so many steps are done."""
        left = [math.inf]

        def progress(done, _):
            left[0] = steps - done

        with monkeypatch.context() as patch:
            patch.setattr(TimeLimit, "seconds_left", property(lambda _: left[0]))
            return study.run(time_limit="1h", progress=progress, **options)

    return run


def out_of_time(*arguments):
    raise OutOfTime


@pytest.mark.parametrize(
    ("limit", "seconds"),
    [("90s", 90), ("10m", 600), ("1.5H", 5400), (2.5, 2.5), (datetime.timedelta(hours=4), 14400)],
)
def test_forms(limit, seconds):
    assert TimeLimit(limit).seconds == seconds


@pytest.mark.parametrize("limit", ["90", "0s", "-1m", "2d", "1h30m", "4:00:00", "", True, math.inf])
def test_other_forms_are_refused(limit):
    with pytest.raises(InputError, match="such as 90s"):
        TimeLimit(limit)


@pytest.mark.slow
def test_an_interrupted_run_stops_at_the_same_precision(run_until, file):
    study = load_sb(steps=10**6, scheme="SE", precision=0.008)
    for steps in (500, 2000):
        part = run_until(study, steps, save=file)
        assert (part.run["stopped_by"], part.run["complete"]) == ("time_limit", False)
        assert "Stopped at the time limit" in " ".join(part.render().split())
        assert_same(file, part)
    assert "stopped_by" not in crnsa.merge([file]).run
    assert study.run(save=file).render("json") == study.run().render("json")


def test_a_limit_that_falls_after_the_last_step_stops_nothing(run_until):
    result = run_until(load_sb(scheme="SE"), 600)
    assert result.run["complete"]
    assert "stopped_by" not in result.run


def test_inside_one_long_trajectory(births, file):
    endless = births | {"output": {"species": "X", "time": 1e15}, "max_events": 10**18}
    result = crnsa.load(endless).run(time_limit=0.3, save=file, jobs=1)
    assert (result.run["steps"], result.records()) == (0, [])
    assert "no step was added" in result.warnings[-1]
    for format in ("table", "json", "markdown", "latex", "html"):
        assert "time" in crnsa.read(file).render(format)


def test_in_the_pilot(births, file, monkeypatch):
    study = crnsa.load(births, scheme="polynomial", steps=100)
    with monkeypatch.context() as patch:
        patch.setattr("crnsa.schemes.analysis.Analysis.run_pilot", out_of_time)
        assert "fell in the pilot" in study.run(save=file, time_limit="1h").warnings[-1]
    with monkeypatch.context() as patch:
        patch.setattr("crnsa.runner.blocks.Job.sample", out_of_time)
        assert study.run(save=file, time_limit="1h").run["pilot_simulations"]
    whole = study.run()
    monkeypatch.delattr("crnsa.schemes.analysis.Analysis.run_pilot")  # it was saved
    assert_same(study.run(save=file), whole)


def test_a_shard_stopped_in_its_pilot_does_not_spoil_a_merge(births, tmp_path, monkeypatch):
    study = crnsa.load(births, scheme="polynomial", steps=100)
    files = [tmp_path / "1.json", tmp_path / "2.json"]
    with monkeypatch.context() as patch:
        patch.setattr("crnsa.schemes.analysis.Analysis.run_pilot", out_of_time)
        study.run(save=files[0], shard="1/2", time_limit="1h")
    second = study.run(save=files[1], shard="2/2")
    assert crnsa.merge(files).records() == second.records()


@pytest.mark.slow
def test_in_the_audit(births, file, monkeypatch):
    def run(audit, is_cut_short):
        with monkeypatch.context() as patch:
            if is_cut_short:
                patch.setattr("crnsa.runner.running.check_approximation", out_of_time)
            study = crnsa.load(births, simulator="lna", steps=100, audit=audit)
            return study.run(save=file, time_limit="1h")

    assert "fell in the audit" in run(64, is_cut_short=True).warnings[-1]
    first = run(64, is_cut_short=False)
    assert first.run["complete"]
    # No estimate of an approximation is ever shown without an audit.
    assert run(128, is_cut_short=True).run["audit"] == first.run["audit"]
    assert run(128, is_cut_short=False).run["audit"]["simulations"] == 128
