"""What the parts of an exact simulator share: the noise, the propensities, and their roles."""

from typing import Protocol

from crnsa.network.network import Network
from crnsa.simulation import streams
from crnsa.simulation.compiler.ir import INTEGER, Memory, Value, where
from crnsa.simulation.compiler.machine import Processor
from crnsa.simulation.compiler.workspace import View
from crnsa.simulation.exact.rates import propensity
from crnsa.simulation.kernel import Kernel


class ExactKernel(Kernel[Network]):
    def __init__(self, network: Network, lanes: int, processor: Processor) -> None:
        super().__init__(network, lanes, processor.has_fma, more=3)
        self.code.register_lanes = processor.vector_doubles
        # The three arrays of a `Noise`.
        self.keys, self.borrowed, self.borrower = (Memory(a, INTEGER) for a in self.more)
        counts = network.counts
        self.rates = [propensity(reaction, counts) for reaction in network.reactions]

    def channel_stream(self, view: View, reaction: Value) -> Value:
        """The first state of a reaction's own noise."""
        work, layout = view.integer, self.layout
        key = where(work[layout.borrower].equals(reaction), work[layout.borrowed], work[layout.key])
        return streams.substream(key, reaction)


class Method(Protocol):
    """A way to choose and fire reactions. The driver does everything else."""

    def start(self, fresh: Value) -> None:
        """Set up the noise of the `fresh` lanes, whose state is in place."""

    def propose(self, time: Value, live: Value) -> Value:
        """When each lane's next reaction comes, if nothing comes between. Fails on a bad rate."""

    def advance(self, fires: Value, time: Value, until: Value) -> None:
        """Move from `time` to `until`, and fire the proposed reaction in the lanes that do."""

    def after_events(self) -> None:
        """Take in whatever events or the passing of a switching time have changed."""
