"""Consecutive steps in a group, which run their parameter vectors under the same noise.

A step with residual e and terms z estimates each coefficient by e z. Much of e is what the noise
does to any vector alike. With z̄ the mean of the terms at the group's other vectors, its mates,

    e (z − λ z̄)

has the same expectation for any λ, since z̄ has mean 0 and is independent of e. But summed over the
group with λ = 1, it is free of whatever the residuals have in common.

The mates' terms take no simulation. So a step is unbiased and costs the same whether or not its
mates are in the same block, the same shard or the run at all.
"""

from dataclasses import dataclass

import numpy as np

from crnsa.noise import Array, Keys
from crnsa.schemes.polynomial.basis import Basis
from crnsa.schemes.polynomial.folds import Dealt
from crnsa.schemes.sampling.draws import Draws
from crnsa.schemes.scheme import Pilot

# Fewer cancel too little. With more, the large coefficients lose by resting on fewer keys.
GROUP_SIZE = 4
_SIZE, _WEIGHTS = "group size", "mate weights"


@dataclass(frozen=True)
class Sharing:
    group_size: int  # 1 where sharing would gain nothing
    mate_weights: Array  # λ, for each moment and output

    def as_data(self) -> Pilot:
        return {_SIZE: self.group_size, _WEIGHTS: self.mate_weights.tolist()}

    @classmethod
    def in_pilot(cls, pilot: Pilot) -> "Sharing | None":
        """None for a model without noise, and for a run that crnsa 0.1.0 began."""
        return cls(pilot[_SIZE], np.array(pilot[_WEIGHTS])) if _SIZE in pilot else None


@dataclass(frozen=True)
class Design:
    """What some steps run, with the steps on the last axis and in the order of their folds."""

    dealt: Dealt
    parameters: Array  # (parameter, step)
    keys: Keys  # (replicate, step)
    z: Array  # (term, step)
    z_of_mates: Array | None = None  # z̄

    @classmethod
    def of(cls, draws: Draws, size: int, replicates: int, folds: int, basis: Basis) -> "Design":
        if size == 1:
            dealt = Dealt(draws.folds(folds), folds)
            parameters = draws.parameters(1)[:, 0, dealt.order]
            return cls(
                dealt, parameters, draws.noise(replicates)[:, dealt.order], basis(parameters)
            )
        groups, group, member = draws.in_groups(size)
        dealt = Dealt(groups.folds(folds)[group], folds)
        group, member = group[dealt.order], member[dealt.order]
        parameters = groups.parameters(size)
        all_z = basis(parameters)
        z = np.take(all_z.reshape(len(all_z), -1), member * all_z.shape[2] + group, axis=1)
        z_of_mates = np.take(all_z.sum(axis=1), group, axis=1)
        z_of_mates -= z
        z_of_mates /= size - 1
        z_of_mates[0] = 0  # the constant's mean is not 0, so the average cancels nothing
        keys = groups.noise(replicates)[:, group]
        return cls(dealt, parameters[:, member, group], keys, z, z_of_mates)

    def projections(self, residuals: Array, sharing: Sharing | None) -> Array:
        """Each fold's sum of e (z − λ z̄). Shapes: (target, step) → (fold, target, term)."""
        projections = self.dealt.products(residuals, self.z)
        if sharing and self.z_of_mates is not None:
            weighted = sharing.mate_weights[:, None] * residuals
            projections -= self.dealt.products(weighted, self.z_of_mates)
        return projections


def mean_of_mates(values: Array) -> Array:
    """Shapes: (..., member, group) → the same."""
    means: Array = (values.sum(axis=-2, keepdims=True) - values) / (values.shape[-2] - 1)
    return means


def best_mate_weight(correlation: Array) -> Array:
    """The λ that gives the least variance, if the residuals of a group have this correlation."""
    return (GROUP_SIZE - 1) * correlation / (1 + (GROUP_SIZE - 2) * correlation)
