"""What a formula can do along a trajectory: interval arithmetic that also follows direction."""

import functools
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from crnsa.formulas.expression import Expr, fold
from crnsa.formulas.folding import fold_constants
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


def bounds_of(
    formula: Expr,
    of_leaf: Callable[[Expr], Bounds],
    known: Callable[[Expr, Mapping[Expr, Bounds]], Bounds | None] = lambda *_: None,
) -> Bounds:
    """Bound a formula: perhaps more widely than it needs, but never too narrowly.

    `known` may give a node better bounds than its operator does, from those of all its parts.
    """
    done: dict[Expr, Bounds] = {}

    def visit(node: Expr, args: list[Bounds]) -> Bounds:
        if node.op == "number":
            found = Bounds(node.value, node.value)
        else:
            found = (known(node, done) or _of_operator(node.op, args)) if args else of_leaf(node)
        if not found.low <= found.high:  # NaN
            found = UNKNOWN
        is_still = found.low == found.high or (args and not any(arg.moves for arg in args))
        return Bounds(found.low, found.high) if is_still else found

    with np.errstate(all="ignore"):
        return fold(formula, visit, done)


def truth(x: Bounds) -> Bounds:
    """1 where x is true, and 0 where it is not."""
    return _compare("lt", _ZERO, _absolute(x))


def product(a: Bounds, b: Bounds) -> Bounds:
    corners = [x * y if x and y else 0.0 for x in (a.low, a.high) for y in (b.low, b.high)]
    pairs = (a, b), (b, a)
    return Bounds(
        min(corners),
        max(corners),
        any((x.may_rise and y.high > 0) or (x.may_fall and y.low < 0) for x, y in pairs),
        any((x.may_fall and y.high > 0) or (x.may_rise and y.low < 0) for x, y in pairs),
    )


def _of_operator(op: str, args: list[Bounds]) -> Bounds:
    x = args[0]
    match op:
        case "add" | "min" | "max":
            return _increasing(op, *args)
        case "and" | "or":
            return _increasing(op, *map(truth, args))
        case "not":
            return _compare("le", truth(x), _ZERO)
        case "neg":
            return _negate(x)
        case "abs":
            return _absolute(x)
        case "mul":
            return functools.reduce(product, args)
        case "div":
            return _quotient(*args)
        case "pow":
            return _power(*args)
        case "lt" | "le":
            return _compare(op, *args)
        case "eq":
            return _of_operator("and", [_compare("le", *args), _compare("le", *args[::-1])])
        case "if":
            return _of_branches(truth(x), *args[1:])
    if op in _INCREASING or (op in _INCREASING_FROM_ZERO and x.low >= 0):
        return _increasing(op, x)
    if all(arg.low == arg.high for arg in args):
        value = float(OPERATORS[op](*(arg.low for arg in args)))
        return Bounds(value, value)
    return replace(UNKNOWN, low=-1.0, high=1.0) if op in ("sin", "cos") else UNKNOWN


def _increasing(op: str, *args: Bounds) -> Bounds:
    """Bound an operator that no argument can lower by rising."""
    return Bounds(
        float(OPERATORS[op](*(arg.low for arg in args))),
        float(OPERATORS[op](*(arg.high for arg in args))),
        any(arg.may_rise for arg in args),
        any(arg.may_fall for arg in args),
    )


def _negate(x: Bounds) -> Bounds:
    return Bounds(-x.high, -x.low, x.may_fall, x.may_rise)


def _absolute(x: Bounds) -> Bounds:
    if x.low >= 0 or x.high <= 0:
        return x if x.low >= 0 else _negate(x)
    return Bounds(0.0, max(-x.low, x.high), x.moves, x.moves)


def _quotient(top: Bounds, under: Bounds) -> Bounds:
    if under.low <= 0 <= under.high:
        return UNKNOWN
    return product(top, Bounds(1 / under.high, 1 / under.low, under.may_fall, under.may_rise))


def _power(base: Bounds, exponent: Bounds) -> Bounds:
    if exponent.high < 0:
        return _quotient(Bounds(1.0, 1.0), _power(base, _negate(exponent)))
    if base.low < 0 or exponent.low < 0 or exponent.moves:
        return UNKNOWN
    corners = np.power.outer([base.low, base.high], [exponent.low, exponent.high])
    return replace(base, low=float(corners.min()), high=float(corners.max()))


def _compare(op: str, left: Bounds, right: Bounds) -> Bounds:
    """Bound a comparison. As in a simulation, values that differ only by rounding are equal."""
    is_open = UNKNOWN in (left, right)  # it may be undefined, which compares as false
    low = 0.0 if is_open else fold_constants(op, [left.high, right.low])
    high = fold_constants(op, [left.low, right.high])
    if low == high:
        return Bounds(low, high)
    return Bounds(low, high, left.may_fall or right.may_rise, left.may_rise or right.may_fall)


def _of_branches(condition: Bounds, yes: Bounds, no: Bounds) -> Bounds:
    if condition.low == condition.high:
        return yes if condition.low else no
    rises = condition.moves or yes.may_rise or no.may_rise
    falls = condition.moves or yes.may_fall or no.may_fall
    return Bounds(min(yes.low, no.low), max(yes.high, no.high), rises, falls)
