"""The least squares of the pilots: which parameters matter, and how many terms are worth fitting.

Parameter vectors come in groups that share their noise. Vectors that share none are groups of one.
"""

import math
from collections.abc import Sequence

import numpy as np

from crnsa.errors import RunError
from crnsa.noise import Array
from crnsa.schemes.polynomial.basis import Basis, Polynomials, Term

FIRST_SCALE = 0.25  # see `scale_of_means`; it suits a correlation of 0.8, and is fair for any
_LARGEST_TARGET = 1e70  # doubles must hold its fourth power
# A heuristic: a parameter's terms wait 0.3 degrees for each factor of ten that it is weaker than
# the strongest, and so at most 0.9 degrees.
_PENALTY_PER_DECADE, _LEAST_STRENGTH = 0.3, 1e-3
# In variances of a coefficient: what noise could explain, and the least that counts as strong.
_NOISE_EXPLAINS, _LEAST_STRONG = 4, 30


def check_size(targets: Array) -> None:
    if not abs(targets).max() < _LARGEST_TARGET:
        raise RunError("an output is too large to compute with. Rescale it in a `formula`.")


def scale_of_means(correlation: Array, members: int) -> Array:
    """The factor on each group's mean that leaves the residuals uncorrelated, so that ordinary
    least squares is efficient. It is rounded to a power of 2, so that targets share their work."""
    scale = np.sqrt((1 - correlation) / (1 + (members - 1) * correlation))
    rounded: Array = np.exp2(np.round(np.log2(np.maximum(scale, 1 / 32))))
    return rounded


def _with_scaled_means(values: Array, scale: float) -> Array:
    """Shapes: (row, member, group) → (row, vector)."""
    if values.shape[1] > 1:
        values = values - (1 - scale) * values.mean(axis=1, keepdims=True)
    return values.reshape(len(values), -1)


def parameter_penalties(
    families: Sequence[Polynomials], parameters: Array, targets: Array
) -> list[float]:
    """For each parameter, how many degrees its higher terms wait because it does little by itself.

    Its strength is the variance that its linear and square terms explain, relative to the strongest
    parameter's, in the target where that is highest.
    Shapes: (parameter, member, group) and (target, member, group).
    """
    terms: list[Term] = []
    for parameter, family in enumerate(families):
        terms += [((parameter, degree),) for degree in (1, 2) if degree <= family.max_degree]
    design = _with_scaled_means(Basis(families, [(), *terms])(parameters), FIRST_SCALE)
    scaled = _with_scaled_means(targets, FIRST_SCALE)
    coefficients = np.asarray(np.linalg.lstsq(design.T, scaled.T)[0], float)
    explained = np.zeros((len(families), len(targets)))
    for ((parameter, _),), coefficient in zip(terms, coefficients[1:], strict=True):
        explained[parameter] += coefficient**2
    variance = np.zeros(len(targets))  # of a coefficient
    if (members := targets.shape[1]) > 1:  # or a target of pure noise would make all look strong
        spare_vectors = design.shape[1] - len(design)
        residual_variance = ((scaled - coefficients.T @ design) ** 2).sum(axis=1) / spare_vectors
        variance = residual_variance / (spare_vectors * (1 - 1 / members))
    explained = np.maximum(explained - _NOISE_EXPLAINS * variance, 0)
    strongest = np.maximum(explained.max(axis=0), _LEAST_STRONG * variance)
    strengths = (explained / np.maximum(strongest, 1e-300)).max(axis=1)
    # Rounded, so that the last digits of a machine's linear algebra cannot reorder the terms.
    return [round(-_PENALTY_PER_DECADE * math.log10(max(s, _LEAST_STRENGTH)), 3) for s in strengths]


def fit_groups(z: Array, targets: Array, scales: Array) -> Array:
    """Each target's coefficients, fitted with its groups' means scaled by its entry in `scales`.

    Shapes: (term, member, group), (target, member, group) and (target,) → (target, term).
    """
    coefficients = np.zeros((len(targets), len(z)))
    for scale in np.unique(scales):
        rows = scales == scale
        fit = fit_leading_terms(*(_with_scaled_means(x, scale) for x in (z, targets[rows])))
        coefficients[rows, : fit.shape[1]] = fit
    return coefficients


def fit_leading_terms(design: Array, targets: Array) -> Array:
    """Fit each target on as many leading terms as gives the least leave-one-out error.

    That error is the mean of (residual / (1 − leverage))². With designᵀ = Q R, the residuals and
    the leverages of every prefix are running sums over the columns of Q.
    Shapes: (term, step) and (target, step) → (target, term), up to the last term used.
    """
    q, r = np.linalg.qr(design.T)
    dependent = np.flatnonzero(abs(r.diagonal()) < 1e-6 * abs(r[0, 0]))
    usable = int(dependent[0]) if len(dependent) else len(design)
    q, r = q[:, :usable], r[:usable, :usable]
    projections = targets @ q
    leverages = np.minimum(np.cumsum(q * q, axis=1), 1 - 1e-9)
    for target, projection in zip(targets, projections, strict=True):
        residuals = target[:, None] - np.cumsum(q * projection, axis=1)
        errors = ((residuals / (1 - leverages)) ** 2).mean(axis=0)
        # The shortest of those that differ only by rounding.
        best = np.argmax(errors <= errors.min() * (1 + 1e-9) + 1e-20 * errors[0])
        projection[best + 1 :] = 0
    used = 1 + int(np.flatnonzero(projections.any(axis=0)).max(initial=0))
    return np.linalg.solve(r[:used, :used], projections[:, :used].T).T
