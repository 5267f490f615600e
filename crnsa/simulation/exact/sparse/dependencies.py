"""Which rates, and which hubs' clocks, each firing makes out of date."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass

from crnsa.network.network import Network
from crnsa.simulation.exact.sparse.hubs import Factored

_MOST_READERS_COPIED = 32


@dataclass(frozen=True)
class Group:
    """What is brought up to date together."""

    reactions: Collection[int]
    hubs: Collection[str] = ()  # whose counts have changed


class Dependencies:
    """Group j holds what a firing of reaction j changes, so that one short loop serves an event.

    A species with very many readers has a group of its own instead, which the reactions that change
    it share. That keeps the tables as small as the network even when one species is everywhere.
    """

    def __init__(self, network: Network, rates: Sequence[Factored]) -> None:
        readers, members = defaultdict(list), defaultdict(list)
        for number, rate in enumerate(rates):
            for name in sorted(rate.rest.names("state")):
                readers[name].append(number)
            if rate.hub is not None:
                members[rate.hub].append(number)
        self.members: dict[str, list[int]] = dict(members)  # of each hub
        widely_read = [name for name in readers if len(readers[name]) > _MOST_READERS_COPIED]

        def readers_of(names: Iterable[str]) -> set[int]:
            return {reaction for name in names for reaction in readers.get(name, ())}

        self.groups: list[Group] = []
        for number, reaction in enumerate(network.reactions):
            own = readers_of(name for name in reaction.changes if name not in widely_read)
            hubs = [name for name in reaction.changes if name in members]
            self._add(Group(own | {number}, hubs))  # it needs its next firing time in any case
        shared = {name: self._add(Group(readers[name])) for name in widely_read}
        self.shared_after_firing = [
            [shared[name] for name in reaction.changes if name in shared]
            for reaction in network.reactions
        ]

        self.everything = self._add(Group(range(len(rates))))
        assigned = {each.variable for event in network.events for each in event.assignments}
        timed = {reaction for reaction, rate in enumerate(rates) if rate.rest.has_time}
        self.after_events = self._add(
            Group(timed | readers_of(assigned), assigned & members.keys())
        )
        self.of_hub = {hub: self._add(Group(reactions)) for hub, reactions in members.items()}

    def _add(self, group: Group) -> int:
        self.groups.append(group)
        return len(self.groups) - 1

    def mean_updates(self) -> float:
        """How many rates and clocks a firing makes out of date, on average over the reactions."""
        sizes = [len(group.reactions) + len(group.hubs) for group in self.groups]
        updates = [
            sizes[reaction] + sum(sizes[group] for group in shared)
            for reaction, shared in enumerate(self.shared_after_firing)
        ]
        return sum(updates) / max(1, len(updates))
