"""Decide whether a state is at rest.

No small rate of change is small enough, since it may be a slow leak or the start of an epidemic.
So each variable's gains and losses must balance to within rounding. What decays to zero never
balances: once negligible it is set to zero, and must have no source there.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from crnsa.network.equations import RateEquations
from crnsa.simulation.compiler.ir import Value, where
from crnsa.simulation.continuous.accuracy.carried_error import CarriedError
from crnsa.simulation.continuous.batch import Row
from crnsa.simulation.stepping.crossings import conditions
from crnsa.simulation.stepping.pulses import pulses_ahead

END_OF_TIME = 1e30
_FALLING = 0.05  # of itself, while the time doubles
_DECADES_AHEAD = 30  # at which a rate that reads the time is looked at
RISKY_AGE = 1e11  # of the shortest time scale; from then on, the drift by rounding is watched
_LONGEST_LOOK = 1e13  # of the same; past that, rounding takes a conservation law's pivot
_DRIFT = 3e-3  # what rounding does at worst, as a part of `RoundingFloor`'s generous bound
_MOST_DRIFT = 3e-4  # of a peak
_DOMINANCE = 1e-10  # added to a pivot, so that a conservation law's is positive


class Rest:
    """`watched` is the part of the equations that must come to rest."""

    def __init__(
        self,
        watched: RateEquations,
        carried: CarriedError,
        linearise: Callable[[], None],
        add_drift: Callable[[], None],
    ) -> None:
        self.carried, self.linearise, self.add_drift = carried, linearise, add_drift
        self.batch, self.kernel, self.method = carried.batch, carried.kernel, carried.method
        self.code, self.real, layout = carried.code, carried.real, carried.kernel.layout
        self.watched, self.equations, size = watched, self.kernel.network, self.method.size
        self._table = layout.integer_table(carried.system.number[x] for x in watched.unknowns)
        self.initial, self.travel = (layout.slots(len(self.equations.variables)) for _ in range(2))
        self.state, self.slopes, self.roundings, self.noise, self.slack, self.is_balanced = (
            layout.slots(size) for _ in range(6)
        )

    @contextmanager
    def each_watched(self) -> Iterator[Value]:
        with self.code.each(self._table, self._table + self.watched.integrated) as entry:
            yield self.kernel.integers[entry]

    def start(self) -> None:
        with self.code.each(0, len(self.equations.variables)) as i:
            self.real[i + self.initial] = self.real[i + self.kernel.layout.variables]
            self.real[i + self.travel] = 0

    def updated_peak(self, i: Value, x: Value) -> Value:
        """A bound on the variable's size so far, now that it is `x`."""
        real, initial = self.real, self.real[i + self.initial]
        real[i + self.travel] = abs(x - initial).at_least(real[i + self.travel])
        return abs(initial) + real[i + self.travel]

    def fastest_rate(self) -> Value:
        fastest = self.kernel.local(0)
        with self.each_watched() as i:
            fastest.value = abs(self.real[i + self.method.self_rates]).at_least(fastest.value)
        return fastest.value

    def negligible(self, age: Value, fastest: Value) -> Value:
        """The part of its peak below which a variable may be taken for zero. It rises to the
        tolerance where waiting any longer would let rounding do more harm than that."""
        tolerance = self.batch.tolerance()
        rounding = (age * fastest * math.ulp(1)).at_most(tolerance)
        return rounding.at_least(tolerance * self.batch.floor())

    def examine(self, lanes: Value, age: Value) -> tuple[Value, Value]:
        """Return those of the lanes that are at rest, with what has vanished set to zero; and those
        so old that rounding may soon break their conservation laws."""
        code, real, method, point = self.code, self.real, self.method, self.method.point
        fastest = self._look_ahead(age)
        negligible = self.negligible(age, fastest)
        looks = (age * fastest / _LONGEST_LOOK).at_least(1)
        moves, is_lost = self.kernel.local(0), self.kernel.local(0)
        with self.each_watched() as i:
            x, change, noise = real[i + point], real[i + method.slope], abs(real[i + self.noise])
            peak = self.updated_peak(i, x)
            is_balanced = abs(real[i + self.slopes]) <= real[i + self.roundings]
            real[i + self.is_balanced] = (is_balanced | (abs(change) <= noise)).as_real()
            is_falling = (change / x < -_FALLING) | (abs(x) <= noise)
            real[i + point] = where(is_falling & (abs(x) <= peak * negligible), 0, x)
            slack = abs(x) * self.batch.tolerance() + peak * negligible + noise * _DRIFT
            real[i + self.slack] = slack
            moves.value = where(abs(change) <= slack, moves.value, 1)
            is_lost.value = where(noise * looks * _DRIFT > peak * _MOST_DRIFT, 1, is_lost.value)
        self._set_final_slopes()
        method.solve()
        with self.each_watched() as i:
            is_balanced = abs(real[i + self.slopes]) <= real[i + self.roundings]
            is_balanced |= real[i + self.is_balanced].as_truth()
            stays = abs(real[i + method.slope]) <= real[i + self.slack] * 2
            moves.value = where(is_balanced & stays, moves.value, 1)
        ahead = pulses_ahead(self.watched.followed, conditions(self.watched))
        lost = lanes & is_lost.value.as_truth() & (age * fastest > RISKY_AGE)
        rests = lanes & ~(lost | moves.value.as_truth() | self.kernel.work.formulas().truth(ahead))
        with code.each(0, method.size) as i:
            real[i + point] = where(rests, real[i + point], real[i + self.state])
            has_vanished = rests & real[i + point].equals(0)
            self.kernel.work.set_where(has_vanished, i + self.carried.errors, code.constant(0))
        return rests, lost

    def _look_ahead(self, age: Value) -> Value:
        """Put into the method's slope how far each variable would move while the age doubles, and
        into `noise` how far rounding could move it. Return the fastest rate."""
        code, real, method = self.code, self.real, self.method
        self.linearise()
        self._copy(method.point, self.state)
        self._copy(method.slope, self.slopes)
        self._copy(method.lu.diagonal, method.self_rates)
        fastest = self.fastest_rate()
        shift = (code.constant(1) / age).at_least(fastest / _LONGEST_LOOK)
        with code.each(0, method.size) as i:
            real[i + method.lu.diagonal] += shift
        method.factorise()
        self.carried.control.rounding.set_errors_of_slopes()
        self._copy(method.slope, self.roundings)
        method.solve()
        self._copy(method.slope, self.noise)
        self._copy(self.slopes, method.slope)
        method.solve()
        return fastest

    def _copy(self, source: int, target: int) -> None:
        with self.code.each(0, self.method.size) as i:
            self.real[i + target] = self.real[i + source]

    def _set_final_slopes(self) -> None:
        """Those of the present state, at the latest time for which they can be computed."""
        code, real, method, time = self.code, self.real, self.method, self.kernel.layout.time
        now = real[time]
        with code.each(0, 1 + _DECADES_AHEAD * self.carried.system.has_time):
            with code.each(0, method.size) as i:
                real[i + method.slope] = 0
            self.add_drift()
            with code.each(0, method.size) as i:
                slope = real[i + method.slope]
                self.kernel.work.set_where(slope.equals(slope), i + self.slopes, slope)
            real[time] = (real[time] + 1) * 10
        real[time] = now
        self._copy(self.slopes, method.slope)

    def report(self, lanes: Value) -> None:
        """Hand over the states of those lanes that are at rest but may be unstable.

        A state is stable if it would be so with every interaction made positive, and then all
        pivots are positive. That settles most networks without binding or strong feedback."""
        code, real, method, lu = self.code, self.real, self.method, self.method.lu
        self.linearise()
        with code.each(lu.diagonal + method.size, lu.diagonal + len(lu.slot_of)) as slot:
            real[slot] = -abs(real[slot])
        with code.each(lu.diagonal, lu.diagonal + method.size) as slot:
            real[slot] = real[slot].times_plus(1 + _DOMINANCE, 1 / END_OF_TIME**2)
        method.factorise()
        is_doubtful = self.kernel.local(0)
        with code.each(0, len(self.equations.variables)) as i:
            x = real[i + self.kernel.layout.variables]
            was_present = self.updated_peak(i, x) > 0
            self.batch.report(i * 2 + Row.VARIABLES, x)
            self.batch.report(i * 2 + (Row.VARIABLES + 1), was_present.as_real())
        with self.each_watched() as i:
            is_doubtful.value = where(real[i + lu.diagonal] > 0, is_doubtful.value, 1)
        self.batch.report(Row.MAY_BE_UNSTABLE, where(lanes, is_doubtful.value, 0))
        self.batch.report(Row.TIME, real[self.kernel.layout.time])
