"""Stopping at a precision."""

import pytest
from support.processes import assert_same
from support.thesis import load_sb

import crnsa
from crnsa import InputError
from crnsa.runner.stopping import precision_rule


@pytest.mark.slow
def test_precision(file):
    results = [load_sb(steps=10**6).run(precision=0.05, jobs=jobs) for jobs in (1, 3)]
    assert results[0].render("json") == results[1].render("json")
    assert results[0].run["stopped_by"] == "precision"
    assert 0.04 < max(r["sigma"] for r in results[0].records() if "sobol" in r["quantity"]) <= 0.05
    capped = load_sb().run(precision=0.05, save=file)
    assert (capped.run["stopped_by"], capped.run["steps"]) == ("steps", 600)
    assert "cap on steps" in capped.render()
    assert any("was not reached: sobol_" in text for text in capped.warnings)
    for target in (0.05, 0.05, 0.2, 0.05):
        assert_same(load_sb(steps=10**6).run(precision=target, save=file), results[0])
    assert crnsa.merge([file]).run["complete"]


def test_precision_ignores_undefined_indices_and_lucky_starts():
    course = {"species": "X", "time": [0, 100]}
    loose = load_sb(steps=10**6, scheme="SE", output=course).run(precision=10)
    assert 200 <= loose.run["steps"] < 10_000
    rare = load_sb(steps=3000, scheme="SE", output={"formula": "X > 320", "time": 100})
    assert rare.run(precision=10).run["stopped_by"] == "steps"
    with pytest.raises(InputError, match="Use SE, SVar, SQ, polynomial or Shapley"):
        load_sb(scheme="C1E").run(precision=0.1)


def worst_sigma(result, moment):
    rows = [r for r in result.records() if r["moment"] == moment and "sobol" in r["quantity"]]
    return max(row["sigma"] for row in rows)


def test_the_key_is_the_option_and_no_part_of_a_study(file):
    by_key = load_sb(steps=10**6, scheme="SE", precision="0.05")
    by_option = load_sb(steps=10**6, scheme="SE").run(precision=0.05)
    assert by_key.run(save=file).render("json") == by_option.render("json")
    overridden = by_key.run(precision=0.01, save=file)
    assert overridden.run["precision"] == 0.01
    assert overridden.run["steps"] > by_option.run["steps"]


def test_a_moment_that_is_left_out_is_not_watched():
    result = load_sb(steps=10**6, precision={"mean": 0.05}).run()
    assert worst_sigma(result, "mean") <= 0.05 < worst_sigma(result, "variance")
    assert "σ ≤ 0.05 for the mean" in " ".join(result.render().split())


@pytest.fixture
def by_moment(births):
    return births | {"precision": {"mean": 0.1, "variance": 0.2}, "steps": 300}


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"scheme": "SE"}, "only of the mean"),
        ({"simulator": "ode"}, "only of the mean"),
        ({"scheme": "C1E"}, "scheme C1E does not give"),
    ],
)
def test_what_cannot_be_watched_is_an_error_unless_an_option_caused_it(by_moment, change, words):
    with pytest.raises(InputError, match=words):
        crnsa.load(by_moment | change)
    assert any(words in notice for notice in crnsa.load(by_moment, **change).notices)


@pytest.mark.parametrize("bad", [0, "2%", {}, {"maen": 0.1}, {"mean": -1}, [0.1], True])
def test_a_bad_precision_is_refused(by_moment, bad):
    with pytest.raises(InputError, match=r"precision|mean"):
        crnsa.load(by_moment | {"precision": bad})


def test_a_shard_runs_all_its_steps_with_a_notice(by_moment, caplog):
    result = crnsa.load(by_moment).run(shard="1/2")
    assert (result.run["steps"], result.run.get("precision")) == (150, None)
    assert "`precision` is not used" in caplog.text


def test_checks_are_few(monkeypatch):
    checked, shortfall = [], precision_rule.shortfall
    monkeypatch.setattr(precision_rule, "shortfall", lambda *x: checked.append(x) or shortfall(*x))
    result = load_sb(steps=10**6, scheme="SE").run(precision=0.005, jobs=1)
    assert 0.0047 < worst_sigma(result, "mean") <= 0.005
    assert len(checked) <= 10
