"""Configs and models as people save them, and as they get them wrong."""

import contextlib
import gzip
import json

import jsonschema
import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st
from networks import sbml

import crnsa
from crnsa import InputError, limits
from crnsa.config.fields import to_number
from crnsa.config.schema import Config
from crnsa.config.source import read_source
from crnsa.network.expression import evaluator, symbol
from crnsa.network.infix import infix
from crnsa.network.mathml import parse_formula
from validation import references

MODEL = sbml({"X": 5, "NO": 1, "null": 0}, ["X -> ; k * X * on * off"], {"k": 1, "on": 1, "off": 1})
CONFIG = """\
model: model.xml
parameters:
  k: {distribution: uniform, low: 0.5, high: 2}
output: {species: X, time: 1, name: protéine}
steps: 50
seed: 0
"""


@pytest.fixture
def load(tmp_path):
    def read(config=CONFIG, model=MODEL):
        for name, content in (("study.yaml", config), ("model.xml", model)):
            (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return crnsa.load(tmp_path / "study.yaml")

    return read


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "latin-1"])
def test_encodings_and_line_ends(load, encoding):
    model = MODEL.replace('<model id="test"', '<model id="test" name="Schlögl"')
    clean = load(model=model).run().render()
    saved = (text.replace("\n", "\r\n").encode(encoding) for text in (CONFIG, model))
    assert load(*saved).run().render() == clean


def test_one_stray_byte_spoils_nothing_else(load, caplog):
    assert "protéine" in load(CONFIG.encode() + b"# caf\xe9\n").run().render()
    assert "line 7, is not UTF-8" in caplog.text


def test_gzip_letter_case_and_paths(load, tmp_path):
    clean = load().run().render()
    loud = CONFIG.replace("uniform", "UNIFORM") + "scheme: svar\nsimulator: RTC\n"
    assert load(loud, gzip.compress(MODEL.encode())).run().render() == clean
    (tmp_path / "mes modèles").mkdir()
    (tmp_path / "mes modèles" / "é 1.xml").write_text(MODEL)
    assert load(CONFIG.replace("model.xml", "mes modèles/é 1.xml")).run().render() == clean


def test_yaml_numbers_and_ids(load):
    study = load("""\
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


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("steps", "stpes", 'line 5: there is no key "stpes" here. Did you mean "steps"?'),
        ("  k:", "  kk:", 'line 3: the model has no parameter "kk". Did you mean "k"?'),
        ("seed: 0", "scheme: SVra", 'line 6: there is no scheme "SVra". Did you mean "SVar"?'),
        (
            "uniform",
            "unifrom",
            'line 3: there is no distribution "unifrom". Did you mean "uniform"',
        ),
        ("low:", "lwo:", 'line 3: there is no key "lwo" here. Did you mean "low"?'),
        ("species: X", "species: x", 'line 4: the model has no species "x". Did you mean "X"?'),
        ("species: X", "formula: X + Q", 'line 4: the model has no id "Q"'),
        ("species: X", "formula: X +* 2", "line 4: .* is not a formula"),
        ("seed: 0", "steps: 9", 'line 6: "steps" is given twice, here and on line 5'),
        ("0.5", "0,5", "line 3: .*decimal comma"),
        ("seed: 0", "molecules_per_unit: 0,5", "line 6: .*decimal comma"),
        ("  k:", "\tk:", "line 3: YAML does not allow tabs"),
        ("steps: 50", "steps: 1", "line 5: `steps` must be greater than or equal to 2"),
        ("steps: 50", "steps: 2.5", "line 5: `steps` must be a whole number"),
        ("high: 2", "high: 0.1", "line 3: `low` must be below `high`"),
        ("high: 2", "high: .nan", "line 3: `high` must be a finite number"),
        (", high: 2", "", "line 3: give either"),
        ("time: 1", "time: -1", "line 4: `time` must be greater"),
        (" time: 1,", "", "line 4: `time` is missing"),
        ("time: 1", "time: [1, 1]", "line 4: .*asked for twice"),
        ("time: 1", "time: {stop: 1, points: 1e9}", "line 4: `points` must be less"),
        ("model.xml", "other.xml", "line 1: there is no model file"),
        ("seed: 0", "seed: !!python/object:os.system x", "line 6: YAML tags"),
        ("seed: 0", "---\nseed: 0", "a second YAML document"),
        ("seed: 0", "reaction_order: [R2]", 'line 6: the model has no reaction "R2"'),
        ("seed: 0", "groups: {g: [kk]}", 'line 6: "kk" is not an uncertain parameter'),
    ],
)
def test_error_names_file_line_and_remedy(load, old, new, message):
    with pytest.raises(InputError, match=f"study.yaml.*{message}"):
        load(CONFIG.replace(old, new))


@pytest.mark.parametrize(
    ("model", "message"),
    [
        ("<!DOCTYPE html>\n<html><body>404</body></html>", "a web page"),
        ("", "empty"),
        ("model m()\n X -> ; k*X\nend", "not XML"),
        ("<COPASI/>", "<COPASI> XML, not SBML"),
        (MODEL[:600], r"line \d+: the XML is damaged"),
        (b"PK\x03\x04....", "archive"),
        (gzip.compress(MODEL.encode())[:-20], "damaged gzip"),
        ('<!DOCTYPE sbml [<!ENTITY a SYSTEM "other.txt">]><sbml>&a;</sbml>', "entities"),
        ("<sbml>" + "<a>" * 5000, "limit of 1,000 levels"),
        ("<sbml>" + "<reaction/>" * (limits.REACTIONS + 1), "limit of 50,000 reactions"),
    ],
    ids=lambda value: value[:12] if isinstance(value, str) else "bytes",
)
def test_what_is_not_a_model(load, model, message):
    with pytest.raises(InputError, match=message):
        load(model=model)


def test_expansions_are_refused_at_once(load):
    with pytest.raises(InputError, match="limit of 64 MB"):
        load(model=gzip.compress(b" " * (limits.MODEL_BYTES + 1), 1))
    aliases = "".join(f"a{i + 1}: &a{i + 1} [*a{i}, *a{i}, *a{i}, *a{i}]\n" for i in range(25))
    with pytest.raises(InputError, match="aliases written out"):
        load("a0: &a0 x\n" + aliases)
    doubling = {f"f{i + 1}": f"lambda(x, f{i}(x + 1) + f{i}(2 * x))" for i in range(60)}
    functions = {"f0": "lambda(x, x)"} | doubling
    with pytest.raises(InputError, match="limit"):
        load(model=sbml({"X": 1}, ["X -> ; f60(k * X)"], {"k": 1}, functions=functions))
    with pytest.raises(InputError, match="deeper than the limit"):
        load(model=sbml({"X": 1}, ["X -> ; " + "sin(" * 300 + "k" + ")" * 300], {"k": 1}))


def test_formulas_at_the_limits_run(load):
    deep = "abs(" * (limits.FORMULA_DEPTH - 5) + "k * X" + ")" * (limits.FORMULA_DEPTH - 5)
    long = " + ".join(["k * X / 4000"] * 4000)
    plain = load(model=sbml({"X": 5}, ["X -> ; k * X"], {"k": 1})).run().records()
    for law in (deep, long):
        assert load(model=sbml({"X": 5}, [f"X -> ; {law}"], {"k": 1})).run().records() == plain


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
def test_any_yaml_is_read_back(tmp_path, data):
    (tmp_path / "any.yaml").write_text(yaml.safe_dump(data, allow_unicode=True), encoding="utf-8")
    assert read_source(tmp_path / "any.yaml").data == data


FORMULAS = st.recursive(
    st.sampled_from(["a", "b", "2", "0.5"]),
    lambda inner: (
        st.builds("({} {} {})".format, inner, st.sampled_from("+-*/^"), inner)
        | st.builds("{}({})".format, st.sampled_from(["-", "exp", "abs"]), inner)
    ),
    max_leaves=8,
)


@given(FORMULAS)
def test_a_printed_formula_means_the_same(text):
    evaluate, parsed = (
        evaluator({symbol("a"): 1.3, symbol("b"): 0.7}),
        parse_formula(text, {"a", "b"}),
    )
    again = parse_formula(infix(parsed), {"a", "b"})
    assert evaluate(again) == pytest.approx(evaluate(parsed), rel=1e-9, nan_ok=True)


@pytest.mark.parametrize("damaged", ["config", "model"])
@given(data=st.data())
@settings(max_examples=300)
def test_damage_is_an_input_error_and_never_a_crash(load, damaged, data):
    text = {"config": CONFIG, "model": MODEL}[damaged]
    start = data.draw(st.integers(0, len(text)))
    patch = data.draw(st.text('01-.,:{}[]<>/"&*! \nkXe', max_size=3))
    edited = text[:start] + patch + text[start + data.draw(st.integers(0, 30)) :]
    with contextlib.suppress(InputError):
        assert isinstance(load(**{damaged: edited}), crnsa.Study)


def test_json_schema_accepts_our_configs_and_catches_mistakes(cli):
    schema = json.loads(cli("schema").stdout)
    assert schema["properties"].keys() == Config.model_fields.keys()
    for path in (references.ROOT / "configs").rglob("*.yaml"):
        jsonschema.validate(yaml.safe_load(path.read_text(encoding="utf-8")), schema)
    for old, new in [("steps", "stpes"), ("uniform", "unifrom"), ("low", "lwo"), ("50", "many")]:
        with pytest.raises(jsonschema.ValidationError):
            jsonschema.validate(yaml.safe_load(CONFIG.replace(old, new)), schema)
