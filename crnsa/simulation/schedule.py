"""Which outputs are due at which times, as tables that a kernel reads."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from crnsa.simulation.compiler.ir import Value
from crnsa.simulation.kernel import Kernel

Point = tuple[int, float]  # an output formula's number, and a time


class Schedule:
    def __init__(self, kernel: Kernel[Any], points: Sequence[Point]) -> None:
        self.kernel, layout = kernel, kernel.layout
        self.times = sorted({time for _, time in points})
        self.time_table = layout.real_table([*self.times, math.inf])
        due: dict[float, list[int]] = {time: [] for time in self.times}
        for point, (formula, time) in enumerate(points):
            due[time] += [formula, point]
        starts = [layout.integer_table(pairs) for pairs in due.values()]
        self._due_table = layout.integer_table([*starts, len(layout.integers)])

    def time(self, index: Value) -> Value:
        """The output time with this number; infinite after the last."""
        return self.kernel.reals[index + self.time_table]

    @contextmanager
    def each_due(self, index: Value) -> Iterator[tuple[Value, Value]]:
        """Visit the number of the formula, and of the point, of all that is due at one time."""
        table, entry = self.kernel.integers, index + self._due_table
        with self.kernel.code.each(table[entry], table[entry + 1], 2) as pair:
            yield table[pair], table[pair + 1]
