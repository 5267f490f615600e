"""The pilot of a model with noise: a fit to groups that share it, and whether that pays."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from crnsa.noise import Array
from crnsa.schemes.polynomial import pilot
from crnsa.schemes.polynomial.basis import Basis, Polynomials, leading_terms
from crnsa.schemes.polynomial.sharing import GROUP_SIZE, Sharing, best_mate_weight, mean_of_mates

REPLICATES = 4  # the fewest that give every moment
_FIRST_SCALE = 0.25  # see `_scale_of_means`; it suits a correlation of 0.8, and is fair for any
_LEAST_GAIN = 1.1  # that is worth the precision which the average loses
_MOST_LOSS = 1.1  # in variance, beside independent steps and a fit that is exact
_TERMS_TO_DOUBLE = 200  # fitting so many to the first batch about doubles the steps' variance


def groups_in_batch(parameters: int) -> int:
    return max(128, 2 * parameters)


@dataclass(frozen=True)
class SharedFit:
    """Arrays have a row for each target, which is one moment of one output."""

    basis: Basis
    coefficients: Array  # (target, leading term)
    sharing: Sharing
    gains: Array  # by how many times `sharing` lowers the coefficients' variance

    @classmethod
    def of(
        cls,
        families: Sequence[Polynomials],
        degree: int,
        max_terms: int,
        parameters: Array,
        targets: Array,
        pairs: bool,
    ) -> "SharedFit":
        """Shapes: `parameters` (parameter, member, group) and `targets` (target, member, group)."""
        pilot.check_size(targets)
        origin = targets[:, :1, :1]  # so that a constant output is fitted exactly
        centred = targets - origin
        penalties = _parameter_penalties(families, parameters, centred)
        basis = Basis(families, leading_terms(families, degree, max_terms, penalties, pairs))
        z = basis(parameters)[: parameters[0].size // 4]  # four vectors for each coefficient
        coefficients = _fit(z, centred, np.full(len(targets), _FIRST_SCALE))
        correlation = _correlation(centred - np.tensordot(coefficients, z, 1))
        coefficients = _fit(z, centred, _scale_of_means(correlation))
        sharing, gains = _choice(z, coefficients, centred - np.tensordot(coefficients, z, 1))
        coefficients[:, 0] += origin[:, 0, 0]
        used = 1 + np.flatnonzero(coefficients.any(axis=0)).max(initial=0)
        return cls(basis, coefficients[:, :used], sharing, gains)

    @property
    def needs_more(self) -> bool:
        """Whether the fit's own errors would cost the steps more than sharing saves them."""
        fitted_terms = np.count_nonzero(self.coefficients, axis=1)
        return bool((1 + fitted_terms / _TERMS_TO_DOUBLE > _MOST_LOSS * self.gains).any())


def _scale_of_means(correlation: Array) -> Array:
    """Scaling each group's mean by this leaves the residuals uncorrelated, so that ordinary least
    squares is efficient. It is rounded to a power of 2, so that targets share their work."""
    scale = np.sqrt((1 - correlation) / (1 + (GROUP_SIZE - 1) * correlation))
    rounded: Array = np.exp2(np.round(np.log2(np.maximum(scale, 1 / 32))))
    return rounded


def _with_scaled_means(values: Array, scale: float) -> Array:
    """Shapes: (row, member, group) → (row, vector)."""
    scaled: Array = values - (1 - scale) * values.mean(axis=1, keepdims=True)
    return scaled.reshape(len(values), -1)


def _fit(z: Array, targets: Array, scales: Array) -> Array:
    """Shapes: (term, member, group), (target, member, group) and (target,) → (target, term)."""
    coefficients = np.zeros((len(targets), len(z)))
    for scale in np.unique(scales):
        rows = scales == scale
        fit = pilot.best_prefix_fit(*(_with_scaled_means(x, scale) for x in (z, targets[rows])))
        coefficients[rows, : fit.shape[1]] = fit
    return coefficients


def _parameter_penalties(
    families: Sequence[Polynomials], parameters: Array, targets: Array
) -> list[float]:
    """As `pilot.parameter_penalties`, but what noise could explain does not count. Otherwise a
    target that is nearly all noise would make every parameter look strong."""
    terms = pilot.additive_terms(families)
    design = _with_scaled_means(Basis(families, [(), *terms])(parameters), _FIRST_SCALE)
    scaled = _with_scaled_means(targets, _FIRST_SCALE)
    coefficients = np.asarray(np.linalg.lstsq(design.T, scaled.T)[0], float)
    spare_vectors = design.shape[1] - len(design)
    residual_variance = ((scaled - coefficients.T @ design) ** 2).sum(axis=1) / spare_vectors
    variance_of_coefficient = residual_variance / (spare_vectors * (1 - 1 / GROUP_SIZE))
    explained = pilot.explained_by_parameter(len(families), terms, coefficients[1:])
    beyond_noise = np.maximum(explained - 4 * variance_of_coefficient, 0)
    strongest = np.maximum(beyond_noise.max(axis=0), 30 * variance_of_coefficient)
    return pilot.penalties_for(beyond_noise, strongest)


def _correlation(residuals: Array) -> Array:
    """Between the members of a group, from 0 to 1. Shapes: (target, member, group) → (target,)."""
    within = residuals.var(axis=1, ddof=1).mean(axis=1)
    whole = residuals.var(axis=(1, 2))
    correlation: Array = np.maximum(whole - within, 0) / np.where(whole > 0, whole, 1)
    return correlation


def _choice(z: Array, coefficients: Array, residuals: Array) -> tuple[Sharing, Array]:
    """Share if the targets gain on the whole, and none clearly loses. An oscillator can: noise
    shifts its phase, which raises one vector's output and lowers another's."""
    weights = np.round(best_mate_weight(_correlation(residuals)), 2)
    gains, any_loses = np.ones(len(residuals)), False
    for target, residual in enumerate(residuals):
        alone, shared = _variances(z, coefficients[target], residual, weights[target])
        if alone.any():
            gains[target] = alone.sum() / max(shared.sum(), 1e-6 * alone.sum())
            loss = shared - _MOST_LOSS * alone
            any_loses |= bool(loss.mean() > 2.5 * loss.std() / math.sqrt(len(loss)))
    varying = gains[gains != 1]
    if any_loses or np.log(varying).sum() <= len(varying) * math.log(_LEAST_GAIN):
        return Sharing(1, np.zeros_like(weights)), np.ones_like(gains)
    return Sharing(GROUP_SIZE, weights), gains


def _variances(
    z: Array, coefficients: Array, residuals: Array, mate_weight: float
) -> tuple[Array, Array]:
    """Each group's part in Σ c[j]² Var c[j], which sets the σ of an index: as if its members had
    independent noise, and as it is. A fit with no term but the constant takes the first ones."""
    terms = 1 + np.flatnonzero(coefficients[1:])
    importance = coefficients[terms] ** 2
    if not len(terms):
        terms = np.arange(1, min(len(z), 9))
        importance = np.ones(len(terms))
    importance /= importance.sum()
    residuals = residuals / max(abs(residuals).max(), 1e-300)
    alone = ((residuals * z[terms]) ** 2).sum(axis=1)
    shared = ((residuals - mate_weight * mean_of_mates(residuals)) * z[terms]).sum(axis=1) ** 2
    return importance @ alone, importance @ shared
