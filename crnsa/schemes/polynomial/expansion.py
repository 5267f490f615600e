"""The coefficients of one moment's polynomial, and sums of their squares with σ.

The scatter between folds gives the joint errors of all the coefficients, and allows for noise that
varies with the parameters. `Expansion` takes the steps as independent, and counts only their
sampling error. `shared_noise_expansion` and `noise_free_expansion` add what those designs need.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from crnsa.diagnostics import kinds
from crnsa.noise import Array
from crnsa.schemes.polynomial.folds import FoldMeans
from crnsa.schemes.polynomial.ratios import Remainder
from crnsa.schemes.question import Question
from crnsa.schemes.statistics.delta_method import DeltaEstimate, Doubts, SampleMeans
from crnsa.schemes.statistics.sums import Flags

# A gradient has an entry for each source of error, all independent and of unit variance: one for
# each fold, then these three. The floors of an index and of V must not cancel in their ratio.
FOLDS, _INDEX_FLOOR, _VARIANCE_FLOOR, FIT_ERROR = slice(-3), -3, -2, -1
_MAX_UNSAMPLED_FRACTION = 0.02  # past this, intervals for a lognormal parameter cover under 90%
# In σ: what stands out from the noise, for a whole degree and for one of its many coefficients.
CLEAR_SUM, _CLEAR_COEFFICIENT = 4, 5


@dataclass(frozen=True)
class _FoldErrors:
    unreliable: Mapping[str, Flags]  # by the kind of doubt; each has shape (label,)

    def variance(self, gradient: Array) -> Array:
        variance: Array = np.vecdot(gradient, gradient)
        return variance

    def doubts(self, gradient: Array) -> Doubts:
        varies = self.variance(gradient) > 0
        return {kind: x[: len(gradient), None] & varies for kind, x in self.unreliable.items()}


@dataclass(frozen=True)
class Expansion:
    """Q ≈ Σ c[j] z[j], where c[j] is the pilot's coefficient plus the mean of residual × z[j].

    Arrays have shape (output, term). Estimates have shape (output, sum), for several sums over
    terms at once.
    """

    question: Question
    degrees: Array  # of each term
    first_fit: Array  # the pilot's coefficients
    projections: FoldMeans  # of residual × z[j]; their scatter is each coefficient's gradient
    residuals: SampleMeans
    unsampled_fractions: Array  # of each term's variance: in tails that no step has reached
    remainder: Remainder | None  # for a ratio that is estimated by a series

    @cached_property
    def coefficients(self) -> Array:
        return self.first_fit + self.projections.value

    @cached_property
    def is_kept(self) -> Flags:
        """The terms up to the degree that was asked for, or else that the steps show a need of."""
        return self.degrees <= (self.question.degree or self._needed_degree[:, None])

    @cached_property
    def _needed_degree(self) -> Array:
        """For each output, one more than the highest degree that stands out from the noise. More
        steps show higher degrees, so the truncation shrinks along with σ."""
        needed = np.full(len(self.coefficients), 2)
        for degree in range(2, int(self.degrees.max()) + 1):
            squares = self.coefficients[:, self.degrees == degree] ** 2
            variances = self.projections.variance[:, self.degrees == degree]
            sigma_if_all_noise = np.sqrt(2 * (variances**2).sum(axis=1))
            sum_stands_out = (squares - variances).sum(axis=1) > CLEAR_SUM * sigma_if_all_noise
            one_stands_out = (squares > _CLEAR_COEFFICIENT**2 * variances).any(axis=1)
            needed[sum_stands_out | one_stands_out] = degree + 1
        return needed

    @cached_property
    def _parts_of_variance(self) -> Array:
        """Each term's c[j]² in V, with shape (label, term)."""
        squares = self.is_kept * (self.degrees > 0) * self.coefficients**2
        return self.question.with_output_sets(squares)

    @cached_property
    def _excess(self) -> Array:
        """The bias of each c[j]², which is Var c[j]."""
        return self.projections.variance

    def _gradient_of_squares(self, means: Array) -> Array:
        """The gradient of m² for each kept term's mean m, with shape (output, term, fold)."""
        gradient: Array = 2 * (self.is_kept * means)[..., None] * self.projections.scatter
        return gradient

    @cached_property
    def _square_gradients(self) -> Array:
        return self._gradient_of_squares(self.coefficients)

    @cached_property
    def _errors(self) -> _FoldErrors:
        # With much of V where no step has been, nothing measures the fit's error.
        parts = self._parts_of_variance
        rests_on_tails = parts @ self.unsampled_fractions > _MAX_UNSAMPLED_FRACTION * parts.sum(1)
        unreliable = {
            kinds.few_steps.name: self._has_few_steps(),
            kinds.unsampled_tail.name: rests_on_tails,
        }
        if self.remainder:
            is_poor = self.question.in_any_output(self.remainder.is_poor)
            unreliable = {kinds.poor_ratio_fit.name: is_poor} | unreliable
        return _FoldErrors(unreliable)

    def _has_few_steps(self) -> Flags:
        """The labels whose σ rests on too few steps to be trusted."""
        return few_steps_carry(self.residuals)

    @cached_property
    def _coefficient_floor(self) -> Array:
        """An error of every coefficient that the folds do not show, with shape (label,). Under a
        series, none can be off by more than the remainder's root mean square."""
        if not self.remainder:
            return np.zeros(len(self.question.labels))
        mean_square = (self.is_kept * self.coefficients**2).sum(axis=1)
        return np.sqrt(self.question.with_output_sets(self.remainder.size**2 * mean_square))

    def _floor_of_sums(self, sums: Array) -> Array:
        """The error that `_coefficient_floor` gives some sums of squares."""
        error = self._coefficient_floor[: len(sums), None]
        floor: Array = 2 * error * np.sqrt(abs(sums)) + error**2
        return floor

    def _tail(self, weights: Array) -> Array:
        """What higher degrees would add to each sum, as far as that goes into σ."""
        return np.zeros((len(self.coefficients), len(weights)))

    def _estimate(self, value: Array, gradient_by_fold: Array) -> DeltaEstimate:
        gradient = np.concatenate([gradient_by_fold, np.zeros((*value.shape, 3))], axis=-1)
        return DeltaEstimate(value, gradient, self._errors)

    def weighted_sum(self, weights: Array) -> DeltaEstimate:
        """Σ weight[j] c[j] over the kept terms; `weights` has shape (sum, term)."""
        value = (self.is_kept * self.coefficients) @ weights.T
        used = weights.any(axis=0)  # often one term in hundreds
        scatter = self.is_kept[..., used, None] * self.projections.scatter[:, used]
        estimate = self._estimate(value, weights[:, used] @ scatter)
        floor = self._coefficient_floor[: len(value), None] * np.linalg.norm(weights, axis=1)
        of_solver = (floor > 0) * self.question.model_error * value
        estimate.gradient[..., FIT_ERROR] = np.hypot(floor, of_solver)
        return estimate

    def partial_variance(
        self, members: Flags, is_whole: bool = False, output_sets: bool = True
    ) -> DeltaEstimate:
        """The variance that some terms explain, without bias: Σ (c[j]² − Var c[j]) over those kept.

        `members` has shape (sum, term). `is_whole` says that the sum is V, and `output_sets` that
        the weighted sets are wanted too.
        """
        weights = members.astype(float)
        value = (self.is_kept * (self.coefficients**2 - self._excess)) @ weights.T
        gradient = weights @ self._square_gradients
        kept_variances = self.is_kept * self.projections.variance
        largest_variance = np.array(
            [kept_variances[:, is_member].max(axis=1, initial=0) for is_member in members]
        ).T
        tail = self._tail(weights)
        if output_sets:
            value, gradient, largest_variance, tail = map(
                self.question.with_output_sets, (value, gradient, largest_variance, tail)
            )
        estimate = self._estimate(value, gradient)
        # An index and V are low together, so in their ratio the tail does cancel.
        estimate.gradient[..., FIT_ERROR] = tail
        # A small coefficient may be estimated near zero, where the square's slope vanishes and
        # the delta method promises too much. This floor keeps value ± 1.96σ honest there.
        floor = np.hypot(np.sqrt(8) * largest_variance, self._floor_of_sums(value))
        estimate.gradient[..., _VARIANCE_FLOOR if is_whole else _INDEX_FLOOR] = floor
        return estimate

    @cached_property
    def _missed_variance(self) -> Array:
        """E (Q − the kept terms)²: the first fit's squared error, less what the steps mend.

        They mend Σ (c[j] − first fit[j])², less c[j]² for each dropped term, and less Var c[j] for
        each kept one. Shape: (label, 1).
        """
        correction = self.coefficients - self.first_fit
        dropped = ~self.is_kept * self.coefficients
        explained = (correction**2 - dropped**2 - self.is_kept * self._excess).sum(axis=1)
        return (self.residuals["error"].value - self.question.with_output_sets(explained))[:, None]

    def truncation_error(self) -> DeltaEstimate:
        """The variance that the kept terms miss, with shape (label, 1)."""
        scatter = self.projections.scatter
        of_dropped = np.einsum("ot,otf->of", ~self.is_kept * -2 * self.first_fit, scatter)
        of_kept = self._gradient_of_squares(self.coefficients - self.first_fit).sum(axis=1)
        gradient = -self.question.with_output_sets(of_kept + of_dropped)
        error = self._estimate(self._missed_variance, gradient[:, None])
        is_doubtful = self._add_error_of_first_fit(error.gradient[:, 0])
        # The error is part of its share's denominator.
        return replace(error, has_unclear_denominator=is_doubtful[:, None])

    def _add_error_of_first_fit(self, gradient: Array) -> Flags:
        """Add the σ of the first fit's squared error to a gradient; return where it is doubtful."""
        gradient[:, FIT_ERROR] = self.residuals["error"].sigma
        return self.residuals["error"].is_doubtful

    def share_of(self, error: DeltaEstimate, variance: DeltaEstimate) -> DeltaEstimate:
        """The truncation error over the true V, which includes it unless it is negative."""
        return error.divided_by(variance + error * np.heaviside(error.value, 0))

    def significant_coefficients(self) -> Array:
        """The coefficients for prediction, where one within 2σ of zero is better left out."""
        is_significant = self.is_kept & (self.coefficients**2 > 4 * self.projections.variance)
        is_significant[:, 0] = True
        return self.coefficients * is_significant


def few_steps_carry(residuals: SampleMeans) -> Flags:
    """The labels where too few steps carry the variance of the average, or that of V."""
    return residuals["residual"].is_doubtful | residuals["pull"].is_doubtful
