"""What threads and clusters have in common: they take blocks, and give sums back in order."""

import collections
from collections.abc import Callable, Iterable, Iterator
from typing import Protocol

from crnsa.runner.blocks import Job
from crnsa.schemes.statistics.sums import Sums

POLL_SECONDS = 0.1


class Workers(Protocol):
    @property
    def capacity(self) -> int:
        """How many blocks may be in flight."""

    def submit(self, job: Job, steps: range) -> Callable[[], Sums | None]:
        """Start a block. The result waits a moment for its sums, or else gives None."""


def in_order(
    workers: Workers, job: Job, blocks: Iterable[range]
) -> Iterator[tuple[range, Sums] | None]:
    """Yield each block with its sums, and None now and then while waiting."""
    waiting = iter(blocks)
    flying: collections.deque[tuple[range, Callable[[], Sums | None]]] = collections.deque()
    while True:
        while len(flying) < workers.capacity and (steps := next(waiting, None)) is not None:
            flying.append((steps, workers.submit(job, steps)))
        if not flying:
            return
        sums = flying[0][1]()
        yield None if sums is None else (flying.popleft()[0], sums)
