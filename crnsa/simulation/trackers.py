"""Keep up the statistics of a trajectory while it runs. A tracker is shown every state that the
trajectory passes through. It reads no noise, and changes nothing but its own slots.

Beside its value, a tracker may give facts about the trajectory. A kernel numbers them on from its
outputs, statistic by statistic, and writes those that its points ask for."""

import functools
import math
import operator
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from crnsa.formulas.expression import ZERO, Expr
from crnsa.formulas.rounding import Rounding
from crnsa.network.statistics import OF_A_CONDITION, Tracked, count_facts
from crnsa.simulation.compiler.formulas import Formulas
from crnsa.simulation.compiler.ir import Value, where
from crnsa.simulation.compiler.workspace import View
from crnsa.simulation.facts import CycleWatch, ExtremeWatch
from crnsa.simulation.kernel import Kernel
from crnsa.simulation.schedule import Point


@dataclass(frozen=True)
class Sight:
    """A state that trackers are shown, in all lanes or in one."""

    work: View
    formulas: Formulas
    time: Value  # from which the state holds; it can be before a window starts
    is_seen: Value  # the lanes in which it lies in the window


class Tracker(ABC):
    def __init__(self, kernel: Kernel[Any], statistic: Tracked, end: float) -> None:
        self.end = end  # the last of the output's times
        self.kernel, self.statistic, self.start = kernel, statistic, statistic.start
        self.formula: Expr = kernel.network.outputs[statistic.output]
        self.initial: dict[int, float] = {}  # by slot

    def _slot(self, initial: float) -> int:
        slot = self.kernel.layout.slots()
        self.initial[slot] = initial
        return slot

    @property
    def _is_always_defined(self) -> bool:
        return self.formula in self.kernel.layout.counts

    def extremes(self) -> list["Extreme"]:
        """Those that it keeps. An integrator looks for their peaks between its steps too."""
        return [part for part in (self, *vars(self).values()) if isinstance(part, Extreme)]

    @abstractmethod
    def observe(self, sight: Sight) -> Value | None:
        """If the statistic is that of one moment, returns the lanes in which this is now it."""

    @abstractmethod
    def value(self, work: View, time: Value) -> Value:
        """Over the window up to `time`, at which the last state observed still holds."""

    def facts(self, work: View, time: Value) -> Sequence[Value]:
        """As many as `count_facts` says, at the window's end."""
        return ()


class Extreme(Tracker):
    """`max`, `min` and their times. A minimum is kept as the maximum of the negative."""

    def __init__(self, kernel: Kernel[Any], statistic: Tracked, end: float, is_max: bool) -> None:
        super().__init__(kernel, statistic, end)
        self.is_max, self.highest = is_max, self._slot(-math.inf)
        self.reached = self._slot(0) if statistic.kind.startswith("time_of") else None
        # A value that is higher only by rounding is a tie, and the first time stands.
        self.margin = Rounding(kernel.network.counts).bound(self.formula) if self.reached else ZERO
        self.watch = ExtremeWatch(self._slot, self.start, end)

    def height(self, formulas: Formulas) -> Value:
        value = formulas.real(self.formula)
        return value if self.is_max else -value

    def observe(self, sight: Sight) -> Value:
        height = self.height(sight.formulas)
        to_beat = highest = sight.work.real[self.highest]
        if self.margin is not ZERO:
            to_beat += sight.formulas.real(self.margin) * 2
        is_higher = height > to_beat
        if not self._is_always_defined:  # nothing beats a NaN, so it is reported in the end
            is_higher |= ~height.equals(height)
        is_higher &= sight.is_seen
        self.watch.observe(sight.work, sight.time, height, highest, is_higher, sight.is_seen)
        sight.work.set_where(is_higher, self.highest, height)
        if self.reached:
            sight.work.set_where(is_higher, self.reached, sight.time.at_least(self.start))
        return is_higher

    def value(self, work: View, time: Value) -> Value:
        highest = work.real[self.highest]
        if self.reached:
            return work.real[self.reached] + (highest - highest)  # undefined if that is
        return highest if self.is_max else -highest + 0  # adding 0 turns −0 into 0

    def facts(self, work: View, time: Value) -> Sequence[Value]:
        height, highest = self.height(work.formulas(time=time)), work.real[self.highest]
        if self._is_always_defined and not self.is_max:
            # A count can go no lower than zero, so that trough is as good as left behind.
            height = where(highest.equals(0), -math.inf, height)
        return self.watch.facts(work, height, highest)


class Amplitude(Tracker):
    def __init__(self, kernel: Kernel[Any], statistic: Tracked, end: float) -> None:
        super().__init__(kernel, statistic, end)
        self.top, self.bottom = (Extreme(kernel, statistic, end, x) for x in (True, False))
        self.initial = self.top.initial | self.bottom.initial

    def observe(self, sight: Sight) -> None:
        self.top.observe(sight)
        self.bottom.observe(sight)

    def value(self, work: View, time: Value) -> Value:
        return self.top.value(work, time) - self.bottom.value(work, time)

    def facts(self, work: View, time: Value) -> Sequence[Value]:
        return [*self.top.facts(work, time), *self.bottom.facts(work, time)]


class Integral(Tracker):
    """Of a step function g, by parts: ∫ g dt = g(T) T − Σ t Δg, with times from the window's start.
    So the average of a constant is exactly that constant."""

    def __init__(self, kernel: Kernel[Any], statistic: Tracked, end: float) -> None:
        super().__init__(kernel, statistic, end)
        self.last, self.weighted_jumps = self._slot(0), self._slot(0)

    def observe(self, sight: Sight) -> None:
        real, last = sight.work.real, sight.work.real[self.last]
        now = where(sight.is_seen, sight.formulas.real(self.formula), last)
        elapsed = (sight.time - self.start).at_least(0) if self.start else sight.time
        elapsed = where(sight.is_seen, elapsed, 0)
        real[self.weighted_jumps] = (now - last).times_plus(elapsed, real[self.weighted_jumps])
        real[self.last] = now

    def value(self, work: View, time: Value) -> Value:
        last, jumps = work.real[self.last], work.real[self.weighted_jumps]
        length = time - self.start
        if self.statistic.kind == "integral":
            return last * length - jumps
        return last - where(length > 0, jumps / length, 0)


class FirstTime(Tracker):
    """`first_time` and `ever`."""

    def __init__(self, kernel: Kernel[Any], statistic: Tracked, end: float) -> None:
        super().__init__(kernel, statistic, end)
        self.first = self._slot(math.inf)

    def has_come(self, work: View) -> Value:
        return work.real[self.first] < math.inf

    def observe(self, sight: Sight) -> Value:
        (condition,) = self.statistic.conditions
        comes = sight.is_seen & sight.formulas.truth(condition) & ~self.has_come(sight.work)
        sight.work.set_where(comes, self.first, sight.time.at_least(self.start))
        return comes

    def value(self, work: View, time: Value) -> Value:
        if self.statistic.kind == "ever":
            return self.has_come(work).as_real()
        return work.real[self.first].at_most(time)


class Cycles(Tracker):
    """`cycles` and `period`. With two levels, noise around one of them is no cycle."""

    def __init__(self, kernel: Kernel[Any], statistic: Tracked, end: float) -> None:
        super().__init__(kernel, statistic, end)
        self.was_low, self.rises = self._slot(0), self._slot(0)
        self.first_rise, self.last_rise = self._slot(0), self._slot(0)
        self.watch = CycleWatch(self._slot)

    def observe(self, sight: Sight) -> None:
        work, conditions = sight.work, self.statistic.conditions
        is_low, is_high = (sight.is_seen & sight.formulas.truth(x) for x in conditions)
        was_low, rises = work.real[self.was_low].as_truth(), work.real[self.rises]
        has_risen = was_low & is_high
        work.real[self.was_low] = ((was_low & ~is_high) | is_low).as_real()
        level = sight.formulas.real(self.formula)
        self.watch.observe(work, level, sight.is_seen)
        with self.kernel.code.when(has_risen.any()):
            interval = sight.time - work.real[self.last_rise]
            self.watch.rise(work, level, interval, rises, has_risen)
            work.set_where(has_risen & rises.equals(0), self.first_rise, sight.time)
            work.set_where(has_risen, self.last_rise, sight.time)
            work.set_where(has_risen, self.rises, rises + 1)

    def value(self, work: View, time: Value) -> Value:
        rises = work.real[self.rises]
        if self.statistic.kind == "cycles":
            return rises
        span = work.real[self.last_rise] - work.real[self.first_rise]
        return where(rises >= 2, span / (rises - 1), time - self.start)

    def facts(self, work: View, time: Value) -> Sequence[Value]:
        first, last = work.real[self.first_rise], work.real[self.last_rise]
        return self.watch.facts(work, work.real[self.rises], last - first, time - last)


class Firings(Tracker):
    """The reactions themselves add to a variable. This notes what it was at the window's start."""

    def __init__(self, kernel: Kernel[Any], statistic: Tracked, end: float) -> None:
        super().__init__(kernel, statistic, end)
        self.before = self._slot(0)

    def observe(self, sight: Sight) -> None:
        if self.start or self.kernel.starts_early:
            is_first = sight.is_seen & (sight.time <= self.start)
            sight.work.set_where(is_first, self.before, sight.formulas.real(self.formula))

    def value(self, work: View, time: Value) -> Value:
        return work.formulas().real(self.formula) - work.real[self.before]


_TRACKERS: dict[str, Callable[[Kernel[Any], Tracked, float], Tracker]] = {
    **dict.fromkeys(("max", "time_of_max"), functools.partial(Extreme, is_max=True)),
    **dict.fromkeys(("min", "time_of_min"), functools.partial(Extreme, is_max=False)),
    "amplitude": Amplitude,
    **dict.fromkeys(("average", "integral"), Integral),
    **dict.fromkeys(OF_A_CONDITION, FirstTime),
    **dict.fromkeys(("cycles", "period"), Cycles),
    "firings": Firings,
}


class Trackers:
    """All of a kernel's, by the number of their output. With none, it adds no code."""

    def __init__(self, kernel: Kernel[Any], points: Sequence[Point]) -> None:
        self.kernel = kernel
        outputs = len(kernel.network.outputs)
        self._last_times = dict(sorted(point for point in points if point[0] < outputs))
        end = max(self._last_times.values())
        self.by_output = {
            x.output: _TRACKERS[x.kind](kernel, x, self._last_times.get(x.output, end))
            for x in kernel.network.statistics
        }
        self._facts = [
            (tracker, fact)
            for tracker in self.by_output.values()
            for fact in range(count_facts(tracker.statistic.kind))
        ]
        self.readable = max(outputs, *(number + 1 for number, _ in points))  # outputs, then facts
        for tracker in self.by_output.values():
            for formula in tracker.statistic.conditions or (tracker.formula,):
                kernel.layout.hoist(formula)
        self.can_end_early = all(
            isinstance(self.by_output.get(output), FirstTime)
            for output, time in self._last_times.items()
            if time == end
        )
        # Told of each tracker that takes a moment, with the lanes in which it does.
        self.on_taking: Callable[[Tracker, View, Value], None] = lambda *_: None

    def start(self, fresh: Value) -> None:
        for tracker in self.by_output.values():
            for slot, initial in tracker.initial.items():
                self.kernel.work.set_where(fresh, slot, self.kernel.code.constant(initial))

    def observe(self, work: View, is_seen: Callable[[float], Value]) -> None:
        """The present state. `is_seen` gives the lanes for a window, from the time it starts."""
        formulas = work.formulas(inline=True)
        for tracker in self.by_output.values():
            time = work.real[work.layout.time]
            takes = tracker.observe(Sight(work, formulas, time, is_seen(tracker.start)))
            if takes is not None:
                self.on_taking(tracker, work, takes)

    def observe_before_events(self, work: View, lanes: Value | None = None) -> None:
        """A count that reaches a threshold is seen there, though an event resets it at once."""

        def is_seen(start: float) -> Value:
            is_inside = work.real[work.layout.time] > start
            return is_inside if lanes is None else is_inside & lanes

        self.observe(work, is_seen)

    def output(self, work: View, output: int, time: Value) -> Value:
        """An output's value at `time`, with or without a statistic; or past those, a fact."""
        if (past := output - len(self.kernel.network.outputs)) >= 0:
            owner, fact = self._facts[past]
            return owner.facts(work, time)[fact]
        if tracker := self.by_output.get(output):
            return tracker.value(work, time)
        return work.formulas(time=time).real(self.kernel.network.outputs[output])

    def are_decided(self, recorded_before: Value) -> Value:
        """The lanes that need not go on, once all earlier output times have been recorded."""
        decided = []
        for output, last_time in self._last_times.items():
            tracker, is_past = self.by_output.get(output), recorded_before > last_time
            if isinstance(tracker, FirstTime):
                is_past |= tracker.has_come(self.kernel.work)
            decided.append(is_past)
        return functools.reduce(operator.and_, decided)

    def extremes(self) -> list[Extreme]:
        return [extreme for tracker in self.by_output.values() for extreme in tracker.extremes()]
