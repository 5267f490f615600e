"""Reading YAML."""

import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from crnsa import InputError
from crnsa.config.reading.fields import to_number
from crnsa.config.reading.source import read_source


def test_yaml_numbers_and_ids(load_files):
    study = load_files("""\
model: model.xml
parameters:
  k: &wide {distribution: uniform, low: 1e-3, high: 1e1}
  on: {<<: *wide, high: 2}
  off: 1.5
  NO: 2
output: [{species: NO, time: 1}, {species: null, time: 1}]
steps: 1_000
max_events: 1e6
""")
    config = study.run().run["config"]
    assert config["parameters"]["on"] == {"distribution": "uniform", "low": 0.001, "high": 2}
    assert [output["species"] for output in config["output"]] == ["NO", "null"]
    assert (config["steps"], config["max_events"]) == (1000, 10**6)


@given(
    st.floats(allow_nan=False, allow_infinity=False), st.sampled_from(["{!r}", "{:.17e}", "{:_}"])
)
def test_any_number_is_read_back(number, style):
    assert to_number(style.format(number)) == number


WORDS = st.text(st.characters(exclude_categories=["C", "Z"]), min_size=1).filter(
    lambda text: text not in ("~", "<<", "null", "Null", "NULL")
)


@given(
    st.dictionaries(
        WORDS,
        st.recursive(
            WORDS, lambda inner: st.lists(inner) | st.dictionaries(WORDS, inner), max_leaves=8
        ),
        min_size=1,
    )
)
@settings(max_examples=60)
@pytest.mark.slow
def test_any_yaml_is_read_back(tmp_path, data):
    (tmp_path / "any.yaml").write_text(yaml.safe_dump(data, allow_unicode=True), encoding="utf-8")
    assert read_source(tmp_path / "any.yaml").data == data


def with_output(text):
    parameters = "{k: {distribution: uniform, spread: 0.2}}"
    return f"model: model.xml\nparameters: {parameters}\noutput:\n  {text}\n"


@pytest.mark.parametrize(
    "output",
    [
        "formula: ! (X > 1000)\n  time: 1",
        "formula: !(X > 1000)\n  time: 1",
        "formula: ! X\n  time: 1",
        "{formula: ! (X > 1000), time: 1}",
        "{formula: max(X, NO), time: 1}",
        "{formula: piecewise(1, X > 0, 0), time: 1}",
        "{species: X, time: 1, name: size, weight}",
        "formula: *k * X\n  time: 1",
        "formula: > 5\n  time: 1",
        "formula: |X|\n  time: 1",
        "formula: [X]\n  time: 1",
        "formula:\n    - X\n  time: 1",
        "name: &more cells\n  species: X\n  time: 1",
        "name: *starred\n  species: X\n  time: 1",
        "name: ratio: X\n  species: X\n  time: 1",
    ],
)
def test_yaml_eats_no_part_of_a_formula_or_name(load_files, output):
    with pytest.raises(InputError, match=r'line [45]: .*"quotes"'):
        load_files(with_output(output))


@pytest.mark.parametrize(
    ("output", "formula"),
    [
        ('formula: "! (X > 1000)"\n  time: 1', "! (X > 1000)"),
        ('{"formula" : "max(X, NO)", time: 1, name: }', "max(X, NO)"),
        ("formula: &f X > 1  # note\n  time: 1", "X > 1"),
        ("formula: >-\n    X > 1\n    && !NO\n  time: 1", "X > 1 && !NO"),
        ("name: &same X\n  formula: *same\n  time: 1", "X"),
    ],
)
def test_yaml_that_keeps_a_formula_whole(load_files, output, formula):
    study = load_files(with_output(output) + "steps: 2")
    assert study.run().run["config"]["output"][0]["formula"] == formula


def test_comment_that_may_be_part_of_a_name_is_pointed_out(load_files, caplog):
    load_files(with_output("name: gene  # a note\n  species: X\n  time: 1"))
    assert "comment" not in caplog.text
    load_files(with_output("name: gene #2\n  species: X\n  time: 1"))
    assert 'line 4: YAML takes "#2" for the start of a comment' in caplog.text
