"""The loop for a network that changes between its reactions. A pass tries one step of the
integrator, and keeps it up to the first thing that happens in it: a reaction or a crossing."""

import math
from collections.abc import Mapping, Sequence

from crnsa.formulas.expression import BREAKPOINT_TIME, TIME, ZERO, Expr, apply, substitute
from crnsa.simulation.compiler.ir import TRUTH, Value, where
from crnsa.simulation.exact.driver import Driver, end_of
from crnsa.simulation.exact.exact_kernel import ExactKernel
from crnsa.simulation.exact.smooth import clocks
from crnsa.simulation.kernel import Status
from crnsa.simulation.schedule import Point
from crnsa.simulation.stepping.crossings import Crossings
from crnsa.simulation.stepping.peaks import Peaks
from crnsa.simulation.stepping.pulses import longest_steps
from crnsa.simulation.stepping.step_length import (
    MOST_STALLS,
    bounded_length,
    next_length,
    shortest_length,
    time_within,
)

_CLOCKS: dict[str, type[clocks.Clocks]] = {"rtc": clocks.RandomTimeChange, "gd": clocks.Direct}
_FIRST_STEP = 1e-3  # of the phase
_AT_ONCE, _ALL_BUT_WHOLE, _LAST_STRETCH = 1e-12, 0.99, 1e-6  # parts of a step
_BEYOND = 1.25  # a step goes this far past the time at which a varying clock is expected to ring


class SmoothDriver(Driver):
    """Steps end on each output time, so a lane is live until it has recorded the last."""

    def __init__(
        self,
        kernel: ExactKernel,
        method: str,
        points: Sequence[Point],
        passing: Mapping[Expr, Expr],
        tolerance: float,
    ) -> None:
        network, layout = kernel.network, kernel.layout
        # The length of the phase that a lane is in: the one before time 0, or the one after.
        self.phase = end_of(network.span, points)
        if kernel.starts_early:
            self.phase = apply("if", apply("lt", TIME, 0), -network.span.start, self.phase)
        self.breakpoint = layout.slot_of[BREAKPOINT_TIME] = layout.slots()
        self.clocks = _CLOCKS[method](kernel, tolerance, self.phase)
        super().__init__(kernel, self.clocks.method, points)
        self.integrator = self.clocks.integrator
        self.crossings = Crossings(kernel, self.integrator.path, passing)
        self.peaks = Peaks(kernel, self.integrator.path, self.trackers)
        self.longest_steps = longest_steps(network.followed, network.clocks, self.phase)
        for bound in self.longest_steps:
            layout.hoist(bound)
        self.length, self.stalls = layout.slots(), layout.slots()  # of the next step; in a row
        self.last_stretch = layout.slots()  # before a crossing that has been approached

    def _start(self, fresh: Value) -> None:
        work, start = self.work, self.kernel.network.span.start
        first_length = substitute(self.phase, lambda x: start if x is TIME else x) * _FIRST_STEP
        for slot, value in (
            (self.breakpoint, start),
            (self.stalls, ZERO),
            (self.last_stretch, ZERO),
            (self.length, first_length),
        ):
            work.set_where(fresh, slot, work.starting_formulas().real(value))
        super()._start(fresh)
        self.integrator.start(fresh)

    def _pass(self) -> Value:
        work, layout, real = self.work, self.layout, self.work.real
        live = self._observe_and_record()
        real[layout.time] = start = where(live, real[layout.time], 0)  # infinity would be slow
        self.crossings.remember(work)
        steady_wait, varying_wait = self.clocks.waits(start, live)
        target = real[self.next_time].at_most(real[layout.stop])
        wanted = bounded_length(work, real[self.length], self.longest_steps, start)
        h = (varying_wait * _BEYOND).at_most(wanted).at_most(steady_wait)
        arrives = start + h >= target
        h, end = where(arrives, target - start, h), where(arrives, target, start + h)
        is_accepted = self._judge(live, start, h, self.integrator.step(start, h), h < wanted)

        crosses = self.code.constant(False, TRUTH, self.kernel.lanes)
        if self.crossings.conditions:
            crosses, just_before, just_after = self.crossings.find(is_accepted, start, end)
            is_accepted &= ~self._must_approach(crosses, start, h, just_before)
        rings, fraction = self.clocks.ringing(is_accepted, h)
        before = fraction
        if self.crossings.conditions:
            crosses &= just_before < fraction
            before = where(crosses, just_before, fraction)
            fraction = where(crosses, just_after, fraction)
        # Two varying clocks can ring in another order than their whole integrals suggest. A
        # step that ends where the second rings shows the first.
        has_missed = is_accepted & self.clocks.has_missed(fraction)
        work.set_where(has_missed, self.length, h * fraction)
        moves = is_accepted & ~has_missed
        rings, crosses = rings & moves & ~crosses, crosses & moves
        steady = moves & ~(rings | crosses | arrives) & (h >= steady_wait)

        def move(part: Value) -> None:
            self.integrator.move(moves, part)
            real[layout.time] = where(moves, time_within(start, end, part), start)

        self.peaks.observe(moves, start, h, before)
        if self.crossings.conditions and self.peaks.extremes:  # a formula may jump at a crossing
            move(before)
            self.trackers.observe_before_events(work, crosses)
        move(fraction)
        self.crossings.raise_flags(work, crosses)
        self.trackers.observe_before_events(work, moves)
        self.clocks.advance(moves, fraction, h, rings, steady)
        self._settle(moves, crosses)
        real[layout.time] = where(live, real[layout.time], math.inf)
        count = work.integer[layout.events]
        work.integer[layout.events] = where(live, count + 1, count)
        return live

    def _observe_and_record(self) -> Value:
        """Returns the lanes that have further to go."""
        work, time = self.work, self.work.real[self.layout.time]
        live = self._live()
        self.trackers.observe(work, lambda start: live & (time >= start))
        with self.code.each_lane(live & (work.real[self.next_time] <= time)) as lane:
            own = work.lane(lane)
            self._record(own, (own.integer[self.layout.time] + 1).from_bits())  # just after now
        next_time = work.real[self.next_time]
        live &= next_time < math.inf
        return live & ~self.trackers.are_decided(next_time) if self.trackers.can_end_early else live

    def _judge(self, live: Value, start: Value, h: Value, error: Value, is_cut: Value) -> Value:
        """The lanes whose step is good enough. One that was cut short, and is good, says nothing
        about the next one's length."""
        real, is_good = self.work.real, error <= 1
        # No step resolves a jump from zero in relative terms, so the shortest is taken as it is.
        stalls = ~is_good & (h <= shortest_length(start) * 1.5)
        with self.code.when((live & ~(is_good & is_cut)).any()):
            length = next_length(h, error, is_good)
            self.work.set_where(live & ~(is_good & is_cut), self.length, length)
            real[self.stalls] = where(stalls, real[self.stalls] + 1, 0)
            is_stuck = live & (real[self.stalls] > MOST_STALLS)
            with self.code.when(is_stuck.any(), rare=True):
                self.integrator.move(is_stuck & ~is_stuck, h)
                real[self.layout.time] = start
                self.kernel.fail_if(is_stuck, Status.STALLED)
        return live & (is_good | (stalls & (error < math.inf)))

    def _must_approach(self, crosses: Value, start: Value, h: Value, fraction: Value) -> Value:
        """The lanes whose step lies mostly past a crossing, and so may have sampled nothing of a
        pulse that ends there. Each tries again, up to just short of it."""
        work, to_go = self.work, h * fraction
        is_near = to_go <= work.real[self.last_stretch].at_least(shortest_length(start) * 4)
        must = crosses & ~is_near & (fraction > _AT_ONCE) & (fraction < _ALL_BUT_WHOLE)
        work.set_where(must, self.length, to_go * (1 - _LAST_STRETCH / 10))
        work.set_where(crosses, self.last_stretch, where(must, to_go * _LAST_STRETCH, 0))
        return must

    def _settle(self, moves: Value, crosses: Value) -> None:
        """Fire the events that a reaction, a crossing or the time has set off."""
        assert self.events
        work, network, time = self.work, self.kernel.network, self.work.real[self.layout.time]
        work.real[self.breakpoint] = time
        reacting = {name for reaction in network.reactions for name in reaction.changes}
        is_due = crosses | (time >= work.real[self.layout.stop]) | self.events.disturbed(reacting)
        with self.code.each_lane(moves & is_due) as lane:
            if network.events:
                self.trackers.observe_before_events(work.lane(lane))
            # An equality that was passed holds for the first round only.
            with self.code.each(0, 2 if self.crossings.passing else 1):
                self.events.settle(lane)
                self.crossings.lower_flags(work.lane(lane))
