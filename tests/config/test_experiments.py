"""What a config may say of conditions and derived outputs, and how it is refused."""

import pytest
from support.named import named_model
from support.networks import uniform

import crnsa
from crnsa.config.reading.source import ConfigSource
from crnsa.config.study import resolve_study

X = {"species": "X", "time": 1}
TWO = {"a": {}, "b": {"set": {"k": 2}}}


@pytest.fixture
def study(config):
    def make(output=X, conditions=None, **settings):
        settings |= {"parameters": {"k": uniform(1, 2)}, "conditions": conditions, "output": output}
        parts = {"rules": {"twice": "2 * X"}, "settings": settings}
        return config({"X": 0}, ["-> X; k", "X -> ; X"], {"k": 1, "twice": None}, **parts)

    return make


@pytest.mark.parametrize(
    ("output", "labels"),
    [
        (X, [("X (a)", 1), ("X (b)", 1)]),
        (X | {"condition": "b"}, [("X", 1)]),
        ({"derived": "k"}, [("k (a)", 0), ("k (b)", 0)]),
        ([X | {"condition": "a"}, X | {"condition": "b"}], [("X (a)", 1), ("X (b)", 1)]),
        (X | {"time": "steady", "condition": "a"}, [("X", None)]),
        ([X | {"report": False}, {"derived": "2 * X", "name": "y"}], [("y (a)", 1), ("y (b)", 1)]),
        ([X | {"report": False}, {"derived": '"X (a)" - "X (b)"', "name": "y"}], [("y", 1)]),
    ],
)
def test_labels(study, output, labels):
    assert resolve_study(ConfigSource(study(output, TWO))).question.outputs == labels


def named(name, **keys):
    return {"name": name} | keys


@pytest.mark.parametrize(
    ("output", "conditions", "words"),
    [
        (X | {"condition": "c"}, TWO, 'no condition "c"'),
        (X | {"report": False}, None, "every output has `report: false`"),
        ([X | {"time": [1, 2]}, X | {"time": "steady"}], None, "steady state needs a `name`"),
        ({"species": "X"}, None, "`time` is missing"),
        (X | {"time": "steady", "statistic": "max"}, None, "a `time` that is a number"),
        ([X, {"derived": "X", "time": 1}], None, "`time` belongs to the outputs"),
        ([named("peak", **X), {"derived": "paek / 2"}], None, 'Did you mean "peak"'),
        ([named("y", **X), {"derived": "y / X"}], None, '"X" changes with time'),
        ([named("y", **X), {"derived": "y / twice"}], None, '"twice" changes with time'),
        ([named("a", derived="b"), named("b", derived="a")], None, '"a" uses "b", which uses "a"'),
        (named("a", formula="X + a", time=1), None, '"a" uses "a"'),
        ([named("a", formula="b", time=1), named("b", derived="a")], None, "depend on themselves"),
        ([named("a", **X | {"time": [1, 2]}), named("b", formula="a", time=1)], None, "several"),
        (X, {"c": {"set": {"kk": 1}}}, 'no parameter "kk"'),
        (X, {"c": {"set": {"twice": 1}}}, "an assignment rule computes"),
        (X, {"c": {"set": {"k": "2 * kk"}}}, 'no id "kk"'),
        (X, {"c": {"set": {"k": "2 * time"}}}, "cannot follow the time"),
        ([X, {"derived": "X / k"}], {"c": {"doses": {"set": {"k": 5}}}}, '"k" changes with time'),
        ([X, {"derived": "-k"}], {"c": {"before": {"time": 1}, "set": {"k": "X"}}}, '"k" changes'),
        ([named("peak X", **X), {"derived": "peak X / 2"}], None, "needs double quotes"),
        ([named("y", **X), {"derived": "rateOf(y)"}], None, "no output's name"),
        ([X | {"condition": "a"}, X | {"condition": "b"}, {"derived": "X"}], TWO, '"X (a)"'),
        (X, {"c": {"set": {"k": "0,5"}}}, "decimal comma"),
        (X, {"c": {"before": {"set": {"k": 1}}}}, "`time` is missing"),
        (X, {"c": {"doses": {"time": 1}}}, "needs `add` or `set`"),
        (X, {"c": {"doses": {"add": {"X": 1}, "count": 3}}}, "need `every`"),
        (X | {"time": "steady"}, {"c": {"doses": {"add": {"X": 1}, "every": 1}}}, "their `count`"),
    ],
)
def test_refusals(study, output, conditions, words):
    with pytest.raises(crnsa.InputError) as refusal:
        crnsa.load(study(output, conditions))
    assert words in str(refusal.value)


def test_lna_refuses_a_derived_output_that_jumps(study):
    with pytest.raises(crnsa.InputError, match="jumps at a threshold"):
        crnsa.load(study([X, {"derived": "X > 3"}], simulator="lna"))


def test_a_models_id_comes_before_an_outputs_name(study):
    output = [named("k", **X), {"formula": "X / k", "time": 2}]
    assert resolve_study(ConfigSource(study(output))).experiment is None


@pytest.mark.parametrize(
    ("formula", "name"), [("Time", None), ("X * Pi", "Pi"), ("min(X, inf)", "info")]
)
def test_a_built_in_word_comes_before_an_outputs_name(study, formula, name):
    output = named(name, formula=formula, time=1)
    assert resolve_study(ConfigSource(study(output))).experiment is None


def test_a_built_in_word_may_label_several_outputs_of_a_model_with_names(tmp_path):
    output = [{"formula": "time", "time": 1}, {"formula": "time", "time": 2}]
    assert resolve_study(ConfigSource(named_model(tmp_path) | {"output": output})).formulas


def test_an_output_goes_by_the_name_of_its_species(tmp_path):
    output = [
        {"species": "LacI protein", "time": 1},
        {"species": "A", "statistic": "max", "time": 1},
        {"species": "B", "time": 1},
        named("y", derived='"LacI protein (a)" / "maximum of A (b)" + B'),
    ]
    config = named_model(tmp_path) | {"output": output, "conditions": {"a": {}, "b": {}}}
    references = resolve_study(ConfigSource(config)).experiment.references
    assert set(references.values()) == {(0, 1, 0), (1, 1, 1), (2, 1, None)}


def test_many_conditions_share_their_events(study):
    series = {f"{n} mg": {"doses": {"add": {"X": n}, "every": n, "count": 3}} for n in range(1, 21)}
    assert len(resolve_study(ConfigSource(study(X, series))).network.events) == 1


def test_the_shortest_interval_between_doses(study):
    doses = {"add": {"X": 1}, "every": 1e-300, "count": 2}
    assert resolve_study(ConfigSource(study(X, {"c": {"doses": doses}}))).network.events


@pytest.mark.parametrize(
    ("condition", "unfollowed"),
    [
        ({"set": {"dose": 5}}, []),
        ({"set": {"dose": 5}, "before": {"time": 1}}, ["X"]),
        ({"set": {"dose": 5}, "before": {"time": 1, "set": {"dose": 5}}}, []),
        ({"set": {"dose": 5, "X": 5}, "before": {"time": 1}}, []),
        ({"set": {"dose": "X", "X": 5}, "before": {"time": 1}}, ["k"]),
    ],
)
def test_an_initial_assignment_that_cannot_follow_a_set_is_named(config, condition, unfollowed):
    settings = {"conditions": {"c": condition}, "channels": True}
    parts = {"initial": {"X": "dose", "k": "2 * dose"}, "settings": settings}
    study = config({"X": 0}, ["X -> ; k * X"], {"dose": 1, "k": 1}, **parts)
    notices = resolve_study(ConfigSource(study)).notices
    assert [notice.split('"')[3] for notice in notices] == unfollowed
