"""Choose each lane's next step, and judge the one that it has just taken."""

import math
from collections.abc import Callable, Sequence

from crnsa.formulas.expression import TIME, ZERO, Expr, apply, number
from crnsa.network.network import STEADY, Span
from crnsa.simulation.compiler.ir import Local, Value, where
from crnsa.simulation.continuous.accuracy.barriers import Poles, Zero
from crnsa.simulation.continuous.accuracy.error_control import ErrorControl
from crnsa.simulation.continuous.batch import Batch
from crnsa.simulation.continuous.rosenbrock import Rosenbrock
from crnsa.simulation.continuous.system import System
from crnsa.simulation.kernel import Status
from crnsa.simulation.stepping.pulses import longest_steps
from crnsa.simulation.stepping.step_length import (
    MOST_STALLS,
    bounded_length,
    next_length,
    shortest_length,
)

_FIRST_STEP = 0.05  # of the shortest time scale
_TOWARDS_A_BARRIER = 0.9  # of the way there
_MOST_SHRINKING = 0.01  # at a barrier


def _phase(span: Span, times: Sequence[float]) -> Expr:
    """The length of the phase that a lane is in: before time 0, up to its last finite time, or on
    the way to a steady state."""
    phase = number(times[-1]) if span.end is None else apply("min", span.end, times[-1])
    if times[-1] == STEADY and len(times) > 1:
        is_on_its_way = apply("and", apply("le", STEADY, phase), apply("lt", TIME, times[-2]))
        phase = apply("if", is_on_its_way, times[-2], phase)
    return phase if span.start is ZERO else apply("if", apply("lt", TIME, 0), -span.start, phase)


class StepControl:
    def __init__(
        self, batch: Batch, system: System, method: Rosenbrock, add_drift: Callable[[], None]
    ) -> None:
        self.kernel, self.method, self.code, self.real = (
            batch.kernel,
            method,
            method.code,
            method.real,
        )
        layout, equations = self.kernel.layout, self.kernel.network
        self.error = ErrorControl(batch, system, method)
        self.zero, self.poles = Zero(self.error, add_drift), Poles(system, method)
        phase = _phase(equations.span, batch.schedule.times)
        self.longest_steps = longest_steps(equations.followed, equations.clocks, phase)
        self.longest_first_step = apply("if", apply("lt", phase, STEADY), phase, 1) * 1e-3
        for bound in self.longest_steps:
            layout.hoist(bound)
        self.length = layout.slots()  # of the next step; infinite to choose it afresh
        self.was_accepted, self.stalls = layout.slots(), layout.slots()

    def start(self) -> None:
        real = self.real
        real[self.length], real[self.was_accepted], real[self.stalls] = math.inf, 1, 0
        self.error.start()

    def restart(self, lanes: Value) -> None:
        """Where the rates may have jumped."""
        self.kernel.work.set_where(lanes, self.length, self.code.constant(math.inf))
        self.poles.forget(lanes)

    def wanted_length(self, time: Value) -> Value:
        """Once the equations have been linearised at the start of the step."""
        self.poles.note_start()
        length = Local(self.real[self.length])
        with self.code.when((length.value >= math.inf).any()):
            # The method would leap a fast transient, but its interpolant would then be wrong.
            afresh = self.code.constant(_FIRST_STEP) / self.method.fastest_rate()
            afresh = afresh.at_most(self.kernel.work.formulas().real(self.longest_first_step))
            length.value = where(length.value >= math.inf, afresh, length.value)
        return bounded_length(self.kernel.work, length.value, self.longest_steps, time)

    def judge(self, live: Value, start: Value, h: Value, cut_from: Value) -> Value:
        """The lanes whose step is good enough. `cut_from` is the length of a step before it was
        cut short to arrive somewhere, which the next one may have again. It uses the slots of the
        time and the variables."""
        real, was_accepted = self.real, self.real[self.was_accepted].as_truth()
        error = self.error.squared_error(start, h, is_struggling=live & ~was_accepted)
        is_shortest, is_finite = h <= shortest_length(start) * 1.5, error < math.inf
        may_pass = live & ((error <= 1) | (is_shortest & is_finite))
        at_zero = self.zero.hold(may_pass, start + h)
        at_pole = self.poles.first(may_pass & ((at_zero >= 1) | is_shortest), start, h, error > 1)
        barrier = at_zero.at_most(at_pole)
        is_good = (error <= 1) & (barrier >= 1)
        is_accepted = live & (is_good | self._forced(may_pass & is_shortest & (at_pole >= 1), h))
        self._count_stalls(live & is_shortest & ~is_accepted, start)
        length = next_length(h, error, was_accepted)
        short_of_barrier = h * (barrier * _TOWARDS_A_BARRIER).at_least(_MOST_SHRINKING)
        length = where(barrier < 1, length.at_most(short_of_barrier), length)
        real[self.length] = where(is_accepted, length.at_least(cut_from), where(live, length, h))
        real[self.was_accepted] = is_accepted.as_real()
        self.error.accept(is_accepted)
        return is_accepted

    def _forced(self, is_shortest: Value, h: Value) -> Value:
        """No step resolves a jump from zero in relative terms, nor the instant at which a species
        runs out. The shortest is taken, unless the solution is running away."""
        is_forced = self.kernel.local(0)
        with self.code.when(is_shortest.any(), rare=True):
            is_forced.value = (is_shortest & self.method.is_stable(h)).as_real()
        return is_forced.value.as_truth()

    def _count_stalls(self, is_stalled: Value, start: Value) -> None:
        real = self.real
        real[self.stalls] = where(is_stalled, real[self.stalls] + 1, 0)
        gives_up = real[self.stalls] > MOST_STALLS
        with self.code.when(gives_up.any(), rare=True):
            self.method.move_to_start()
            real[self.kernel.layout.time] = start
            self.kernel.fail_if(gives_up, Status.STALLED)
