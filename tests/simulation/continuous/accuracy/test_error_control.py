"""Each variable is right on its own scale, however small that is. Against closed forms."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from support.networks import sbml, solved, solver_of

KILLED_UNTIL = [{"when": "time >= until", "set": {"drug": 0}}]


def value(config, **output):
    if output:
        config = config | {"output": output}
    return solved(config)[0]


def close_to(expected, rel=1e-3):
    return approx(expected, rel=rel, abs=0)


@pytest.mark.parametrize("growth", ["N", "N * (1 - N / 1e9)"])
def test_population_grows_back_from_a_trough(config, growth):
    """It falls by `until` e-folds, and is back where it began after as long again."""
    model = config(
        {"N": 1e6},
        [f"-> N; {growth}", "N -> ; 2 * drug * N"],
        {"drug": 1, "until": 40},
        events=KILLED_UNTIL,
    )
    until = np.array([5, 40, 92, 300.0])
    solver = solver_of(model, ["until"], "N > 1e7", [700], statistic="first_time")
    ceiling = 0 if growth == "N" else math.log(1.001) - math.log(0.99)
    assert solver(until[None], 1e-6)[0, 0] == close_to(2 * until + math.log(10) + ceiling, 1e-5)


def test_trough_of_a_loop_that_reaches_the_output_only_later(config):
    """E + I obeys the equation of N above, and the output is large throughout."""
    reactions = ["-> E; I + E", "E -> I; 3 * E", "E -> ; 2 * drug * E", "I -> ; 2 * drug * I"]
    parts = {"events": KILLED_UNTIL, "rate_rules": {"cases": "E + I"}, "output": "cases"}
    model = config({"E": 0, "I": 1}, reactions, {"drug": 1, "until": 90, "cases": 0}, **parts)
    assert value(model, formula="cases", time=181) == close_to(1 + math.e)


@pytest.mark.parametrize(
    ("output", "expected"),
    [
        ({"formula": "X"}, math.exp(-200)),
        ({"formula": "ln(X)"}, -200),
        ({"formula": "Y / X"}, 200),
        ({"formula": "X", "statistic": "min"}, math.exp(-200)),
        ({"formula": "X < 1e-30", "statistic": "first_time"}, 30 * math.log(10)),
        ({"formula": "X < 1e-30", "statistic": "integral"}, 200 - 30 * math.log(10)),
    ],
)
def test_what_has_decayed_is_still_right(config, output, expected):
    model = config({"X": 1, "Y": 0}, ["X -> Y; X", "Y -> ; Y"])
    assert value(model, time=200, **output) == close_to(expected)


@pytest.mark.slow
def test_event_that_reads_what_has_decayed(config):
    events = [{"when": "time >= 100", "set": {"Y": "X * 1e40"}}]
    model = config({"X": 1, "Y": 0}, ["X -> ; X"], events=events, output="Y", time=101)
    assert value(model) == close_to(math.exp(-100) * 1e40)


@pytest.mark.parametrize("dosed_at", [0, 1000])
def test_end_of_a_long_chain_at_an_early_time(config, dosed_at):
    """The amounts are Poisson probabilities."""
    chain = [f"X{i} -> X{i + 1}; X{i}" for i in range(16)]
    events = [{"when": f"time > {dosed_at}", "set": {"X0": 1}}]
    model = config({f"X{i}": 0 for i in range(17)}, chain, events=events)
    expected = math.exp(-0.125) * 0.125**15 / math.factorial(15)
    assert value(model, formula="X15", time=dosed_at + 0.125) == close_to(expected)


def gene(config, unit, medium=None):
    """Represses itself, and starts from nothing. Its protein Q passes 10 units at time 8.92."""
    reactions = [f"-> M; 2 * {unit} / (1 + (Q / (20 * {unit}))^4) * G / (G + 1e-9)"]
    reactions += ["-> P; M", "P -> Q; 0.1 * P", "M -> ; 0.2 * M", "Q -> ; 0.1 * Q"]
    species, inert = {"M": 0, "P": 0, "Q": 0, "G": 5}, {"H": medium} if medium else {}
    reactions += ["G -> ; 0.001 * G", *(["H -> ; 50 * H"] if medium else [])]
    return config(species | inert, reactions, output=f"Q / {unit}", time=30)


@pytest.mark.parametrize("unit", [1e-24, 1e12])
def test_variable_that_starts_at_zero_borrows_no_scale(config, unit):
    assert value(gene(config, unit)) == close_to(value(gene(config, 1)), 1e-5)


def test_unrelated_species_changes_no_digit(config):
    assert value(gene(config, 1e-24, medium=1e6)) == value(gene(config, 1e-24))


@pytest.mark.parametrize(
    ("output", "expected"),
    [
        ({"formula": "y", "statistic": "max"}, 2e-20),
        ({"formula": "y > 1.9e-20", "statistic": "first_time"}, math.acos(-0.9)),
    ],
)
def test_tiny_peak_between_the_ends_of_a_step(config, output, expected):
    """y = 1e-20 (1 − cos t), and the only scale to borrow is that of H."""
    rules = {"x": "1e-20 - y * H", "y": "x", "H": "-1e-12 * H"}
    model = config({}, [], {"x": 0, "y": 0, "H": 1}, rate_rules=rules, output="y")
    assert value(model, time=100, **output) == close_to(expected, 1e-5)


def test_switch_whose_threshold_is_far_under_the_floor(config):
    model = config({"X": 1, "Z": 0}, ["X -> ; X", "-> Z; 1 / (1 + (X / 1e-20)^4)"])
    assert value(model, formula="Z", time=100) == close_to(100 - 20 * math.log(10), 1e-5)


def test_time_above_a_tiny_level(config):
    model = config({"X": 0}, ["-> X; 1e-24", "X -> ; X"])
    above = value(model, formula="X > 0.5e-24", statistic="integral", time=30)
    assert above == close_to(30 - math.log(2), 1e-5)


@pytest.mark.parametrize("rest", ["1 - Y", "1 - exp(Y - 1)"])
def test_variable_that_ends_as_rounding_error_costs_few_steps(config, rest):
    model = config(
        {"X": 0, "Y": 0, "Z": 0}, ["-> Y; 1 - Y", f"-> X; {rest}", "X -> Z; X", "Z -> ; Z"]
    )
    solver = solver_of(model, [], "Z", [200])
    assert abs(solver(np.empty((0, 1)), 1e-6)).max() < 1e-13
    assert solver.usage.events < 3000 * solver.lanes


@pytest.fixture(scope="module")
def pathway(tmp_path_factory):
    """An enzyme that saturates, binding, and a product that copies itself. `a`, `b` and `t` are the
    units of the substrate's forms, of the product, and of time."""
    reactions = [
        "S -> A; V * a * S / (K * a + S) / t",
        "2 A <-> D; (on * A^2 / a - D) / t",
        "D -> 2 S; back * D / t",
        "-> P; (b * (D / a)^3 + grow * P * (1 - P / (b * 100))) / t",
    ]
    names = ["V", "K", "on", "back", "grow", "a", "b", "t"]
    path = tmp_path_factory.mktemp("pathway") / "model.xml"
    parts = {"initial": {"S": "10 * a"}, "rate_rules": {"clock": "1 / t"}}
    species, values = dict.fromkeys("SADP", 0), dict.fromkeys(names, 1) | {"clock": 0}
    path.write_text(sbml(species, reactions, values, **parts))
    formulas = ["S / a", "A / a", "D / a", "P / b"]
    solver = solver_of({"model": path}, names, formulas, [0, 1, 2])

    def solve(rates, a=1.0, b=1.0, t=1.0):
        at_times = solver.at_times(np.array([0, 0.3 * t, 8 * t]))
        return at_times(np.array([[*rates, a, b, t]]).T, 1e-6).reshape(4, 3)

    return solve


def powers_of_ten(low, high):
    return st.floats(low, high).map(lambda x: 10**x)


RATES = st.tuples(*(powers_of_ten(*ends) for ends in [(-2, 3), (-8, 2), (-3, 3), (-6, 1), (-2, 1)]))


@settings(max_examples=200)
@given(RATES)
def test_matter_is_conserved_and_no_amount_is_negative(pathway, rates):
    s, a, d, _ = amounts = pathway(rates)
    assert (amounts >= 0).all()
    assert s + a + 2 * d == approx(10, rel=1e-9)


@settings(max_examples=200)
@given(RATES, powers_of_ten(-25, 25), powers_of_ten(-25, 25), powers_of_ten(-9, 9))
def test_units_change_nothing(pathway, rates, a, b, t):
    assert pathway(rates, a, b, t) == close_to(pathway(rates), 1e-3)
