"""The two simulators for small networks: one trajectory a lane, and every rate at every event."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from crnsa.network.expression import state
from crnsa.simulation import streams
from crnsa.simulation.frame import Frame, Proposal
from crnsa.simulation.ir import TRUTH, Value, where

# Rounding can leave a clock with nothing, or less, to wait for. It is then due at once.
LEAST_REMAINDER = 1e-100


class _Lanes:
    def __init__(self, frame: Frame) -> None:
        self.frame, self.work = frame, frame.work
        self.count = len(frame.rates)
        for rate in frame.rates:
            frame.layout.hoist(rate)

    def rates(self) -> Iterator[Value]:
        """Each reaction's rate. Afterwards, `self.valid` says that none is negative or NaN."""
        formulas = self.work.formulas(inline=True)
        self.valid = self.frame.code.constant(True, TRUTH, self.frame.lanes)
        for formula in self.frame.rates:
            rate = formulas.real(formula)
            self.valid &= rate >= 0
            yield rate

    def fire(self, fired: Iterable[Value]) -> None:
        counts: dict[int, Value] = {}
        for reaction, mask in zip(self.frame.network.reactions, fired, strict=True):
            for name, change in reaction.changes.items():
                slot = self.frame.layout.slot_of[state(name)]
                count = counts.get(slot) or self.work.real[slot]
                counts[slot] = where(mask, count + change, count)
        for slot, count in counts.items():
            self.work.real[slot] = count

    def after_events(self) -> None:
        """Nothing is kept from one event to the next that could be out of date."""


@dataclass(frozen=True)
class _Clock:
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

    def __init__(self, frame: Frame) -> None:
        super().__init__(frame)
        self.remainder, self.rate, self.stream = (frame.layout.slots(self.count) for _ in range(3))

    def start(self, fresh: Value) -> None:
        with self.frame.code.each(0, self.count) as j:
            stream = self.frame.channel_stream(j)
            self.work.set_where(fresh, j + self.stream, stream)
            self.work.set_where(fresh, j + self.remainder, streams.exponential(stream))

    def propose(self, time: Value) -> Proposal:
        real, integer = self.work.real, self.work.integer
        # A knockout tournament, played as the entrants arrive so that few are held at once.
        rounds: list[_Clock] = []
        for j, rate in enumerate(self.rates()):
            real[self.rate + j] = rate
            rounds.append(_Clock(real[self.remainder + j], rate, integer[self.stream + j]))
            for _ in range(((j + 1) & -(j + 1)).bit_length() - 1):
                rounds[-2:] = [rounds[-2].or_sooner(rounds[-1])]
        while len(rounds) > 1:
            rounds[-2:] = [rounds[-2].or_sooner(rounds[-1])]
        self.first = rounds[0]
        self.wait = self.first.remainder / abs(self.first.rate)
        return Proposal(time + self.wait, self.valid & (self.first.rate < math.inf))

    def advance(self, fires: Value, time: Value, until: Value) -> None:
        self.fire(self._tick(fires, elapsed(self.frame, fires, self.wait, until - time)))

    def _tick(self, fires: Value, elapsed: Value) -> Iterator[Value]:
        real, integer = self.work.real, self.work.integer
        following = streams.advanced(self.first.stream)
        exponential = streams.exponential(following)
        winner = where(fires, self.first.stream, 0)
        for j in range(self.count):
            stream = integer[self.stream + j]
            fired = stream.equals(winner) if self.count > 1 else fires
            left = real[self.rate + j].times_plus(-elapsed, real[self.remainder + j])
            real[self.remainder + j] = where(fired, exponential, left.at_least(LEAST_REMAINDER))
            integer[self.stream + j] = where(fired, following, stream)
            yield fired


class DirectNoise:
    """The pairs (exponential, uniform) of the direct method: streams 0 and 1 of the key."""

    def __init__(self, frame: Frame) -> None:
        self.frame, self.work = frame, frame.work
        self.remainder, self.waits, self.choices = (frame.layout.slots() for _ in range(3))

    def start(self, fresh: Value) -> None:
        key = self.work.integer[self.frame.layout.key]
        waits = streams.substream(key, 0)
        self.work.set_where(fresh, self.waits, waits)
        self.work.set_where(fresh, self.choices, streams.substream(key, 1))
        self.work.set_where(fresh, self.remainder, streams.exponential(waits))

    def arrival(self, time: Value, total: Value) -> Value:
        self.total, self.wait = total, self.work.real[self.remainder] / abs(total)
        return time + self.wait

    def advance(self, fires: Value, time: Value, until: Value) -> Value:
        """Use up the current pair where a reaction fires, and return U × total rate."""
        work = self.work
        waits, choices = work.integer[self.waits], work.integer[self.choices]
        passed = elapsed(self.frame, fires, self.wait, until - time)
        left = self.total.times_plus(-passed, work.real[self.remainder]).at_least(LEAST_REMAINDER)
        work.real[self.remainder] = where(fires, streams.exponential(streams.advanced(waits)), left)
        work.set_where(fires, self.waits, streams.advanced(waits))
        work.set_where(fires, self.choices, streams.advanced(choices))
        return streams.uniform(choices) * self.total


class Direct(_Lanes):
    """Gillespie's direct method: the first reaction whose cumulative rate reaches U × total."""

    def __init__(self, frame: Frame) -> None:
        super().__init__(frame)
        self.noise = DirectNoise(frame)
        self.cumulative = frame.layout.slots(self.count)

    def start(self, fresh: Value) -> None:
        self.noise.start(fresh)

    def propose(self, time: Value) -> Proposal:
        sums: list[Value] = []
        for j, rate in enumerate(self.rates()):
            sums.append(sums[-1] + rate if sums else rate)
            self.work.real[self.cumulative + j] = sums[-1]
        return Proposal(self.noise.arrival(time, sums[-1]), self.valid & (sums[-1] < math.inf))

    def advance(self, fires: Value, time: Value, until: Value) -> None:
        self.fire(self._choose(fires, self.noise.advance(fires, time, until)))

    def _choose(self, undecided: Value, threshold: Value) -> Iterator[Value]:
        for j in range(self.count):
            fired = undecided & (self.work.real[self.cumulative + j] >= threshold)
            undecided ^= fired
            yield fired


def elapsed(frame: Frame, fires: Value, wait: Value, until_stop: Value) -> Value:
    """How long the clocks run. Without stops, a lane that does not fire has finished."""
    return where(fires, wait, until_stop) if frame.network.has_stops else wait
