"""Conditions side by side, many outputs in one overview, and steady and derived outputs."""

import re
from dataclasses import replace

import numpy as np
import pytest
from support.reports import NAMES, findings_of

import crnsa
from crnsa.config.schema import Output
from crnsa.config.sections.coordinates import Coordinates
from crnsa.records import Censoring, Run
from crnsa.report.figures.overview_chart import _is_unsure
from crnsa.report.figures.plan import plan
from crnsa.report.findings import opening
from crnsa.report.findings.audited_shares import AuditedShares
from crnsa.report.findings.ranking import Ranking
from crnsa.report.notes import summary
from crnsa.result import Estimate, ResultData
from crnsa.runner.checks.estimate_doubts import diagnose_constants
from crnsa.runner.checks.statistic_diagnostics import diagnose_statistics
from validation import references

X = {"species": "X", "time": 1}


def study(outputs, conditions=(), share=lambda observable: (0.8, 0.001), average=lambda _: 10):
    """A result of the parameters k and d. `share` gives k's as (value, σ), and d has the rest."""
    coordinates = Coordinates([Output.model_validate(x) for x in outputs], conditions)
    estimates = []
    for each in [*coordinates.observables, *coordinates.sets]:
        value, sigma = share(each)
        rows = [("variance", None, 400, 4), ("sobol_total", "k", value, sigma)]
        rows += [("sobol_total", "d", 1 - value, sigma), ("total", "k", 400 * value, 400 * sigma)]
        rows += [] if each.is_set else [("average", None, average(each), 0.01)]
        estimates += [Estimate(each.label, each.time, "mean", *row) for row in rows]
    config = {
        "model": "x.xml",
        "parameters": {"k": {}, "d": {}},
        "output": outputs,
        "conditions": {name: {} for name in conditions},
    }
    record = Run(scheme="SE", simulator="rtc", steps=1000, simulations=1000, config=config)
    return crnsa.Result(ResultData(record, estimates))


def doses(count):
    return [f"c{number}" for number in range(count)]


def dose(observable):
    return int((observable.condition or "c0")[1:])


def headings(result, **options):
    return re.findall(r"^## (.*)", result.render("markdown", **options), re.M)[2:]


def figures(result, **options):
    return [figure.name for figure in plan(replace(result._data, **options)).figures]


def test_two_conditions_are_columns():
    result = study([X], doses(2), lambda x: (0.8 - 0.7 * dose(x), 0.001), lambda x: 10 + dose(x))
    assert headings(result) == ["Mean of X at time 1, by condition", "Mean of all outputs"]
    text = result.render("markdown")
    assert "| Condition | c0 | c1 |" in text
    assert "| k | 0.8000 ± 0.0010 | 0.1000 ± 0.0010 |" in text
    assert "X at time 1 averages 10 in c0 and 11 in c1." in findings_of(result)
    assert "the lead changes: k leads in c0 (80%); d leads in c1 (90%)." in findings_of(result)
    assert "Mean of X (c1) at time 1" in headings(result, show_all=True)


def test_a_long_series_says_where_the_lead_changes():
    result = study([X], doses(120), lambda x: (0.2 + dose(x) / 200, 0.002), lambda x: 10 + dose(x))
    found = findings_of(result)
    assert "averages from 10 in c0 to 129 in c119, over 120 conditions" in found
    assert (
        "d leads in the 60 conditions from c0 to c59 (50% at the least, 80% at the most)" in found
    )
    assert "too close to rank, in c60; k leads in the 59 conditions from c61 to c119" in found
    assert "Shown are 21 of 120 conditions" in repr(result)
    assert figures(result) == [
        "X at time 1 conditions average",
        "X at time 1 conditions mean",
        "all outputs mean indices",
    ]
    assert "X (c77) at time 1 mean indices" in figures(result, shows_all=True)


def test_no_lead_is_claimed_for_a_share_within_its_error():
    result = study([X], doses(2), lambda x: (0.8, 0.5 if dose(x) else 0.001))
    assert "k leads in c0 (80%); nothing can be concluded yet in c1." in findings_of(result)
    assert "To settle what is open" in findings_of(result)


@pytest.mark.parametrize(
    ("bound", "words"),
    [(0.05, "c1 (about 80%). The shares are rounded"), (0.5, "approximation. The exact shares")],
)
def test_the_worst_audited_condition_sets_the_caveat(monkeypatch, bound, words):
    bounds = {("X (c0)", 1, "mean"): 0.001, ("X (c1)", 1, "mean"): bound}
    audited = AuditedShares(bounds, is_approximate=True, is_confirmed=True)
    monkeypatch.setattr(opening.AuditedShares, "of", lambda run: audited)
    assert words in findings_of(study([X], doses(2)))


def test_a_time_course_and_a_histogram_get_no_block_for_each_condition():
    binned = {"species": "Y", "time": 1, "histogram": {"low": 0, "high": 4, "bins": 2}}
    result = study([X | {"time": [1, 2, 3]}, binned], doses(20))
    assert headings(result) == [
        "Mean of X at time 3, by condition",
        "Mean of X over all its times, by condition",
        "Average of X over time, by condition",
        "Mean of Y at time 1, by condition",
        "Mean of the histogram of Y at time 1, by condition",
        "Probability of each bin of Y at time 1, by condition",
        "Mean of all outputs",
    ]


def test_conditions_with_their_own_times():
    times = {"c0": [3, 1, 2], "c1": [5], "c2": "steady"}
    result = study([X | {"time": time, "condition": k} for k, time in times.items()], doses(3))
    assert "| Condition | c0 at time 3 | c1 at time 5 |" in result.render("markdown")
    assert "Mean of X (c2) at steady state" in headings(result)


def many(count):
    return [{"species": f"X{number}", "time": [1, 2, 3]} for number in range(count)]


def test_many_outputs_get_one_overview_and_the_first_stays():
    result = study(many(30), doses(5), lambda x: (0.9 if dose(x) == 3 else 0.6, 0.001))
    assert headings(result)[0] == "What drives the mean of each output"
    assert all("X0 " in heading for heading in headings(result)[1:])
    assert "| X29 | k | 0.9000 ± 0.0010 | d | 0.4000 ± 0.0010 |" in result.render("markdown")
    assert [name for name in figures(result) if not name.startswith("X0 ")] == ["overview mean"]
    assert "Mean of X29 (c4) over time" in headings(result, show_all=True)


@pytest.mark.parametrize("count", [3, 30])
def test_a_misfit_comes_first(count):
    result = study([*many(count), {"misfit": "chi2", "weight": 0}], doses(2))
    assert findings_of(result).startswith("chi2 averages 10")
    assert "all outputs" not in findings_of(result)
    assert figures(result).index("chi2 mean indices") <= 1


def test_a_wild_estimate_does_not_stand_for_its_output():
    result = study(many(30), doses(2), lambda x: (7, 9) if dose(x) else (0.8, 0.001))
    assert "| X29 | k | 0.8000 ± 0.0010 |" in result.render("markdown")


def test_a_few_outputs_keep_their_figures():
    names = figures(study(many(8)))
    assert "X7 over time mean total" in names
    assert "overview mean" not in names


def test_steady_and_derived_outputs():
    outputs = [X | {"time": "steady"}, X, {"species": "Y", "time": 2, "name": "y"}]
    result = study([*outputs, {"derived": "2 * y", "name": "twice"}])
    assert "X at steady state averages 10" in findings_of(result)
    assert "twice averages 10" in findings_of(result)
    assert {"X at steady state mean indices", "twice mean indices"} < set(figures(result))
    assert result.arrays("sobol_total", output="X")[0].shape == (2, 2)


def share(value, sigma, **more):
    return Estimate("X", 1, "mean", "sobol_total", "k", value, sigma, **more)


def test_a_third_share_with_a_wide_range_contends_for_the_lead():
    shares = {"a": share(0.5, 0.01), "b": share(0.3, 0.01), "c": share(0.2, 0.2)}
    assert Ranking(None, "mean", "sobol_total", shares).contenders == ["a", "c"]


def test_a_pale_cell_of_the_heat_map_is_marked_if_it_may_hide_a_driver():
    assert _is_unsure(share(0.01, 0.3)) and _is_unsure(share(0.01, 0.001, doubt="poor_fit"))
    assert not _is_unsure(share(0.01, 0.01)) and not _is_unsure(share(0.5, 0.1))


def test_a_condition_and_a_window_share_their_brackets():
    wait = {"name": "wait", "formula": "X > 5", "statistic": "first_time", "from": 2, "time": 9}
    assert "wait (c0, watched from time 2 to 9) averages" in findings_of(study([wait], doses(1)))


def test_the_findings_count_an_output_once():
    courses = [{"species": name, "time": [1, 2, 3]} for name in "XYZ"]
    assert "The tables have 1 more output." in findings_of(study(courses, doses(2)))
    assert "have more about these outputs." in findings_of(study([X, *courses[1:]], doses(2)))


def test_a_steady_output_that_never_varies_is_found_beside_a_timed_namesake():
    data = study([X, X | {"time": "steady"}])._data
    estimates = [x if x.time else replace(x, sigma=0) for x in data.estimates if x.output == "X"]
    (found,) = diagnose_constants(estimates, data.run)
    assert found.subjects == [("X", None, "mean")]


def test_censoring_warns_once_for_all_of_an_outputs_conditions():
    wait = {"name": "wait", "formula": "X > 5", "statistic": "first_time", "time": 1}
    data = study([wait, wait | {"name": "other", "condition": "c0"}], doses(10))._data
    shares = {f"wait (c{i})": 0.9 if i == 3 else 0.5 for i in range(10)} | {"other": 0.2}
    censored = [Censoring(output=k, time=1, share=x, matters=True) for k, x in shares.items()]
    run = data.run.changed(censored=censored)
    waits, other = (found.worded(data.labels) for found in diagnose_statistics(run))
    assert waits.text.startswith('"wait (c3)" is censored: 90.0%')
    assert "The like holds for wait (c0), wait (c1), wait (c2) and 6 more. Ask" in waits.text
    assert (len(waits.outputs), other.outputs) == (10, ["other"])
    assert "; some or all of 3 more." in summary(ResultData(run, data.estimates)).text


@pytest.mark.slow
def test_a_saved_experiment_in_every_format(tmp_path):
    conditions = {name: {"set": {"d_protein": i + 1}} for i, name in enumerate([*NAMES, "../up"])}
    outputs = [{"species": "protein", "time": "steady"}]
    options = {"simulator": "ode", "audit": False, "channels": False, "steps": 100}
    loaded = crnsa.load(references.config("gene"), conditions=conditions, output=outputs, **options)
    loaded.run(save=tmp_path / "run.json")
    result = crnsa.read(tmp_path / "run.json")
    page = result.render("html")
    assert (
        "Condition &lt;b&gt;50% &amp; $x_&lt;/b&gt;</th><td>From time 0: set d_protein to 1."
        in page
    )
    marked_up = page + result.render("markdown") + result.render("latex")
    assert "<b>" not in marked_up
    assert "\x1b" not in marked_up + result.render() + result.render("csv")
    paths = result.plot(tmp_path / "figures")
    assert {path.parent for path in paths} == {tmp_path / "figures"}
    assert "protein-at-steady-state-conditions-mean.svg" in [path.name for path in paths]
    values = {"k_transcribe": 2, "k_translate": 5, "d_mRNA": 1, "d_protein": 0.2}
    np.testing.assert_allclose(result.predict(values, output="protein ([red])"), 5, rtol=0.02)


@pytest.mark.slow
def test_only_the_most_censored_conditions_are_named():
    conditions = {name: {"set": {"k_translate": 5 * (name != "c19")}} for name in doses(20)}
    output = {"name": "wait", "formula": "protein > 5", "statistic": "first_time", "time": 50}
    result = crnsa.simulate(references.config("gene"), 20, conditions=conditions, output=output)
    text = " ".join(result.render().split())
    assert re.search(r"censored: \S+ of wait \(c19\);.*; none of the rest\.", text)


@pytest.mark.slow
def test_the_heat_map_is_drawn(tmp_path):
    paths = study(many(9)).plot(tmp_path, "png")
    assert (tmp_path / "overview-mean.png").read_bytes().startswith(b"\x89PNG")
    assert not any(path.name.startswith("X8") for path in paths)
