"""A result's `run` comes through its typed records as it was."""

import json

import pytest

import crnsa
from crnsa.errors import InputError
from crnsa.records import Run, read_record
from crnsa.result import checksum, json_text
from validation.references import ROOT

RELEASED = sorted((ROOT / "tests/data").rglob("*.json"))
SAVED = ROOT / "tests/data/solved/lna-0.2.0.json"


def edited(tmp_path, edit):
    data = json.loads(SAVED.read_text())
    edit(data["run"])
    file = tmp_path / "edited.json"
    file.write_text(json_text(data | {"checksum": checksum(data)}))
    return file


@pytest.mark.parametrize("file", RELEASED, ids=lambda file: file.stem)
def test_a_released_run_is_written_back_byte_for_byte(file):
    data = json.loads(file.read_text())["run"]
    run = read_record(data)
    assert json.dumps(run.as_data()) == json.dumps(data)
    assert isinstance(run, Run) and "steps" not in run.study.as_data()


def test_unknown_keys_survive_opening_and_merging(tmp_path):
    def add_keys(run):
        run["copy"] = {"of": [1, 2.0]}
        run["audit"]["remark"] = None

    file = edited(tmp_path, add_keys)
    for result in crnsa.read(file), crnsa.merge([file]):
        assert result.run["copy"] == {"of": [1, 2.0]} and result.run["audit"]["remark"] is None


@pytest.mark.parametrize(
    "damage",
    [{"steps": "many"}, {"audit": []}, {"unresolved": [["X"]]}, {"config": {}}, {"choices": []}],
)
def test_a_damaged_record_is_refused(tmp_path, damage):
    with pytest.raises(InputError, match="is damaged"):
        crnsa.read(edited(tmp_path, lambda run: run.update(damage)))


def test_an_unknown_simulator_does_not_pass_for_exact(tmp_path):
    with pytest.raises(InputError, match=r'simulator "future".*Upgrade'):
        crnsa.read(edited(tmp_path, lambda run: run.update(simulator="future")))


def test_a_note_that_a_program_adds_to_the_run_is_written():
    result = crnsa.read(SAVED)
    result.run["note"] = "for figure 2"
    assert json.loads(result.render("json", interval=0.95))["run"]["note"] == "for figure 2"
