"""SBML events and switching times. All lanes are watched at once, and handled one by one."""

import math
from typing import Any

from crnsa import limits
from crnsa.formulas.expression import Expr, state
from crnsa.network.experiment import is_hidden
from crnsa.network.network import Event
from crnsa.simulation import streams
from crnsa.simulation.compiler.ir import TRUTH, Local, Value, where
from crnsa.simulation.compiler.workspace import View
from crnsa.simulation.kernel import Control, Kernel, Status

TIE_STREAM = -2  # the substream of the key that orders events of equal priority


class Events:
    """A triggered event waits in its lane's queue as (time due, event, assigned values…)."""

    def __init__(self, kernel: Kernel[Any]) -> None:
        self.kernel, self.code, self.layout = kernel, kernel.code, kernel.layout
        self.events = kernel.network.events
        self.was_true = self.layout.slots(len(self.events))
        self.waiting, self.ties = self.layout.slots(), self.layout.slots()
        self.width = 2 + max((len(event.assignments) for event in self.events), default=0)
        self.capacity = limits.PENDING_EVENTS + len(self.events) if self.events else 0
        self.queue = self.layout.slots(self.width * self.capacity)
        for event in self.events:
            self.layout.hoist(event.trigger)

    def start(self, work: View) -> None:
        for i, event in enumerate(self.events):
            was_true = event.initially_true
            work.real[self.was_true + i] = (
                work.formulas().real(was_true) if isinstance(was_true, Expr) else was_true
            )
        work.integer[self.waiting] = 0
        work.integer[self.ties] = streams.substream(work.integer[self.layout.key], TIE_STREAM)

    def disturbed(self, reacting: set[str]) -> Value:
        """The lanes in which a reaction may just have changed a trigger or a switching time."""
        work = self.kernel.work
        always = any(time.names("state") & reacting for time in self.kernel.network.switches)
        changed, formulas = self.code.constant(always, TRUTH, self.kernel.lanes), work.formulas()
        for i, event in enumerate(self.events):
            if event.trigger.names("state") & reacting:
                changed |= formulas.truth(event.trigger) ^ work.real[self.was_true + i].as_truth()
        return changed

    def settle(self, lane: Value) -> None:
        """Fire all that is due in one lane, and find the time of its next stop."""
        work, layout = self.kernel.work.lane(lane), self.layout
        if self.events:
            with self.code.loop() as cascade:
                self._watch_all(work, lane)
                entry = self._most_urgent(work, lane)
                cascade.leave_if(entry < 0)
                self._fire(work, lane, entry)
        now, stop = work.real[layout.time], Local(self.code.constant(math.inf))
        formulas = work.formulas()
        for switch in self.kernel.network.switches:
            time = formulas.real(switch)
            stop.value = where(time > now, time.at_most(stop.value), stop.value)
        with self.code.each(self.queue, self._end(work), self.width) as entry:
            stop.value = work.real[entry].at_most(stop.value)
        work.real[layout.stop] = stop.value

    def on_comparing(self, work: View, entry: Value, is_tied: Value, is_higher: Value) -> None:
        """For subclasses: a due entry's priority was compared with the highest before it."""

    def before_firing(self, lane: Value, index: int, entry: Value) -> None:
        """For subclasses: event number `index` is about to assign the values in `entry`."""

    def _end(self, work: View) -> Value:
        return work.integer[self.waiting] * self.width + self.queue

    def _watch_all(self, work: View, lane: Value) -> None:
        """An experiment's events are listed first. While one is due, none of the model's is
        triggered: it would keep the values from before a dose, and then undo that dose."""
        own, is_held = sum(is_hidden(event.id) for event in self.events), None
        for index in range(len(self.events)):
            if own and index == own:
                is_held = self._has_waiting(work, own)
            self._watch(work, lane, index, is_held)

    def _has_waiting(self, work: View, below: int) -> Value:
        """Whether the queue holds an event with a lower number."""
        found = Local(self.code.constant(False, TRUTH))
        with self.code.each(self.queue, self._end(work), self.width) as entry:
            found.value |= work.integer[entry + 1] < below
        return found.value

    def _watch(self, work: View, lane: Value, index: int, is_held: Value | None) -> None:
        event = self.events[index]
        is_true = work.formulas().truth(event.trigger)
        was_true = work.real[self.was_true + index].as_truth()
        if is_held is not None:
            is_true &= was_true | ~is_held
        work.real[self.was_true + index] = is_true.as_real()
        with self.code.when(is_true & ~was_true):
            delay, entry = work.formulas().real(event.delay), self._end(work)
            self.kernel.fail_if(~(delay >= 0), Status.BAD_TIMING, index, lane)
            is_full = work.integer[self.waiting] >= self.capacity
            self.kernel.fail_if(is_full, Status.TOO_MANY_PENDING, index, lane)
            work.real[entry], work.integer[entry + 1] = work.real[self.layout.time] + delay, index
            work.integer[self.waiting] = work.integer[self.waiting] + 1
            if event.uses_trigger_values:
                self._compute(work, event, entry)
        if not event.persistent:
            with self.code.when(was_true & ~is_true):
                # It has at most one entry, since every earlier one was cancelled too.
                found = Local(self.code.integer(-1))
                with self.code.each(self.queue, self._end(work), self.width) as entry:
                    found.value = where(work.integer[entry + 1].equals(index), entry, found.value)
                with self.code.when(found.value >= 0):
                    self._remove(work, found.value)

    def _compute(self, work: View, event: Event, entry: Value) -> None:
        formulas = work.formulas()
        for k, assignment in enumerate(event.assignments):
            work.real[entry + 2 + k] = formulas.real(assignment.value)

    def _remove(self, work: View, entry: Value) -> None:
        work.integer[self.waiting] = work.integer[self.waiting] - 1
        with self.code.each(entry, self._end(work)) as slot:
            work.integer[slot] = work.integer[slot + self.width]

    def _most_urgent(self, work: View, lane: Value) -> Value:
        """The due entry of highest priority, or −1. SBML breaks ties between priorities at random;
        events without one come last, in the order in which they were triggered."""
        code = self.code
        best = Local(code.integer(-1))
        highest, luckiest = Local(code.constant(-math.inf)), Local(code.constant(-1))
        with (
            code.each(self.queue, self._end(work), self.width) as entry,
            code.when(work.real[entry] <= work.real[self.layout.time]),
        ):
            priority, luck = Local(code.constant(-math.inf)), Local(code.constant(0))
            for i in code.cases(work.integer[entry + 1], len(self.events)):
                if formula := self.events[i].priority:
                    priority.value = work.formulas().real(formula)
                    is_nan = ~priority.value.equals(priority.value)
                    self.kernel.fail_if(is_nan, Status.BAD_TIMING, i, lane)
                    luck.value = streams.uniform(work.integer[self.ties])
                    work.integer[self.ties] = streams.advanced(work.integer[self.ties])
            is_tied = priority.value.equals(highest.value)
            self.on_comparing(work, entry, is_tied, priority.value > highest.value)
            with code.when(
                (priority.value > highest.value) | is_tied & (luck.value > luckiest.value)
            ):
                best.value, highest.value, luckiest.value = entry, priority.value, luck.value
        return best.value

    def _fire(self, work: View, lane: Value, entry: Value) -> None:
        kernel, layout, index = self.kernel, self.layout, work.integer[entry + 1]
        counts = kernel.network.counts
        for i in self.code.cases(index, len(self.events)):
            event = self.events[i]
            if not event.uses_trigger_values:
                self._compute(work, event, entry)
            self.before_firing(lane, i, entry)
            before = work.formulas()
            values = [
                work.real[entry + 2 + k] * before.real(assignment.scale)
                for k, assignment in enumerate(event.assignments)
            ]
            for assignment, value in zip(event.assignments, values, strict=True):
                slot = layout.slot_of[state(assignment.variable)]
                work.real[slot] = value
                if assignment.variable in counts:
                    count, is_whole = kernel.whole_count(value)
                    kernel.fail_if(~is_whole, Status.BAD_ASSIGNMENT, i, lane)
                    work.real[slot] = count
        self._remove(work, entry)
        # Events can trigger each other for ever without time passing.
        work.integer[layout.events] = work.integer[layout.events] + 1
        too_many = work.integer[layout.events] > kernel.control[Control.MAX_EVENTS]
        kernel.fail_if(too_many, Status.TOO_MANY_EVENTS, index + 1, lane)
        kernel.obey_stop()
