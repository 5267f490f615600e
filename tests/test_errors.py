"""How errors are made, and what "Did you mean" offers."""

import pickle

import pytest

from crnsa.errors import InputError, RunError, suggest

NAMES = [
    *("model", "parameters", "steps", "seed", "scheme", "simulator", "reaction_order", "groups"),
    *("distribution", "low", "time", "max_events", "X", "k1", "k2", "k_deg"),
]


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("step", '"steps"'),
        ("lwo", '"low"'),
        ("Scheme", '"scheme"'),
        ("maxEvents", '"max_events"'),
        ("paramters", '"parameters"'),
        ("distrbutoin", '"distribution"'),
        ("params", '"parameters"'),
        ("dist", '"distribution"'),
        ("x", '"X"'),
        ("kdeg", '"k_deg"'),
        ("k", '"k1" or "k2"'),
    ],
)
def test_slip(typed, meant):
    assert suggest(typed, NAMES) == f"Did you mean {meant}?"


@pytest.mark.parametrize(
    "typed",
    [
        *("correlation", "correlations", "samples", "simulations", "reactions", "method"),
        *("events", "name", "stop", "max", "Y", "k3", "k_syn", ""),
    ],
)
def test_unrelated_name_is_not_offered(typed):
    assert suggest(typed, NAMES).startswith("Choose from model, parameters")


@pytest.mark.parametrize("arguments", [(), (ValueError("x"),), ("code", 2)])
def test_an_error_takes_what_any_exception_takes(arguments):
    error = RunError(*arguments)
    assert error.args == arguments and str(error) == error.problem == str(Exception(*arguments))


def test_an_error_keeps_its_parts_through_pickling():
    error = pickle.loads(pickle.dumps(InputError("empty.", remedy="Fill it.", place="a.csv")))
    assert (str(error), error.problem) == ("a.csv: empty. Fill it.", "empty.")
