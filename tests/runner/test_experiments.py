"""What looks at a study beside its run must see the same conditions, doses and outputs."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from support.networks import find, uniform
from support.processes import assert_same

import crnsa
from crnsa.guide.check import account
from crnsa.network.first_order import is_first_order
from crnsa.report.figures.plan_trajectories import trajectory_figures
from crnsa.runner.audit.approximate_side import ApproximateSide
from crnsa.runner.audit.audit_plans import _most_shrinking
from crnsa.runner.audit.auditing import _carry_out, _out_of_reach, audit
from crnsa.runner.audit.exact_side import ExactSide, Plan
from crnsa.runner.checks.few_copies import find_few_copies
from crnsa.runner.checks.plateaus import without_a_peak
from crnsa.runner.engines.engine_choice import open_engine
from crnsa.runner.engines.timeline import Timeline
from crnsa.runner.engines.trajectories import sample_trajectories
from crnsa.runner.workers.threads import Threads

CONDITIONS = {
    "control": {},
    "treated": {
        "before": {"set": {"k": "k / 2"}, "time": "steady"},
        "set": {"k": "2 * k"},
        "doses": [{"add": {"X": 100}, "time": 1, "every": 2, "count": 3}],
    },
}
BASAL = {"name": "basal", "species": "X", "time": 0, "condition": "treated", "report": False}
LEVEL = {"name": "level", "species": "X", "time": "steady", "condition": "control"}
COURSE = {"species": "X", "time": [0.5, 2]}


@pytest.fixture
def treated(config):
    settings = {"parameters": {"k": uniform(40, 80)}, "conditions": CONDITIONS}
    model = config({"X": 0}, ["-> X; k", "X -> ; d * X"], {"k": 1, "d": 1}, settings=settings)
    return model | {"output": [BASAL, LEVEL, COURSE]}


def study_of(config, **changes):
    return crnsa.load(config, **changes)._study


def run(config, save=None, shard=None, **changes):
    return crnsa.load(config, **changes).run(jobs=1, save=save, shard=shard)


def with_doses(config, **dose):
    return config | {"conditions": {"a": {}, "b": {"doses": [dose]}}, "output": COURSE}


def assert_nothing_hidden(text):
    assert not any(word in str(text) for word in ("input:", "hidden:", "doses given", "is before"))


@pytest.mark.parametrize(
    ("output", "expected"),
    [
        ({"derived": "2 * basal - k * level"}, True),
        ({"derived": "basal / level"}, False),
        ({"derived": "basal * level"}, False),
        ({"formula": "X * basal", "time": 1}, False),
        ({"formula": "X - basal", "time": 1}, False),
    ],
)
def test_doses_and_sums_keep_a_network_linear(treated, output, expected):
    study = study_of(treated, output=[BASAL, LEVEL, output])
    assert is_first_order(study.network, study.experiment.references.keys()) is expected


@pytest.mark.parametrize("dosed", ["a", "b"])
def test_a_dose_that_rounds_a_count_is_not_linear(treated, dosed):
    conditions = {"a": {}, "b": {}, dosed: {"doses": [{"set": {"X": "X / 2"}, "time": 1}]}}
    study = study_of(treated, conditions=conditions, output=COURSE, round_initial_counts=True)
    assert not is_first_order(study.network)


def test_check_shows_the_model_and_the_conditions_in_words(treated):
    text = str(list(account(study_of(treated))))
    assert_nothing_hidden(text)
    assert "R1:  ∅ → X  at  k'" in text and "control:  the model as it is" in text
    assert "run until steady with k = k / 2; at time 0, set k = 2 * k; at time 1 and" in text
    assert "then every 2, 3 times in all, add 100 to X" in text and "Guaranteed: " in text


def test_a_dose_must_be_whole_molecules(treated):
    with pytest.raises(crnsa.InputError, match=r'under "b", dose 1 gives "X" 2\.5 molecules,'):
        crnsa.load(with_doses(treated, add={"X": 2.5}))
    with pytest.raises(crnsa.InputError, match="molecules for some values of k,"):
        crnsa.load(with_doses(treated, set={"X": "k"}))
    rounded = study_of(with_doses(treated, add={"X": 2.5}), round_initial_counts=True)
    assert rounded.notices == ['Under "b": Amounts are rounded: dose 1 gives "X" 2.5 molecules.']
    assert not study_of(with_doses(treated, set={"X": "2 * floor(X / 2 + 0.5)"})).notices


def test_a_notice_says_that_a_clock_stands_still(config):
    model = config({"X": 0}, ["-> X; 1 + (time > 2)", "X -> ; X"], settings={"channels": True})
    (notice,) = study_of(model, conditions={"a": {"before": {"time": "steady"}}}).notices
    assert "clock stands still" in notice
    assert not study_of(model, conditions={"a": {"before": {"time": 3}}}).notices


@pytest.mark.slow
@pytest.mark.parametrize("simulator", ["rtc", "ode"])
def test_an_unreported_statistic_is_checked_as_a_reported_one_is(treated, simulator, file):
    wait = {"name": "wait", "formula": "X > 80", "statistic": "first_time", "time": 0.5}
    peak = {"name": "peak", "species": "X", "statistic": "max", "time": 0.5}
    settings = {"simulator": simulator, "steps": 8, "audit": False}
    shown = run(treated, output=[wait, peak], **settings)
    outputs = [wait | {"report": False}, peak | {"report": False}, {"derived": "peak + wait"}]
    unseen = run(treated, file, output=outputs, **settings)
    assert len(shown.run["censored"]) == 4
    for result in (unseen, crnsa.merge([file])):
        assert result.run["censored"] == shown.run["censored"]
        assert any('"wait (control)" is censored: all' in text for text in result.warnings)


def test_an_event_is_idle_only_by_its_own_conditions_clock(config):
    events = [{"when": "time >= 0", "set": {"X": 5}}]
    model = config({"X": 0}, ["-> X; 1"], events=events, settings={"channels": True})
    (notice,) = study_of(model, conditions={"a": {}, "b": {"before": {"time": 3}}}).notices
    assert notice.startswith('Under "a": Event "E1" can never fire')


@pytest.mark.slow
@pytest.mark.parametrize("simulator", ["rtc", "lna", "ode"])
def test_a_division_by_zero_names_its_operands(treated, simulator):
    start = {"name": "start", "species": "X", "time": 0, "condition": "control", "report": False}
    ratio = {"name": "fold", "derived": "level / start", "report": False}
    outputs = [start, LEVEL, ratio, {"derived": "2 * fold"}]
    expected = r'"fold.*" divides by zero .* start \(control\) = 0, level \(control\) = \d+'
    with pytest.raises(crnsa.RunError, match=expected):
        run(treated, output=outputs, simulator=simulator, steps=4, audit=False)
    outputs[-1] = {"derived": "piecewise(fold, start > 0, level)"}
    run(treated, output=outputs, simulator="ode", steps=4, audit=False)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("condition", "expected"),
    [
        ({"doses": [{"add": {"X": -900}, "time": 1}]}, "dose 1 sets X = -"),
        ({"before": {"time": 1}, "set": {"d": -1}}, r'"R2" is negative .* with X = \d+\.'),
    ],
)
def test_a_failure_names_nothing_hidden(treated, condition, expected):
    with pytest.raises(crnsa.RunError, match=expected) as caught:
        crnsa.simulate(treated, 10, conditions={"a": condition}, output=COURSE)
    assert_nothing_hidden(caught.value)


@pytest.mark.slow
def test_the_burn_in_is_recorded_and_survives_a_merge(treated, tmp_path):
    files = [tmp_path / f"{i}.json" for i in (1, 2)]
    for i, file in enumerate(files, 1):
        run(treated, steps=8, shard=f"{i}/2", save=file)
    merged = crnsa.merge(files)
    before, output = merged.run["burn_in"]
    assert (before["phase"], output["phase"]) == ("before", "output")
    assert 5 < before["shortest"] <= before["typical"] <= before["longest"] < 20  # 1 / d is 1
    assert "burn_in" in [found["kind"] for found in merged.diagnostics]
    assert_same(merged, run(treated, steps=8))


@pytest.mark.slow
def test_conditions_in_another_order_are_another_study(treated, file):
    conditions = {"a": {"before": {"time": 1}}, "b": {"before": {"time": 2}}}
    run(treated, conditions=conditions, output=COURSE, steps=4, save=file)
    with pytest.raises(crnsa.InputError, match="order of `conditions`"):
        turned = dict(reversed(conditions.items()))
        run(treated, conditions=turned, output=COURSE, steps=8, save=file)


def test_a_study_reaches_a_worker_whole(treated):
    study = study_of(treated, output=[BASAL, LEVEL, {"derived": "basal / level"}])
    sent = pickle.loads(pickle.dumps(study))
    assert (sent.experiment, sent.network) == (study.experiment, study.network)


@pytest.mark.slow
@pytest.mark.parametrize("simulator", ["lna", "ode"])
def test_the_audit_compares_each_condition(treated, simulator):
    outputs = [BASAL, LEVEL, COURSE, {"name": "gap", "derived": "level - basal"}]
    engine = open_engine(study_of(treated, simulator=simulator, output=outputs))
    with Threads(engine, 1) as threads:
        found = audit(engine, 1, threads, lambda: None, 5)
    assert found.verdict == "agrees" and found.is_exact
    subjects = {(row.output, row.time) for row in found.estimates}
    assert subjects == set(engine.study.question.outputs)


@pytest.mark.slow
def test_a_smaller_system_has_smaller_doses_and_an_earlier_end_no_steady_time(treated):
    engine = open_engine(study_of(treated, simulator="lna"))
    with Threads(engine, 1) as threads:
        exact = ExactSide(engine.timeline, 1, threads, lambda: None)
        assert _most_shrinking(exact) == 20  # which leaves a dose of five molecules
        assert exact.rounds(exact.medians, 8) and not exact.rounds(exact.medians, 10)
        assert len(exact.last_points) == 3
        approximate = ApproximateSide(engine, exact)
        pool = approximate.pool(64, with_risks=True)
        for plan in (Plan(8000, shrink=10), Plan(8000, shrink=8), Plan(8000, 10, end=1.5)):
            verdict = _carry_out(plan, approximate, pool, is_exact=False)
            assert not verdict.faults
    assert {row.time for row in verdict.record.estimates} == {0.5, 1.5}
    assert "through `before`" in _out_of_reach(engine.study, replace(plan, end=-3))


@pytest.mark.slow
def test_a_zero_that_only_a_smaller_system_divides_by_does_not_stop_the_audit(treated):
    outputs = [BASAL, LEVEL, {"name": "fold", "derived": "level / basal"}]
    engine = open_engine(study_of(treated, simulator="lna", output=outputs))
    with Threads(engine, 1) as threads:
        found = audit(engine, 1, threads, lambda: None, 0.02)
    assert found.simulations and found.shrink == 1, found.conclusion


@pytest.mark.slow
def test_few_copies_count_only_in_a_condition_that_reads_them(config):
    reactions = ["-> A; k", "A -> ; A", "-> X; 100 * A^2 / (1 + A^2 / 50)", "X -> ; X"]
    conditions = {"many": {"set": {"k": 500}}, "few": {"before": {"time": "steady"}}}
    settings = {"simulator": "lna", "channels": True, "conditions": conditions}
    model = config({"A": 0, "X": 0}, reactions, {"k": 1}, settings=settings)

    def few_copies(*outputs):
        study = study_of(model, output=list(outputs))
        with Threads(open_engine(study), 1) as threads:
            return find_few_copies(study, threads)

    x, a = {"species": "X", "time": "steady"}, {"species": "A", "time": 5}
    assert few_copies(x | {"condition": "many"}, a | {"condition": "few"}) is None
    assert few_copies(x | {"condition": "few", "time": 0}).species == "A"
    assert few_copies(x | {"statistic": "integral", "time": 9}).species == "A"


@pytest.mark.slow
def test_a_plateau_is_found_in_its_own_condition(treated):
    conditions = {"flat": {}, "bolus": {"doses": [{"add": {"X": 500}, "time": 1}]}}
    peak = {"name": "peak", "species": "X", "statistic": "max", "time": 20}
    study = study_of(treated, conditions=conditions, output=peak, simulator="lna")
    assert without_a_peak(open_engine(study)) == ["peak (flat)"]
    outputs = [peak | {"report": False}, {"derived": "2 * peak"}]
    study = study_of(treated, conditions=conditions, output=outputs, simulator="lna")
    assert without_a_peak(open_engine(study)) == ["peak (flat)"]


@pytest.mark.slow
def test_noise_by_reaction_adds_up_in_a_derived_output(treated):
    outputs = [BASAL, LEVEL, {"name": "gap", "derived": "level - basal"}]
    settings = {"parameters": {"k": 60}, "channels": True, "simulator": "lna", "audit": False}
    result = run(treated, output=outputs, **settings)
    for reaction in ("R1", "R2"):  # each makes half of two Poisson variances, 60 and 30
        part = find(result, "channel_total", reaction, output="gap")
        assert part["value"] == pytest.approx(45, rel=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("simulator", ["rtc", "lna"])
def test_trajectories_are_those_of_the_outputs_condition(treated, simulator):
    rise = {"formula": "X >= basal + 100", "statistic": "first_time", "time": 9}
    outputs = [BASAL, LEVEL, rise | {"condition": "treated"}]
    timeline = Timeline(study_of(treated, output=outputs, simulator=simulator))
    steady, waited = sample_trajectories(timeline, 1, 0), sample_trajectories(timeline, 2, 1)
    assert steady.is_steady and 5 < steady.times[-1] == steady.output_times[0] < 20
    assert steady.outputs[0] == pytest.approx(steady.paths[-1], rel=1e-3)
    assert waited.paths[0] + 100 == pytest.approx(waited.marks["level"])
    assert np.all(waited.outputs <= 1)  # the first dose


@pytest.mark.slow
def test_a_derived_output_is_drawn_by_its_operands(treated):
    rise = {"name": "rise", "formula": "X / basal > 1", "statistic": "ever", "time": 1}
    outputs = [BASAL, LEVEL | {"report": False}, {"derived": "level - basal"}, rise]
    data = run(treated, output=outputs, steps=4)._data
    *few, omission = trajectory_figures(data)
    assert [x.name for x in few] == ["level trajectories", "rise (treated) trajectories"]
    assert "last condition" in str(omission)
    figures = list(trajectory_figures(replace(data, shows_all=True)))
    labels = [figure.name.removesuffix(" trajectories") for figure in figures]
    assert labels == ["level", "rise (control)", "rise (treated)"]
    assert "basal (treated)" in figures[-1].draw.keywords["followed"]
