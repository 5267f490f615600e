"""Code for long lists of like computations on slots, in all lanes at once.

A short list is written out, which is fastest. A long one is walked from a table, which keeps the
code small and quick to compile. The choice depends on the list alone, never on the processor.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from crnsa.formulas.expression import Expr, descendants
from crnsa.simulation.compiler.formulas import Formulas
from crnsa.simulation.compiler.ir import REAL, Local, Memory, Operand, Value, where
from crnsa.simulation.compiler.shapes import shape_of
from crnsa.simulation.continuous.algebra.operation_table import Kind, OperationTable
from crnsa.simulation.kernel import Kernel

MOST_WRITTEN_OUT = 1500  # operations in one list
# Where formulas are unlike each other, their table is slower to walk, so more are written out.
MOST_UNLIKE_WRITTEN_OUT = 3000


class _Store(NamedTuple):
    slot: int
    formula: Expr
    is_made_finite: bool


@dataclass(frozen=True)
class WeightedSum:
    """target = start + Σ weight × slot, where `start` is the target itself, or zero."""

    target: int
    terms: Sequence[tuple[float, int]]
    adds: bool = False


@dataclass(frozen=True)
class Reduction:
    """target = (target − Σ slot × slot) × scale, or its reciprocal: a step of an elimination."""

    target: int
    terms: Sequence[tuple[int, int]]
    scale: int | None = None
    inverts: bool = False


class Arithmetic:
    def __init__(self, kernel: Kernel[Any]) -> None:
        self.kernel, self.code, self.layout = kernel, kernel.code, kernel.layout
        lanes = kernel.lanes
        # Tables hold offsets, which are slots times the lanes, to save a multiplication.
        self.by_offset = Memory(kernel.work.real.address, REAL, lanes)
        self._numbers: dict[float, int] = {}
        self.zero, self.one = self._number_slot(0.0), self._number_slot(1.0)

    def fill_numbers(self) -> None:
        """Build this last, and run it first: it fills the slots of numbers that tables name."""
        slots = self.layout.integer_table(self._numbers.values())
        numbers = self.layout.real_table(self._numbers)
        with self.code.each(0, len(self._numbers)) as i:
            self.kernel.work.real[self.kernel.integers[i + slots]] = self.kernel.reals[i + numbers]

    def offsets(self, slots: Sequence[int]) -> int:
        """A table of the offsets of some slots."""
        return self.layout.integer_table(slot * self.kernel.lanes for slot in slots)

    def _number_slot(self, number: float) -> int:
        if number not in self._numbers:
            self._numbers[number] = self.layout.slots()
        return self._numbers[number]

    def _at(self, slot: int) -> Value:
        return self.by_offset[slot * self.kernel.lanes]

    def _set(self, slot: int, value: Value) -> None:
        self.by_offset[slot * self.kernel.lanes] = value

    def formulas(self, targets: Mapping[int, Expr], finite: Mapping[int, Expr] = {}) -> None:
        """Store each formula in its slot. In the `finite` ones, zero replaces what is infinite or
        NaN."""
        everything = [*targets.values(), *finite.values()]
        for formula in everything:
            self.layout.hoist(formula)
        is_long = len(descendants(everything)) > MOST_WRITTEN_OUT
        left: list[_Store] = []
        for chosen, is_finite in ((targets, False), (finite, True)):
            if is_long and (groups := self._by_shape(chosen)):
                for shape, entries in groups.items():
                    kind = Kind(shape, True, is_finite and not _is_polynomial(shape))
                    start = self.offsets([slot for entry in entries for slot in entry])
                    self._walk(kind, len(entries[0]), start, len(self.layout.integers))
            else:
                left += [
                    _Store(slot, formula, is_finite and not _is_polynomial(formula))
                    for slot, formula in chosen.items()
                ]
        if is_long and len(descendants(x.formula for x in left)) > MOST_UNLIKE_WRITTEN_OUT:
            self._walk_operations(left)
            return
        built = self.kernel.work.formulas(inline=True)
        for slot, formula, is_made_finite in left:
            value = built.real(formula)
            self._set(slot, _finite(value) if is_made_finite else value)

    def _by_shape(self, targets: Mapping[int, Expr]) -> dict[Expr, list[list[int]]]:
        """For each shape, the slots of each of its formulas: the target, then the operands. It is
        empty if the shapes are many or large, since each has code of its own and shares no part."""
        groups: dict[Expr, list[list[int]]] = {}
        operations = 0
        for target, formula in targets.items():
            shape = shape_of(formula)
            if shape.formula not in groups:
                operations += len(descendants([shape.formula]))
            if operations > MOST_UNLIKE_WRITTEN_OUT:
                return {}
            operands = [
                self._number_slot(x.value) if x.op == "number" else self.layout.slot_of[x]
                for x in shape.operands
            ]
            groups.setdefault(shape.formula, []).append([target, *operands])
        return groups if 4 * len(groups) < len(targets) else {}

    def _walk(self, kind: Kind, width: int, start: Operand, stop: Operand) -> None:
        """Compute each entry of a part of the table: `width` offsets, of which the target's is
        first."""
        table = self.kernel.integers
        with self.code.each(start, stop, width) as entry:
            operands = {str(i - 1): self.by_offset[table[entry + i]] for i in range(1, width)}
            formulas = Formulas(
                self.code, self.kernel.lanes, lambda x: operands.get(x.name), kind.is_inline
            )
            value = formulas.real(kind.shape)
            self.by_offset[table[entry]] = _finite(value) if kind.is_made_finite else value

    def _walk_operations(self, stores: Sequence[_Store]) -> None:
        """In the table, each run is the number of its kind, where it ends, and its entries."""
        operations = OperationTable(self.layout, self._number_slot)
        for store in stores:
            operations.store(*store)
        runs, table = operations.runs(), self.kernel.integers
        widths = {run.kind: len(run.entries[0]) for run in runs}
        kinds, first = list(widths), len(self.layout.integers)
        for run in runs:
            slots = [slot for entry in run.entries for slot in entry]
            end = len(self.layout.integers) + 2 + len(slots)
            self.layout.integer_table([kinds.index(run.kind), end])
            self.offsets(slots)
        position = Local(self.code.integer(first))
        with self.code.loop() as loop:
            head = position.value
            loop.leave_if(head >= len(self.layout.integers))
            position.value = stop = table[head + 1]
            for number in self.code.cases(table[head], len(kinds)):
                self._walk(kinds[number], widths[kinds[number]], head + 2, stop)

    def weighted_sums(self, sums: Sequence[WeightedSum]) -> None:
        if sum(1 + len(row.terms) for row in sums) > MOST_WRITTEN_OUT:
            rows = [
                (
                    [row.target, row.target if row.adds else self.zero, self.one],
                    [(self._number_slot(-weight), slot) for weight, slot in row.terms],
                )
                for row in sums
            ]
            self._walk_rows(rows)
            return
        for row in sums:
            total = self._at(row.target) if row.adds else None
            for weight, slot in row.terms:
                x = self._at(slot)
                if total is None:
                    total = x if weight == 1 else x * weight
                else:
                    total = total + x * weight if abs(weight) == 1 else x.times_plus(weight, total)
            self._set(row.target, total or self.code.constant(0))

    def reductions(self, rows: Sequence[Reduction]) -> None:
        rows = [row for row in rows if row.terms or row.scale is not None or row.inverts]
        is_long = sum(1 + len(row.terms) for row in rows) > MOST_WRITTEN_OUT
        if is_long and not any(row.inverts for row in rows):
            self._walk_rows([([r.target, r.target, r.scale or self.one], r.terms) for r in rows])
            return
        for row in rows:
            total = self._at(row.target)
            for a, b in row.terms:
                total = (-self._at(a)).times_plus(self._at(b), total)
            if row.scale is not None:
                total *= self._at(row.scale)
            self._set(row.target, self.code.constant(1) / total if row.inverts else total)

    def _walk_rows(self, rows: Sequence[tuple[list[int], Sequence[tuple[int, int]]]]) -> None:
        """Each row is ([target, start, scale], terms): target = (start − Σ a × b) × scale."""
        code, table, memory, lanes = (
            self.code,
            self.kernel.integers,
            self.by_offset,
            self.kernel.lanes,
        )
        first = len(self.layout.integers)
        for slots, terms in rows:
            # Two terms at a time go into two sums, so that one need not wait for the other.
            paired = [*terms, *[(self.zero, self.zero)] * (len(terms) % 2)]
            end = len(self.layout.integers) + 4 + 2 * len(paired)
            self.layout.integer_table([*(slot * lanes for slot in slots), end])
            self.offsets([slot for term in paired for slot in term])
        position = Local(code.integer(first))
        with code.loop() as loop:
            row = position.value
            loop.leave_if(row >= len(self.layout.integers))
            sums = Local(memory[table[row + 1]]), Local(code.constant(0, REAL, lanes))
            with code.each(row + 4, table[row + 3], 4) as term:
                for i, total in enumerate(sums):
                    a, b = memory[table[term + 2 * i]], memory[table[term + (2 * i + 1)]]
                    total.value = (-a).times_plus(b, total.value)
            memory[table[row]] = (sums[0].value + sums[1].value) * memory[table[row + 2]]
            position.value = table[row + 3]


def _is_polynomial(formula: Expr) -> bool:
    return all(x.op in ("add", "mul", "neg") or not x.args for x in descendants([formula]))


def _finite(value: Value) -> Value:
    return where(abs(value) < math.inf, value, 0)
