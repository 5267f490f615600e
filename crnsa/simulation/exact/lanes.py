"""The two simulators for small networks: one trajectory a lane, and every rate at every event."""

import functools
import itertools
import math
import operator
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from crnsa.formulas.expression import state
from crnsa.simulation import streams
from crnsa.simulation.compiler.ir import INTEGER, Value, where
from crnsa.simulation.exact.count_functions import CountFunctions
from crnsa.simulation.exact.exact_kernel import ExactKernel
from crnsa.simulation.exact.exponentials import exponentials_for
from crnsa.simulation.exact.powers import Powers
from crnsa.simulation.exact.rates import sign_setters
from crnsa.simulation.kernel import Status

# Rounding can leave a clock with nothing, or less, to wait for. It is then due at once.
LEAST_REMAINDER = 1e-100


def _negative_if_not_finite(value: Value) -> Value:
    """Adding one to the exponent's bits carries into the sign bit only for infinity and NaN."""
    return value.bits() + 2**52


def _negative_if_invalid(rate: Value) -> Value:
    """An integer that is negative if the rate has a minus sign, or is infinite or NaN."""
    return rate.bits() | _negative_if_not_finite(rate)


class _Lanes:
    """Checking every rate at every event would cost a tenth of the time. So mass action is
    checked through its constants, once a trajectory, and other rates only raise an alarm: an
    integer that turns negative if any of them may be invalid. Only then is each one checked."""

    def __init__(self, kernel: ExactKernel) -> None:
        self.kernel, self.work, layout = kernel, kernel.work, kernel.layout
        self.reactions = len(kernel.rates)
        self.rate_slots = layout.slots(self.reactions)
        self.constants_alarm_slot = layout.slots()
        self.rates_vary = not all(rate.is_constant for rate in kernel.rates)
        # For each rate, the constants whose validity implies its own, or None if there are none.
        self.sign_setters = [
            [] if rate.is_constant else sign_setters(rate, layout.counts) for rate in kernel.rates
        ]
        for rate in kernel.rates:
            layout.hoist(rate)
        self.functions = CountFunctions(kernel)
        self.powers = Powers(kernel, kernel.rates, known=self.functions.slot_of)

    def start(self, fresh: Value) -> None:
        alarm = self.kernel.code.constant(0, INTEGER, self.kernel.lanes)
        formulas = self.work.formulas()
        constants = itertools.chain.from_iterable(filter(None, self.sign_setters))
        for constant in dict.fromkeys(constants):
            alarm |= _negative_if_invalid(formulas.real(constant))
        self.work.integer[self.constants_alarm_slot] = alarm
        self.functions.start()
        self.powers.start(fresh)
        for reaction, formula in enumerate(self.kernel.rates):
            if formula.is_constant:
                rate = formulas.real(formula)
                self.kernel.fail_if(fresh & ~((rate >= 0) & (rate < math.inf)), Status.BAD_RATE)
                self.work.real[self.rate_slots + reaction] = abs(rate)

    def rates(self) -> Iterator[Value]:
        """Compute and store each rate. Its code is emitted only when the caller takes it, so it
        lands beside the code that uses it, and few values are held at once."""
        self.functions.refresh()
        self.powers.refresh()
        kept = self.functions.slot_of | self.powers.slot_of
        formulas = self.work.formulas(inline=True, kept=kept)
        self.alarm = self.work.integer[self.constants_alarm_slot]
        for reaction, formula in enumerate(self.kernel.rates):
            if formula.is_constant:
                yield self.work.real[self.rate_slots + reaction]
                continue
            rate = formulas.real(formula)
            self.work.real[self.rate_slots + reaction] = rate
            if self.sign_setters[reaction] is None:
                self.alarm |= _negative_if_invalid(rate)
            yield rate

    def check(self, live: Value, largest: Value) -> None:
        """After `rates`. `largest` is infinite if any rate is."""
        code = self.kernel.code
        with code.when(((self.alarm | _negative_if_not_finite(largest)) < 0).any(), rare=True):
            self.kernel.fail_if(live & ~(largest < math.inf), Status.BAD_RATE)
            with code.each(self.rate_slots, self.rate_slots + self.reactions) as slot:
                self.kernel.fail_if(live & ~(self.work.real[slot] >= 0), Status.BAD_RATE)

    def fire(self, fired: Iterable[Value]) -> None:
        """Change the counts. `fired` has, for each reaction, the lanes in which it fires."""
        changes: dict[str, Value] = {}
        for reaction, mask in zip(self.kernel.network.reactions, fired, strict=True):
            for name, change in reaction.changes.items():
                changes[name] = where(mask, change, changes.get(name, 0))
        for name, in_each_lane in changes.items():
            self.work.real[self.kernel.layout.slot_of[state(name)]] += in_each_lane

    def after_events(self) -> None:
        """Nothing is kept from one event to the next that could be out of date."""


@dataclass(frozen=True)
class _Clock:
    """One reaction's progress towards its next firing."""

    remainder: Value  # of the reaction's current exponential
    rate: Value
    stream: Value  # also tells the reactions apart

    def or_sooner(self, other: "_Clock") -> "_Clock":
        # remainder / rate is the wait; cross-multiplying saves a division a reaction.
        sooner = other.remainder * self.rate < self.remainder * other.rate
        return _Clock(
            where(sooner, other.remainder, self.remainder),
            where(sooner, other.rate, self.rate),
            where(sooner, other.stream, self.stream),
        )


class RandomTimeChange(_Lanes):
    """A reaction fires when its integrated rate has used up its own exponential."""

    def __init__(self, kernel: ExactKernel) -> None:
        super().__init__(kernel)
        self.remainder_slots = kernel.layout.slots(self.reactions)
        self.wait_slot, self.chosen_slot = kernel.layout.slots(), kernel.layout.slots()
        self.exponentials = exponentials_for(kernel)
        self.stream_slots = self.exponentials.position_slots

    def start(self, fresh: Value) -> None:
        super().start(fresh)
        self.exponentials.start(fresh, self.remainder_slots)

    def propose(self, time: Value, live: Value) -> Value:
        self.soonest = self._soonest_clock()
        rate = self.soonest.rate
        self.wait = self.soonest.remainder / abs(rate)  # a product can give −0
        if self.rates_vary:
            # Unless its result is stored, LLVM puts half of the tournament off until after the
            # check, and runs out of registers.
            self.work.real[self.wait_slot] = self.wait
            self.work.integer[self.chosen_slot] = self.soonest.stream
            self.check(live, rate)
        return time + self.wait

    def _soonest_clock(self) -> _Clock:
        """A knockout tournament, played as the entrants arrive so that few are held at once."""
        winners: list[_Clock] = []

        def play_last_two() -> None:
            later = winners.pop()
            winners.append(winners.pop().or_sooner(later))

        for reaction, rate in enumerate(self.rates()):
            remainder = self.work.real[self.remainder_slots + reaction]
            stream = self.work.integer[self.stream_slots + reaction]
            winners.append(_Clock(remainder, rate, stream))
            # Every second entrant completes a pair, every fourth a pair of pairs, and so on.
            entrants = reaction + 1
            while entrants % 2 == 0:
                play_last_two()
                entrants //= 2
        while len(winners) > 1:
            play_last_two()
        return winners[0]

    def advance(self, fires: Value, time: Value, until: Value) -> None:
        elapsed = _elapsed(self.kernel, fires, self.wait, until - time)
        self.run_clocks(fires, self.soonest.stream, elapsed)

    def run_clocks(self, fires: Value, stream: Value, elapsed: Value) -> None:
        """In the lanes that fire, the reaction is the one whose noise is at `stream`."""
        self.fire(self._advance_clocks(fires, stream, elapsed))

    def _advance_clocks(self, fires: Value, chosen: Value, elapsed: Value) -> Iterator[Value]:
        """Take rate × elapsed off each remainder, and give the reaction that fires its next
        exponential. Yields, for each reaction, the lanes in which it fires."""
        real, integer = self.work.real, self.work.integer
        next_stream = self.exponentials.advanced(chosen)
        exponential = self.exponentials.at(next_stream)
        if self.reactions == 1 and not self.kernel.network.has_breakpoints:
            # It fires unless the lane has finished, so the next draw need not wait to know.
            real[self.remainder_slots] = exponential
            integer[self.stream_slots] = next_stream
            yield fires
            return
        firing_stream = where(fires, chosen, 0)
        for reaction in range(self.reactions):
            remainder_slot = self.remainder_slots + reaction
            stream_slot = self.stream_slots + reaction
            stream = integer[stream_slot]
            fired = stream.equals(firing_stream)
            remainder = real[self.rate_slots + reaction].times_plus(-elapsed, real[remainder_slot])
            real[remainder_slot] = where(fired, exponential, remainder.at_least(LEAST_REMAINDER))
            integer[stream_slot] = self.exponentials.moved(stream, fired, next_stream)
            yield fired


class DirectNoise:
    """The pairs (exponential, uniform) of the direct method: streams 0 and 1 of the key."""

    def __init__(self, kernel: ExactKernel) -> None:
        self.kernel, self.work = kernel, kernel.work
        self.remainder_slot = kernel.layout.slots()  # of the current exponential
        self.wait_stream_slot = kernel.layout.slots()
        self.choice_stream_slot = kernel.layout.slots()

    def start(self, fresh: Value) -> None:
        key = self.work.integer[self.kernel.layout.key]
        wait_stream = streams.substream(key, 0)
        self.work.set_where(fresh, self.wait_stream_slot, wait_stream)
        self.work.set_where(fresh, self.choice_stream_slot, streams.substream(key, 1))
        self.work.set_where(fresh, self.remainder_slot, streams.exponential(wait_stream))

    def arrival(self, time: Value, total_rate: Value) -> Value:
        """When the total rate will have used up the current exponential."""
        self.total_rate = total_rate
        self.wait = self.work.real[self.remainder_slot] / abs(total_rate)
        return time + self.wait

    def advance(self, fires: Value, time: Value, until: Value) -> Value:
        """Use up the current pair where a reaction fires, and return its uniform × total rate."""
        work = self.work
        wait_stream = work.integer[self.wait_stream_slot]
        choice_stream = work.integer[self.choice_stream_slot]
        elapsed = _elapsed(self.kernel, fires, self.wait, until - time)
        remainder = self.total_rate.times_plus(-elapsed, work.real[self.remainder_slot])
        remainder = remainder.at_least(LEAST_REMAINDER)
        exponential = streams.exponential(streams.advanced(wait_stream))
        work.real[self.remainder_slot] = where(fires, exponential, remainder)
        work.set_where(fires, self.wait_stream_slot, streams.advanced(wait_stream))
        work.set_where(fires, self.choice_stream_slot, streams.advanced(choice_stream))
        return streams.uniform(choice_stream) * self.total_rate


class Direct(_Lanes):
    """Gillespie's direct method: the first reaction whose cumulative rate reaches a uniform
    fraction of the total."""

    def __init__(self, kernel: ExactKernel) -> None:
        super().__init__(kernel)
        self.noise = DirectNoise(kernel)

    def start(self, fresh: Value) -> None:
        super().start(fresh)
        self.noise.start(fresh)

    def propose(self, time: Value, live: Value) -> Value:
        total = functools.reduce(operator.add, self.rates())
        self.check(live, total)
        return self.noise.arrival(time, total)

    def advance(self, fires: Value, time: Value, until: Value) -> None:
        threshold = self.noise.advance(fires, time, until)
        self.fire(self._choose(fires, threshold))

    def fire_at_stored_rates(self, fires: Value) -> None:
        """For a caller that has run the clock itself. Where no rate is positive, nothing fires."""
        rates = (self.work.real[self.rate_slots + reaction] for reaction in range(self.reactions))
        total, time = functools.reduce(operator.add, rates), self.work.real[self.kernel.layout.time]
        self.noise.arrival(time, total)
        self.advance(fires & (total > 0), time, time)

    def _choose(self, undecided: Value, threshold: Value) -> Iterator[Value]:
        """Yields, for each reaction, the lanes in which it fires."""
        rates = (self.work.real[self.rate_slots + reaction] for reaction in range(self.reactions))
        for cumulative in itertools.accumulate(rates):
            fired = undecided & (cumulative >= threshold)
            undecided ^= fired
            yield fired


def _elapsed(kernel: ExactKernel, fires: Value, wait: Value, until_stop: Value) -> Value:
    """How long the clocks run. Without stops, a lane that does not fire has finished."""
    return where(fires, wait, until_stop) if kernel.network.has_breakpoints else wait
