"""Note when a path came to stay near the state in which it ends, without knowing that state.

An anchor is dropped wherever the path gets a quarter of the band away from the last one. It may
creep that far very late, so unless it has jumped, the earlier anchor's time still stands.
"""

from crnsa.formulas.expression import state
from crnsa.simulation.compiler.ir import where
from crnsa.simulation.continuous.settling.rest import Rest

# If this is the last variable of the equations, it is told that time. No id holds a space.
ARRIVAL = state("arrival time")
_NOISE_PART = 0.05  # of √(x + 1), for a count
_PEAK_PART = 0.01  # of its peak, for any variable; amounts may be far below one molecule


class Arrival:
    def __init__(self, rest: Rest) -> None:
        self.rest, self.kernel, self.code, self.real = rest, rest.kernel, rest.code, rest.real
        variables = self.kernel.network.variables
        self.size, self.counts = len(variables) - 1, sum(x.is_count for x in variables)
        self.anchor = self.kernel.layout.slots(self.size)
        self.anchored_at = self.kernel.layout.slots()

    def start(self) -> None:
        real, layout = self.real, self.kernel.layout
        real[self.anchored_at] = real[layout.time]
        with self.code.each(0, self.size) as i:
            real[i + self.anchor] = real[i + layout.variables]

    def observe(self) -> None:
        real, work, layout = self.real, self.kernel.work, self.kernel.layout
        quarters = self.kernel.local(0)
        with self.code.each(0, self.size) as i:
            x = real[i + layout.variables]
            band = self.rest.updated_peak(i, x) * _PEAK_PART
            noise = self.code.intrinsic("sqrt", abs(x) + 1) * _NOISE_PART
            band = where(i < self.counts, noise.at_most(band), band)
            band = abs(x).times_plus(self.rest.batch.tolerance(), band)
            quarters.value = (abs(x - real[i + self.anchor]) * 4 / band).at_least(quarters.value)
        has_left, time = quarters.value > 1, real[layout.time]
        since = where(quarters.value > 2, time, real[self.anchored_at])
        work.set_where(has_left, layout.slot_of[ARRIVAL], since)
        work.set_where(has_left, self.anchored_at, time)
        with self.code.each(0, self.size) as i:
            work.set_where(has_left, i + self.anchor, real[i + layout.variables])
