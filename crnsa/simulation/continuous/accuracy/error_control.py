"""How large an error each variable may have in a step.

The error is relative to the variable itself, down to a floor. Without a floor, every rise from
zero and every decay would be followed through hundreds of decades. Where to put it is a guess, so
nothing rests on it: what the floor forgives goes into `CarriedError`, and a solve in which that
reaches a result is repeated with a lower floor.
"""

import math
from collections.abc import Callable

from crnsa.simulation.compiler.ir import Local, Value, where
from crnsa.simulation.continuous.accuracy.rounding_floor import RoundingFloor
from crnsa.simulation.continuous.batch import Batch
from crnsa.simulation.continuous.rosenbrock import VANISHING, Rosenbrock
from crnsa.simulation.continuous.system import System

# The tolerance holds for the variables' root mean square. However many others are at rest, no one
# of them may err by more than so many tolerances.
MOST_TOLERANCES = 10


class ErrorControl:
    def __init__(self, batch: Batch, system: System, method: Rosenbrock) -> None:
        self.batch, self.kernel, self.method = batch, batch.kernel, method
        self.code, self.real, self.size, layout = (
            method.code,
            method.real,
            method.size,
            self.kernel.layout,
        )
        self.scales = layout.slots(self.size)  # which the floors are a part of
        self.largest = layout.slots()  # of all variables so far
        # In the step that is being judged, for each variable:
        self.errors, self.allowed = layout.slots(self.size), layout.slots(self.size)
        # Over the variables: the largest, the farthest past zero, and the most that was forgiven.
        self.largest_after, self.lowest_after, self.forgiven = (layout.slots() for _ in range(3))
        self.rounding = RoundingFloor(system, method)
        self.was_rounding = layout.slots()  # whether that was much of the last step's error

    def start(self) -> None:
        """A variable's scale is its initial size, or else the least of the others'."""
        code, real, variables = self.code, self.real, self.kernel.layout.variables
        least, largest = self.kernel.local(math.inf), self.kernel.local(0)
        with code.each(variables, variables + self.size) as slot:
            size = abs(real[slot])
            least.value = where(size > 0, size.at_most(least.value), least.value)
            largest.value = size.at_least(largest.value)
        with code.each(0, self.size) as i:
            size = abs(real[i + variables])
            real[i + self.scales] = where(size > 0, size, least.value)
        real[self.largest], real[self.was_rounding] = largest.value, 0

    def squared_error(self, start: Value, h: Value, is_struggling: Value) -> Value:
        """Of the step just taken, in tolerances; infinite if a variable is undefined. Rounding is
        costly to measure, so it is suspected only in lanes that are `is_struggling`."""
        real, plain = self.real, self._plain_error()
        error = Local(plain)
        is_suspect = (is_struggling & (plain > 1)) | real[self.was_rounding].as_truth()
        is_suspect &= plain < math.inf
        real[self.was_rounding] = 0
        with (
            self.code.when(is_suspect.any(), rare=True),
            self.rounding.measured(is_suspect, start, h, self.allowed),
        ):

            def take_off_rounding(i: Value) -> None:
                rest = real[i + self.errors] - real[i + self.rounding.floors]
                real[i + self.errors] = rest.at_least(0)
                real[i + self.allowed] += real[i + self.rounding.floors]

            error.value = where(is_suspect, self._norm(take_off_rounding), plain)
            real[self.was_rounding] = (error.value < plain * 0.9).as_real()
        return error.value

    def forgive(self, i: Value, error: Value) -> None:
        """Add to a variable's error in this step, after it has been judged."""
        self.real[i + self.errors] += error
        self.real[self.forgiven] = error.at_least(self.real[self.forgiven])

    def accept(self, is_accepted: Value) -> None:
        self.kernel.work.set_where(is_accepted, self.largest, self.real[self.largest_after])

    def _plain_error(self) -> Value:
        """One pass over the variables gathers all that a usual step needs to know of them."""
        real, method, tolerance = self.real, self.method, self.batch.tolerance()
        ceiling, floor = self._largest_scale(), self.batch.floor()
        largest, lowest, forgiven = Local(real[self.largest]), *map(self.kernel.local, (0, 0))

        def look_at(i: Value) -> None:
            (before, after), size = method.ends(i), method.size_in_step(i)
            error, scale = abs(real[i + method.slope]), real[i + self.scales].at_most(ceiling)
            real[i + self.errors] = error
            real[i + self.allowed] = scale.times_plus(floor, size).times_plus(tolerance, VANISHING)
            largest.value = size.at_least(largest.value)
            lowest.value = where(before >= 0, after, 0).at_most(lowest.value)
            forgiven.value = size.times_plus(tolerance * -MOST_TOLERANCES, error).at_least(
                forgiven.value
            )

        error = self._norm(look_at)
        real[self.largest_after], real[self.lowest_after] = largest.value, lowest.value
        real[self.forgiven] = forgiven.value
        return where(largest.value < math.inf, error, math.inf)

    def _largest_scale(self) -> Value:
        """The largest variable so far; or after this step, where all have been zero."""
        largest = Local(self.real[self.largest])
        is_blank = largest.value.equals(0)
        with self.code.when(is_blank.any()), self.code.each(0, self.size) as i:
            after = where(is_blank, abs(self.method.ends(i)[1]), 0)
            largest.value = after.at_least(largest.value)
        return largest.value

    def _norm(self, prepare: Callable[[Value], None]) -> Value:
        """Squared. `prepare` sets a variable's error and what it is allowed."""
        total, worst = self.kernel.local(0), self.kernel.local(0)
        with self.code.each(0, self.size) as i:
            prepare(i)
            ratio = self.real[i + self.errors] / self.real[i + self.allowed]
            total.value = ratio.times_plus(ratio, total.value)
            worst.value = ratio.at_least(worst.value)
        mean = total.value * (1 / max(self.size, 1))
        norm = mean.at_least(worst.value * worst.value * MOST_TOLERANCES**-2)
        return where(mean < math.inf, norm, math.inf)
