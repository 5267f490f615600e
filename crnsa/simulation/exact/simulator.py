"""A network compiled into the function f(parameters, noise)."""

import copy
import dataclasses
import threading
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from crnsa.formulas.expression import ZERO, descendants
from crnsa.formulas.rounding import Rounding
from crnsa.network.network import DEFAULT_TOLERANCE, Network, Reaction, rewritten
from crnsa.network.statistics import total_of
from crnsa.noise import Array, Noise
from crnsa.simulation.compiler import machine
from crnsa.simulation.exact import lanes
from crnsa.simulation.exact.driver import Driver
from crnsa.simulation.exact.exact_failures import explain
from crnsa.simulation.exact.exact_kernel import ExactKernel, Method
from crnsa.simulation.exact.rates import propensity
from crnsa.simulation.exact.smooth.smooth_driver import SmoothDriver
from crnsa.simulation.exact.sparse.activity import Activity
from crnsa.simulation.exact.sparse.dependencies import Dependencies
from crnsa.simulation.exact.sparse.direct import SparseDirect
from crnsa.simulation.exact.sparse.hubs import Factored, with_hubs
from crnsa.simulation.exact.sparse.time_change import SparseRandomTimeChange
from crnsa.simulation.kernel import Control, Status
from crnsa.simulation.program import Program, Usage
from crnsa.simulation.schedule import Point
from crnsa.simulation.stepping.crossings import with_passing

_METHODS: dict[tuple[str, bool], Callable[[ExactKernel], Method]] = {
    ("rtc", False): lanes.RandomTimeChange,
    ("gd", False): lanes.Direct,
    ("rtc", True): SparseRandomTimeChange,
    ("gd", True): SparseDirect,
}
_MOST_REACTIONS_IN_LANES = 256  # past this, the lanes' state leaves the cache
_LEAST_SPARSE_NANOSECONDS = 35


@dataclass(frozen=True)
class InnerLoop:
    """Which inner loop serves a network. It depends on the study alone, as does its cost,
    so that every machine cuts a run into the same blocks."""

    is_sparse: bool
    nanoseconds: float  # an event, roughly, on a recent processor

    @classmethod
    def choose(cls, network: Network, method: str = "rtc") -> "InnerLoop":
        count = len(network.reactions)
        in_lanes = 1 + 0.3 * count * (1 + count / 400)
        if network.is_smooth:  # every rate that varies is needed at every event in any case
            moving = [node for node in descendants(network.followed) if network.moves(node)]
            return cls(False, 2 * in_lanes + 0.4 * len(moving))
        if in_lanes < _LEAST_SPARSE_NANOSECONDS:
            return cls(False, in_lanes)
        counts = network.counts
        rates = [propensity(reaction, counts) for reaction in network.reactions]
        if method == "rtc":
            factored = with_hubs(rates, counts, Activity.guess(network))
        else:
            factored = [Factored(None, rate) for rate in rates]
        updates = Dependencies(network, factored).mean_updates()
        one_by_one = _LEAST_SPARSE_NANOSECONDS + 2.5 * updates
        if count > _MOST_REACTIONS_IN_LANES or one_by_one < in_lanes:
            return cls(True, one_by_one)
        return cls(False, in_lanes)


def build_kernel(
    network: Network,
    method: str,
    points: Sequence[Point],
    processor: machine.Processor,
    loop: InnerLoop,
    tolerance: float = DEFAULT_TOLERANCE,
) -> ExactKernel:
    network, passing = with_passing(network) if network.is_smooth else (network, {})
    network = rewritten(_counting_firings(network), Rounding(network.counts).tolerant)
    if not network.reactions:  # events alone still need a clock to compare with
        network = dataclasses.replace(network, reactions=(Reaction("", ZERO, {}, {}),))
    kernel = ExactKernel(network, 1 if loop.is_sparse else _lanes(network, processor), processor)
    if network.is_smooth:
        kernel.code.is_rough = True
        SmoothDriver(kernel, method, points, passing, tolerance).build()
    else:
        Driver(kernel, _METHODS[method, loop.is_sparse](kernel), points).build()
    return kernel


def _lanes(network: Network, processor: machine.Processor) -> int:
    """Several vectors at once hide the latency of an event, until they crowd the registers."""
    count, width = len(network.reactions), processor.vector_doubles
    # AVX2 has 16 registers, where AVX-512 and NEON have 32.
    most_for_two = 10 if width == 4 and not network.is_smooth else 40
    if width == 2 and count <= 6 and not network.is_smooth:
        return 4 * width
    return 2 * width if count <= most_for_two else width


def _counting_firings(network: Network) -> Network:
    """Each reaction whose firings are asked for also adds to the variable that counts them."""
    counters: dict[str, dict[str, int]] = defaultdict(dict)
    for statistic in network.statistics:
        for reaction, sign in statistic.counted:
            counters[reaction][total_of(statistic.output).name] = sign
    reactions = [
        dataclasses.replace(r, changes=r.changes | counters[r.id]) for r in network.reactions
    ]
    return dataclasses.replace(network, reactions=tuple(reactions))


class ExactSimulator:
    """Implements noise.Simulate. Any number of threads may call it at once."""

    def __init__(
        self,
        network: Network,
        method: str,
        points: Sequence[Point],
        max_events: int,
        processor: machine.Processor | None = None,
        loop: InnerLoop | None = None,
        tolerance: float = DEFAULT_TOLERANCE,
    ) -> None:
        self.network, self.points, self.max_events = network, points, max_events
        self.loop = loop or InnerLoop.choose(network, method)
        self.usage = Usage()
        processor = processor or machine.host()
        kernel = build_kernel(network, method, points, processor, self.loop, tolerance)
        self.lanes = kernel.lanes
        self._program = Program(kernel, processor)
        self._lock = threading.Lock()

    def limited_to(self, max_events: int) -> "ExactSimulator":
        """The same compiled code, with another limit and its own usage."""
        other = copy.copy(self)
        other.max_events, other.usage = max_events, Usage()
        return other

    def cancel(self) -> None:
        """Make every call, running or later, raise Cancelled."""
        self._program.cancel()

    def __call__(self, parameters: Array, noise: Noise) -> Array:
        _, vectors, steps = parameters.shape
        replicates = len(noise.keys)
        outputs = np.empty((len(self.points), replicates, vectors, steps))
        settings = {
            Control.STEPS: steps,
            Control.REPLICATES: replicates,
            Control.VECTORS: vectors,
            Control.MAX_EVENTS: self.max_events,
        }
        noise_arrays = (
            np.ascontiguousarray(noise.keys),
            np.ascontiguousarray(noise.keys[0] if noise.borrowed is None else noise.borrowed),
            np.full(replicates, -1 if noise.borrower is None else noise.borrower, np.int64),
        )
        report = self._program(settings, parameters, outputs, noise_arrays)
        if report.status != Status.DONE:
            end = max(time for _, time in self.points)  # a finished lane's clock has run past it
            at = dataclasses.replace(report.failed, time=min(report.failed.time, end))
            raise explain(self.network, report.status, report.culprit, at, self.max_events)
        with self._lock:
            self.usage.events += report.usage.events
            self.usage.lane_passes += report.usage.lane_passes
        return outputs
