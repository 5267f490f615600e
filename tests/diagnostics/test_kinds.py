"""A result's `diagnostics`: what they hold, and that they come through a file."""

import json
import re
from dataclasses import replace

import pytest
from support.networks import uniform

import crnsa
from crnsa.diagnostics.diagnostic import KINDS
from crnsa.errors import InputError
from crnsa.simulators import RTC, SIMULATORS
from validation.references import ROOT


@pytest.fixture
def censored(births):
    output = {"formula": "X > 12", "statistic": "first_time", "time": 3, "name": "wait"}
    return crnsa.load(births, output=output, steps=40).run(jobs=1)


def by_kind(result):
    return {found["kind"]: found for found in result.diagnostics}


def reopened(result, tmp_path, edit=lambda data: None):
    data = json.loads(result.render("json"))
    edit(data)
    (tmp_path / "result.json").write_text(json.dumps(data))
    return crnsa.read(tmp_path / "result.json")


def test_the_manual_lists_every_kind_with_its_severity():
    section = (ROOT / "docs/results.md").read_text("utf-8").split("## Diagnostics")[1]
    warnings, notes = section.split("\n## ")[0].split("| Warning |")[1].split("| Note |")
    listed = {
        name: severity
        for severity, table in (("warning", warnings), ("note", notes))
        for cell in re.findall(r"^\| (`.*?) \|", table, re.MULTILINE)
        for name in re.findall(r"`(\w+)`", cell)
    }
    assert listed == {name: kind.severity for name, kind in KINDS.items()}


def test_every_warning_is_a_diagnostic_and_every_doubt_has_one_reason(censored):
    data = json.loads(censored.render("json"))
    assert data["diagnostics"] == censored.diagnostics
    assert data["warnings"] == [x["text"] for x in data["diagnostics"] if x["severity"] != "note"]
    assert sorted(i for x in data["diagnostics"] for i in x["doubtful"]) == data["doubtful"] != []
    assert by_kind(censored)["censored"]["outputs"] == ["wait"]


def test_a_reopened_result_says_the_same(censored, tmp_path):
    again = reopened(censored, tmp_path)
    assert (again.diagnostics, again.render()) == (censored.diagnostics, censored.render())


def test_a_result_without_diagnostics_gets_them(censored, tmp_path):
    old = reopened(censored, tmp_path, lambda data: data.pop("diagnostics"))
    assert old.warnings == censored.warnings and old.records() == censored.records()
    assert by_kind(old)["censored"] == by_kind(censored)["censored"]
    assert by_kind(old)["few_steps"]["outputs"] == ["wait"]


@pytest.mark.parametrize(
    "file", sorted((ROOT / "tests/data").rglob("*.json")), ids=lambda x: x.stem
)
def test_released_warnings_are_all_known(file):
    result = crnsa.read(file)
    assert result.warnings == json.loads(file.read_text())["warnings"]
    assert by_kind(result).keys() <= KINDS.keys()
    assert ("approximation" in by_kind(result)) == (result.run["simulator"] in ("lna", "ode"))


def test_a_later_kind_is_kept_and_a_damaged_one_refused(censored, tmp_path):
    later = {"kind": "new", "severity": "grave", "outputs": [], "text": "Beware.", "doubtful": [0]}
    result = reopened(censored, tmp_path, lambda data: data["diagnostics"].append(later))
    assert result.diagnostics[-1] == later and "Warning: Beware." in result.render()
    for damage in {"kind": "new"}, later | {"doubtful": [10**6]}:
        with pytest.raises(InputError, match="is damaged"):
            reopened(censored, tmp_path, lambda data, x=damage: data["diagnostics"].append(x))


@pytest.mark.parametrize("time_limit", [None, 1e-9], ids=["audited", "out of time"])
def test_an_approximation_that_gives_samples_is_called_one(config, monkeypatch, time_limit):
    toy = replace(RTC, name="toy", approximation="a toy approximation", explanation="a test's.")
    monkeypatch.setitem(SIMULATORS, "toy", toy)
    settings = {"parameters": {"k": uniform(1, 2)}, "simulator": "toy", "audit": 200}
    study = crnsa.load(config({"X": 0}, ["-> X; k"], {"k": 1}, settings=settings), steps=40)
    result = study.run(jobs=1, time_limit=time_limit)
    assert ("audit" in result.run) == (time_limit is None) and "unresolved" not in result.run
    for format in "table", "markdown", "latex", "json":
        text = " ".join(result.render(format).split())
        assert "a toy approximation" in text and "solves" not in text
    assert "a toy approximation" in result._repr_html_()
    assert result.render("csv").splitlines()[0].endswith(",simulator")
