"""Trees in the workspace, each of whose nodes holds the minimum or the sum of its children.

A node's children are a *block* of neighbouring slots. The root has no slot, since it is computed
when it is read. One lane only.
"""

import heapq
import math
from collections.abc import Iterable, Sequence

from crnsa.simulation.compiler.ir import INTEGER, REAL, Memory, Value, where
from crnsa.simulation.compiler.workspace import Layout
from crnsa.simulation.exact.exact_kernel import ExactKernel

BRANCHING = 16  # children of a node: a few SIMD loads, and few levels
_CACHE_LINE = 8  # slots


class Nodes:
    """Reads a whole block, and writes one node that is soon to be read.

    A wide load cannot take its data from a narrower store that is still on its way to the cache,
    and waits for all the work before that store. So a node is written with its neighbours.
    """

    def __init__(self, kernel: ExactKernel) -> None:
        self.width = width = kernel.code.register_lanes
        self.blocks = Memory(kernel.work.real.address, REAL, BRANCHING)
        self.real = kernel.work.real
        masks = (-(lane == own) for own in range(width) for lane in range(width))
        first_mask = kernel.integers.at(kernel.layout.integer_table(masks))
        self.masks = Memory(first_mask, INTEGER, width, width)

    def block(self, first_slot: Value | int) -> Value:
        return self.blocks[first_slot]

    def set(self, slot: Value, value: Value) -> None:
        neighbours = Memory(self.real.at(slot & -self.width), REAL, self.width, self.width)
        neighbours[0] = where(self.masks[slot & (self.width - 1)] < 0, value, neighbours[0])


class Tree:
    """Says where the nodes are. Every block lies before that of its parent."""

    def __init__(self, layout: Layout, families: Sequence[Sequence[int]]) -> None:
        """`families` has the children of each inner node, the root last. The leaves are numbered
        from 0, and the inner nodes follow them."""
        layout.slots(-layout.size % _CACHE_LINE)
        blocks = [layout.slots(BRANCHING) for _ in families]
        slots = {
            child: slot
            for children, first in zip(families, blocks, strict=True)
            for slot, child in enumerate(children, first)
        }
        leaf_count = len(slots) - len(families) + 1
        self.slots, self.top_block = range(blocks[0], layout.size), blocks[-1]
        self.leaves = [slots[leaf] for leaf in range(leaf_count)]
        self._parents = {first: slots[node] for node, first in enumerate(blocks[:-1], leaf_count)}

    def ancestors(self, leaves: Iterable[int]) -> list[int]:
        """The nodes that a change in these slots makes out of date, each before its parent, and
        each followed by the block of its children."""
        blocks = set()
        for slot in leaves:
            first = slot - (slot - self.top_block) % BRANCHING
            while first != self.top_block and first not in blocks:
                blocks.add(first)
                slot = self._parents[first]
                first = slot - (slot - self.top_block) % BRANCHING
        return [slot for first in sorted(blocks) for slot in (self._parents[first], first)]


def balanced(leaves: int) -> list[list[range]]:
    """The families of each level of a tree that keeps its leaves in order, the lowest first."""
    levels: list[list[range]] = []
    nodes = range(leaves)
    while not levels or len(nodes) > 1:
        levels.append([nodes[i : i + BRANCHING] for i in range(0, len(nodes), BRANCHING)])
        nodes = range(nodes.stop, nodes.stop + math.ceil(len(nodes) / BRANCHING))
    return levels


def by_weight(weights: Sequence[float]) -> list[list[int]]:
    """The families of Huffman's tree, in which the leaves that change most are nearest the root."""
    orphans = sorted((weight, leaf) for leaf, weight in enumerate(weights))
    families: list[list[int]] = []
    size = 2 + (len(weights) - 2) % (BRANCHING - 1)  # so that every later family is full
    while not families or len(orphans) > 1:
        lightest = [heapq.heappop(orphans) for _ in range(min(size, len(orphans)))]
        parent = len(weights) + len(families)
        heapq.heappush(orphans, (sum(weight for weight, _ in lightest), parent))
        families.append([child for _, child in lightest])
        size = BRANCHING
    return families
