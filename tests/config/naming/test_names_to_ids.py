"""Names in the config, in the place of ids."""

import json
import re

import pytest
from support.named import NAMES, named_model
from support.networks import uniform

import crnsa
from crnsa import InputError

SPELT = NAMES | {"R3.k": "binding.k", "R3.forward": "binding.forward"}


def study(config):
    return crnsa.load(config)._study


@pytest.mark.parametrize(
    "settings",
    [
        {"groups": {"both": ["parameter_1", "parameter_2"]}, "split": {"R3": True}},
        {"parameters": {"R3.k": uniform(0.1, 0.2), "species_3": 30}},
        {"correlations": {"between": ["parameter_1", "parameter_2"], "rho": 0.5}},
        {"interventions": {"shift": {"parameter_1": 1}, "from": {"parameter_2": [1, 2]}}},
        {"reaction_order": ["R3", "R2", "R1"]},
        {"reaction_order": ["R3.forward", "R2", "R1", "R3.backward"]},
        {"output": [{"species": "species_2", "time": 1}, {"formula": "species_1", "time": 1}]},
        {"scheme": "SErrE", "approximation": "parameter_1"},
    ],
)
def test_names_give_the_same_study_as_ids(tmp_path, settings):
    by_id = named_model(tmp_path) | settings
    text = re.sub(r'"([\w.]+)"', lambda id: f'"{SPELT.get(id[1], id[1])}"', json.dumps(by_id))
    assert "species_1" not in text
    first, second = study(by_id), study(json.loads(text))
    assert first.settings.as_data() == second.settings.as_data()
    assert first.provenance == second.provenance


@pytest.mark.parametrize(
    ("formula", "meant"),
    [
        ('"A-B" / (A + 1e-3)', "species_2 / (species_3 + 1e-3)"),
        ("A - B", "species_3 - species_4"),
        ('binding.k * "LacI  protein" * time', "R3.k * species_1 * time"),
    ],
)
def test_names_in_a_formula(tmp_path, formula, meant):
    config = named_model(tmp_path) | {"output": {"formula": formula, "time": 1}}
    assert study(config).settings.output[0].formula == meant


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"output": {"formula": "2 * A-B", "time": 1}}, "needs double quotes"),
        ({"output": {"formula": '"LacI protien" + 1', "time": 1}}, 'mean "LacI protein"'),
        ({"output": {"species": "LacI protien", "time": 1}}, 'mean "LacI protein"'),
        ({"output": {"species": "synthesis", "time": 1}}, "not a species"),
        ({"parameters": {"synthesis": 1, "parameter_1": 2}}, "are the same"),
    ],
)
def test_refusals(tmp_path, settings, words):
    with pytest.raises(InputError, match=words):
        crnsa.load(named_model(tmp_path) | settings)


def test_a_complex_is_not_taken_for_a_difference(tmp_path):
    with pytest.raises(InputError, match="needs double quotes"):
        crnsa.load(named_model(tmp_path) | {"output": {"formula": "A-B", "time": 1}})


@pytest.mark.parametrize(
    ("names", "word", "rival"),
    [
        ({"parameter_1": "rate", "parameter_2": "rate"}, "rate", "parameter_2"),
        ({"parameter_1": "k"}, "k", "R3.k"),
    ],
)
def test_a_shared_name_is_refused_with_its_owners(tmp_path, names, word, rival):
    config = named_model(tmp_path, names)
    with pytest.raises(InputError, match=f'"parameter_1".*"{rival}".*Use the id'):
        crnsa.load(config | {"parameters": {word: uniform(1, 2)}})
    if len(word) > 1:
        (tmp_path / "rows.csv").write_text(f"{word},species_3\n1,20\n2,21\n")
        with pytest.raises(InputError, match=f"may be parameter_1.*{rival}"):
            crnsa.load(config | {"parameters": {}, "samples": tmp_path / "rows.csv"})


def test_columns_of_samples_may_be_names(tmp_path):
    (tmp_path / "rows.csv").write_text('"decay, fast",binding.k,LacI protein\n1,.1,0\n2,.2,3\n')
    config = named_model(tmp_path) | {"parameters": {}, "samples": tmp_path / "rows.csv"}
    assert study(config).question.names == ["parameter_2", "R3.k", "species_1"]


def test_an_id_comes_before_a_name_with_a_notice(tmp_path):
    loaded = study(named_model(tmp_path, {"parameter_2": "parameter_1"}))
    assert loaded.question.names == ["parameter_1", "parameter_2"]
    assert "also the name of parameter_2" in loaded.notices[0]


def test_a_fault_under_a_name_has_its_line(tmp_path):
    named_model(tmp_path)
    lines = ["model: named.xml", "output: {species: A, time: 1}", "parameters:", "  synthesis: 1"]
    lines.append("  LacI protein: {distribution: uniform, spread: 0.2}")  # around 0
    (tmp_path / "study.yaml").write_text("\n".join(lines))
    with pytest.raises(InputError, match=r'line 5: "species_1" \(LacI protein\)'):
        crnsa.load(tmp_path / "study.yaml")
