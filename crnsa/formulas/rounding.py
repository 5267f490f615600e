"""Bound the rounding error of a formula, and keep that error from deciding a comparison.

33 molecules in a volume of 1.1 are a concentration of 30, but 33 / 1.1 is 29.999999999999996.
"""

import math
from collections.abc import Callable, Set
from dataclasses import dataclass

from crnsa.formulas.derivatives import partial, product
from crnsa.formulas.expression import ZERO, Expr, TooLarge, apply, fold, number
from crnsa.formulas.operators import COMPARISONS, STEPWISE

_UNIT = 2.0**-53  # the relative error of one operation
_KEEPS_WHOLE = {"add", "mul", "neg", "abs", "min", "max", "fmod"}


@dataclass(frozen=True)
class _Error:
    """At most `relative` × |the value| + `absolute`, to first order. Apart, the usual case of a
    product costs nothing to evaluate."""

    relative: float = 0.0
    absolute: Expr = ZERO

    @property
    def is_none(self) -> bool:
        return not self.relative and self.absolute is ZERO

    def at(self, value: Expr) -> Expr:
        return product(number(self.relative), apply("abs", value)) + self.absolute


class Rounding:
    """`counts` names the variables that are whole numbers, whose sums and products are exact.
    `is_exact` picks any other parts whose error is of no concern."""

    def __init__(
        self, counts: Set[str], is_exact: Callable[[Expr], bool] = lambda _: False
    ) -> None:
        self._counts, self._is_exact = counts, is_exact
        self._errors: dict[Expr, _Error] = {}
        self._rewritten: dict[Expr, Expr] = {}

    def bound(self, formula: Expr) -> Expr:
        """How far rounding can have moved the formula's value."""
        return _finite(self._error(formula).at(formula))

    def tolerant(self, formula: Expr) -> Expr:
        """The formula, with values that differ only by rounding compared as equal."""
        try:
            return fold(formula, self._rewrite, self._rewritten)
        except TooLarge:  # at the limits of size there is no room for the guard
            return formula

    def _error(self, formula: Expr) -> _Error:
        try:
            return fold(formula, self._visit, self._errors)
        except TooLarge:
            return _Error(formula.depth * _UNIT)

    def _visit(self, node: Expr, errors: list[_Error]) -> _Error:
        op, args = node.op, node.args
        if self._is_exact(node):
            return _Error()
        if not args:
            is_whole = node.value.is_integer() if op == "number" else node.name in self._counts
            # A number was rounded when it was read, and may have been folded from others.
            return _Error(0 if is_whole else (3 if op == "number" else 1) * _UNIT)
        if op == "if":
            _, yes, no = errors
            absolute = apply("if", args[0], yes.absolute, no.absolute)
            return _Error(max(yes.relative, no.relative), absolute)
        if op in STEPWISE or (op in _KEEPS_WHOLE and all(e.is_none for e in errors)):
            return _Error()
        if op in ("neg", "abs"):
            return errors[0]
        if op == "add":  # each partial sum is rounded, and terms may cancel
            sizes = apply("add", *(apply("abs", arg) for arg in args)) * ((len(args) - 1) * _UNIT)
            return _Error(0, apply("add", sizes, *map(_Error.at, errors, args)))
        if op in ("mul", "div"):
            relative = sum(e.relative for e in errors) + (len(args) - 1) * _UNIT
            return _Error(relative, _propagated(node, [e.absolute for e in errors]))
        return _Error(2 * _UNIT, _propagated(node, list(map(_Error.at, errors, args))))

    def _rewrite(self, node: Expr, args: list[Expr]) -> Expr:
        if not args:
            return node
        plain = node if tuple(args) == node.args else apply(node.op, *args)
        # The simulators stop exactly at each switching time, so those must be compared exactly.
        if node.has_time or node.op not in (*COMPARISONS, "floor", "fmod"):
            return plain
        errors = [self._error(arg) for arg in node.args]
        if all(error.is_none for error in errors):
            return plain
        # Where it matters the two sides of a comparison are equal, so either gives the size.
        sized_by = args[-1] if node.op in COMPARISONS and args[-1].is_constant else args[0]
        together = _Error(
            sum(error.relative for error in errors) + _UNIT,
            apply("add", *(error.absolute for error in errors)),
        )
        slack = _finite(together.at(sized_by))
        return plain if slack is ZERO else _with_slack(node.op, args, slack)


def _propagated(node: Expr, errors: list[Expr]) -> Expr:
    """Σ |∂node / ∂argument| × that argument's error."""
    inexact = [(i, error) for i, error in enumerate(errors) if error is not ZERO]
    return apply("add", *(product(apply("abs", partial(node, i)), e) for i, e in inexact))


def _finite(error: Expr) -> Expr:
    """A slope can be infinite or undefined at a point, as that of a square root is at zero."""
    return apply("if", apply("lt", error, math.inf), error, 0)


def _with_slack(op: str, args: list[Expr], slack: Expr) -> Expr:
    a, b = args[0], args[-1]
    if op == "floor":
        return apply("floor", a + slack)
    if op == "fmod":
        rest = apply("fmod", a, b)
        size = apply("abs", rest)
        divides = apply("le", apply("min", size, apply("abs", b) - size), slack)
        return apply("if", divides, 0, rest)
    if op == "eq":
        return apply("and", apply("le", a, b + slack), apply("le", b - slack, a))
    shift = slack if op == "le" else -slack
    return apply(op, a - shift, b) if a.is_constant else apply(op, a, b + shift)
