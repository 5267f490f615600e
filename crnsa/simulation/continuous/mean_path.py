"""Integrate the rate equations forwards, and record the outputs. All lanes start together, and
each takes its own steps through its span, until it has read its last output."""

import math
import sys
from collections.abc import Mapping

from crnsa.formulas.expression import BREAKPOINT_TIME, Expr
from crnsa.network.equations import RateEquations
from crnsa.network.network import STEADY
from crnsa.network.relevance import settling_part
from crnsa.simulation.compiler.ir import REAL, Value, where
from crnsa.simulation.compiler.workspace import View
from crnsa.simulation.continuous import rodas5p
from crnsa.simulation.continuous.accuracy.carried_error import CarriedError
from crnsa.simulation.continuous.accuracy.step_control import StepControl
from crnsa.simulation.continuous.batch import Batch, Row
from crnsa.simulation.continuous.linear_noise.marks import Marks
from crnsa.simulation.continuous.linear_noise.path_record import Kind, PathRecord
from crnsa.simulation.continuous.rosenbrock import Rosenbrock
from crnsa.simulation.continuous.settling.rest import END_OF_TIME, Rest
from crnsa.simulation.continuous.settling.settler import Settler
from crnsa.simulation.continuous.solver_events import SolverEvents
from crnsa.simulation.continuous.system import UNDERSHOOT, System
from crnsa.simulation.kernel import Kernel, Status
from crnsa.simulation.stepping.crossings import Crossings
from crnsa.simulation.stepping.interpolant import Interpolant
from crnsa.simulation.stepping.peaks import Peaks
from crnsa.simulation.trackers import Trackers

_ONCE_SETTLED = sys.float_info.max  # as a lane's next time, which is infinite once it is done


class MeanPath:
    def __init__(
        self,
        batch: Batch,
        system: System,
        record: PathRecord | None,
        passing: Mapping[Expr, Expr],
        checks_outputs: bool,
    ) -> None:
        self.checks_outputs = checks_outputs
        self.batch, self.system, self.record = batch, system, record
        self.kernel: Kernel[RateEquations] = batch.kernel
        self.code, self.work, self.layout = self.kernel.code, self.kernel.work, self.kernel.layout
        code, layout, equations = self.code, self.layout, self.kernel.network
        self.size = equations.integrated
        lu = system.matrix()
        self.method = Rosenbrock(system.arithmetic, lu, layout.variables, system.has_time)
        self.crossings = Crossings(self.kernel, self.method.path, passing)
        has_events = equations.events or equations.switches
        self.events = SolverEvents(self.kernel, record) if has_events else None
        self.trackers = Trackers(self.kernel, batch.points)
        self.peaks = Peaks(self.kernel, self.method.path, self.trackers)
        self.marks = None
        if record and equations.statistics:
            self.marks = Marks(system, record, self.peaks, len(batch.points))
            self.trackers.on_taking = self.marks.set
        self.recorded, self.next_time = layout.slots(), layout.slots()
        with code.subroutine() as self._add_known_drift:
            system.add_drift(self.method.slope)
        with code.subroutine() as self.add_drift:
            system.update_rates()
            self._add_known_drift()
        self.steps = StepControl(batch, system, self.method, self.add_drift)
        self.carried = CarriedError(
            system, self.steps.error, self.trackers, self.crossings.conditions
        )
        with code.subroutine() as self.linearise:
            self._clear_slope()
            system.update_all()
            self._add_known_drift()
            system.set_minus_jacobian(lu)
            if self.method.time_slope is not None:
                system.set_time_derivative(self.method.time_slope)
        self.settler = None  # under the linear noise approximation, every span has a finite end
        if record is None and batch.schedule.times[-1] == STEADY:
            watched = settling_part(equations, batch.points)
            rest = Rest(watched, self.carried, self.linearise, self.add_drift)
            self.settler = Settler(rest, self.steps)

    def run(self) -> None:
        """From the initial state, which is in place."""
        self._start()
        if self.settler:
            with self.code.loop() as loop:
                self._step_while_live()
                loop.leave_if(~self.settler.is_paused().any())
                self.settler.examine()
            with self.code.when(self.settler.has_settled().any()):
                self.settler.rest.report(self.settler.has_settled())
        else:
            self._step_while_live()
        self.batch.report(Row.IS_UNSURE, self.work.real[self.carried.is_unsure])

    def _step_while_live(self) -> None:
        with self.code.loop() as loop:
            self._record_outputs()
            live = self.work.real[self.next_time] < math.inf
            if self.settler:
                live &= ~self.settler.is_paused()
            loop.leave_if(~live.any())
            self.batch.count_step(live)
            is_accepted, h = self._step(live)
            if self.settler:
                self.settler.observe(live & self._is_settling(), is_accepted, h)

    def _is_settling(self) -> Value:
        return self.work.real[self.next_time].equals(_ONCE_SETTLED)

    def _reading_time(self, work: View, time: Value, index: Value) -> Value:
        """When the outputs of the schedule's time with this number are read."""
        end, times = self.kernel.network.span.end, self.batch.schedule.times
        if end is None and times[-1] < STEADY:
            return time
        read = time if end is None else time.at_most(work.formulas().real(end))
        return where(index < len(times), read.at_most(_ONCE_SETTLED), time)

    def _start(self) -> None:
        code, real, layout = self.code, self.work.real, self.layout
        first = code.constant(self.batch.schedule.times[0], REAL, self.kernel.lanes)
        real[layout.stop] = math.inf
        real[self.next_time] = self._reading_time(self.work, first, code.integer(0))
        self.work.integer[self.recorded] = 0
        if self.record:
            self.work.integer[self.record.count] = 0
        self.system.set_constant_derivatives()
        self.steps.start()
        self.carried.start()
        if self.settler:
            self.settler.start()
        everywhere = real[layout.time] >= (-math.inf if self.kernel.starts_early else 0)
        self.trackers.start(everywhere)
        if self.marks:
            self.marks.start(self.work)
        if self.events:
            with code.each_lane(everywhere) as lane:
                self.events.start(self.work.lane(lane))
        self._settle(everywhere)

    def _settle(self, is_due: Value) -> None:
        """At a breakpoint: fire the events, and start afresh, since rates may have jumped."""
        work, layout = self.work, self.layout
        work.set_where(is_due, layout.slot_of[BREAKPOINT_TIME], work.real[layout.time])
        self.steps.restart(is_due)
        with self.code.each_lane(is_due) as lane:
            if self.events:
                self.carried.check(work.lane(lane), self.events.assigned_values)
                # An equality that was passed holds for the first round only.
                with self.code.each(0, 2 if self.crossings.passing else 1):
                    self.events.settle(lane)
                    self.crossings.lower_flags(work.lane(lane))
            else:
                self.crossings.lower_flags(work.lane(lane))
            self.crossings.remember(work.lane(lane))
        self.trackers.observe(work, lambda start: is_due & (work.real[layout.time] >= start))

    def _record_outputs(self) -> None:
        real = self.work.real
        with self.code.loop() as loop:
            next_time = real[self.next_time]
            is_due = next_time <= real[self.layout.time]
            if self.trackers.can_end_early:
                is_due |= self.trackers.are_decided(next_time) & (next_time < math.inf)
            if self.settler:
                is_due |= self.settler.has_settled() & (next_time < math.inf)
            loop.leave_if(~is_due.any())
            with self.code.each_lane(is_due) as lane:
                self._record_next_time(lane)

    def _record_next_time(self, lane: Value) -> None:
        schedule, work = self.batch.schedule, self.work.lane(lane)
        index, time = work.integer[self.recorded], work.real[self.next_time]
        if self.settler:
            time = where(time < _ONCE_SETTLED, time, END_OF_TIME)
        with schedule.each_due(index) as (formula, point):
            for i in self.code.cases(formula, self.trackers.readable):
                self.batch.write(point, lane, self.trackers.output(work, i, time))
                if self.checks_outputs and i < len(self.kernel.network.outputs):
                    self._check_output(work, i, index)
                if self.marks and i in self.marks.gradients:
                    self.marks.keep(work, i, point)
        if self.record:
            self.record.add(lane, Kind.OUTPUT, [(self.layout.variables, self.size)])
            work.integer[index + self.record.count_at_output] = work.integer[self.record.count]
        work.integer[self.recorded] = index + 1
        following = index + 1
        work.real[self.next_time] = self._reading_time(work, schedule.time(following), following)

    def _check_output(self, work: View, output: int, index: Value) -> None:
        """A finite time past the lane's end is another condition's, and is worth no retry."""
        if self.kernel.network.span.end is None:
            self.carried.check_output(work, output)
            return
        time = self.batch.schedule.time(index)
        with self.code.when((time <= work.real[self.next_time]) | time.equals(STEADY)):
            self.carried.check_output(work, output)

    def _clear_slope(self) -> None:
        with self.code.each(self.method.slope, self.method.slope + self.size) as slot:
            self.work.real[slot] = 0

    def _step(self, live: Value) -> tuple[Value, Value]:
        """Return the lanes whose step was accepted, and its length."""
        real, layout, method = self.work.real, self.layout, self.method
        start = real[layout.time]
        undershoot = layout.slot_of[UNDERSHOOT]
        real[undershoot] = real[self.steps.error.largest] * self.batch.tolerance()
        self.linearise()
        real[undershoot] = math.inf  # a stage may go anywhere; the step's end is judged
        wanted = self.steps.wanted_length(start)
        if self.settler:
            self.settler.freeze_others(self._is_settling())
        # Steps end on each output time and breakpoint, so those need no interpolation.
        target = where(live, real[self.next_time].at_most(real[layout.stop]), start + wanted)
        arrives = start + wanted * 1.01 >= target
        end = where(arrives, target, start + wanted)
        h = (end - start).at_least(1e-100)
        if self.record:
            self._check_rates(live, h)

        def add_slope(stage: int) -> None:
            real[layout.time] = h.times_plus(rodas5p.NODES[stage], start)
            self.add_drift()

        method.step(h, add_slope)
        if self.record or self.crossings.conditions or self.peaks.extremes:
            method.complete_path()
        is_accepted = self.steps.judge(live, start, h, where(arrives, wanted, 0))
        self.carried.advance(is_accepted, h)
        if self.crossings.conditions:
            self._move_to_crossing(is_accepted, start, end, h)
            return is_accepted, h
        whole = self.code.constant(1, REAL, self.kernel.lanes)
        self._record_step(is_accepted, start, h, whole)
        self.peaks.observe(is_accepted, start, h, whole)
        method.keep(is_accepted)
        real[layout.time] = where(is_accepted, end, start)
        self._observe(is_accepted)
        if self.events:
            self._settle(is_accepted & (end >= real[layout.stop]))
        return is_accepted, h

    def _observe(self, is_accepted: Value) -> None:
        self.trackers.observe_before_events(self.work, is_accepted)
        self.carried.observe(is_accepted)

    def _check_rates(self, live: Value, h: Value) -> None:
        """A rate is also a variance, so only the solver's error may take it below zero."""
        largest = self.work.real[self.steps.error.largest]
        slack = largest.times_plus(self.batch.tolerance() * 100, 0.01)
        least = self.kernel.local(0)
        with self.code.each(
            self.system.rates, self.system.rates + self.system.reaction_terms
        ) as slot:
            least.value = self.work.real[slot].at_most(least.value)
        self.kernel.fail_if(live & (least.value * h < -slack), Status.BAD_RATE)

    def _record_step(self, is_accepted: Value, start: Value, h: Value, kept: Value) -> None:
        if self.record is None:
            return
        real, layout = self.work.real, self.layout
        numbers = layout.slots(2)
        real[layout.time], real[numbers], real[numbers + 1] = start, h, kept
        with self.code.each_lane(is_accepted) as lane:
            own = self.work.lane(lane).real
            path = self.method.path.start, Interpolant.VECTORS * self.size
            self.record.add(lane, Kind.STEP, [path], own[numbers], own[numbers + 1])

    def _move_to_crossing(self, is_accepted: Value, start: Value, end: Value, h: Value) -> None:
        """Keep each accepted step up to its first crossing, if it has one."""
        code, real, layout = self.code, self.work.real, self.layout
        crosses, before, after = self.crossings.find(is_accepted, start, end)
        self._record_step(is_accepted, start, h, after)
        self.peaks.observe(is_accepted, start, h, where(crosses, before, 1))

        def move(fraction: Value) -> None:
            with code.each(0, self.size) as i:
                within = self.carried.without_dips(i, self.method.path.at(i, fraction))
                real[i + layout.variables] = where(
                    is_accepted, within, real[i + self.method.path.start]
                )
            real[layout.time] = where(is_accepted, self.crossings.time_at(fraction), start)

        condition = layout.slots()
        if self.record or self.peaks.extremes:
            with code.when(crosses.any()):
                move(after)
                real[condition] = self.crossings.first_changed(self.work)
                move(before)
                if self.record:
                    self._record_crossing(crosses, Kind.BEFORE_CROSSING, condition)
                self.trackers.observe_before_events(self.work, crosses)  # a formula may jump here
        move(after)
        self.crossings.raise_flags(self.work, crosses)
        self._observe(is_accepted)
        self._settle(crosses | (is_accepted & (real[layout.time] >= real[layout.stop])))
        if self.record:
            with code.when(crosses.any()):
                self._record_crossing(crosses, Kind.AFTER_CROSSING, condition)

    def _record_crossing(self, crosses: Value, kind: Kind, condition: int) -> None:
        assert self.record
        self._clear_slope()
        self.add_drift()
        with self.code.each_lane(crosses) as lane:
            vectors = [(self.layout.variables, self.size), (self.method.slope, self.size)]
            self.record.add(lane, kind, vectors, self.work.lane(lane).real[condition])
