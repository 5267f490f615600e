"""What both sparse simulators share: firing a reaction, and computing the rates that it changed."""

import itertools
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

from crnsa.formulas.expression import Expr, state
from crnsa.network.network import Reaction
from crnsa.simulation.compiler.formulas import Formulas
from crnsa.simulation.compiler.ir import Value
from crnsa.simulation.compiler.shapes import shape_of
from crnsa.simulation.exact.exact_kernel import ExactKernel
from crnsa.simulation.exact.sparse.dependencies import Dependencies, Group
from crnsa.simulation.exact.sparse.hubs import Factored
from crnsa.simulation.exact.sparse.tree import Nodes


class Lists:
    """Lists of integers in the kernel's table, looked up by number."""

    def __init__(self, kernel: ExactKernel, lists: Iterable[Iterable[int]]) -> None:
        starts = [kernel.layout.integer_table(items) for items in lists]
        self.kernel = kernel
        self.starts = kernel.layout.integer_table([*starts, len(kernel.layout.integers)])

    @contextmanager
    def each(self, number: Value, stride: int = 1) -> Iterator[list[Value]]:
        """Visit one list, `stride` integers at a time."""
        table, start = self.kernel.integers, number + self.starts
        with self.kernel.code.each(table[start], table[start + 1], stride) as position:
            yield [table[position + offset] for offset in range(stride)]


class Updates(ABC):
    """Works from tables, so that the code grows with the shapes of the rates, not their number.

    A firing, the start of a trajectory, or events make some *groups* of rates out of date. A group
    is stored in *batches*: the reactions in it whose rates have one shape.
    """

    def __init__(
        self,
        kernel: ExactKernel,
        dependencies: Dependencies,
        rates: Sequence[Factored],
        places: Sequence[Sequence[int]],
    ) -> None:
        """`places` holds, for each reaction, the integers that `set_rate` is to be given."""
        self.kernel, self.code, self.work, layout = kernel, kernel.code, kernel.work, kernel.layout
        self.nodes = Nodes(kernel)
        self.dependencies, self.place_count = dependencies, len(places[0])
        shapes = [shape_of(rate.rest) for rate in rates]
        self.operand_counts = {shape.formula: len(shape.operands) for shape in shapes}
        self._place_operands(itertools.chain(*(shape.operands for shape in shapes)))
        shape_numbers = {formula: number for number, formula in enumerate(self.operand_counts)}
        entries = [
            (shape_numbers[shape.formula], [*place, *(self.slot_of[x] for x in shape.operands)])
            for shape, place in zip(shapes, places, strict=True)
        ]
        batches = [self._batches(group, entries) for group in dependencies.groups]
        self.batches_of_group = Lists(kernel, batches)
        self.changes_of_reaction = Lists(kernel, map(self._changes, kernel.network.reactions))
        self.shared_groups_of_reaction = Lists(kernel, dependencies.shared_after_firing)
        # A stack of the groups to take in before the next proposal. None is ever there twice.
        self.pending_count_slot = layout.slots()
        self.pending_slots = layout.slots(len(dependencies.groups) - len(rates) + 1)

    def _place_operands(self, operands: Iterable[Expr]) -> None:
        """Give every operand a slot, even a plain number, so that all are read in the same way."""
        layout, distinct = self.kernel.layout, dict.fromkeys(operands)
        numbers = [operand for operand in distinct if operand.op == "number"]
        self.number_count = len(numbers)
        self.number_slots = layout.slots(len(numbers))
        self.number_table = layout.real_table(number.value for number in numbers)
        for operand in distinct:
            layout.hoist(operand)
        self.slot_of = dict(layout.slot_of)
        for slot, number in enumerate(numbers, self.number_slots):
            self.slot_of[number] = slot

    def _batches(self, group: Group, entries: Sequence[tuple[int, list[int]]]) -> list[int]:
        """Store the entry of each reaction of a group in the table: its places, and its operands'
        slots. Returns the shape, the start and the stop of each batch."""
        layout = self.kernel.layout
        by_shape: dict[int, list[int]] = defaultdict(list)
        for reaction in sorted(group.reactions):
            shape_number, entry = entries[reaction]
            by_shape[shape_number] += entry
        batches = []
        for shape_number, batch in sorted(by_shape.items()):
            batches += [shape_number, layout.integer_table(batch), len(layout.integers)]
        return batches

    def _changes(self, reaction: Reaction) -> Iterator[int]:
        """The slot of each count that it changes, followed by the change."""
        for name, change in reaction.changes.items():
            yield from (self.slot_of[state(name)], change)

    @abstractmethod
    def set_rate(self, places: Sequence[Value], rate: Value, time: Value) -> None:
        """Take in a rate, which may be invalid."""

    @abstractmethod
    def after_rates(self, group: Value, time: Value) -> None:
        """Bring what depends on a group's rates up to date."""

    def start(self, fresh: Value) -> None:
        with self.code.each(0, self.number_count) as position:
            number = self.kernel.reals[position + self.number_table]
            self.work.real[position + self.number_slots] = number
        self.work.integer[self.pending_count_slot] = 0
        self.add_pending(self.dependencies.everything)

    def after_events(self) -> None:
        self.add_pending(self.dependencies.after_events)

    def add_pending(self, group: Value | int) -> None:
        integer = self.work.integer
        count = integer[self.pending_count_slot]
        integer[count + self.pending_slots] = group
        integer[self.pending_count_slot] = count + 1

    def fire(self, reaction: Value) -> None:
        with self.changes_of_reaction.each(reaction, 2) as (slot, change):
            self.work.real[slot] = self.work.real[slot] + change.as_real()
        self.add_pending(reaction)
        if any(self.dependencies.shared_after_firing):
            with self.shared_groups_of_reaction.each(reaction) as (group,):
                self.add_pending(group)

    def refresh(self, time: Value) -> None:
        """Take in all the pending groups."""
        integer = self.work.integer
        with self.code.loop() as loop:
            last = integer[self.pending_count_slot] - 1
            loop.leave_if(last < 0)
            group = integer[last + self.pending_slots]
            integer[self.pending_count_slot] = last
            with self.batches_of_group.each(group, 3) as (shape_number, start, stop):
                shapes = list(self.operand_counts)
                for number in self.code.cases(shape_number, len(shapes)):
                    self._refresh_batch(shapes[number], start, stop, time)
            self.after_rates(group, time)

    def _refresh_batch(self, shape: Expr, start: Value, stop: Value, time: Value) -> None:
        size = self.place_count + self.operand_counts[shape]
        with self.code.each(start, stop, size) as position:
            entry = [self.kernel.integers[position + offset] for offset in range(size)]
            places, slots = entry[: self.place_count], entry[self.place_count :]
            operands = {str(number): self.work.real[slot] for number, slot in enumerate(slots)}
            rate = Formulas(self.code, 1, lambda node: operands.get(node.name)).real(shape)
            self.set_rate(places, rate, time)
