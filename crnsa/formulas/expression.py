"""Formulas as immutable trees. Equal trees are one object, so shared parts are handled once."""

from __future__ import annotations

import threading
import weakref
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from crnsa import limits
from crnsa.errors import InputError
from crnsa.formulas.folding import fold_constants
from crnsa.formulas.operators import OPERATORS

T = TypeVar("T")


class TooLarge(InputError):
    """A formula is past a limit; the caller says which formula."""


class Expr:
    """An operator with arguments, or a leaf: `number`, `symbol`, `state` or `time`.

    A `symbol` is an id of the model. Once bound (see binding.py) it is a constant of a
    trajectory, and a `state` is a value that reactions or events change.
    """

    __slots__ = ("__weakref__", "args", "depth", "leaves", "name", "op", "size", "value")
    op: str
    args: tuple[Expr, ...]
    name: str
    value: float
    depth: int
    size: int
    leaves: frozenset[tuple[str, str]]  # (op, name) of each leaf but the numbers

    def names(self, op: str) -> set[str]:
        return {name for kind, name in self.leaves if kind == op}

    @property
    def has_time(self) -> bool:
        return self.is_smooth_in_time or ("time", "breakpoint") in self.leaves

    @property
    def is_smooth_in_time(self) -> bool:
        return ("time", "") in self.leaves

    @property
    def is_constant(self) -> bool:
        """Whether it keeps one value through a trajectory."""
        return all(kind == "symbol" for kind, _ in self.leaves)

    def __add__(self, other: Expr | float) -> Expr:
        return apply("add", self, other)

    def __sub__(self, other: Expr | float) -> Expr:
        return apply("add", self, apply("neg", other))

    def __mul__(self, other: Expr | float) -> Expr:
        return apply("mul", self, other)

    def __truediv__(self, other: Expr | float) -> Expr:
        return apply("div", self, other)

    def __neg__(self) -> Expr:
        return apply("neg", self)

    def __reduce__(self) -> tuple[Any, ...]:
        return _from_node_table, (node_table([self])[0],)


_known: weakref.WeakValueDictionary[tuple[Any, ...], Expr] = weakref.WeakValueDictionary()
_lock = threading.Lock()


def _node(op: str, args: tuple[Expr, ...] = (), name: str = "", value: float = 0.0) -> Expr:
    key = (op, args, name, value.hex())
    with _lock:
        node = _known.get(key)
        if node is None:
            node = Expr()
            node.op, node.args, node.name, node.value = op, args, name, value
            node.depth = 1 + max((arg.depth for arg in args), default=0)
            node.size = 1 + sum(arg.size for arg in args)
            if node.depth > limits.FORMULA_DEPTH:
                raise TooLarge(f"is nested deeper than the limit of {limits.FORMULA_DEPTH} levels")
            if node.size > limits.FORMULA_SIZE:
                raise TooLarge(f"expands past the limit of {limits.FORMULA_SIZE:,} operations")
            own = [] if args or op == "number" else [(op, name)]
            node.leaves = frozenset(own).union(*(arg.leaves for arg in args))
            _known[key] = node
    return node


def number(value: float) -> Expr:
    return _node("number", value=float(value) + 0.0)  # adding 0 turns −0 into 0


def symbol(name: str) -> Expr:
    return _node("symbol", name=name)


def state(name: str) -> Expr:
    return _node("state", name=name)


TIME = _node("time")
# The time of the last breakpoint. In the rate equations, step functions of time read this, so that
# a solver's step that ends on a jump does not yet see it.
BREAKPOINT_TIME = _node("time", name="breakpoint")
ZERO, ONE = number(0), number(1)


def apply(op: str, *operands: Expr | float) -> Expr:
    """Apply an operator, simplifying only where that leaves every rounding as it was."""
    args = tuple(arg if isinstance(arg, Expr) else number(arg) for arg in operands)
    if op in ("add", "mul"):
        neutral = ZERO if op == "add" else ONE
        if args and args[0].op == op:
            args = args[0].args + args[1:]
        args = tuple(arg for arg in args if arg is not neutral)
        if len(args) < 2:
            return args[0] if args else neutral
    elif op in ("div", "pow") and args[1] is ONE:
        return args[0]
    elif op == "neg" and args[0].op == "neg":
        return args[0].args[0]
    elif op == "if" and args[0].op == "number":
        return args[1] if abs(args[0].value) > 0 else args[2]
    elif op == "if" and args[1] is args[2]:
        return args[1]
    if all(arg.op == "number" for arg in args):
        return number(fold_constants(op, [arg.value for arg in args]))
    return _node(op, args)


def factors(
    formula: Expr, is_whole: Callable[[Expr], bool] = lambda _: False
) -> tuple[list[Expr], list[Expr]]:
    """The factors of the numerator and of the denominator."""
    if formula.op not in ("mul", "div") or is_whole(formula):
        return [formula], []
    parts = [factors(arg, is_whole) for arg in formula.args]
    if formula.op == "div":
        (top, under), (bottom, over) = parts
        # A divisor's own divisor stays put: it may be zero where the whole is not undefined.
        return top, [*under, *([formula.args[1]] if over else bottom)]
    return [f for part in parts for f in part[0]], [f for part in parts for f in part[1]]


def fold(root: Expr, visit: Callable[[Expr, list[T]], T], done: dict[Expr, T] | None = None) -> T:
    """Compute `visit(node, results of its arguments)` from the leaves up, once for each node."""
    done = {} if done is None else done
    stack = [root]
    while stack:
        node = stack[-1]
        waiting = [] if node in done else [arg for arg in node.args if arg not in done]
        if waiting:
            stack += reversed(waiting)
        elif stack.pop() not in done:
            done[node] = visit(node, [done[arg] for arg in node.args])
    return done[root]


def descendants(roots: Iterable[Expr]) -> list[Expr]:
    """Every distinct part of some formulas, arguments first."""
    done: dict[Expr, None] = {}
    for root in roots:
        fold(root, lambda node, args: None, done)
    return list(done)


def substitute(
    root: Expr, replace: Callable[[Expr], Expr], done: dict[Expr, Expr] | None = None
) -> Expr:
    """Put `replace(leaf)` in place of each leaf that is not a number."""

    def visit(node: Expr, args: list[Expr]) -> Expr:
        if args:
            return node if tuple(args) == node.args else apply(node.op, *args)
        return node if node.op == "number" else replace(node)

    return fold(root, visit, done)


def evaluator(values: Mapping[Expr, Any]) -> Callable[[Expr], NDArray[np.float64]]:
    """Return a function that evaluates formulas with NumPy, given the values of their leaves."""
    done = {leaf: np.asarray(value, float) for leaf, value in values.items()}

    def visit(node: Expr, args: list[NDArray[np.float64]]) -> NDArray[np.float64]:
        return np.asarray(node.value if node.op == "number" else OPERATORS[node.op](*args), float)

    def evaluate(root: Expr) -> NDArray[np.float64]:
        with np.errstate(all="ignore"):
            return fold(root, visit, done)

    return evaluate


NodeTable = list[tuple[str, tuple[int, ...], str, float]]


def node_table(roots: Iterable[Expr]) -> tuple[NodeTable, list[int]]:
    """The distinct nodes as plain data, arguments first, and where the roots are among them."""
    rows: NodeTable = []
    done: dict[Expr, int] = {}

    def visit(node: Expr, args: list[int]) -> int:
        rows.append((node.op, tuple(args), node.name, node.value))
        return len(rows) - 1

    return rows, [fold(root, visit, done) for root in roots]


def _from_node_table(rows: NodeTable) -> Expr:
    nodes: list[Expr] = []
    for op, args, name, value in rows:
        nodes.append(_node(op, tuple(nodes[i] for i in args), name, value))
    return nodes[-1]
