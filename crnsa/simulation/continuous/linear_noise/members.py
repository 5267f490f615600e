"""The members of a combination, which is a weighted sum of points.

The adjoint is linear, so one backward solve serves the whole sum: λ gains each member's weighted
gradient as it passes that member's time, or its mark. Marks differ between lanes, so each lane
keeps its own queue of the members that are still to come.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from crnsa.formulas.expression import TIME, Expr
from crnsa.noise import Array
from crnsa.simulation.compiler.ir import INTEGER, REAL, Local, Memory, Value, where
from crnsa.simulation.continuous.linear_noise.path_record import PathRecord
from crnsa.simulation.continuous.mean_path import MeanPath
from crnsa.simulation.kernel import Control


class Entry(NamedTuple):
    """A member in a queue. It is due when so much of the path is left to go back over."""

    records: Value  # that are still unread
    fraction: Value  # of the step that was read last
    point: Value
    weight: Value


_ENTRY_SIZE = len(Entry._fields)


class MemberTable:
    """The combinations of a call: their number, the first member of each, the number of members,
    and then each member's point."""

    def __init__(self, sizes: Sequence[int], points: NDArray[np.int64]) -> None:
        self.combinations, self.points, self._largest = len(sizes), points, max([1, *sizes])
        self.integers = np.concatenate(
            [[len(sizes)], np.cumsum([0, *sizes]), points], dtype=np.int64
        )

    def queues(self, lanes: int) -> Array:
        """The room in which one call sorts them."""
        return np.zeros(self._largest * lanes * _ENTRY_SIZE)


class Members:
    """The code that reads a MemberTable. The weights are rows that follow the parameters'."""

    def __init__(self, mean: MeanPath, record: PathRecord, slot_of_effect: dict[Expr, int]) -> None:
        """`slot_of_effect` has λ's slot for each variable, and one for the time."""
        self.kernel, self.code, layout = mean.kernel, mean.code, mean.layout
        self.record, self.marks, self.system = record, mean.marks, mean.system
        self.slot_of_effect = slot_of_effect
        table, queues = self.kernel.more[2:]
        self.table, self.queues = Memory(table, INTEGER), Memory(queues, REAL)
        self.waiting, self.next_records, self.next_fraction = (layout.slots() for _ in range(3))
        points, index_of = (
            mean.batch.points,
            {t: i for i, t in enumerate(mean.batch.schedule.times)},
        )
        self.formulas = layout.integer_table(formula for formula, _ in points)
        self.time_indices = layout.integer_table(index_of[time] for _, time in points)
        self.marked = self.marks.gradients if self.marks else {}
        self.are_marked = layout.integer_table(formula in self.marked for formula, _ in points)

    def combinations(self) -> Value:
        return self.table[0]

    def queue(self, lane: Value, combination: Value) -> None:
        """Sort by insertion, which is quick since the members come in the order of their times."""
        kernel, control, integer = self.kernel, self.kernel.control, self._integers(lane)
        integer[self.waiting] = 0
        with self.code.each(self.table[combination + 1], self.table[combination + 2]) as member:
            row = member + len(kernel.network.parameters)
            solve = control[Control.FINISHED] + lane
            weight = kernel.parameters[row * control[Control.STEPS] + solve]
            with self.code.when(weight.as_truth()):
                point = self.table[member + self.combinations() + 2]
                self._insert(lane, Entry(*self._place(lane, point), point.as_real(), weight))
        self._note_next(lane)

    def _place(self, lane: Value, point: Value) -> tuple[Value, Value]:
        """That of its output's record, or of its statistic's mark."""
        index = self.kernel.integers[point + self.time_indices]
        records = Local(self._integers(lane)[index + self.record.count_at_output] - 1)
        fraction = Local(self.code.constant(0))
        if self.marks:
            with self.code.when(self.kernel.integers[point + self.are_marked] > 0):
                records.value, fraction.value = self.marks.place(self.kernel.work.lane(lane), point)
        return records.value.as_real(), fraction.value

    def _insert(self, lane: Value, new: Entry) -> None:
        position = Local(self._integers(lane)[self.waiting])
        with self.code.loop() as loop:
            loop.leave_if(position.value.equals(0))
            other = self._read(lane, position.value - 1)
            is_in_order = other.records.equals(new.records) & (other.fraction <= new.fraction)
            loop.leave_if((other.records < new.records) | is_in_order)
            self._write(lane, position.value, other)
            position.value -= 1
        self._write(lane, position.value, new)
        self._integers(lane)[self.waiting] += 1

    def next_place(self, lane: Value) -> tuple[Value, Value]:
        """The records and the fraction at which the next member is due; −1 and 0 if none is."""
        work = self.kernel.work.lane(lane)
        return work.integer[self.next_records], work.real[self.next_fraction]

    def _note_next(self, lane: Value) -> None:
        work = self.kernel.work.lane(lane)
        waiting = work.integer[self.waiting]
        entry = self._read(lane, (waiting - 1).at_least(0))
        work.integer[self.next_records] = where(waiting > 0, entry.records, -1).as_integer()
        work.real[self.next_fraction] = where(waiting > 0, entry.fraction, 0)

    def take_in(self, lane: Value) -> None:
        """Add the next member's weighted gradient to λ."""
        work, outputs = self.kernel.work.lane(lane), self.kernel.network.outputs
        work.integer[self.waiting] -= 1
        entry = self._read(lane, work.integer[self.waiting])
        point = entry.point.as_integer()
        self._note_next(lane)
        with self.code.when(self.kernel.integers[point + self.are_marked].equals(0)):
            work.integer[self.record.count] += 1  # to read the output's record once more
            self.record.restore(lane, self.record.take(lane), self.kernel.layout.variables, 1)
        for i in self.code.cases(self.kernel.integers[point + self.formulas], len(outputs)):
            if self.marks and i in self.marked:
                slopes = self.marks.slopes(work, i, point)
            else:
                formulas, gradient = work.formulas(), self.system.differentiate(outputs[i])
                slopes = {x: formulas.real(slope) for x, slope in gradient.items() if x is not TIME}
            for x, slope in slopes.items():
                work.real[self.slot_of_effect[x]] += slope * entry.weight

    def _integers(self, lane: Value) -> Memory:
        return self.kernel.work.lane(lane).integer

    def _read(self, lane: Value, position: Value) -> Entry:
        first = (position * self.kernel.lanes + lane) * _ENTRY_SIZE
        return Entry(*(self.queues[first + field] for field in range(_ENTRY_SIZE)))

    def _write(self, lane: Value, position: Value, entry: Entry) -> None:
        first = (position * self.kernel.lanes + lane) * _ENTRY_SIZE
        for field, value in enumerate(entry):
            self.queues[first + field] = value
