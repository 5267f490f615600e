"""Where on the mean path a statistic was decided, so that its noise can be followed back from
there.

At a smooth peak the mean path is level, so to first order the noise of the maximum is that of the
formula at the peak's time. A first time is the formula `time`, read at a crossing: jumps.py then
finds how a deviation moves that crossing, which gives Var g / (g′)².
"""

from crnsa.formulas.expression import TIME, Expr
from crnsa.simulation.compiler.ir import Value
from crnsa.simulation.compiler.workspace import View
from crnsa.simulation.continuous.linear_noise.path_record import PathRecord
from crnsa.simulation.continuous.system import System
from crnsa.simulation.stepping.peaks import Peaks
from crnsa.simulation.trackers import FirstTime, Tracker

_RECORDS, _FRACTION, _SLOPES = range(3)


class Marks:
    """A mark is: the number of records so far; the fraction of the last one's step, or 0 for its
    end; and the slopes of the statistic in the state and the time."""

    def __init__(self, system: System, record: PathRecord, peaks: Peaks, points: int) -> None:
        self.record, self.peaks, self.code, layout = record, peaks, peaks.code, peaks.kernel.layout
        self.gradients: dict[int, dict[Expr, Expr]] = {
            output: system.differentiate(
                TIME if isinstance(tracker, FirstTime) else tracker.formula
            )
            for output, tracker in peaks.trackers.by_output.items()
        }
        self.width = _SLOPES + max(map(len, self.gradients.values()))
        self._latest = {output: layout.slots(self.width) for output in self.gradients}
        self._of_points = layout.slots(self.width * points)

    def start(self, work: View) -> None:
        for first in self._latest.values():
            with self.code.each(first, first + self.width) as slot:
                work.real[slot] = 0

    def set(self, tracker: Tracker, work: View, lanes: Value) -> None:
        """At the present state."""
        output, formulas = tracker.statistic.output, work.formulas()
        first = self._latest[output]
        work.set_where(lanes, first + _RECORDS, work.integer[self.record.count])
        work.set_where(lanes, first + _FRACTION, work.real[self.peaks.fraction])
        for slot, slope in enumerate(self.gradients[output].values(), first + _SLOPES):
            work.set_where(lanes, slot, formulas.real(slope))

    def keep(self, work: View, output: int, point: Value) -> None:
        """When a point's time has come."""
        with self.code.each(0, self.width) as k:
            work.integer[self._first(point) + k] = work.integer[k + self._latest[output]]

    def place(self, work: View, point: Value) -> tuple[Value, Value]:
        """The records that lie wholly before a point's mark, and the fraction of the next."""
        first = self._first(point)
        fraction = work.real[first + _FRACTION]
        return work.integer[first + _RECORDS] - (fraction > 0).as_integer(), fraction

    def slopes(self, work: View, output: int, point: Value) -> dict[Expr, Value]:
        first = self._first(point)
        return {x: work.real[first + k] for k, x in enumerate(self.gradients[output], _SLOPES)}

    def _first(self, point: Value) -> Value:
        return point * self.width + self._of_points
