"""The LU factorisation of a large sparse matrix, walked from tables.

Each row in turn is spread out by its columns, loses multiples of earlier rows, and is packed again.
So the tables are only as large as the factors. Where several pivots in a row have the same columns
(a supernode), their multiples are taken together, which saves most of the loads and stores.
"""

import enum
from collections.abc import Mapping, Sequence

from crnsa.simulation.compiler.ir import Local, Value
from crnsa.simulation.continuous.algebra.arithmetic import Arithmetic

_WIDEST = 6  # pivots taken together


class _Field(enum.IntEnum):
    """Of a row's record. Entries off the diagonal are numbered from 0, row after row."""

    FIRST_ENTRY = 0
    FIRST_OF_U = 1
    END = 2
    DIAGONAL = 3  # the offset of its diagonal entry
    SPREAD = 4  # the offset of its column in the spread-out row


class RowElimination:
    """The diagonal is in the slots from `diagonal` on. The other entries follow it: for each row in
    `order`, its `lower` columns and then its `upper` ones."""

    def __init__(
        self,
        arithmetic: Arithmetic,
        order: Sequence[int],
        lower: Mapping[int, list[int]],
        upper: Mapping[int, list[int]],
        diagonal: int,
    ) -> None:
        self.code, self.memory, layout = arithmetic.code, arithmetic.by_offset, arithmetic.layout
        self.table, self.lanes = arithmetic.kernel.integers, layout.lanes
        self.first_slot, spread = diagonal + len(order), layout.slots(len(order))
        self.records, record_of, entry = len(layout.integers), {}, 0
        for row in order:
            first_of_u = entry + len(lower[row])
            end = first_of_u + len(upper[row])
            offsets = (diagonal + row) * self.lanes, (spread + row) * self.lanes
            record_of[row] = layout.integer_table([entry, first_of_u, end, *offsets])
            entry = end
        self.records_end = len(layout.integers)
        # For each entry: where its column is spread, and the record of that column's pivot.
        columns = [k for row in order for k in lower[row] + upper[row]]
        self.spread_at = arithmetic.offsets([spread + k for k in columns])
        self.pivot_at = layout.integer_table(record_of[k] for k in columns)
        # For each entry of L: how many pivots from it on can be taken together.
        successor = {k: u[0] for k, u in upper.items() if u and u[1:] == upper[u[0]]}
        widths = []
        for row in order:
            widths += _run_lengths(lower[row], successor) + [0] * len(upper[row])
        self.width_at = layout.integer_table(widths)

    def _entry(self, number: Value) -> Value:
        """The offset of an entry off the diagonal."""
        return (number + self.first_slot) * self.lanes

    def build(self) -> None:
        code, memory, table = self.code, self.memory, self.table
        with code.each(self.records, self.records_end, len(_Field)) as record:
            first, first_of_u, end, diagonal, own = (table[record + field] for field in _Field)
            with code.each(first, end) as entry:
                memory[table[entry + self.spread_at]] = memory[self._entry(entry)]
            memory[own] = memory[diagonal]
            position = Local(first)
            with code.loop() as loop:
                entry = position.value
                loop.leave_if(entry >= first_of_u)
                width = table[entry + self.width_at]
                for case in code.cases(width - 1, _WIDEST):
                    self._eliminate(entry, case + 1)
                position.value = entry + width
            memory[diagonal] = code.constant(1) / memory[own]
            with code.each(first_of_u, end) as entry:
                memory[self._entry(entry)] = memory[table[entry + self.spread_at]]

    def _eliminate(self, entry: Value, width: int) -> None:
        """Take from the spread-out row the multiples of `width` pivots' rows."""
        memory, table = self.memory, self.table
        pivots = [table[entry + (self.pivot_at + j)] for j in range(width)]
        starts = [table[pivot + _Field.FIRST_OF_U] for pivot in pivots]
        multipliers: list[Value] = []
        for j, pivot in enumerate(pivots):
            # Each pivot's row of U begins with the columns of the pivots after it.
            rest = memory[table[pivot + _Field.SPREAD]]
            for i, earlier in enumerate(multipliers):
                rest = (-earlier).times_plus(memory[self._entry(starts[i] + (j - i - 1))], rest)
            multipliers.append(rest * memory[table[pivot + _Field.DIAGONAL]])
            memory[self._entry(entry + j)] = multipliers[-1]
        shared = [start + (width - j - 1) for j, start in enumerate(starts)]
        with self.code.each(0, table[pivots[-1] + _Field.END] - starts[-1]) as column:
            target = table[starts[-1] + column + self.spread_at]
            total = memory[target]
            for multiplier, start in zip(multipliers, shared, strict=True):
                total = (-multiplier).times_plus(memory[self._entry(start + column)], total)
            memory[target] = total


def _run_lengths(pivots: Sequence[int], successor: Mapping[int, int]) -> list[int]:
    lengths = [1] * len(pivots)
    for i in reversed(range(len(pivots) - 1)):
        if successor.get(pivots[i]) == pivots[i + 1]:
            lengths[i] = min(lengths[i + 1] + 1, _WIDEST)
    return lengths
