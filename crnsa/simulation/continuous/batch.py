"""The loop over parameter vectors, a lane for each, and where their results go."""

import enum
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from crnsa.formulas.expression import BREAKPOINT_TIME
from crnsa.network.equations import RateEquations
from crnsa.simulation.compiler.ir import REAL, Memory, Value, where
from crnsa.simulation.compiler.workspace import View
from crnsa.simulation.kernel import Control, Kernel, Status
from crnsa.simulation.schedule import Point, Schedule


class Row(enum.IntEnum):
    """Of the settings, which have a column for each solve. The kernel fills in all but two."""

    TOLERANCE = 0
    FLOOR = 1
    IS_UNSURE = 2
    # Only where it looks for steady states:
    MAY_BE_UNSTABLE = 3
    TIME = 4
    VARIABLES = 5  # each one's value, and whether it was ever other than zero


class Batch:
    """The parameters have shape (parameter, solve), and the outputs (row, solve). The
    number of solves is a multiple of the lanes. `Retries.settings` says how each is solved."""

    def __init__(self, kernel: Kernel[RateEquations], points: Sequence[Point]) -> None:
        self.kernel, layout = kernel, kernel.layout
        self.points, self.schedule = points, Schedule(kernel, points)
        layout.slot_of[BREAKPOINT_TIME] = layout.slots()
        self._tolerance, self._floor = layout.slots(), layout.slots()
        self._settings = Memory(kernel.more[0], REAL, kernel.lanes)

    def tolerance(self, work: View | None = None) -> Value:
        return (work or self.kernel.work).real[self._tolerance]

    def floor(self) -> Value:
        """The part of a variable's scale below which its error is no longer relative."""
        return self.kernel.work.real[self._floor]

    def report(self, row: Value | int, value: Value) -> None:
        control = self.kernel.control
        self._settings[control[Control.STEPS] * row + control[Control.FINISHED]] = value

    @contextmanager
    def each(self) -> Iterator[None]:
        """Visit each laneful of solves, with its parameters in place."""
        kernel, layout = self.kernel, self.kernel.layout
        solves = kernel.control[Control.STEPS]
        parameters = Memory(kernel.parameters.address, REAL, kernel.lanes)
        with kernel.code.each(0, solves, kernel.lanes) as first:
            kernel.control[Control.FINISHED] = first
            kernel.work.real[self._tolerance] = self._settings[first]
            kernel.work.real[self._floor] = self._settings[solves + first]
            with kernel.code.each(0, len(kernel.network.parameters)) as k:
                kernel.work.real[k + layout.parameters] = parameters[k * solves + first]
            yield

    def restart_count(self) -> None:
        self.kernel.work.integer[self.kernel.layout.events] = 0

    def count_step(self, live: Value) -> None:
        """Also the place to stop, if told to or if there have been too many."""
        kernel, control, slot = self.kernel, self.kernel.control, self.kernel.layout.events
        kernel.obey_stop()
        steps = kernel.work.integer[slot]
        kernel.fail_if(live & (steps > control[Control.MAX_EVENTS]), Status.TOO_MANY_EVENTS)
        kernel.work.integer[slot] = where(live, steps + 1, steps)
        control[Control.EVENTS] += kernel.code.intrinsic("ctpop", live.lane_bits())
        control[Control.PASSES] += 1

    def write(self, row: Value, lane: Value, value: Value) -> None:
        kernel = self.kernel
        solve = kernel.control[Control.FINISHED] + lane
        kernel.outputs[row * kernel.control[Control.STEPS] + solve] = value
