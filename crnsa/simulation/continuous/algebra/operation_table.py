"""Evaluate any number of formulas from a table, one operation at a time.

The code holds each kind of operation once, so it compiles as quickly for a million operations as
for a thousand. A part that formulas share is computed once, and rounds as it would written out.
"""

import itertools
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from crnsa.formulas.expression import Expr, apply, symbol
from crnsa.simulation.compiler.formulas import JUMPS, whole_exponent
from crnsa.simulation.compiler.workspace import Layout

_MOST_OPERANDS = 4  # a longer sum or product becomes a chain
_CHAINED = {"add", "mul", "min", "max", "and", "or", "xor"}
_HAVE_INLINE_FORMS = {"pow", "log", "exp", "sin", "cos"}
_SORTED_TOGETHER = 512  # operations: enough for long runs of one kind, and few enough for the cache
_COPY = symbol("0")


@dataclass(frozen=True)
class Kind:
    """What an operation computes, from the symbols "0", "1", …"""

    shape: Expr
    is_inline: bool = False
    is_made_finite: bool = False  # zero replaces what is infinite or NaN


@dataclass(eq=False)
class Operation:
    kind: Kind
    operands: list["Operation | int"]  # earlier results, or slots
    target: int | None = None  # the slot of its result
    depth: int = 0  # the longest chain of operations that it waits for


@dataclass(frozen=True)
class Run:
    """Consecutive operations of one kind: for each, the slot of its result, then its operands'."""

    kind: Kind
    entries: list[list[int]]


class OperationTable:
    def __init__(self, layout: Layout, slot_of_number: Callable[[float], int]) -> None:
        self._layout, self._slot_of_number = layout, slot_of_number
        self._operations: list[Operation] = []
        self._results: dict[tuple[Expr, bool], Operation | int] = {}
        self._kinds: dict[tuple[str, int, int, bool], Kind] = {}

    def store(self, slot: int, formula: Expr, is_made_finite: bool) -> None:
        copy = Kind(_COPY, is_made_finite=is_made_finite)
        self._append(copy, [self._result(formula, True)]).target = slot

    def runs(self) -> list[Run]:
        """All operations, in an order that puts those of one kind together where it can."""
        rank = {kind: i for i, kind in enumerate(dict.fromkeys(x.kind for x in self._operations))}
        ordered: list[Operation] = []
        for first in range(0, len(self._operations), _SORTED_TOGETHER):
            part = self._operations[first : first + _SORTED_TOGETHER]
            ordered += sorted(part, key=lambda x: (x.depth, rank[x.kind]))
        self._assign_slots(ordered)
        return [
            Run(kind, [_slots([x, *x.operands]) for x in operations])
            for kind, operations in itertools.groupby(ordered, key=lambda x: x.kind)
        ]

    def _result(self, node: Expr, is_inline: bool) -> Operation | int:
        if node.op == "number":
            return self._slot_of_number(node.value)
        if node in self._layout.slot_of:
            return self._layout.slot_of[node]
        if (node, is_inline) not in self._results:
            exponent = whole_exponent(node) if node.op == "pow" else 0
            args = node.args[:1] if exponent else node.args
            operands = [self._result(arg, is_inline and node.op not in JUMPS) for arg in args]
            while node.op in _CHAINED and len(operands) > _MOST_OPERANDS:
                link = self._kind(node.op, _MOST_OPERANDS, 0, False)
                operands[:_MOST_OPERANDS] = [self._append(link, operands[:_MOST_OPERANDS])]
            has_inline_form = node.op in _HAVE_INLINE_FORMS and not exponent
            kind = self._kind(node.op, len(operands), exponent, is_inline and has_inline_form)
            self._results[node, is_inline] = self._append(kind, operands)
        return self._results[node, is_inline]

    def _kind(self, op: str, operands: int, exponent: int, is_inline: bool) -> Kind:
        key = op, operands, exponent, is_inline
        if key not in self._kinds:
            symbols = [symbol(str(i)) for i in range(operands)]
            shape = apply(op, *symbols, exponent) if exponent else apply(op, *symbols)
            self._kinds[key] = Kind(shape, is_inline)
        return self._kinds[key]

    def _append(self, kind: Kind, operands: list[Operation | int]) -> Operation:
        depth = max((x.depth + 1 for x in operands if isinstance(x, Operation)), default=0)
        self._operations.append(Operation(kind, operands, depth=depth))
        return self._operations[-1]

    def _assign_slots(self, ordered: list[Operation]) -> None:
        """The slot of a result is free again once its last reader has run."""
        last_reader = {x: reader for reader in ordered for x in reader.operands}
        free: list[int] = []
        for operation in ordered:
            free += _slots(
                x
                for x in dict.fromkeys(operation.operands)
                if isinstance(x, Operation) and last_reader[x] is operation
            )
            if operation.target is None:
                operation.target = free.pop() if free else self._layout.slots()


def _slots(results: Iterable[Operation | int]) -> list[int]:
    slots = []
    for result in results:
        slot = result.target if isinstance(result, Operation) else result
        assert slot is not None
        slots.append(slot)
    return slots
