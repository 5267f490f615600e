"""Bounds hold for every value that a formula takes."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from crnsa.formulas.bounds import Bounds, bounds_of
from crnsa.formulas.expression import apply, evaluator, number, symbol

UP, DOWN = symbol("up"), symbol("down")
PATHS = {UP: np.linspace(0, 2, 17), DOWN: np.linspace(3, -1, 17)}
LEAVES = {UP: Bounds(0.0, 2.0, may_rise=True), DOWN: Bounds(-1.0, 3.0, may_fall=True)}
ARITIES = {
    1: ["neg", "abs", "not", "floor", "tanh", "sin"],
    2: ["add", "mul", "min", "max", "lt", "le", "eq", "and", "or", "xor", "div", "pow"],
    3: ["if"],
}


def operations(parts):
    choices = [st.builds(apply, st.sampled_from(ops), *[parts] * n) for n, ops in ARITIES.items()]
    return st.one_of(choices)


@given(
    st.recursive(st.sampled_from([UP, DOWN, *map(number, (-2, 0, 2))]), operations, max_leaves=6)
)
def test_a_path_keeps_within_them(formula):
    values, bounds = evaluator(PATHS)(formula) + np.zeros(17), bounds_of(formula, LEAVES.get)
    values = values[np.isfinite(values)]
    assert ((bounds.low - 1e-9 <= values) & (values <= bounds.high + 1e-9)).all()
    assert bounds.may_rise or (np.diff(values) <= 1e-9).all()
    assert bounds.may_fall or (np.diff(values) >= -1e-9).all()
