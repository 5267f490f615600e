"""Keep up the facts of a trajectory that tell whether its statistic means what it seems to.

network/statistics.py defines them, and runner/checks/patterns.py judges them. They never affect a
statistic's value.
"""

import math
from collections.abc import Callable

from crnsa.network.statistics import ALIKE, LAST_PARTS, CycleFacts, ExtremeFacts
from crnsa.simulation.compiler.ir import Value, where
from crnsa.simulation.compiler.workspace import View

NewSlot = Callable[[float], int]  # from the value with which each trajectory starts


class ExtremeWatch:
    def __init__(self, slot: NewSlot, start: float, end: float) -> None:
        self.lowest, self.lowest_since, self.dip = slot(math.inf), slot(math.inf), slot(0)
        self.highest_by = {slot(-math.inf): end - part * (end - start) for part in LAST_PARTS}

    def observe(
        self, work: View, time: Value, height: Value, highest: Value, is_higher: Value, lanes: Value
    ) -> None:
        """`highest` is the extreme before this state."""
        real = work.real
        work.set_where(lanes & (height < real[self.lowest]), self.lowest, height)
        dip = highest - real[self.lowest_since]
        work.set_where(is_higher & (dip > real[self.dip]), self.dip, dip)
        is_lower = lanes & (height < real[self.lowest_since])
        work.set_where(is_higher | is_lower, self.lowest_since, height)
        for slot, until in self.highest_by.items():
            work.set_where(is_higher & (time <= until), slot, height)

    def facts(self, work: View, height: Value, highest: Value) -> list[Value]:
        real = work.real
        facts = ExtremeFacts(
            highest=highest,
            span=highest - real[self.lowest],
            fall=highest - height,
            dip=real[self.dip],
            gains=[highest - real[slot] for slot in self.highest_by],
        )
        return [*facts[:-1], *facts.gains]


class CycleWatch:
    def __init__(self, slot: NewSlot) -> None:
        self.shortest, self.longest, self.latest = slot(math.inf), slot(0), slot(0)
        self.alike, self.alike_length = slot(0), slot(0)
        self.top, self.bottom = slot(0), slot(0)  # since the last rise
        self.first_swing, self.previous_swing, self.last_swing = slot(0), slot(0), slot(0)

    def observe(self, work: View, level: Value, lanes: Value) -> None:
        work.set_where(lanes & (level > work.real[self.top]), self.top, level)
        work.set_where(lanes & (level < work.real[self.bottom]), self.bottom, level)

    def rise(self, work: View, level: Value, interval: Value, rises: Value, lanes: Value) -> None:
        """In the lanes that now rise, after `rises` earlier ones."""
        real, ends_a_cycle = work.real, lanes & (rises > 0)
        latest, swing = real[self.latest], real[self.top] - real[self.bottom]
        is_alike = (interval < latest * ALIKE) & (latest < interval * ALIKE)
        updates = {
            self.shortest: interval.at_most(real[self.shortest]),
            self.longest: interval.at_least(real[self.longest]),
            self.latest: interval,
            self.alike: real[self.alike] + is_alike.as_real(),
            self.alike_length: real[self.alike_length] + where(is_alike, interval + latest, 0),
            self.first_swing: where(rises > 1, real[self.first_swing], swing),
            self.previous_swing: real[self.last_swing],
            self.last_swing: swing,
        }
        for slot, value in updates.items():
            work.set_where(ends_a_cycle, slot, value)
        work.set_where(lanes, self.top, level)
        work.set_where(lanes, self.bottom, level)

    def facts(self, work: View, rises: Value, total: Value, wait: Value) -> CycleFacts[Value]:
        real = work.real
        return CycleFacts(
            intervals=(rises - 1).at_least(0),
            total=total,
            shortest=real[self.shortest],
            longest=real[self.longest],
            alike=real[self.alike],
            alike_length=real[self.alike_length],
            wait=wait,
            first_swing=real[self.first_swing],
            previous_swing=real[self.previous_swing],
            last_swing=real[self.last_swing],
        )
