"""What a formula can do along a trajectory: interval arithmetic that also follows direction."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from crnsa.formulas.expression import Expr, fold
from crnsa.formulas.folding import folded
from crnsa.formulas.operators import OPERATORS

_INCREASING = {"exp", "floor", "just_after", "cbrt", "sinh", "tanh", "atan", "asinh"}
_INCREASING_FROM_ZERO = {"sqrt", "log", "log2", "log10"}


@dataclass(frozen=True)
class Bounds:
    """A value stays between `low` and `high`, and moves only in the ways that it may."""

    low: float
    high: float
    may_rise: bool = False
    may_fall: bool = False

    @property
    def moves(self) -> bool:
        return self.may_rise or self.may_fall


UNKNOWN = Bounds(-math.inf, math.inf, may_rise=True, may_fall=True)
_ZERO = Bounds(0.0, 0.0)


def bounds_of(formula: Expr, of_leaf: Callable[[Expr], Bounds]) -> Bounds:
    """They may be wider than the formula needs, but are never too narrow."""

    def visit(node: Expr, args: list[Bounds]) -> Bounds:
        if node.op == "number":
            found = Bounds(node.value, node.value)
        else:
            found = _applied(node.op, args) if args else of_leaf(node)
        if not found.low <= found.high:  # NaN
            found = UNKNOWN
        is_still = found.low == found.high or (args and not any(arg.moves for arg in args))
        return Bounds(found.low, found.high) if is_still else found

    with np.errstate(all="ignore"):
        return fold(formula, visit)


def truth(x: Bounds) -> Bounds:
    """1 where x is true, and 0 where it is not."""
    return _compared("lt", _ZERO, _absolute(x))


def product(a: Bounds, b: Bounds) -> Bounds:
    corners = [x * y if x and y else 0.0 for x in (a.low, a.high) for y in (b.low, b.high)]
    pairs = (a, b), (b, a)
    return Bounds(
        min(corners),
        max(corners),
        any((x.may_rise and y.high > 0) or (x.may_fall and y.low < 0) for x, y in pairs),
        any((x.may_fall and y.high > 0) or (x.may_rise and y.low < 0) for x, y in pairs),
    )


def _applied(op: str, args: list[Bounds]) -> Bounds:
    x = args[0]
    match op:
        case "add" | "min" | "max":
            return _increasing(op, *args)
        case "and" | "or":
            return _increasing(op, *map(truth, args))
        case "not":
            return _compared("le", truth(x), _ZERO)
        case "neg":
            return _negated(x)
        case "abs":
            return _absolute(x)
        case "mul":
            return functools.reduce(product, args)
        case "div":
            return _quotient(*args)
        case "pow":
            return _power(*args)
        case "lt" | "le":
            return _compared(op, *args)
        case "eq":
            return _applied("and", [_compared("le", *args), _compared("le", *args[::-1])])
        case "if":
            return _either(truth(x), *args[1:])
    if op in _INCREASING or (op in _INCREASING_FROM_ZERO and x.low >= 0):
        return _increasing(op, x)
    if all(arg.low == arg.high for arg in args):
        value = float(OPERATORS[op](*(arg.low for arg in args)))
        return Bounds(value, value)
    return replace(UNKNOWN, low=-1.0, high=1.0) if op in ("sin", "cos") else UNKNOWN


def _increasing(op: str, *args: Bounds) -> Bounds:
    """For an operator that no argument can lower by rising."""
    return Bounds(
        float(OPERATORS[op](*(arg.low for arg in args))),
        float(OPERATORS[op](*(arg.high for arg in args))),
        any(arg.may_rise for arg in args),
        any(arg.may_fall for arg in args),
    )


def _negated(x: Bounds) -> Bounds:
    return Bounds(-x.high, -x.low, x.may_fall, x.may_rise)


def _absolute(x: Bounds) -> Bounds:
    if x.low >= 0 or x.high <= 0:
        return x if x.low >= 0 else _negated(x)
    return Bounds(0.0, max(-x.low, x.high), x.moves, x.moves)


def _quotient(top: Bounds, under: Bounds) -> Bounds:
    if under.low <= 0 <= under.high:
        return UNKNOWN
    return product(top, Bounds(1 / under.high, 1 / under.low, under.may_fall, under.may_rise))


def _power(base: Bounds, exponent: Bounds) -> Bounds:
    if exponent.high < 0:
        return _quotient(Bounds(1.0, 1.0), _power(base, _negated(exponent)))
    if base.low < 0 or exponent.low < 0 or exponent.moves:
        return UNKNOWN
    corners = np.power.outer([base.low, base.high], [exponent.low, exponent.high])
    return replace(base, low=float(corners.min()), high=float(corners.max()))


def _compared(op: str, left: Bounds, right: Bounds) -> Bounds:
    """As in a simulation, values that differ only by rounding are equal."""
    is_open = UNKNOWN in (left, right)  # it may be undefined, which compares as false
    low = 0.0 if is_open else folded(op, [left.high, right.low])
    high = folded(op, [left.low, right.high])
    if low == high:
        return Bounds(low, high)
    return Bounds(low, high, left.may_fall or right.may_rise, left.may_rise or right.may_fall)


def _either(condition: Bounds, yes: Bounds, no: Bounds) -> Bounds:
    if condition.low == condition.high:
        return yes if condition.low else no
    rises = condition.moves or yes.may_rise or no.may_rise
    falls = condition.moves or yes.may_fall or no.may_fall
    return Bounds(min(yes.low, no.low), max(yes.high, no.high), rises, falls)
