"""The random inputs of some steps. They follow from (seed, purpose, step number) alone."""

import hashlib
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from crnsa.distributions import Distribution
from crnsa.noise import Array, Keys, draw, uniform


class Draws:
    """Different purposes get unrelated draws from one seed."""

    def __init__(
        self, distributions: Iterable[Distribution], seed: int, purpose: str, steps: range
    ) -> None:
        digest = hashlib.sha256(f"{purpose} {seed}".encode()).digest()
        numbers = np.arange(steps.start, steps.stop, steps.step)
        of_step = draw(np.array([int.from_bytes(digest[:8])], np.uint64), numbers)
        self._streams = draw(of_step, np.arange(3)[:, None])
        self.distributions = list(distributions)

    def parameters(self, sides: int) -> Array:
        """Independent parameter vectors, with shape (parameter, side, step)."""
        counts = np.arange(len(self.distributions) * sides).reshape(-1, sides, 1)
        values = uniform(draw(self._streams[0], counts))
        for k, distribution in enumerate(self.distributions):
            values[k] = distribution.quantile(values[k])
        return values

    def noise(self, replicates: int) -> Keys:
        """Independent noise keys, with shape (replicate, step)."""
        return draw(self._streams[1], np.arange(replicates)[:, None])

    def folds(self, count: int) -> NDArray[np.int64]:
        """Deal the steps at random into `count` folds."""
        return np.asarray(self._streams[2] % np.uint64(count), np.int64)
