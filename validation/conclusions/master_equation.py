"""Means and variances of a small network, from its master equation. Nothing here comes from crnsa.

The states are those that the start can reach below given counts. Probability that leaves them is
lost, which shows whether the counts are large enough (the finite state projection).
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import splu

Array = NDArray[np.float64]
State = tuple[int, ...]

_MOST_LOST = 1e-7
# exp(z) ≈ (6 + 2z) / (6 − 4z + z²) = 2 Re(_RESIDUE / (z − _POLE)), for real z. This Padé
# approximant is of third order and vanishes at −∞, so a step may be far longer than a reaction.
_POLE = 2 + 1j * np.sqrt(2)
_RESIDUE = (6 + 2 * _POLE) / (_POLE - _POLE.conjugate())


class Reaction(NamedTuple):
    change: dict[str, int]  # of each species' count
    rate: Callable[[Mapping[str, Array | float]], Array | float]  # of counts and parameters


class Network(NamedTuple):
    start: dict[str, int]
    parameters: dict[str, float]
    reactions: list[Reaction]


class MasterEquation:
    def __init__(self, network: Network, largest_counts: Mapping[str, int]) -> None:
        self._network = network
        states = _reachable_states(network, largest_counts)
        position = {state: i for i, state in enumerate(states)}
        self._size = len(states)
        self._counts = dict(zip(network.start, np.array(states, float).T, strict=True))
        # Where each reaction leads from each state; −1 is outside
        self._targets = np.array(
            [
                [position.get(_after(network, reaction, state), -1) for state in states]
                for reaction in network.reactions
            ]
        )

    def moments(
        self, species: str, times: Sequence[float], parameters: Mapping[str, float], steps: int
    ) -> tuple[Array, Array]:
        """The mean and the variance at each time, with `steps` steps from one time to the next."""
        counts = self._counts[species]
        distributions = np.array(list(self._distributions(times, parameters, steps)))
        if (lost := 1 - distributions[-1].sum()) > _MOST_LOST:
            raise ValueError(f"{lost:.1g} of the probability passes the largest counts")
        mean = distributions @ counts
        return mean, (distributions * (counts - mean[:, None]) ** 2).sum(axis=1)

    def _distributions(
        self, times: Sequence[float], parameters: Mapping[str, float], steps: int
    ) -> Iterator[Array]:
        generator = self._generator(parameters)
        identity = sparse.eye_array(self._size, format="csc")
        probabilities = np.zeros(self._size)
        probabilities[0] = 1
        for interval in np.diff([0, *times]):
            factors = splu(generator * (interval / steps) - _POLE * identity, "MMD_AT_PLUS_A")
            for _ in range(steps):
                probabilities = 2 * factors.solve(_RESIDUE * probabilities).real
            yield probabilities

    def _generator(self, parameters: Mapping[str, float]) -> sparse.csc_array:
        """A, in dp/dt = A p."""
        values = {**self._network.parameters, **parameters, **self._counts}
        rates = np.array(
            [np.broadcast_to(r.rate(values), self._size) for r in self._network.reactions]
        )
        inside = self._targets >= 0
        states = np.arange(self._size)
        rows = np.concatenate([self._targets[inside], states])
        columns = np.concatenate([np.nonzero(inside)[1], states])
        entries = np.concatenate([rates[inside], -rates.sum(axis=0)])
        return sparse.csc_array((entries, (rows, columns)), shape=(self._size, self._size))


def _after(network: Network, reaction: Reaction, state: State) -> State:
    named = zip(network.start, state, strict=True)
    return tuple(count + reaction.change.get(name, 0) for name, count in named)


def _reachable_states(network: Network, largest_counts: Mapping[str, int]) -> list[State]:
    """The start comes first. A species with no largest count must be bounded by the network."""
    largest = [largest_counts.get(name, np.inf) for name in network.start]
    states = [tuple(network.start.values())]
    seen = set(states)
    for state in states:  # which grows as we go
        values = network.parameters | dict(zip(network.start, state, strict=True))
        for reaction in network.reactions:
            target = _after(network, reaction, state)
            is_inside = all(0 <= n <= most for n, most in zip(target, largest, strict=True))
            if is_inside and target not in seen and reaction.rate(values) > 0:
                seen.add(target)
                states.append(target)
    return states
