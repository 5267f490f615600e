"""Find where a formula may have a pole."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

from crnsa.formulas.expression import ONE, Expr, apply, descendants

_KEEP_POSITIVE = {"add", "mul", "div", "pow", "sqrt", "exp", "min", "max"}


@dataclass(frozen=True)
class Quotient:
    """`value` may be infinite where `divisor` changes its sign. It is zero while it lies in a
    branch that is not taken."""

    divisor: Expr
    value: Expr


def quotients(formulas: Iterable[Expr], moves: Callable[[Expr], bool]) -> list[Quotient]:
    """Find the quotients in some formulas whose divisor `moves`."""
    found, seen = [], set()
    stack = [(formula, ONE) for formula in formulas]  # each part, and when it counts
    while stack:
        node, counts = entry = stack.pop()
        if entry in seen or not moves(node):
            continue
        seen.add(entry)
        for divisor in _divisors(node):
            value = apply("if", counts, node, 0)
            found += [
                Quotient(factor, value) for factor in _signed_factors(divisor) if moves(factor)
            ]
        if node.op == "if":
            condition, yes, no = node.args
            stack += [(yes, _both(counts, condition)), (no, _both(counts, apply("not", condition)))]
        else:
            stack += [(arg, counts) for arg in node.args]
    return found


def operands_that_decide_signs(formulas: Iterable[Expr]) -> list[Expr] | None:
    """The leaves, if no formula can be negative unless one of them is; otherwise None."""
    nodes = descendants(formulas)
    if any(node.op not in _KEEP_POSITIVE if node.args else node.value < 0 for node in nodes):
        return None
    return [node for node in nodes if not node.args and node.op != "number"]


def _both(first: Expr, second: Expr) -> Expr:
    return second if first is ONE else apply("and", first, second)


def _divisors(node: Expr) -> list[Expr]:
    if node.op == "div":
        return [node.args[1]]
    if node.op == "pow" and not node.args[1].value > 0 and node.args[1].op in ("number", "neg"):
        return [node.args[0]]
    return [apply("cos", *node.args)] if node.op == "tan" else []


def _signed_factors(divisor: Expr) -> Iterator[Expr]:
    """A square is zero without changing its sign, but its base is not."""
    if divisor.op == "mul":
        for factor in divisor.args:
            yield from _signed_factors(factor)
    elif divisor.op in ("div", "pow", "abs", "neg"):
        yield from _signed_factors(divisor.args[0])
    else:
        yield divisor
