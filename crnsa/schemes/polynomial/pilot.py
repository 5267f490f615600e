"""The pilot of the polynomial scheme: choose the terms, and fit them roughly by least squares."""

import math
from collections.abc import Sequence

import numpy as np

from crnsa.errors import RunError
from crnsa.noise import Array
from crnsa.schemes.polynomial.basis import Basis, Polynomials, Term, leading_terms


def pilot_steps(parameters: int) -> int:
    return max(1024, 12 * parameters)


def check_size(estimates: Array) -> None:
    if not abs(estimates).max() < 1e70:
        raise RunError("an output is too large to compute with. Rescale it in a `formula`.")


def fit(
    families: Sequence[Polynomials],
    degree: int,
    max_terms: int,
    parameters: Array,
    targets: Array,
    pairs: bool,
) -> tuple[Basis, Array]:
    """The basis, and each target's coefficients on its leading terms, for a model without noise.

    Shapes: `parameters` (parameter, step) and `targets` (target, step) → (target, term).
    """
    check_size(targets)
    origin = targets[:, :1]  # so that a constant output is fitted exactly
    centred = targets - origin
    penalties = parameter_penalties(families, parameters, centred)
    basis = Basis(families, leading_terms(families, degree, max_terms, penalties, pairs))
    max_fitted_terms = parameters.shape[1] // 4  # four steps for each coefficient
    coefficients = best_prefix_fit(basis(parameters)[:max_fitted_terms], centred)
    coefficients[:, 0] += origin[:, 0]
    return basis, coefficients


def parameter_penalties(
    families: Sequence[Polynomials], parameters: Array, targets: Array
) -> list[float]:
    """Up to about one degree for a parameter that does little by itself: −0.3 log₁₀ s.

    s is the variance that its linear and square terms explain, relative to the strongest
    parameter's, in the target where that is highest.
    """
    terms = additive_terms(families)
    design = Basis(families, [(), *terms])(parameters)
    coefficients = np.asarray(np.linalg.lstsq(design.T, targets.T)[0][1:], float)
    explained = explained_by_parameter(len(families), terms, coefficients)
    return penalties_for(explained, explained.max(axis=0))


def additive_terms(families: Sequence[Polynomials]) -> list[Term]:
    """The linear and the square ones."""
    terms: list[Term] = []
    for parameter, family in enumerate(families):
        terms += [((parameter, degree),) for degree in (1, 2) if degree <= family.max_degree]
    return terms


def explained_by_parameter(parameters: int, terms: Sequence[Term], coefficients: Array) -> Array:
    """For additive terms. Shapes: (term, target) → (parameter, target)."""
    explained = np.zeros((parameters, coefficients.shape[1]))
    for ((parameter, _),), coefficient in zip(terms, coefficients, strict=True):
        explained[parameter] += coefficient**2
    return explained


def penalties_for(explained: Array, strongest: Array) -> list[float]:
    """Shapes: (parameter, target) and (target,)."""
    strengths = (explained / np.maximum(strongest, 1e-300)).max(axis=1)
    # Rounded, so that the last digits of a machine's linear algebra cannot reorder the terms.
    return [round(-0.3 * math.log10(max(strength, 1e-3)), 3) for strength in strengths]


def best_prefix_fit(design: Array, targets: Array) -> Array:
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
