"""The two methods, for rates that vary between reactions. They use their noise exactly as those of
lanes.py do: a clock rings when the integral of its rate has used up its exponential."""

import functools
import itertools
import math
import operator
from abc import ABC, abstractmethod
from collections.abc import Sequence

from crnsa.formulas.expression import ZERO, Expr, apply, factors
from crnsa.network.network import Network
from crnsa.simulation.compiler.ir import INTEGER, REAL, TRUTH, Local, Value, where
from crnsa.simulation.exact import lanes
from crnsa.simulation.exact.exact_kernel import ExactKernel
from crnsa.simulation.exact.lanes import LEAST_REMAINDER
from crnsa.simulation.exact.powers import Powers
from crnsa.simulation.exact.smooth.integrator import Integrator
from crnsa.simulation.stepping.interpolant import interpolated, slope

_RINGING_ERROR = 0.1  # in the time at which a clock rings, as a part of the tolerance
_MOST_ITERATIONS = 60


def _gathered(rate: Expr, network: Network) -> Expr:
    """With the factors that stay as they are between reactions in one, which is computed once."""
    if rate.op == "if" and not network.moves(rate.args[0]):
        return apply("if", rate.args[0], *(_gathered(x, network) for x in rate.args[1:]))
    sides = factors(rate, lambda part: not network.moves(part))
    above, below = (apply("mul", *filter(network.moves, side)) for side in sides)
    over, under = (apply("mul", *itertools.filterfalse(network.moves, side)) for side in sides)
    return above / below * (over / under)


class Clocks(ABC):
    """A method of lanes.py runs the steady reactions, and takes the others for constants of
    zero."""

    method: lanes.RandomTimeChange | lanes.Direct

    def __init__(self, kernel: ExactKernel, tolerance: float, phase: Expr) -> None:
        self.kernel, self.code, self.real = kernel, kernel.code, kernel.work.real
        self.varying = [j for j, rate in enumerate(kernel.rates) if kernel.network.moves(rate)]
        rates = [_gathered(kernel.rates[j], kernel.network) for j in self.varying]
        self.integrator = Integrator(kernel, rates, tolerance, phase)
        self.reaction_table = kernel.layout.integer_table(self.varying)
        self.precision = _RINGING_ERROR * tolerance
        for j in self.varying:
            kernel.rates[j] = ZERO

    def _share_powers(self) -> None:
        """One evaluation serves those in the steady rates and in the still parts of the others."""
        self.method.powers = Powers(self.kernel, [*self.kernel.rates, *self.integrator.still])

    def _reaction(self, i: Value) -> Value:
        return self.kernel.integers[i + self.reaction_table]

    def _filled(self, number: float, kind: str = REAL) -> Value:
        return self.code.constant(number, kind, self.kernel.lanes)

    @abstractmethod
    def waits(self, time: Value, live: Value) -> tuple[Value, Value]:
        """Take in the present state. Returns the wait until a steady clock rings, and until
        another would if its rate stayed as it is."""

    @abstractmethod
    def first_to_ring(self, h: Value) -> tuple[Sequence[Value], Value]:
        """After a step: the integral of the varying clock that seems first, and its remainder."""

    @abstractmethod
    def has_missed(self, fraction: Value) -> Value:
        """The lanes in which another has in fact rung before this fraction of the step."""

    @abstractmethod
    def advance(self, moves: Value, fraction: Value, h: Value, rings: Value, steady: Value) -> None:
        """In the lanes that have moved, run the clocks on, and fire a reaction where a varying
        clock `rings`, or a `steady` one does."""

    def ringing(self, is_accepted: Value, h: Value) -> tuple[Value, Value]:
        """The lanes in which a varying clock rings within the step, and the fraction at which it
        does, or 1. It is found by Newton's method, held within a bracket."""
        integral, remainder = self.first_to_ring(h)
        whole = integral[1]
        rings = is_accepted & (whole >= remainder)
        fraction = Local(where(rings, remainder / whole, 1))
        low, high = Local(self._filled(0)), Local(self._filled(1))
        iterations = Local(self.code.integer(0))
        with self.code.loop() as loop:
            now = fraction.value
            excess = interpolated(integral, now) - remainder
            is_off = rings & (abs(excess) > whole * self.precision)
            iterations.value += 1
            loop.leave_if(~is_off.any() | (iterations.value > _MOST_ITERATIONS))
            low.value, high.value = (
                where(excess < 0, now, low.value),
                where(excess < 0, high.value, now),
            )
            newton = now - excess / slope(integral, now)
            is_inside = (newton > low.value) & (newton < high.value)
            following = where(is_inside, newton, (low.value + high.value) * 0.5)
            fraction.value = where(is_off, following, now)
        return rings, fraction.value


class RandomTimeChange(Clocks):
    """Each reaction has its own clock."""

    method: lanes.RandomTimeChange

    def __init__(self, kernel: ExactKernel, tolerance: float, phase: Expr) -> None:
        super().__init__(kernel, tolerance, phase)
        self.method = lanes.RandomTimeChange(kernel)
        self._share_powers()

    def _remainder_slot(self, i: Value) -> Value:
        return self._reaction(i) + self.method.remainder_slots

    def waits(self, time: Value, live: Value) -> tuple[Value, Value]:
        self.method.propose(time, live)
        self.integrator.begin(live, self.method.powers.slot_of)
        soonest = Local(self._filled(math.inf))
        with self.code.each(0, len(self.varying)) as i:
            wait = self.real[self._remainder_slot(i)] / self.integrator.rate(i)
            soonest.value = wait.at_most(soonest.value)
        return self.method.wait, soonest.value

    def first_to_ring(self, h: Value) -> tuple[Sequence[Value], Value]:
        integral = [Local(self._filled(0)) for _ in range(4)]
        remainder, stream = Local(self._filled(1)), Local(self._filled(0, INTEGER))
        with self.code.each(0, len(self.varying)) as i:
            _, *own = self.integrator.integral(i)
            own_remainder = self.real[self._remainder_slot(i)]
            is_sooner = own_remainder * integral[0].value < remainder.value * own[0]
            own_stream = self.kernel.work.integer[self._reaction(i) + self.method.stream_slots]
            for kept, value in zip(
                (*integral, remainder, stream), (*own, own_remainder, own_stream), strict=True
            ):
                kept.value = where(is_sooner, value, kept.value)
        self.stream = stream.value
        return [self._filled(0), *(x.value for x in integral)], remainder.value

    def has_missed(self, fraction: Value) -> Value:
        if len(self.varying) < 2:
            return self._filled(False, TRUTH)
        worst = Local(self._filled(0))
        with self.code.each(0, len(self.varying)) as i:
            integral = self.integrator.integral(i)
            excess = interpolated(integral, fraction) - self.real[self._remainder_slot(i)]
            worst.value = (
                abs(integral[1]).times_plus(-2 * self.precision, excess).at_least(worst.value)
            )
        return worst.value > 0

    def advance(self, moves: Value, fraction: Value, h: Value, rings: Value, steady: Value) -> None:
        with self.code.each(0, len(self.varying)) as i:
            used = interpolated(self.integrator.integral(i), fraction)
            self.real[self._remainder_slot(i)] -= where(moves, used, 0)
        stream = where(rings, self.stream, self.method.soonest.stream)
        self.method.run_clocks(rings | steady, stream, where(moves, fraction * h, 0))


class Direct(Clocks):
    """One clock runs at the total rate. The rates when it rings choose the reaction."""

    method: lanes.Direct

    def __init__(self, kernel: ExactKernel, tolerance: float, phase: Expr) -> None:
        super().__init__(kernel, tolerance, phase)
        self.method = lanes.Direct(kernel)
        self._share_powers()
        self.remainder_slot = self.method.noise.remainder_slot

    def waits(self, time: Value, live: Value) -> tuple[Value, Value]:
        varying = set(self.varying)
        steady = [rate for j, rate in enumerate(self.method.rates()) if j not in varying]
        self.steady_total = abs(functools.reduce(operator.add, steady, self._filled(0)))
        self.method.check(live, self.steady_total)
        self.integrator.begin(live, self.method.powers.slot_of)
        total = Local(self.steady_total)
        with self.code.each(0, len(self.varying)) as i:
            total.value += self.integrator.rate(i)
        return self._filled(math.inf), self.real[self.remainder_slot] / total.value

    def first_to_ring(self, h: Value) -> tuple[Sequence[Value], Value]:
        sums = [Local(x) for x in (self.steady_total * h, *[self._filled(0)] * 3)]
        with self.code.each(0, len(self.varying)) as i:
            for total, coefficient in zip(sums, self.integrator.integral(i)[1:], strict=True):
                total.value += coefficient
        self.integral = [self._filled(0), *(total.value for total in sums)]
        return self.integral, self.real[self.remainder_slot]

    def has_missed(self, fraction: Value) -> Value:
        return self._filled(False, TRUTH)

    def advance(self, moves: Value, fraction: Value, h: Value, rings: Value, steady: Value) -> None:
        left = self.real[self.remainder_slot] - where(
            moves, interpolated(self.integral, fraction), 0
        )
        self.real[self.remainder_slot] = left.at_least(LEAST_REMAINDER)
        self.integrator.evaluate(0)
        with self.code.each(0, len(self.varying)) as i:
            self.real[self._reaction(i) + self.method.rate_slots] = self.integrator.rate(i)
        self.method.fire_at_stored_rates(rings)
