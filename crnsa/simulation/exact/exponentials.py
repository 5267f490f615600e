"""The lanes' exponentials: computed at every event, or once for all the lanes that share a key.

Both ways give the same bits. A *position* says where in its stream a reaction is.
"""

import math

from crnsa.noise import GAMMA
from crnsa.simulation import streams
from crnsa.simulation.compiler import memo
from crnsa.simulation.compiler.ir import INTEGER, Local, Memory, Value, where
from crnsa.simulation.compiler.workspace import View
from crnsa.simulation.exact.exact_kernel import ExactKernel

_ENTRIES = 2**13
_INVERSE_OF_GAMMA = pow(GAMMA, -1, 2**64)
_FEWEST_USES = 2  # of each remembered draw, on average, for remembering to pay
_TRIAL = 2**14  # draws


class Exponentials:
    """A position is the stream's state."""

    def __init__(self, kernel: ExactKernel) -> None:
        self.kernel, self.code, self.work = kernel, kernel.code, kernel.work
        self.reactions = len(kernel.rates)
        self.position_slots = kernel.layout.slots(self.reactions)

    def start(self, fresh: Value, value_slots: int) -> None:
        """Put each reaction at its first exponential, and store that."""
        with self.code.each(0, self.reactions) as reaction:
            stream = self.kernel.channel_stream(self.work, reaction)
            self.work.set_where(fresh, reaction + self.position_slots, stream)
            self.work.set_where(fresh, reaction + value_slots, streams.exponential(stream))

    def advanced(self, position: Value) -> Value:
        return streams.advanced(position)

    def moved(self, position: Value, moves: Value, to: Value) -> Value:
        """One draw on in the lanes that move, where that is known to be `to`."""
        return where(moves, to, position)

    def at(self, position: Value) -> Value:
        return streams.exponential(position)


class SharedExponentials(Exponentials):
    """A position is the stream's state over GAMMA, modulo 2⁶⁴, so it goes up by one a draw.

    The parameter vectors of a step run side by side on the same noise. Where they do not, or drift
    too far apart, the memo runs out of credit and is left alone for the rest of the call.
    """

    def __init__(self, kernel: ExactKernel) -> None:
        super().__init__(kernel)
        layout = kernel.layout
        self.memo, self.credit = memo.Memo(self.work, _ENTRIES), Local(self.code.integer(_TRIAL))
        # The first positions and exponentials of the last noise that was started.
        size = math.ceil(self.reactions / layout.lanes)
        self.first_positions, self.first_values = (
            Memory(self.work.real.at(layout.slots(size)), INTEGER) for _ in range(2)
        )
        self.noise_slots = (layout.key, layout.borrowed, layout.borrower)
        self.last_noise = [Local(self.code.integer(-2)) for _ in self.noise_slots]  # no borrower

    def start(self, fresh: Value, value_slots: int) -> None:
        with self.code.each_lane(fresh) as number:
            lane = self.work.lane(number)
            differences = self.code.integer(0)
            for last, slot in zip(self.last_noise, self.noise_slots, strict=True):
                differences |= last.value ^ lane.integer[slot]
                last.value = lane.integer[slot]
            with self.code.when(differences.as_truth()):
                self._draw_firsts(lane)
            with self.code.each(0, self.reactions) as reaction:
                lane.integer[reaction + self.position_slots] = self.first_positions[reaction]
                lane.integer[reaction + value_slots] = self.first_values[reaction]

    def _draw_firsts(self, lane: View) -> None:
        width = self.code.register_lanes
        positions, values = (
            Memory(firsts.address, INTEGER, width)
            for firsts in (self.first_positions, self.first_values)
        )
        with self.code.each(0, self.reactions, width) as first:
            stream = self.kernel.channel_stream(lane, self.code.lane_numbers(width) + first)
            positions[first] = stream * _INVERSE_OF_GAMMA
            values[first] = streams.exponential(stream).bits()

    def advanced(self, position: Value) -> Value:
        return position + 1

    def moved(self, position: Value, moves: Value, to: Value) -> Value:
        return position + moves.as_integer()

    def at(self, position: Value) -> Value:
        def compute(lane: View, positions: Value) -> Value:
            self.credit.value -= _FEWEST_USES * memo.RUN
            return streams.exponential(positions * GAMMA)

        value = Local(self.code.constant(0, lanes=position.lanes))
        for has_credit in self.code.cases((self.credit.value > 0).as_integer(), 2):
            if has_credit:
                self.credit.value += position.lanes
                value.value = self.memo.at(position, compute)
            else:
                value.value = streams.exponential(position * GAMMA)
        return value.value


def exponentials_for(kernel: ExactKernel) -> Exponentials:
    """Beside a step of integration, an exponential costs little."""
    return Exponentials(kernel) if kernel.network.is_smooth else SharedExponentials(kernel)
