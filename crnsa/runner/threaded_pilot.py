"""A scheme's pilot, on every thread."""

import functools
import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from crnsa.noise import Array, Noise
from crnsa.runner.workers.threads import Threads

_PART_SECONDS = 0.01  # at least, to outweigh the cost of a call
_SLOW_PART_SECONDS = 3  # allowed in order to keep the lanes full
_FULL_LANES, _ONE_LANEFUL = 256, 32  # simulations


class SplitOverThreads:
    """Implements noise.Simulate for the main thread, which stays free to call `meanwhile`.

    The parts follow from the cost of a simulation, `seconds`, and not from the number of threads,
    so the numbers are the same on any.
    """

    def __init__(self, threads: Threads, seconds: float, meanwhile: Callable[[], None]) -> None:
        self._threads, self._meanwhile = threads, meanwhile
        affordable = min(_FULL_LANES, _SLOW_PART_SECONDS / seconds)
        wanted = max(_ONE_LANEFUL, affordable, _PART_SECONDS / seconds)
        self._part_simulations = 2 ** int(math.log2(wanted))
        self.done = self.asked = 0  # simulations, over all calls

    def __call__(self, parameters: Array, noise: Noise) -> Array:
        _, vectors, steps = parameters.shape
        per_step = vectors * len(noise.keys)
        self.asked += steps * per_step
        size = max(1, self._part_simulations // per_step)
        parts = [
            functools.partial(self._simulate, parameters, noise, slice(first, first + size))
            for first in range(0, steps, size)
        ]
        outputs = []
        for part in self._threads.results(parts, self._meanwhile):
            outputs.append(part)
            self.done += part.shape[-1] * per_step
        return np.concatenate(outputs, axis=-1)

    def _simulate(self, parameters: Array, noise: Noise, steps: slice) -> Array:
        borrowed = None if noise.borrowed is None else noise.borrowed[steps]
        own_noise = replace(noise, keys=noise.keys[:, steps], borrowed=borrowed)
        return self._threads.engine(parameters[..., steps], own_noise)
