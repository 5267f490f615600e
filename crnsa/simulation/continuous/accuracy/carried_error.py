"""Follow the errors that the floor forgave, to see whether they reach a result.

Most never do: the start of a rise is swamped by what flows in later, and what has decayed stays
small. But a population can grow back from a trough, and an output can be tiny itself. So each such
error is carried along by the linearised equations, e′ = J e, until it is within the tolerance of
its variable. A solve is *unsure* if it could change an output, an event or a condition, or if it is
too large for the linearised equations to hold.
"""

import math
from collections.abc import Callable, Iterable
from functools import partial

from crnsa.formulas.expression import Expr
from crnsa.simulation.compiler.formulas import Formulas
from crnsa.simulation.compiler.ir import Value, where
from crnsa.simulation.compiler.workspace import View
from crnsa.simulation.continuous import rodas5p
from crnsa.simulation.continuous.accuracy.error_control import MOST_TOLERANCES, ErrorControl
from crnsa.simulation.continuous.rosenbrock import VANISHING
from crnsa.simulation.continuous.system import System
from crnsa.simulation.trackers import Trackers

# With W = (I − γhJ)⁻¹, exp(hJ) ≈ (1 − b) W + b W². That is right to first order, is stable however
# stiff J is, and needs no factorisation but the step's own.
_B = 1 / rodas5p.GAMMA - 1
_SATURATING = 2  # the factor by which K + S grows from S = 0 to S = K


class CarriedError:
    def __init__(
        self, system: System, control: ErrorControl, trackers: Trackers, conditions: list[Expr]
    ) -> None:
        self.system, self.control, self.trackers = system, control, trackers
        self.batch, self.kernel, self.method = control.batch, control.kernel, control.method
        self.code, self.real, layout = control.code, control.real, self.kernel.layout
        self.conditions, self.size = conditions, control.size
        self.errors, self._once = layout.slots(self.size), layout.slots(self.size)
        self.has_errors, self.is_unsure = layout.slots(), layout.slots()
        # For each extreme, the most that it could have been while it was in doubt.
        self._highest = {extreme: layout.slots() for extreme in trackers.extremes()}
        self._low_divisors = layout.slots(len(system.quotients))
        with self.code.subroutine() as self._set_divisors:
            system.arithmetic.formulas(system.divisor_formulas)

    def start(self) -> None:
        self.real[self.has_errors], self.real[self.is_unsure] = 0, 0
        with self.code.each(0, self.size) as i:
            self.real[i + self.errors] = 0
        for slot in self._highest.values():
            self.real[slot] = -math.inf

    def advance(self, is_accepted: Value, h: Value) -> None:
        """Through the step just taken, whose own errors are added. It uses the slots of the
        variables."""
        real = self.real
        has_errors = real[self.has_errors].as_truth()
        with self.code.when((is_accepted & has_errors).any()):
            self._propagate(is_accepted, h)
        with self.code.when((is_accepted & (has_errors | (real[self.control.forgiven] > 0))).any()):
            self._take_in(is_accepted)
            if self.system.quotients:
                self._check_saturation(is_accepted)

    def _take_in(self, is_accepted: Value) -> None:
        """Add what the step forgave, and drop each error that is now within the tolerance."""
        real, method, tolerance = self.real, self.method, self.batch.tolerance()
        largest = self.kernel.local(0)
        with self.code.each(0, self.size) as i:
            new, carried = real[i + self.control.errors], real[i + self.errors]
            size = method.size_in_step(i)
            total = carried + where(new > size * (tolerance * MOST_TOLERANCES), new, 0)
            is_ordinary = total <= abs(method.ends(i)[1]).times_plus(tolerance, VANISHING)
            total = where(is_accepted, where(is_ordinary, 0, total), carried)
            real[i + self.errors], largest.value = total, total.at_least(largest.value)
        real[self.has_errors] = (largest.value > 0).as_real()

    def _check_saturation(self, is_accepted: Value) -> None:
        """S / (K + S) is flat far above K. So J hides an error that could take S below K."""
        code, real, count = self.code, self.real, len(self.system.quotients)

        def set_divisors(sign: int) -> None:
            with code.each(0, self.size) as i:
                after = self.method.ends(i)[1]
                real[i + self.method.point] = _moved(after, real[i + self.errors] * sign)
            self._set_divisors()

        set_divisors(-1)
        with code.each(0, count) as k:
            real[k + self._low_divisors] = real[k + self.system.divisors]
        set_divisors(1)
        with code.each(0, count) as k:
            low, high = real[k + self._low_divisors], real[k + self.system.divisors]
            self._doubt(self.kernel.work, is_accepted & (low > 0) & (high > low * _SATURATING))

    def _propagate(self, is_accepted: Value, h: Value) -> None:
        code, real, method = self.code, self.real, self.method
        shift, floor = code.constant(1 / rodas5p.GAMMA) / h, self.batch.floor()
        with code.each(0, self.size) as i:
            real[i + method.slope] = real[i + self.errors] * shift
        method.solve()
        with code.each(0, self.size) as i:
            real[i + self._once] = real[i + method.slope]
            real[i + method.slope] *= shift
        method.solve()
        escapes = self.kernel.local(0)
        with code.each(0, self.size) as i:
            error, once = real[i + self.errors], real[i + self._once]
            after = abs((real[i + method.slope] - once).times_plus(_B, once))
            # The formula lets a decay run ahead, so under the floor, where the variable itself may
            # be lost, its error decays more slowly than it.
            is_sunk = method.size_in_step(i) < real[i + self.control.scales] * floor
            after = where(is_sunk, after.at_least(abs(once)), after)
            real[i + self.errors] = where(is_accepted, after, error)
            # A negative pivot means growth too fast for the step, which the method would damp.
            is_lost = (error > 0) & ~((real[i + method.lu.diagonal] > 0) & (after < math.inf))
            escapes.value = where(is_lost, 1, escapes.value)
        self._doubt(self.kernel.work, is_accepted & escapes.value.as_truth())

    def without_dips(self, i: Value, interpolated: Value) -> Value:
        """Under the floor, a variable's interpolant can dip below zero though its ends do not."""
        before, after = self.method.ends(i)
        is_held = (self.real[i + self.errors] > 0) & (before >= 0) & (after >= 0)
        return where(is_held, interpolated.at_least(0), interpolated)

    def observe(self, lanes: Value) -> None:
        """The conditions and the extremes, in the step that led to the present state. A peak or a
        crossing can lie anywhere in it, so a variable that has an error may be anywhere in its
        reach."""
        if not (self.conditions or self._highest):
            return
        work, real = self.kernel.work, self.real
        lanes &= real[self.has_errors].as_truth()
        with self.code.when(lanes.any()):
            low, high = self._shifted(work)
            lowest, highest = self._shifted(work, through_step=True)
            for condition in filter(self.system.moves, self.conditions):
                self._doubt(work, lanes & ~lowest.real(condition).equals(highest.real(condition)))
            for extreme, slot in self._highest.items():
                height = extreme.height(work.formulas())
                doubt = abs(extreme.height(high) - extreme.height(low))
                within = extreme.height(lowest).at_least(extreme.height(highest))
                most = within.at_least(height + doubt)
                is_in_doubt = lanes & (most > height) & (real[work.layout.time] >= extreme.start)
                work.set_where(is_in_doubt, slot, most.at_least(real[slot]))

    def check_output(self, work: View, output: int) -> None:
        """In one lane, as the output is recorded."""
        if output not in self.trackers.by_output:
            self.check(work, [self.kernel.network.outputs[output]])
            return
        extremes = [x for x in self._highest if x.statistic.output == output]
        size = self.code.constant(0)
        for extreme in extremes:
            size = abs(work.real[extreme.highest]).at_least(size)
        for extreme in extremes:
            excess = work.real[self._highest[extreme]] - work.real[extreme.highest]
            self._doubt(work, excess > size * self._negligible(work))

    def check(self, work: View, formulas: Iterable[Expr]) -> None:
        """In one lane, of formulas whose present values will last."""
        if not (formulas := list(filter(self.system.moves, formulas))):
            return
        with self.code.when(work.real[self.has_errors].as_truth()):
            plain, shifted = work.formulas(), self._shifted(work)
            for formula in formulas:
                value = plain.real(formula)
                for other in shifted:
                    change = abs(other.real(formula) - value)
                    self._doubt(work, ~(change <= abs(value) * self._negligible(work)))

    def _negligible(self, work: View) -> Value:
        return self.batch.tolerance(work) * MOST_TOLERANCES

    def _doubt(self, work: View, lanes: Value) -> None:
        work.set_where(lanes, self.is_unsure, self.code.constant(1))

    def _shifted(self, work: View, through_step: bool = False) -> list[Formulas]:
        """With each variable moved down by its error, and with each moved up."""
        stored: Callable[[Expr], Value | None] = work.formulas().stored

        def moved(sign: int, node: Expr) -> Value | None:
            value = stored(node)
            if value is None or node not in self.system.number:
                return value
            i = self.system.number[node]
            error = work.real[self.errors + i]
            if through_step:
                error = where(error > 0, error + self.method.path.reach(i), 0)
            return _moved(value, error * sign)

        return [Formulas(self.code, work.real.lanes, partial(moved, sign)) for sign in (-1, 1)]


def _moved(value: Value, shift: Value) -> Value:
    """Though not from above zero to below it."""
    return where(value >= 0, (value + shift).at_least(0), value + shift)
