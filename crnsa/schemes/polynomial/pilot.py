"""The pilot of the polynomial scheme: choose the terms, fit them roughly, and judge sharing."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from crnsa.noise import Array
from crnsa.schemes.polynomial import least_squares
from crnsa.schemes.polynomial.basis import Basis, Polynomials, leading_terms
from crnsa.schemes.polynomial.sharing import MOST_LOSS, Sharing, choose_sharing, group_correlation
from crnsa.schemes.polynomial.surrogate import terms_as_data
from crnsa.schemes.question import Question
from crnsa.schemes.scheme import Pilot

_VECTORS_PER_COEFFICIENT = 4
_TERMS_TO_DOUBLE = 200  # fitting so many to the first batch about doubles the steps' variance


def pilot_batches(parameters: int, has_noise: bool) -> list[range]:
    """The groups that a pilot runs, in batches. It may stop after the first."""
    if not has_noise:
        return [range(max(1024, 12 * parameters))]
    groups = max(128, 2 * parameters)
    return [range(groups), range(groups, 2 * groups)]


@dataclass(frozen=True)
class PilotFit:
    """A first fit of each target, which is one moment of one output."""

    basis: Basis
    coefficients: Array  # (target, leading term)
    sharing: Sharing | None  # None if the pilot's vectors shared no noise
    gains: Array  # (target,): by how many times `sharing` lowers the coefficients' variance

    @classmethod
    def of(
        cls,
        families: Sequence[Polynomials],
        degree: int,
        max_terms: int,
        parameters: Array,
        targets: Array,
        pairs: bool,
    ) -> "PilotFit":
        """Shapes: `parameters` (parameter, member, group) and `targets` (target, member, group)."""
        least_squares.check_size(targets)
        origin = targets[:, :1, :1]  # so that a constant output is fitted exactly
        centred = targets - origin
        penalties = least_squares.parameter_penalties(families, parameters, centred)
        basis = Basis(families, leading_terms(families, degree, max_terms, penalties, pairs))
        z = basis(parameters)[: parameters[0].size // _VECTORS_PER_COEFFICIENT]
        scales = np.full(len(targets), least_squares.FIRST_SCALE)
        coefficients = least_squares.fit_groups(z, centred, scales)
        sharing, gains = None, np.ones(len(targets))
        if (members := targets.shape[1]) > 1:
            correlation = group_correlation(centred - np.tensordot(coefficients, z, 1))
            scales = least_squares.scale_of_means(correlation, members)
            coefficients = least_squares.fit_groups(z, centred, scales)
            residuals = centred - np.tensordot(coefficients, z, 1)
            sharing, gains = choose_sharing(z, coefficients, residuals)
        coefficients[:, 0] += origin[:, 0, 0]
        used = 1 + np.flatnonzero(coefficients.any(axis=0)).max(initial=0)
        return cls(basis, coefficients[:, :used], sharing, gains)

    @property
    def needs_more(self) -> bool:
        """Whether the fit's own errors would cost the steps more than sharing saves them."""
        fitted_terms = np.count_nonzero(self.coefficients, axis=1)
        return bool((1 + fitted_terms / _TERMS_TO_DOUBLE > MOST_LOSS * self.gains).any())

    def as_data(self, question: Question) -> Pilot:
        fits = np.split(self.coefficients, len(question.moments))
        by_moment = {m: fit.tolist() for m, fit in zip(question.moments, fits, strict=True)}
        data = {"terms": terms_as_data(self.basis.terms), "fit": by_moment}
        return data | (self.sharing.as_data() if self.sharing else {})
