"""A function of a 64-bit counter, whose recent values are remembered and shared among the lanes.

The table is a direct-mapped cache. An entry is a counter beside its value, so that one load a lane
fetches both. A miss computes a whole run of consecutive counters, one in each SIMD lane.
"""

from collections.abc import Callable

from crnsa.simulation.compiler.ir import INTEGER, Local, Memory, Value
from crnsa.simulation.compiler.workspace import View

RUN = 16  # consecutive counters that are computed together, from a multiple of this on

# The workspace of the lane that missed, and some counters → their values.
Compute = Callable[[View, Value], Value]


class Memo:
    def __init__(self, work: View, entries: int) -> None:
        """`entries` is a power of two. Build this before any loop, since it prepares the table."""
        self.work, self.code, self.entries = work, work.real.address.code, entries
        layout = work.layout
        address = work.real.at(layout.slots(2 * entries // layout.lanes))
        self.table = Memory(address, INTEGER)
        self.table[0] = 1  # the workspace starts as zeros, which would pass for counter 0's entry
        self.counter_slot, self.place_slot, self.value_slot = (layout.slots() for _ in range(3))

    def _place(self, counter: Value) -> Value:
        return (counter & (self.entries - 1)) << 1

    def at(self, counter: Value, compute: Compute) -> Value:
        work, code = self.work, self.code
        # Through memory, since taking lanes out of a register is slower.
        work.integer[self.place_slot] = self._place(counter)
        lanes = (work.lane(code.integer(lane)) for lane in range(counter.lanes))
        found, bits = self.table.pairs([lane.integer[self.place_slot] for lane in lanes])
        value, is_missing = Local(bits.from_bits()), ~found.equals(counter)
        with code.when(is_missing.any(), rare=True):
            work.integer[self.counter_slot], work.real[self.value_slot] = counter, value.value
            with code.each_lane(is_missing) as lane:
                self._fetch(work.lane(lane), compute)
            value.value = work.real[self.value_slot]
        return value.value

    def _fetch(self, lane: View, compute: Compute) -> None:
        """Another lane may just have computed the entry, and the next may overwrite it."""
        counter, place = lane.integer[self.counter_slot], lane.integer[self.place_slot]
        with self.code.when(~self.table[place].equals(counter)):
            width = 2 * self.code.register_lanes  # enough to hide the latency
            with self.code.each(0, RUN, width) as offset:
                first = (counter & -RUN) + offset
                counters = self.code.lane_numbers(width) + first
                self.table.set_pairs(self._place(first), counters, compute(lane, counters).bits())
        lane.integer[self.value_slot] = self.table[place + 1]
