"""Follow the lanes whose end is STEADY until they come to rest.

They go on by ordinary steps, so the state is the one that the model reaches. A lane whose steps no
longer change anything is paused, and once no lane can go on, `Rest` examines them all together.
"""

import math

from crnsa.formulas.expression import BREAKPOINT_TIME, state
from crnsa.simulation.compiler.ir import Local, Value, where
from crnsa.simulation.continuous.accuracy.step_control import StepControl
from crnsa.simulation.continuous.settling.rest import END_OF_TIME, Rest
from crnsa.simulation.kernel import Control, Status

# If the equations have this variable, it is told when the path came to stay. No id holds a space.
ARRIVAL = state("arrival time")
_NOISE_PART = 0.05  # of √(x + 1), within which a count has arrived
_PEAK_PART = 1e-3  # of its peak, for a variable that is no count

_CALM_STEPS = 3  # in a row, which take a deviation from the tolerance down to rounding
_LEAP = 1000  # the growth of a step after a calm one
_LONGEST_LEAP = 1e8  # of the shortest time scale; past that, rounding breaks conservation laws
_FIRST_WINDOW = 1024  # steps; each later window is as long as all before it
_SAME_RANGE = 0.01  # of its width, from one window to the next
_BOUNDLESS = 1e100
_PATIENCE = 0.05  # of the steps allowed, for a cycle of switches, which may yet end


class Settler:
    def __init__(self, rest: Rest, steps: StepControl) -> None:
        self.rest, self.steps, self.kernel = rest, steps, rest.kernel
        self.code, self.work, self.real = rest.code, rest.kernel.work, rest.real
        self.layout = layout = self.kernel.layout
        self.is_paused, self.is_settled = layout.slots(), layout.slots()
        self.calm_steps, self.examined_at = layout.slots(), layout.slots()
        self.count, self.window_end = layout.slots(), layout.slots()
        # Each variable's range in this window of steps, and in the last.
        self.low, self.high, self.last_low, self.last_high = (
            layout.slots(rest.method.size) for _ in range(4)
        )
        self.anchor, self.anchored_at = layout.slots(len(rest.equations.variables)), layout.slots()

    def start(self) -> None:
        real, layout = self.real, self.layout
        self.rest.start()
        for slot in (
            self.is_paused,
            self.is_settled,
            self.calm_steps,
            self.examined_at,
            self.count,
        ):
            real[slot] = 0
        real[self.window_end], real[self.anchored_at] = _FIRST_WINDOW, real[layout.time]
        with self.code.each(0, len(self.rest.equations.variables)) as i:
            real[i + self.anchor] = real[i + layout.variables]
        with self.rest.each_watched() as i:
            real[i + self.low] = real[i + self.high] = real[i + layout.variables]
            real[i + self.last_low], real[i + self.last_high] = math.inf, -math.inf

    def has_settled(self) -> Value:
        return self.real[self.is_settled].as_truth()

    def paused(self) -> Value:
        return self.real[self.is_paused].as_truth()

    def _age(self) -> Value:
        return self.real[self.layout.time] - self.real[self.layout.slot_of[BREAKPOINT_TIME]]

    def observe(self, is_settling: Value, is_accepted: Value, h: Value) -> None:
        """After each step, and any events at its end."""
        real, work = self.real, self.work
        fastest = self.rest.fastest_rate()
        negligible, excess = self.rest.negligible(self._age(), fastest), self.kernel.local(0)
        largest = self.kernel.local(0)
        with self.rest.each_watched() as i:
            x = real[i + self.layout.variables]
            real[i + self.low] = x.at_most(real[i + self.low])
            real[i + self.high] = x.at_least(real[i + self.high])
            peak = self.rest.updated_peak(i, x)
            allowed = peak.times_plus(negligible, real[i + self.steps.error.allowed])
            change = abs(real[i + self.rest.method.path.change])
            excess.value = (change - allowed).at_least(excess.value)
            largest.value = peak.at_least(largest.value)
        if ARRIVAL in self.layout.slot_of:
            self._note_arrival()
        age, has_moved_on = self._age(), is_settling & is_accepted
        is_calm = has_moved_on & (excess.value <= 0) & (age > 0)
        work.set_where(has_moved_on, self.calm_steps, where(is_calm, real[self.calm_steps] + 1, 0))
        leap = (h * _LEAP).at_most(self.code.constant(_LONGEST_LEAP) / fastest)
        length = real[self.steps.length]
        work.set_where(is_calm & (h > age * 0.25), self.steps.length, leap.at_least(length))
        is_ready = is_calm & (real[self.calm_steps] >= _CALM_STEPS)
        is_ready &= (age >= real[self.examined_at] * 2) & (real[self.layout.stop] > END_OF_TIME)
        work.set_where(is_ready, self.is_paused, self.code.constant(1))
        work.set_where(age.equals(0), self.examined_at, age)
        real[self.count] += is_settling.as_real()
        is_over = (real[self.layout.time] > END_OF_TIME) | (largest.value > _BOUNDLESS)
        self._give_up(has_moved_on & is_over, Status.GROWS)
        ends_window = is_settling & (real[self.count] >= real[self.window_end])
        with self.code.when(ends_window.any(), rare=True):
            self._end_window(ends_window)

    def examine(self) -> None:
        """Each paused lane has settled, or else goes on."""
        real, work, paused = self.real, self.work, self.paused()
        is_at_rest = self.rest.examine(paused, self._age())
        real[self.is_settled] += is_at_rest.as_real()
        work.set_where(paused, self.examined_at, self._age())
        # A lane's steps must not depend on how long it waited for the others.
        work.set_where(paused, self.steps.length, self._age())
        work.set_where(paused, self.steps.was_accepted, self.code.constant(1))
        work.set_where(paused, self.steps.error.was_rounding, self.code.constant(0))
        real[self.is_paused] = 0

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
        may_end = (real[self.layout.stop] < math.inf) & (used < _PATIENCE)
        self._give_up(lanes & differs.value.equals(0) & ~may_end, Status.OSCILLATES)
        self._give_up(lanes & (used > 0.5), Status.UNSETTLED)

    def _give_up(self, lanes: Value, status: Status) -> None:
        """The culprit is the variable that grew most in the last step, or else fell most."""
        with self.code.each_lane(lanes) as lane:
            real, most = self.work.lane(lane).real, Local(self.code.constant(0))
            culprit = Local(self.code.integer(0))
            with self.rest.each_watched() as i:
                change = real[i + self.rest.method.path.change]
                size = abs(change) / real[i + self.steps.error.allowed]
                grew = change * real[i + self.layout.variables] > 0
                size = where(grew, size, size.at_most(1))
                culprit.value = where(size > most.value, i, culprit.value)
                most.value = size.at_least(most.value)
            self.kernel.fail_if(culprit.value >= 0, status, culprit.value, lane)

    def _note_arrival(self) -> None:
        """An anchor is dropped wherever the path gets a quarter of the band away from the last.
        It may creep that far very late, so then the last anchor's time still stands."""
        real, work, layout = self.real, self.work, self.layout
        variables, farthest = self.rest.equations.variables, self.kernel.local(0)
        counts = sum(variable.is_count for variable in variables[: self.rest.method.size])
        with self.code.each(0, len(variables)) as i:
            x = real[i + layout.variables]
            noise = self.code.intrinsic("sqrt", abs(x) + 1) * _NOISE_PART
            band = where(i < counts, noise, self.rest.updated_peak(i, x) * _PEAK_PART)
            band = abs(x).times_plus(self.rest.batch.tolerance(), band)
            distance = abs(x - real[i + self.anchor]) * 4 / band
            if variables[-1].name == ARRIVAL.name:
                distance = where(i < len(variables) - 1, distance, 0)
            farthest.value = distance.at_least(farthest.value)
        has_left, time = farthest.value > 1, real[layout.time]
        since = where(farthest.value > 2, time, real[self.anchored_at])
        work.set_where(has_left, layout.slot_of[ARRIVAL], since)
        work.set_where(has_left, self.anchored_at, time)
        with self.code.each(0, len(variables)) as i:
            work.set_where(has_left, i + self.anchor, real[i + layout.variables])
