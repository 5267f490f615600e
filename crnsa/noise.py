"""Counter-based random numbers, and the model as a function of parameters and noise.

The generator is SplitMix64 (Steele, Lea and Flood, OOPSLA 2014). Draw `n` of the stream `key` is
`mix(key + (n + 1) × GAMMA)`, and any draw can serve as the key of another stream. Nothing is
stored, and sharing noise means sharing a key.
"""

import enum
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Keys = NDArray[np.uint64]

GAMMA = 0x9E3779B97F4A7C15
MIX = ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB))  # (shift, multiplier)
LAST_SHIFT = 31


def draw(key: Keys, count: Any) -> Keys:
    """Draw number `count`, from 0, of the stream `key`. The two broadcast."""
    bits: Keys = key + (np.atleast_1d(count).astype(np.uint64) + np.uint64(1)) * np.uint64(GAMMA)
    for shift, multiplier in MIX:
        bits ^= bits >> np.uint64(shift)
        bits *= np.uint64(multiplier)
    bits ^= bits >> np.uint64(LAST_SHIFT)
    return bits


def uniform(bits: Keys) -> Array:
    """The middle of one of 2⁵² equal cells of (0, 1), so never 0 or 1."""
    return ((bits >> np.uint64(12)).view(np.int64) + 0.5) * 2.0**-52


@dataclass(frozen=True)
class Noise:
    """The noise of each replicate and step. One reaction may take its noise from another key."""

    keys: Keys  # (replicate, step)
    borrowed: Keys | None = None  # (step,)
    borrower: NDArray[np.int64] | None = None  # (replicate,): the reaction, or −1 for none
    by_reaction: bool = False  # asks a model that gives moments for each reaction's part too


class OutputForm(enum.Enum):
    """What a model's outputs hold on their second axis."""

    SAMPLES = enum.auto()  # one for each replicate of the noise
    MEAN = enum.auto()  # only that: the model has no noise
    # The mean and the variance; then each reaction's part of that, if the noise asks for it, or
    # else the cv and the Fano factor, if the question asks for either.
    MOMENTS = enum.auto()


class Simulate(Protocol):
    """All that a scheme knows of a model."""

    def __call__(self, parameters: Array, noise: Noise) -> Array:
        """Run every parameter vector of a step under every replicate of its noise.

        `parameters` has shape (parameter, vector, step), and the result has shape
        (output, replicate, vector, step). A model that knows its moments needs no noise, and
        puts them in place of the replicates: see `OutputForm`.
        """
