"""Rate laws that count the pairs, or triples, among some molecules: c P (P − 1) / 2.

They are written for whole counts. At a mean of half a molecule such a law is negative, though pairs
do form whenever the count is 2. Over Poisson counts of mean P, the mean of P (P − 1) is P², that of
P (P − 1) (P − 2) is P³, and so on. Those are the rates of the linear noise approximation.
"""

import math
from collections.abc import Sequence, Set

import numpy as np
from numpy.typing import NDArray

from crnsa.errors import listing
from crnsa.formulas.expression import (
    ZERO,
    Expr,
    apply,
    descendants,
    evaluator,
    factors,
    fold,
    number,
    state,
    substitute,
)

# The two forms differ by a part in P, as does the approximation from the truth. So among MANY
# molecules a law is left as it is written. Between FEW and MANY, one form blends into the other.
FEW, MANY = 10, 30
_MOST_MOLECULES = 6  # that meet in one reaction


class PoissonMeans:
    def __init__(self, counts: Set[str]) -> None:
        self._counts = counts
        self.paired: set[str] = set()  # the species in the laws found so far

    def of(self, rate: Expr) -> Expr:
        """The rate itself, if it has no such law in it."""
        subtracts = any(node.op == "neg" or node.value < 0 for node in descendants([rate]))
        return fold(rate, self._visit) if subtracts else rate

    def _visit(self, node: Expr, args: list[Expr]) -> Expr:
        # Each product is read anew as a whole, since P (P − 1) may be only the start of one.
        if node.op in ("mul", "div", "add") and (averaged := self._of_product(node)):
            return averaged
        if node.op == "if" and (guarded := self._of_guarded(node, args)):
            return guarded
        return node if tuple(args) == node.args else apply(node.op, *args)

    def _of_guarded(self, choice: Expr, averaged: list[Expr]) -> Expr | None:
        """`piecewise(P (P − 1), P ≥ 2, 0)`: a guard that changes nothing at whole counts."""
        guard = choice.args[0]
        for law, mean in zip(choice.args[1:], averaged[1:], strict=True):
            for count in map(state, guard.names("state") & law.names("state")):
                if mean is law or guard.leaves != count.leaves:
                    continue
                if np.array_equal(_zeros(choice, count), _zeros(law, count)):
                    is_few = apply("lt", count, _MOST_MOLECULES - 1)
                    return apply("if", is_few, mean, apply("if", *averaged))
        return None

    def _of_product(self, product: Expr) -> Expr | None:
        (above, below), is_changed = factors(product), False
        for count in map(state, sorted(product.names("state") & self._counts)):
            degrees = [_degree(_unclipped(factor), count) or 0 for factor in above]
            if sum(degrees) < 2:
                continue
            vanishing = [
                factor
                for factor, degree in zip(above, degrees, strict=True)
                if degree and _zeros(_unclipped(factor), count).any()
            ]
            together = apply("mul", *map(_unclipped, vanishing))
            order = _degree(together, count) or 0
            if 2 <= order <= _MOST_MOLECULES and _counts_groups(together, count, order):
                # It is a constant times P (P − 1) … (P − order + 1), which is order! at P = order.
                constant = _at(together, count, order) / math.factorial(order)
                others = [factor for factor in above if factor not in vanishing]
                above, is_changed = [*others, constant, _blended(count, order)], True
                self.paired.add(count.name)
        return apply("mul", *above) / apply("mul", *below) if is_changed else None


def whole_count_notice(reactions: Sequence[str], takes_means: bool) -> str:
    subject = (
        f"The law of {listing(reactions)} is written for whole counts, as in P (P − 1), which is "
        "negative at a mean below one molecule."
    )
    if takes_means:
        return (
            f"{subject} Where the molecules are few, its mean over Poisson counts is taken "
            "instead, as in P². That is an approximation; simulator rtc needs none."
        )
    return (
        f"{subject} It is solved as written, which is right only for many molecules. For few, use "
        "simulator lna or rtc."
    )


def _unclipped(factor: Expr) -> Expr:
    """max(P − 1, 0) stands for P − 1."""
    others = [arg for arg in factor.args if arg is not ZERO]
    return others[0] if factor.op == "max" and len(others) == 1 else factor


def _blended(count: Expr, order: int) -> Expr:
    as_written = apply("min", apply("max", (count - FEW) / (MANY - FEW), 0), 1)
    return apply("mul", count, *(count - as_written * taken for taken in range(1, order)))


def _at(formula: Expr, count: Expr, value: float) -> Expr:
    return substitute(formula, lambda leaf: number(value) if leaf is count else leaf)


def _degree(formula: Expr, count: Expr) -> int | None:
    """As a polynomial in the count; None if it is none."""

    def visit(node: Expr, degrees: list[int | None]) -> int | None:
        known = [degree for degree in degrees if degree is not None]
        if count.name not in node.names("state") or node is count:
            return int(node is count)
        if len(known) < len(degrees):
            return None
        if node.op in ("add", "neg") or (node.op == "div" and not known[1]):
            return max(known)
        if node.op == "pow" and node.args[1].value > 0 and node.args[1].value.is_integer():
            return known[0] * int(node.args[1].value)
        return sum(known) if node.op == "mul" else None

    return fold(formula, visit)


def _counts_groups(polynomial: Expr, count: Expr, order: int) -> bool:
    """P (1 − P) has the zeros of P (P − 1), but it is logistic growth."""
    return bool(_zeros(polynomial, count)[:order].all() and _values(polynomial, count)[order] > 0)


def _zeros(formula: Expr, count: Expr) -> NDArray[np.bool_]:
    sizes = abs(_values(formula, count))
    return np.asarray(sizes < 1e-12 * sizes.max())[:-1]


def _values(formula: Expr, count: Expr) -> NDArray[np.float64]:
    """At the counts 0, 1, 2, …, with unrelated positive values for all else."""
    whole = np.arange(_MOST_MOLECULES + 1.0)
    others = {leaf: math.log(math.pi + i) for i, leaf in enumerate(sorted(formula.leaves))}
    arbitrary = substitute(formula, lambda x: x if x is count else number(others[x.op, x.name]))
    return np.asarray(evaluator({count: whole})(arbitrary))
