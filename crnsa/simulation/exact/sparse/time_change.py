"""The random time change on a large network, with one clock for the reactions of each hub."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from crnsa.formulas.expression import state
from crnsa.simulation import streams
from crnsa.simulation.compiler.ir import Value, where
from crnsa.simulation.exact.exact_kernel import ExactKernel
from crnsa.simulation.exact.lanes import LEAST_REMAINDER
from crnsa.simulation.exact.sparse.activity import Activity
from crnsa.simulation.exact.sparse.dependencies import Dependencies, Group
from crnsa.simulation.exact.sparse.hubs import with_hubs
from crnsa.simulation.exact.sparse.tree import BRANCHING, Tree, by_weight
from crnsa.simulation.exact.sparse.updates import Lists, Updates
from crnsa.simulation.kernel import Status

# A clock that has run this much faster than it now does is set back to zero. Otherwise its
# reading would leave too few digits for the short intervals that are added to it.
_MOST_SLOWING = 8


class _Progress(NamedTuple):
    """The slots of one reaction's progress towards its next firing."""

    rate: Value  # without its hub's count
    remainder: Value  # of its current exponential
    updated_at: Value  # the reading of its clock at which both were right
    stream: Value
    exponential: Value  # the one that the stream is at, drawn ahead so that no event waits for it


class _Clock(NamedTuple):
    """The slots of a clock, which reads the integral of a hub's count over time."""

    speed: Value
    reading: Value
    read_at: Value  # a time


_PROGRESS_SIZE, _CLOCK_SIZE = len(_Progress._fields), len(_Clock._fields)


def _progress(first: Value) -> _Progress:
    return _Progress(*(first + field for field in range(_PROGRESS_SIZE)))


def _clock(first: Value) -> _Clock:
    return _Clock(*(first + field for field in range(_CLOCK_SIZE)))


class SparseRandomTimeChange(Updates):
    """Each hub has a tree of the readings of its clock at which its reactions would next fire.
    The main tree holds the time of each hub's first, and those of the reactions with no hub."""

    def __init__(self, kernel: ExactKernel) -> None:
        layout, activity = kernel.layout, Activity.guess(kernel.network)
        rates = with_hubs(kernel.rates, kernel.network.counts, activity)
        dependencies = Dependencies(kernel.network, rates)
        self.members, self.hub_of = dependencies.members, [rate.hub for rate in rates]
        others = [reaction for reaction, hub in enumerate(self.hub_of) if hub is None]
        weights = [
            own + sum(activity.of_species[name] for name in sorted(rate.rest.names("state")))
            for own, rate in zip(activity.of_reaction, rates, strict=True)
        ]
        hub_weights = [
            activity.of_species[hub] + sum(weights[j] for j in own)
            for hub, own in self.members.items()
        ]
        self.tree = Tree(layout, by_weight(hub_weights + [weights[j] for j in others]))
        self.hub_trees = {
            hub: Tree(layout, by_weight([weights[j] for j in own]))
            for hub, own in self.members.items()
        }
        self.tree_slots = range(self.tree.slots.start, layout.size)
        # Each node's reaction is kept this many slots after it, so that none need be searched for.
        self.to_reaction = layout.slots(len(self.tree_slots)) - self.tree_slots.start
        self.leaf_of_hub = dict(zip(self.members, self.tree.leaves, strict=False))
        self.leaf_of = dict(zip(others, self.tree.leaves[len(self.members) :], strict=True))
        for hub, own in self.members.items():
            self.leaf_of |= zip(own, self.hub_trees[hub].leaves, strict=True)

        self.progress_slots = layout.slots(_PROGRESS_SIZE * len(rates))
        # The reactions with no hub share a clock that reads the time.
        self.clock_of = {hub: layout.slots(_CLOCK_SIZE) for hub in [None, *self.members]}
        places = [
            [
                self.progress_slots + _PROGRESS_SIZE * reaction,
                self.leaf_of[reaction],
                self.clock_of[hub],
            ]
            for reaction, hub in enumerate(self.hub_of)
        ]
        super().__init__(kernel, dependencies, rates, places)

        groups = dependencies.groups
        self.hub_nodes_of_group = Lists(kernel, map(self._hub_nodes, groups))
        self.clocks_of_group = Lists(kernel, map(self._clocks, groups))
        self.nodes_of_group = Lists(kernel, map(self._nodes, groups))
        self.leaf_table = layout.integer_table(self.leaf_of[j] for j in range(len(rates)))
        self.reactions_of_clock = Lists(kernel, [[], *self.members.values()])
        self.group_of_clock = layout.integer_table([0, *dependencies.of_hub.values()])

    def _leaves_by_hub(self, group: Group) -> dict[str | None, list[int]]:
        """The leaves that a group changes, in the tree of each hub that it touches."""
        leaves: dict[str | None, list[int]] = {hub: [] for hub in sorted(group.hubs)}
        for reaction in group.reactions:
            leaves.setdefault(self.hub_of[reaction], []).append(self.leaf_of[reaction])
        return leaves

    def _hub_nodes(self, group: Group) -> Iterator[int]:
        for hub, leaves in self._leaves_by_hub(group).items():
            if hub is not None:
                yield from self.hub_trees[hub].ancestors(leaves)

    def _clocks(self, group: Group) -> Iterator[int]:
        for hub in self._leaves_by_hub(group):
            if hub is not None:
                yield from (self.clock_of[hub], self.slot_of[state(hub)])
                yield from (self.hub_trees[hub].top_block, self.leaf_of_hub[hub])

    def _nodes(self, group: Group) -> list[int]:
        by_hub = self._leaves_by_hub(group)
        leaves = [self.leaf_of_hub[hub] for hub in by_hub if hub is not None]
        return self.tree.ancestors(leaves + by_hub.get(None, []))

    def start(self, fresh: Value) -> None:
        super().start(fresh)
        real, first_clock = self.work.real, self.clock_of[None]
        with self.code.each(self.tree_slots.start, self.tree_slots.stop) as slot:
            real[slot] = math.inf
        with self.code.each(first_clock, first_clock + _CLOCK_SIZE * len(self.clock_of)) as slot:
            real[slot] = 0
        real[_clock(self.code.integer(first_clock)).speed] = 1
        with self.code.each(0, len(self.kernel.rates)) as reaction:
            leaf = self.kernel.integers[reaction + self.leaf_table]
            self.work.integer[leaf + self.to_reaction] = reaction
            progress = self._progress_of(reaction)
            self._draw(progress, self.kernel.channel_stream(self.work, reaction))
            self._restart(progress)

    def _progress_of(self, reaction: Value) -> _Progress:
        return _progress(reaction * _PROGRESS_SIZE + self.progress_slots)

    def _draw(self, progress: _Progress, stream: Value) -> None:
        self.work.integer[progress.stream] = stream
        self.work.real[progress.exponential] = streams.exponential(stream)

    def _restart(self, progress: _Progress) -> None:
        """Give a reaction its next exponential. Until it is given a rate, which happens before
        time moves on, it uses none of that."""
        self.work.real[progress.remainder] = self.work.real[progress.exponential]
        self.work.real[progress.rate] = 0
        self._draw(progress, streams.advanced(self.work.integer[progress.stream]))

    def _soonest(self, children: Value) -> tuple[Value, Value]:
        """The least value in a block, and its reaction."""
        values = self.nodes.block(children)
        least = values.least()
        child = children + self.code.lowest_bit(values.equals(least).lane_bits())
        return least, self.work.integer[child + self.to_reaction]

    def _reading(self, clock: _Clock, time: Value) -> Value:
        real = self.work.real
        return real[clock.speed].times_plus(time - real[clock.read_at], real[clock.reading])

    def set_rate(self, places: Sequence[Value], rate: Value, time: Value) -> None:
        """Take off the remainder what the old rate has used since the last update."""
        real, progress, leaf = self.work.real, _progress(places[0]), places[1]
        now = self._reading(_clock(places[2]), time) if self.members else time
        remainder = real[progress.rate].times_plus(
            real[progress.updated_at] - now, real[progress.remainder]
        )
        remainder = remainder.at_least(LEAST_REMAINDER)
        real[progress.rate] = abs(rate)
        real[progress.remainder] = remainder
        real[progress.updated_at] = now
        self.nodes.set(leaf, remainder.times_plus(self.code.constant(1) / abs(rate), now))
        # One comparison sees a minus sign, an infinity and a NaN.
        with self.code.when((rate.bits() + 2**52) < 2**52, rare=True):
            self.kernel.fail_if(~(abs(rate) < math.inf), Status.BAD_RATE)
            with self.code.when(rate < 0):
                # That is no fault while the hub's count is zero. So it is left for `propose`.
                real[leaf] = -math.inf

    def after_rates(self, group: Value, time: Value) -> None:
        if any(len(own) > BRANCHING for own in self.members.values()):
            self._refresh_nodes(self.hub_nodes_of_group, group)
        if self.members:
            with self.clocks_of_group.each(group, 4) as (clock, count, top_block, leaf):
                self._refresh_clock(clock, self.work.real[count], top_block, leaf, time)
        self._refresh_nodes(self.nodes_of_group, group)

    def _refresh_nodes(self, nodes_of_group: Lists, group: Value) -> None:
        with nodes_of_group.each(group, 2) as (node, children):
            least, reaction = self._soonest(children)
            self.nodes.set(node, least)
            self.work.integer[node + self.to_reaction] = reaction

    def _refresh_clock(
        self, first_slot: Value, count: Value, top_block: Value, leaf: Value, time: Value
    ) -> None:
        """Let a clock run at its hub's present count, and find when its next reaction comes."""
        real, clock = self.work.real, _clock(first_slot)
        now = self._reading(clock, time)
        real[clock.speed], real[clock.reading], real[clock.read_at] = count, now, time
        due, self.work.integer[leaf + self.to_reaction] = self._soonest(top_block)
        arrival = (due - now).times_plus(self.code.constant(1) / count, time)
        self.nodes.set(leaf, where(count > 0, arrival, math.inf))
        size = abs(time) if self.kernel.starts_early else time
        with self.code.when(now > (count + 1) * (size * _MOST_SLOWING), rare=True):
            number = (first_slot - self.clock_of[None]) / _CLOCK_SIZE
            real[clock.reading] = 0
            with self.reactions_of_clock.each(number) as (reaction,):
                real[self._progress_of(reaction).updated_at] -= now
            self.add_pending(self.kernel.integers[number + self.group_of_clock])

    def propose(self, time: Value, live: Value) -> Value:
        self.refresh(time)
        arrival, self.reaction = self._soonest(self.code.integer(self.tree.top_block))
        self.kernel.fail_if(arrival <= -math.inf, Status.BAD_RATE)
        return arrival.at_least(time)  # rounding can put a clock past a reaction that is due

    def advance(self, fires: Value, time: Value, until: Value) -> None:
        with self.code.when(fires):
            self.fire(self.reaction)
            self._restart(self._progress_of(self.reaction))
