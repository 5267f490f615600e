"""Consecutive steps in a group, which run their parameter vectors under the same noise.

A step with residual e and terms z estimates each coefficient by e z. Much of e is what the noise
does to any vector alike. With z̄ the mean of the terms at the group's other vectors, its mates,

    e (z − λ z̄)

has the same expectation for any λ, since z̄ has mean 0 and is independent of e. But summed over the
group with λ = 1, it is free of whatever the residuals have in common.

The mates' terms take no simulation. So a step is unbiased and costs the same whether or not its
mates are in the same block, the same shard or the run at all.
"""

import math
from dataclasses import dataclass

import numpy as np

from crnsa.noise import Array, Keys
from crnsa.schemes.polynomial.basis import Basis
from crnsa.schemes.polynomial.folds import FoldAssignment
from crnsa.schemes.sampling.draws import Draws
from crnsa.schemes.scheme import Pilot

# Fewer cancel too little. With more, the large coefficients lose by resting on fewer keys.
GROUP_SIZE = 4
MOST_LOSS = 1.1  # in variance, beside independent steps and a fit that is exact
_CLEAR_LOSS = 2.5  # σ
_LEAST_GAIN = 1.1  # that is worth the precision which the average loses
_SIZE, _WEIGHTS = "group size", "mate weights"


@dataclass(frozen=True)
class Sharing:
    """How a run's steps share their noise, as its pilot chose."""

    group_size: int  # 1 where sharing would gain nothing
    mate_weights: Array  # λ, for each moment and output

    def as_data(self) -> Pilot:
        return {_SIZE: self.group_size, _WEIGHTS: self.mate_weights.tolist()}

    @classmethod
    def in_pilot(cls, pilot: Pilot) -> "Sharing | None":
        """None where the pilot ran no groups, as for a model without noise."""
        return cls(pilot[_SIZE], np.array(pilot[_WEIGHTS])) if _SIZE in pilot else None


@dataclass(frozen=True)
class Design:
    """What some steps run, with the steps on the last axis and in the order of their folds."""

    folds: FoldAssignment
    parameters: Array  # (parameter, step)
    keys: Keys  # (replicate, step)
    z: Array  # (term, step)
    z_of_mates: Array | None = None  # z̄

    @classmethod
    def of(
        cls, draws: Draws, size: int, replicates: int, fold_count: int, basis: Basis
    ) -> "Design":
        if size == 1:
            folds = FoldAssignment(draws.folds(fold_count), fold_count)
            parameters = draws.parameters(1)[:, 0, folds.order]
            return cls(
                folds, parameters, draws.noise(replicates)[:, folds.order], basis(parameters)
            )
        groups, group, member = draws.in_groups(size)
        folds = FoldAssignment(groups.folds(fold_count)[group], fold_count)
        group, member = group[folds.order], member[folds.order]
        parameters = groups.parameters(size)
        all_z = basis(parameters)
        z = np.take(all_z.reshape(len(all_z), -1), member * all_z.shape[2] + group, axis=1)
        z_of_mates = np.take(all_z.sum(axis=1), group, axis=1)
        z_of_mates -= z
        z_of_mates /= size - 1
        z_of_mates[0] = 0  # the constant's mean is not 0, so the average cancels nothing
        keys = groups.noise(replicates)[:, group]
        return cls(folds, parameters[:, member, group], keys, z, z_of_mates)

    def projections(self, residuals: Array, sharing: Sharing | None) -> Array:
        """Each fold's sum of e (z − λ z̄). Shapes: (target, step) → (fold, target, term)."""
        projections = self.folds.products(residuals, self.z)
        if sharing and self.z_of_mates is not None:
            weighted = sharing.mate_weights[:, None] * residuals
            projections -= self.folds.products(weighted, self.z_of_mates)
        return projections


def group_correlation(residuals: Array) -> Array:
    """The correlation within groups, from 0 to 1. Shapes: (target, member, group) → (target,)."""
    within = residuals.var(axis=1, ddof=1).mean(axis=1)
    whole = residuals.var(axis=(1, 2))
    correlation: Array = np.maximum(whole - within, 0) / np.where(whole > 0, whole, 1)
    return correlation


def choose_sharing(z: Array, coefficients: Array, residuals: Array) -> tuple[Sharing, Array]:
    """The sharing that suits a pilot's fit, and by how many times it lowers each target's variance.

    Steps share if the targets gain on the whole, and none clearly loses. An oscillator can: noise
    shifts its phase, which raises one vector's output and lowers another's.
    """
    correlation = group_correlation(residuals)
    # The λ that gives the least variance.
    weights = np.round((GROUP_SIZE - 1) * correlation / (1 + (GROUP_SIZE - 2) * correlation), 2)
    gains, any_loses = np.ones(len(residuals)), False
    for target, residual in enumerate(residuals):
        alone, shared = _variances_by_group(z, coefficients[target], residual, weights[target])
        if alone.any():
            gains[target] = alone.sum() / max(shared.sum(), 1e-6 * alone.sum())
            loss = shared - MOST_LOSS * alone
            any_loses |= bool(loss.mean() > _CLEAR_LOSS * loss.std() / math.sqrt(len(loss)))
    varying = gains[gains != 1]
    if any_loses or np.log(varying).sum() <= len(varying) * math.log(_LEAST_GAIN):
        return Sharing(1, np.zeros_like(weights)), np.ones_like(gains)
    return Sharing(GROUP_SIZE, weights), gains


def _variances_by_group(
    z: Array, coefficients: Array, residuals: Array, mate_weight: float
) -> tuple[Array, Array]:
    """Each group's part in Σ c[j]² Var c[j], which sets the σ of an index: as if its members had
    independent noise, and as it is. A fit with no term but the constant takes the first eight."""
    terms = 1 + np.flatnonzero(coefficients[1:])
    importance = coefficients[terms] ** 2
    if not len(terms):
        terms = np.arange(1, min(len(z), 9))
        importance = np.ones(len(terms))
    importance /= importance.sum()
    residuals = residuals / max(abs(residuals).max(), 1e-300)
    of_mates = (residuals.sum(axis=0) - residuals) / (len(residuals) - 1)
    alone = ((residuals * z[terms]) ** 2).sum(axis=1)
    shared = ((residuals - mate_weight * of_mates) * z[terms]).sum(axis=1) ** 2
    return importance @ alone, importance @ shared
