"""What every part of a kernel shares: its arguments, its workspace and its ways to fail."""

import enum
from typing import Generic, TypeVar

from crnsa.formulas.expression import ZERO, state
from crnsa.network.equations import RateEquations
from crnsa.network.network import ABSOLUTE_SLACK, MAX_COUNT, RELATIVE_SLACK, Network
from crnsa.simulation.compiler.ir import INTEGER, REAL, Code, Local, Memory, Value
from crnsa.simulation.compiler.workspace import Layout, View


class Status(enum.IntEnum):
    DONE = 0
    STOPPED = 1
    BAD_RATE = 2
    TOO_MANY_EVENTS = 3
    BAD_INITIAL_COUNT = 4
    BAD_ASSIGNMENT = 5
    BAD_TIMING = 6
    TOO_MANY_PENDING = 7
    # Only in a solver of the rate equations:
    STALLED = 8
    RANDOM_ORDER = 9
    INTERFERING_EVENTS = 10
    PATH_FULL = 11
    # On the way to a steady state:
    OSCILLATES = 12
    ENDLESS = 13  # it grows or creeps on, for longer than can be followed
    UNSETTLED = 14  # within the limit on steps
    UNSTABLE = 15


class Control(enum.IntEnum):
    """The integers through which a call is set up, and reports back."""

    STEPS = 0
    REPLICATES = 1
    VECTORS = 2
    MAX_EVENTS = 3
    PATH_RECORDS = 4
    FAILED_LANE = 5
    CULPRIT = 6
    EVENTS = 7
    PASSES = 8
    FINISHED = 9  # the solves before those in the lanes


N = TypeVar("N", Network, RateEquations)


class Kernel(Generic[N]):
    """The compiled function takes the addresses of: its workspace, the control integers, the
    parameters, the outputs, two tables, the stop flag, and any `more` that a simulator needs."""

    def __init__(self, network: N, lanes: int, has_fma: bool, more: int) -> None:
        self.network: N = network
        self.lanes = lanes
        self.code = Code(7 + more, has_fma)
        self.layout = Layout(network, lanes)
        work, control, parameters, outputs, integers, reals, self._stop, *self.more = (
            self.code.arguments
        )
        self.work = View.at(self.layout, work, lanes)
        self.control, self.integers = Memory(control, INTEGER), Memory(integers, INTEGER)
        self.parameters, self.outputs = Memory(parameters, REAL), Memory(outputs, REAL)
        self.reals = Memory(reals, REAL)

    @property
    def starts_early(self) -> bool:
        """Whether a trajectory may start before time 0."""
        return self.network.span.start is not ZERO

    def set_initial_state(self, fresh: Value) -> None:
        """In the `fresh` lanes, whose parameters are in place: time, constants and variables."""
        work, layout, variables = self.work, self.layout, self.network.variables
        formulas = work.starting_formulas()
        start = formulas.real(self.network.span.start) + 0  # adding 0 turns −0 into 0
        work.set_where(fresh, layout.time, start)
        for constant in layout.hoisted:
            work.real[layout.slot_of[constant]] = formulas.real(constant)
        # Plain numbers come from a table, so that the code stays short for many species.
        table = layout.real_table(variable.initial.value for variable in variables)
        with self.code.each(0, len(variables)) as i:
            work.set_where(fresh, i + layout.variables, self.reals[i + table])
        for variable in variables:
            if variable.initial.op != "number":
                own = layout.slot_of[state(variable.name)]
                work.set_where(fresh, own, formulas.real(variable.initial))

    def local(self, number: float) -> Local:
        """A real variable that starts as this number in every lane."""
        return Local(self.code.constant(number, REAL, self.lanes))

    def fail_if(
        self, failed: Value, status: Status, culprit: Value | int = 0, lane: Value | None = None
    ) -> None:
        """Return `status` if any lane has `failed`. Code for one lane says which that is."""
        with self.code.when(failed.any(), rare=True):
            self.control[Control.FAILED_LANE] = lane or self.code.lowest_bit(failed.lane_bits())
            self.control[Control.CULPRIT] = culprit
            self.code.finish(status)

    def obey_stop(self) -> None:
        with self.code.when(self.code.read_shared(self._stop).as_truth(), rare=True):
            self.code.finish(Status.STOPPED)

    def whole_count(self, amount: Value) -> tuple[Value, Value]:
        """The nearest count, and whether `amount` may stand for it."""
        count = self.code.intrinsic("floor", amount + 0.5)
        fits = (count >= 0) & (count < MAX_COUNT)
        if self.network.rounds_counts:
            return count, fits
        tolerance = count * RELATIVE_SLACK + ABSOLUTE_SLACK
        return count, fits & (abs(amount - count) <= tolerance)
