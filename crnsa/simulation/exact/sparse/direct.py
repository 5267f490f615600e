"""Gillespie's direct method on a large network."""

import itertools
import math
from collections.abc import Sequence

from crnsa.simulation.compiler.ir import Value, where
from crnsa.simulation.exact.exact_kernel import ExactKernel
from crnsa.simulation.exact.lanes import DirectNoise
from crnsa.simulation.exact.sparse.dependencies import Dependencies
from crnsa.simulation.exact.sparse.hubs import Factored
from crnsa.simulation.exact.sparse.tree import BRANCHING, Tree, balanced
from crnsa.simulation.exact.sparse.updates import Lists, Updates
from crnsa.simulation.kernel import Status


class SparseDirect(Updates):
    """A tree holds the rates and their partial sums. What a uniform draw chooses depends on the
    order of the reactions, so they keep the model's, and cannot be gathered by hub."""

    def __init__(self, kernel: ExactKernel) -> None:
        rates = [Factored(None, rate) for rate in kernel.rates]
        dependencies = Dependencies(kernel.network, rates)
        levels = balanced(len(rates))
        self.tree = tree = Tree(kernel.layout, list(itertools.chain(*levels)))
        sizes = [BRANCHING * len(families) for families in levels[:-1]]
        self.level_slots = list(itertools.accumulate(sizes, initial=tree.slots.start))
        super().__init__(kernel, dependencies, rates, [[leaf] for leaf in tree.leaves])
        leaves = ([tree.leaves[j] for j in group.reactions] for group in dependencies.groups)
        self.nodes_of_group = Lists(kernel, map(tree.ancestors, leaves))
        self.noise = DirectNoise(kernel)

    def start(self, fresh: Value) -> None:
        super().start(fresh)
        self.noise.start(fresh)

    def set_rate(self, places: Sequence[Value], rate: Value, time: Value) -> None:
        self.kernel.fail_if(~((rate >= 0) & (rate < math.inf)), Status.BAD_RATE)
        (leaf,) = places
        self.work.real[leaf] = abs(rate)

    def after_rates(self, group: Value, time: Value) -> None:
        with self.nodes_of_group.each(group, 2) as (node, children):
            self.work.real[node] = self._sum(children)

    def _sum(self, children: Value | int) -> Value:
        """The slots that fill up a level's last block stay zero, as the workspace starts."""
        return self.nodes.block(children).total()

    def propose(self, time: Value, live: Value) -> Value:
        self.refresh(time)
        total = self._sum(self.tree.top_block)
        self.kernel.fail_if(total >= math.inf, Status.BAD_RATE)
        return self.noise.arrival(time, total)

    def advance(self, fires: Value, time: Value, until: Value) -> None:
        threshold = self.noise.advance(fires, time, until)
        with self.code.when(fires):
            node = self.code.integer(0)  # counted within its level
            for level_slot in reversed(self.level_slots):
                first = node * BRANCHING
                child, threshold = self._child_reaching(first + level_slot, threshold)
                node = first + child
            self.fire(node)

    def _child_reaching(self, children: Value, threshold: Value) -> tuple[Value, Value]:
        """The child in which the threshold falls, and what is left of it on entering that child.

        If rounding leaves the threshold out of reach, the last child with a rate takes it.
        """
        chosen, left_at_chosen, left = self.code.integer(0), threshold, threshold
        for child in range(BRANCHING):
            rate = self.work.real[children + child]
            is_reached = (rate > 0) & (left > 0)
            chosen = where(is_reached, child, chosen)
            left_at_chosen = where(is_reached, left, left_at_chosen)
            left -= rate
        return chosen, left_at_chosen
