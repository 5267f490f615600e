"""Follow the lanes whose end is STEADY until they come to rest.

They go on by ordinary steps, so the state is the one that the model reaches. A lane whose steps no
longer change anything is paused, and once no lane can go on, `Rest` examines them all together.
"""

import math

from crnsa.formulas.expression import BREAKPOINT_TIME
from crnsa.simulation.compiler.ir import Local, Value, where
from crnsa.simulation.continuous.accuracy.step_control import StepControl
from crnsa.simulation.continuous.settling.arrival import ARRIVAL, Arrival
from crnsa.simulation.continuous.settling.rest import END_OF_TIME, RISKY_AGE, Rest
from crnsa.simulation.kernel import Control, Status

_CALM_STEPS = 3  # in a row, which take a deviation from the tolerance down to rounding
_LEAP = 1000  # the growth of a step after a calm one
_LONGEST_LEAP = 1e8  # of the shortest time scale; past that, rounding breaks conservation laws
_FIRST_WINDOW = 1024  # steps; each later window is as long as all before it
_SAME_RANGE = 0.01  # of its width, from one window to the next
_PATIENCE = 0.05  # of the steps allowed, for a cycle of switches, which may yet end
_BOUNDLESS = 1e50
_FROZEN = 1e150  # as a variable's pivot, it leaves a step nothing to change


class Settler:
    def __init__(self, rest: Rest, steps: StepControl) -> None:
        self.rest, self.steps, self.kernel = rest, steps, rest.kernel
        self.code, self.work, self.real = rest.code, rest.kernel.work, rest.real
        self.layout = layout = self.kernel.layout
        self.arrival = Arrival(rest) if ARRIVAL in layout.slot_of else None
        # These start at zero. A lane is paused while it has a length with which to resume.
        self.counters = [layout.slots() for _ in range(6)]
        self.resumes_with, self.is_settled, self.is_lost = self.counters[:3]
        self.count, self.calm_steps, self.examined_at = self.counters[3:]
        self.window_end = layout.slots()
        # Each variable's range in this window of steps, and in the last.
        self.low, self.high, self.last_low, self.last_high = (
            layout.slots(rest.method.size) for _ in range(4)
        )

    def start(self) -> None:
        real = self.real
        self.rest.start()
        if self.arrival:
            self.arrival.start()
        for slot in self.counters:
            real[slot] = 0
        real[self.window_end] = _FIRST_WINDOW
        with self.rest.each_watched() as i:
            real[i + self.low] = real[i + self.high] = real[i + self.layout.variables]
            real[i + self.last_low], real[i + self.last_high] = math.inf, -math.inf

    def has_settled(self) -> Value:
        return self.real[self.is_settled].as_truth()

    def is_paused(self) -> Value:
        return self.real[self.resumes_with].as_truth()

    def _age(self) -> Value:
        """The time since the rates last jumped."""
        return self.real[self.layout.time] - self.real[self.layout.slot_of[BREAKPOINT_TIME]]

    def freeze_others(self, is_settling: Value) -> None:
        """Before a step. What cannot reach a steady output need not be followed any further."""
        watched, diagonal = self.rest.watched, self.rest.method.lu.diagonal
        is_timed = any(formula.has_time for formula in (*watched.followed, *watched.outputs))
        if not (is_timed or watched.events or watched.statistics):
            self.work.set_where(is_settling, self.layout.stop, self.code.constant(math.inf))
        moving = set(watched.unknowns)
        others = [i for i, x in enumerate(self.kernel.network.unknowns) if x not in moving]
        table = self.layout.integer_table(others)
        with self.code.each(table, table + len(others)) as entry:
            pivot = self.kernel.integers[entry] + diagonal
            self.work.set_where(is_settling, pivot, self.code.constant(_FROZEN))

    def observe(self, is_settling: Value, is_accepted: Value, h: Value) -> None:
        """After each step, and any events at its end."""
        real, work = self.real, self.work
        age, fastest, has_stepped = self._age(), self.rest.fastest_rate(), is_settling & is_accepted
        is_calm, largest = self._note_state(self.rest.negligible(age, fastest))
        is_calm &= has_stepped & (age > 0)
        work.set_where(has_stepped, self.calm_steps, where(is_calm, real[self.calm_steps] + 1, 0))
        leap = (h * _LEAP).at_most(self.code.constant(_LONGEST_LEAP) / fastest)
        length = real[self.steps.length]
        length = where(is_calm & (h > age * 0.25), leap.at_least(length), length)
        real[self.steps.length] = length
        work.set_where(age.equals(0), self.examined_at, age)
        pauses = (real[self.calm_steps] >= _CALM_STEPS) | (age * fastest > RISKY_AGE)
        pauses &= has_stepped & (age >= real[self.examined_at] * 2) & ~self._awaits_a_stop()
        work.set_where(pauses, self.resumes_with, length)
        is_over = (real[self.layout.time] > END_OF_TIME) | (largest > _BOUNDLESS)
        self._give_up(has_stepped & (is_over | real[self.is_lost].as_truth()), Status.ENDLESS)
        real[self.count] += is_settling.as_real()
        ends_window = is_settling & (real[self.count] >= real[self.window_end])
        with self.code.when(ends_window.any(), rare=True):
            self._end_window(ends_window)

    def _note_state(self, negligible: Value) -> tuple[Value, Value]:
        """Return whether the step changed nothing beyond the tolerance, and the highest peak."""
        real, excess, largest = self.real, self.kernel.local(0), self.kernel.local(0)
        with self.rest.each_watched() as i:
            x = real[i + self.layout.variables]
            real[i + self.low] = x.at_most(real[i + self.low])
            real[i + self.high] = x.at_least(real[i + self.high])
            peak = self.rest.updated_peak(i, x)
            allowed = peak.times_plus(negligible, real[i + self.steps.error.allowed])
            change = abs(real[i + self.rest.method.path.change])
            excess.value = (change - allowed).at_least(excess.value)
            largest.value = peak.at_least(largest.value)
        if self.arrival:
            self.arrival.observe()
        return excess.value <= 0, largest.value

    def _awaits_a_stop(self) -> Value:
        """Whether a switch or a delayed event is still to come."""
        return self.real[self.layout.stop] < END_OF_TIME

    def examine(self) -> None:
        """Each paused lane has settled, or else goes on."""
        real, work, paused = self.real, self.work, self.is_paused()
        is_at_rest, is_lost = self.rest.examine(paused, self._age())
        real[self.is_settled] += is_at_rest.as_real()
        real[self.is_lost] += is_lost.as_real()
        work.set_where(paused, self.examined_at, self._age())
        # A lane's steps must not depend on how long it has waited for the others.
        real[self.steps.length] = where(paused, real[self.resumes_with], real[self.steps.length])
        real[self.steps.was_accepted], real[self.steps.error.was_rounding] = 1, 0
        real[self.resumes_with] = 0

    def _end_window(self, lanes: Value) -> None:
        """Give up where every variable has covered the same range as in the window before."""
        real, work, differs = self.real, self.work, self.kernel.local(0)
        with self.rest.each_watched() as i:
            low, high = real[i + self.low], real[i + self.high]
            shift = abs(low - real[i + self.last_low]) + abs(high - real[i + self.last_high])
            slack = (high - low).times_plus(_SAME_RANGE, real[i + self.steps.error.allowed])
            differs.value = where(shift <= slack, differs.value, 1)
            work.set_where(lanes, i + self.last_low, low)
            work.set_where(lanes, i + self.last_high, high)
            work.set_where(lanes, i + self.low, real[i + self.layout.variables])
            work.set_where(lanes, i + self.high, real[i + self.layout.variables])
        work.set_where(lanes, self.window_end, real[self.count] * 2)
        used = real[self.count] / self.kernel.control[Control.MAX_EVENTS].as_real()
        may_end = self._awaits_a_stop() & (used < _PATIENCE)
        self._give_up(lanes & differs.value.equals(0) & ~may_end, Status.OSCILLATES)
        self._give_up(lanes & (used > 0.5), Status.UNSETTLED)

    def _give_up(self, lanes: Value, status: Status) -> None:
        """The culprit is the variable that grew most in the last step, or else one that fell."""
        with self.code.each_lane(lanes) as lane:
            real, most = self.work.lane(lane).real, Local(self.code.constant(-1))
            culprit = Local(self.code.integer(0))
            with self.rest.each_watched() as i:
                change = real[i + self.rest.method.path.change]
                size = abs(change) / real[i + self.steps.error.allowed]
                grew = change * real[i + self.layout.variables] > 0
                size = where(grew, size, size.at_most(10))
                culprit.value = where(size > most.value, i, culprit.value)
                most.value = size.at_least(most.value)
            self.kernel.fail_if(culprit.value >= 0, status, culprit.value, lane)
