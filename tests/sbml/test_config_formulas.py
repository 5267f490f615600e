"""The formulas of a config: the model's names come first, and traps get a warning."""

import math

import pytest
from support.networks import notices, rewritten, uniform, value

import crnsa
from crnsa import InputError


@pytest.fixture
def evaluate(config):
    def run(text, **parts):
        species = {"X": 3, "Pi": 5, "Inf": 7, "id_0": 11}
        return value(config(species, ["X -> ; 0"], output=text, **parts))

    return run


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Pi * pi + Inf + id_0", 5 * math.pi + 18),
        ("max(X, Pi) + min(X, 1)", 6),
        ("X > 1 || (X > 5 && X > 6)", 1),
        ("X > 5 && X > 6 || X > 1", 1),
        ("!(X > 5) + (!X == 0)", 2),
        ("piecewise(X > 1, 1, 0) + piecewise(X > 1, Pi > 1, 0)", 2),
    ],
)
def test_value(evaluate, caplog, text, expected):
    assert evaluate(text) == pytest.approx(expected)
    assert "The formula" not in caplog.text


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("mean(X)", "`statistic: average`"),
        ("integral(X)", "`statistic: integral`"),
        ("X + id_1", 'no id "id_1"'),
    ],
)
def test_refused(evaluate, text, message):
    with pytest.raises(InputError, match=message):
        evaluate(text)


@pytest.mark.parametrize(
    ("text", "in_first_release", "warning"),
    [
        ("!X < 5", 1, 'is read as "(!X) < 5"'),
        ("X > 1 || X > 5 && X > 6", 0, 'is read as "((X > 1) || (X > 5)) && (X > 6)"'),
        ("max(X)", 3, "add `statistic: max` to the output"),
        ("1 + MIN (X + Pi)", 9, "`statistic: min`"),
        ("PI", math.pi, 'built-in constant. Did you mean "Pi"'),
        ("X < inf", 1, 'Did you mean "Inf"'),
        ("piecewise(X > 1, 10, 20)", 1, "each value before its condition"),
        ("piecewise(X)", 3, "each value before its condition"),
    ],
)
def test_valid_but_hardly_meant(config, text, in_first_release, warning):
    model = config({"X": 3, "Pi": 5, "Inf": 7}, ["X -> ; 0"], output=text)
    assert value(model) == pytest.approx(in_first_release)
    assert warning in notices(model)
    assert warning in crnsa.simulate(model, 2).warnings[0]


@pytest.mark.parametrize("name", ["twice", "sqr", "log", "max", "mean"])
def test_function_of_the_model_comes_before_a_built_in(evaluate, name):
    assert evaluate(f"{name}(X)", functions={name: "lambda(x, 2 * x)"}) == 6


def test_unusable_function_is_a_fault_only_when_called(evaluate):
    functions = {"past": "lambda(x, delay(x, 1))"}
    assert evaluate("X", functions=functions) == 3
    with pytest.raises(InputError, match='"past", whose definition cannot be simulated'):
        evaluate("past(X)", functions=functions)


@pytest.mark.parametrize("name", ["pi", "time", "true", "sin"])
def test_function_and_argument_named_like_a_built_in(config, name):
    parts = {"functions": {"fun": "lambda(arg, 2 * arg)"}, "rules": {"y": "fun(4)"}, "output": "y"}
    for old in ("fun", "arg"):
        model = rewritten(
            config({"X": 0}, ["X -> ; 0"], {"y": 0}, **parts), f" {old} ", f" {name} "
        )
        if old == "fun":
            rewritten(model, 'id="fun"', f'id="{name}"')
        assert value(model) == 8


def test_approximation_does_not_take_a_model_id_for_a_constant(config):
    settings = {"parameters": {"k": uniform(1, 2)}, "scheme": "SErrE", "approximation": "k * Pi"}
    with pytest.raises(InputError, match='"Pi", which is not under `parameters`'):
        crnsa.load(config({"X": 0}, ["-> X; k"], {"k": 1, "Pi": 2}, settings=settings))
