"""What a step may not pass, though its error estimate is small: zero, where the equations keep a
variable above it, and the poles of the rates.

V S / (K + S) is close to V on both sides of a narrow gap between −K and 0. A long step sees a
straight line there, and would go on converting a substrate that has run out.
"""

from collections.abc import Callable

from crnsa.formulas.quotients import operands_that_decide_signs
from crnsa.simulation.compiler.ir import Value, where
from crnsa.simulation.continuous.accuracy.error_control import ErrorControl
from crnsa.simulation.continuous.rosenbrock import Rosenbrock
from crnsa.simulation.continuous.system import System

_BISECTIONS = 30
_FARTHER = 64  # times the bisection's width: the second point at which a quotient is read
_SMOOTH = 1e-5  # of its size: far more than a smooth quotient changes between the two points


class Zero:
    """A variable cannot fall below zero if its slope there is not negative. That is asked of the
    equations whenever a step would take one below, so it holds for any sign of a parameter."""

    def __init__(self, control: ErrorControl, add_drift: Callable[[], None]) -> None:
        self.control, self.kernel, self.method = control, control.kernel, control.method
        self.code, self.real, self.add_drift = control.code, control.real, add_drift

    def hold(self, lanes: Value, end: Value) -> Value:
        """End at zero each variable that cannot pass it. Returns the fraction of the step at which
        the first one passed it by more than its floor allows, or 1.

        It uses the slots of the time, the variables and the method's slope."""
        code, real, method = self.code, self.real, self.method
        tolerance = self.control.batch.tolerance()
        fraction = self.kernel.local(1)
        with code.when((lanes & (real[self.control.lowest_after] < 0)).any()):
            with code.each(0, method.size) as i:
                before, after = method.ends(i)
                real[i + method.point] = where(before >= 0, after.at_least(0), after)
                real[i + method.slope] = 0
            real[self.kernel.layout.time] = end
            self.add_drift()
            with code.each(0, method.size) as i:
                before, after = method.ends(i)
                is_held = lanes & (before >= 0) & (after < 0) & (real[i + method.slope] >= 0)
                # Holding it makes matter out of nothing, so only the floor's part may be used.
                slack = real[i + self.control.allowed] - method.size_in_step(i) * tolerance
                is_too_far = is_held & (-after > slack)
                reached = where(is_too_far, before / (before - after), 1)
                fraction.value = reached.at_most(fraction.value)
                self.control.forgive(i, where(is_held, -after, 0))
                method.path.straighten(i, is_held, -before)
        return fraction.value


class Poles:
    """A divisor may change its sign where the quotient stays smooth, as in x / (1 − exp(−x)). So
    its zero is located, to see whether the quotient grows towards it."""

    def __init__(self, system: System, method: Rosenbrock) -> None:
        self.kernel, self.code, self.real = system.arithmetic.kernel, method.code, method.real
        self.system, self.method, layout = system, method, self.kernel.layout
        self.count = len(system.quotients)
        self.at_start, self.at_end = layout.slots(self.count), layout.slots(self.count)
        self.values, self.roundings = layout.slots(self.count), layout.slots(self.count)
        # Close to a pole, rounding hides its shape. So one that was seen from afar is remembered.
        self.is_known = layout.slots(self.count)
        self.lowest_at_start = layout.slots()
        self.start, self.length, self.fraction = (layout.slots() for _ in range(3))
        with self.code.subroutine() as self._look:
            fraction = self.real[self.fraction]
            method.move_along(fraction)
            self.real[layout.time] = self.real[self.length].times_plus(
                fraction, self.real[self.start]
            )
            formulas = dict(system.divisor_formulas)
            for k, quotient in enumerate(system.quotients):
                formulas[self.values + k] = quotient.value
                formulas[self.roundings + k] = system.rounding.bound(quotient.value)
            system.arithmetic.formulas(formulas)

    def forget(self, lanes: Value) -> None:
        with self.code.each(0, self.count) as k:
            self.kernel.work.set_where(lanes, k + self.is_known, self.code.constant(0))

    def note_start(self) -> None:
        """After the equations have been linearised at the start of a step."""
        self._copy_divisors(self.at_start)
        self.real[self.lowest_at_start] = self._lowest_operand()

    def _lowest_operand(self) -> Value:
        """While it is not negative, no divisor is. That spares most steps the search."""
        operands = operands_that_decide_signs([q.divisor for q in self.system.quotients])
        formulas, lowest = (
            self.kernel.work.formulas(),
            self.code.constant(0).spread(self.kernel.lanes),
        )
        for operand in operands if operands is not None else ():
            lowest = formulas.real(operand).at_most(lowest)
        return lowest - float(operands is None)

    def _copy_divisors(self, first: int) -> None:
        with self.code.each(0, self.count) as k:
            self.real[k + first] = self.real[k + self.system.divisors]

    def first(self, lanes: Value, start: Value, h: Value, is_erratic: Value) -> Value:
        """The fraction of the step at which it passes a pole, or 1. Where the step `is_erratic`,
        any zero of a divisor counts. It uses the slots of the time and the variables."""
        code, real = self.code, self.real
        first = self.kernel.local(1)
        if not self.count:
            return first.value
        # The last stage is too far from the end of the step to stand for it.
        self.method.move_along(code.constant(1))
        real[self.start], real[self.length], real[self.kernel.layout.time] = start, h, start + h
        is_signed = self._lowest_operand().at_most(real[self.lowest_at_start]) < 0
        with code.when((lanes & is_signed).any()):
            self.system.arithmetic.formulas(self.system.divisor_formulas)
            self._copy_divisors(self.at_end)
            with code.each(0, self.count) as k:
                flips = lanes & _differ_in_sign(real[k + self.at_start], real[k + self.at_end])
                with code.when(flips.any(), rare=True):
                    place, is_known = self._zero_of(k), real[k + self.is_known].as_truth()
                    is_pole = flips & (self._is_pole(k, place) | is_known | is_erratic)
                    real[k + self.is_known] = (is_known | is_pole).as_real()
                    first.value = where(is_pole, place, 1).at_most(first.value)
        return first.value

    def _at(self, k: Value, fraction: Value) -> tuple[Value, Value]:
        """A divisor and its quotient."""
        self.real[self.fraction] = fraction
        self._look()
        return self.real[k + self.system.divisors], self.real[k + self.values]

    def _zero_of(self, k: Value) -> Value:
        low, high = self.kernel.local(0), self.kernel.local(1)
        with self.code.each(0, _BISECTIONS):
            middle = (low.value + high.value) * 0.5
            is_past = _differ_in_sign(self.real[k + self.at_start], self._at(k, middle)[0])
            low.value = where(is_past, low.value, middle)
            high.value = where(is_past, middle, high.value)
        return (low.value + high.value) * 0.5

    def _is_pole(self, k: Value, place: Value) -> Value:
        width = 2.0**-_BISECTIONS
        (_, at_start), (_, far) = self._at(k, place * 0), self._at(k, place - _FARTHER * width)
        (right, _), (left, near) = self._at(k, place + width), self._at(k, place - width)
        rounding = self.real[k + self.roundings]
        whole_change = abs(self.real[k + self.at_end] - self.real[k + self.at_start])
        is_continuous = abs(right - left) < whole_change * 0.5  # a divisor can also jump
        return is_continuous & (
            abs(near - far) > (abs(far) + abs(at_start)) * _SMOOTH + rounding * 4
        )


def _differ_in_sign(a: Value, b: Value) -> Value:
    return ((a > 0) & (b < 0)) | ((a < 0) & (b > 0))
