"""The loop around a simulator: load trajectories into lanes, step them, and record outputs."""

import math
import sys
from collections.abc import Sequence

from crnsa.formulas.expression import Expr, apply, number
from crnsa.network.network import Span
from crnsa.simulation.compiler.ir import Local, Value, where
from crnsa.simulation.compiler.workspace import View
from crnsa.simulation.events import Events
from crnsa.simulation.exact.exact_kernel import ExactKernel, Method
from crnsa.simulation.kernel import Control, Status
from crnsa.simulation.schedule import Point, Schedule
from crnsa.simulation.trackers import Trackers

_PASSES_BETWEEN_CHECKS = 1024  # of the stop flag and of max_events
_REFILL_COST = 3  # in passes; refilling pays once idle lanes have wasted as much


def end_of(span: Span, points: Sequence[Point]) -> Expr:
    last = number(max(time for _, time in points))
    return last if span.end is None else apply("min", span.end, last)


class Driver:
    """A lane is live until its time has passed its trajectory's end, and idle after that."""

    def __init__(self, kernel: ExactKernel, method: Method, points: Sequence[Point]) -> None:
        self.kernel, self.method = kernel, method
        self.code, self.work, self.layout = kernel.code, kernel.work, kernel.layout
        self.events = Events(kernel) if kernel.network.has_breakpoints else None
        layout = self.layout
        self.schedule = Schedule(kernel, points)
        self.times = self.schedule.times
        self.trackers = Trackers(kernel, points)
        # Where a lane's outputs go, counted from 1; 0 in a lane with no trajectory.
        self.position, self.recorded, self.next_time = (layout.slots() for _ in range(3))
        self.end = end_of(kernel.network.span, points)
        self.end_slot = None if kernel.network.span.end is None else layout.slots()

    def build(self) -> None:
        code, control, time = self.code, self.kernel.control, self.layout.time
        self.steps, self.vectors = control[Control.STEPS], control[Control.VECTORS]
        self.replicates = control[Control.REPLICATES]
        self.step, self.replicate, self.vector = (Local(code.integer(0)) for _ in range(3))
        self.work.real[time] = math.inf
        with code.loop() as main:
            self.kernel.obey_stop()
            too_many = self.work.integer[self.layout.events] > control[Control.MAX_EVENTS]
            self.kernel.fail_if(too_many, Status.TOO_MANY_EVENTS)
            with code.each_lane(~self._live()) as lane:
                self._unload(self.work.lane(lane))
                with code.when(self.step.value < self.steps):
                    self._load(self.work.lane(lane))
            fresh = self.work.real[time] < (-sys.float_info.max if self.kernel.starts_early else 0)
            with code.when(fresh.any()):
                self._start(fresh)
            main.leave_if(~self._live().any())
            self._run()
        code.finish(Status.DONE)

    def _live(self) -> Value:
        return self.work.real[self.layout.time] <= self._end(self.work)

    def _end(self, work: View) -> Value | float:
        return self.times[-1] if self.end_slot is None else work.real[self.end_slot]

    def _output_time(self, work: View, index: Value) -> Value:
        """When the outputs of the time with this number are read; infinite after the last."""
        time = self.schedule.time(index)
        if self.end_slot is None:
            return time
        return where(index < len(self.times), time.at_most(self._end(work)), time)

    def _load(self, work: View) -> None:
        """Take the next trajectory. Neighbours share their noise, so they tend to end together."""
        kernel, layout = self.kernel, self.layout
        step, replicate, vector = self.step.value, self.replicate.value, self.vector.value
        with self.code.each(0, len(kernel.network.parameters)) as k:
            value = kernel.parameters[(k * self.vectors + vector) * self.steps + step]
            work.real[k + layout.parameters] = value
        work.integer[layout.key] = kernel.keys[replicate * self.steps + step]
        work.integer[layout.borrowed] = kernel.borrowed[step]
        work.integer[layout.borrower] = kernel.borrower[replicate]
        work.integer[self.position] = (replicate * self.vectors + vector) * self.steps + step + 1
        work.integer[self.recorded], work.real[self.next_time] = 0, self.times[0]
        work.real[layout.time] = -math.inf if kernel.starts_early else -1  # marks it fresh
        next_replicate = (vector + 1).equals(self.vectors)
        next_step = next_replicate & (replicate + 1).equals(self.replicates)
        self.vector.value = where(next_replicate, 0, vector + 1)
        self.replicate.value = where(next_step, 0, replicate + next_replicate.as_integer())
        self.step.value = step + next_step.as_integer()

    def _unload(self, work: View) -> None:
        control = self.kernel.control
        with self.code.when(work.integer[self.position] > 0):
            self._record(work, self.code.constant(math.inf))
            control[Control.EVENTS] = control[Control.EVENTS] + work.integer[self.layout.events]
            work.integer[self.position], work.integer[self.layout.events] = 0, 0

    def _record(self, work: View, before: Value) -> None:
        """Write one lane's outputs at the times before `before`, from its present state."""
        kernel, code = self.kernel, self.code
        size = self.steps * self.vectors * self.replicates
        with code.loop() as loop:
            time, index = work.real[self.next_time], work.integer[self.recorded]
            loop.leave_if(time >= before)
            with self.schedule.each_due(index) as (formula, point):
                position = point * size + work.integer[self.position] - 1
                for i in code.cases(formula, self.trackers.readable):
                    kernel.outputs[position] = self.trackers.output(work, i, time)
            work.integer[self.recorded] = index + 1
            work.real[self.next_time] = self._output_time(work, index + 1)

    def _start(self, fresh: Value) -> None:
        kernel, work, layout = self.kernel, self.work, self.layout
        variables = kernel.network.variables
        kernel.set_initial_state(fresh)
        if self.end_slot is not None:
            end = work.formulas().real(self.end)
            work.set_where(fresh, self.end_slot, end)
            work.set_where(fresh, self.next_time, end.at_most(self.times[0]))
        counts = [layout.variables + i for i, variable in enumerate(variables) if variable.is_count]
        table = layout.integer_table(counts)
        with self.code.each(table, table + len(counts)) as entry:
            slot = kernel.integers[entry]
            count, is_whole = kernel.whole_count(work.real[slot])
            kernel.fail_if(fresh & ~is_whole, Status.BAD_INITIAL_COUNT, slot - layout.variables)
            work.real[slot] = count
        self.method.start(fresh)
        self.trackers.start(fresh)
        if self.events:
            with self.code.each_lane(fresh) as lane:
                self.events.start(work.lane(lane))
                self.events.settle(lane)

    def _run(self) -> None:
        """Step all lanes until it pays to refill the idle ones."""
        code, control, lanes = self.code, self.kernel.control, self.kernel.lanes
        patience = where(self.step.value < self.steps, code.integer(_REFILL_COST * lanes), 2**62)
        passes, wasted = Local(code.integer(0)), Local(code.integer(0))
        with code.loop() as loop:
            live = code.intrinsic("ctpop", self._pass().lane_bits())
            passes.value, wasted.value = passes.value + 1, wasted.value + lanes - live
            is_due = passes.value >= _PASSES_BETWEEN_CHECKS
            loop.leave_if(live.equals(0) | (wasted.value >= patience) | is_due)
        control[Control.PASSES] = control[Control.PASSES] + passes.value

    def _pass(self) -> Value:
        """Take each live lane to its next reaction or stop, and return those still live."""
        work, layout = self.work, self.layout
        time, end = work.real[layout.time], self._end(work)
        until = arrival = self.method.propose(time, time <= end)
        if self.events:
            until = where(time <= end, until.at_most(work.real[layout.stop]), math.inf)
        self.trackers.observe(work, lambda start: self._is_held(time, until, start))
        if self.trackers.can_end_early:
            until = where(self.trackers.are_decided(until), math.inf, until)
        live = fires = until <= end
        if len(self.times) > 1:
            # Recording touches no clock, so a trajectory does not depend on the times asked for.
            due = live & (work.real[self.next_time] < until)
            with self.code.when(due.any()):
                work.real[layout.time] = until
                with self.code.each_lane(due) as lane:
                    self._record(work.lane(lane), work.lane(lane).real[layout.time])
        if self.events:
            fires = live & (arrival < work.real[layout.stop])
        self.method.advance(fires, time, until)
        work.real[layout.time] = until
        count = work.integer[layout.events]
        work.integer[layout.events] = where(live, count + 1, count)
        if self.events:
            reacting = {name for r in self.kernel.network.reactions for name in r.changes}
            with self.code.each_lane(live & (~fires | self.events.disturbed(reacting))) as lane:
                if self.kernel.network.events:
                    self.trackers.observe_before_events(work.lane(lane))
                self.events.settle(lane)
                self.method.after_events()
        return live

    def _is_held(self, time: Value, until: Value, start: float) -> Value:
        """The live lanes whose state holds for some of the window from `start` on."""
        is_live = time <= self._end(self.work)
        return is_live & (until > start) if start or self.kernel.starts_early else is_live
