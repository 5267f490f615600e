"""The coefficients of one moment's polynomial, and sums of their squares with σ.

The scatter between folds gives the joint errors of all the coefficients. That allows for noise that
varies with the parameters, and for noise that steps share.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from crnsa.noise import Array, Gives
from crnsa.schemes.polynomial.basis import Term, total_degree
from crnsa.schemes.polynomial.folds import FoldMeans, rests_on_few_folds
from crnsa.schemes.polynomial.ratios import Remainder
from crnsa.schemes.polynomial.tail import tail_of_sums
from crnsa.schemes.question import Question
from crnsa.schemes.statistics.delta_method import FEWEST_EFFECTIVE_STEPS, DeltaEstimate, SampleMeans
from crnsa.schemes.statistics.sums import Flags

# A gradient has an entry for each source of error, all independent and of unit variance: one for
# each fold, then these three. The floors of an index and of V must not cancel in their ratio.
_INDEX_FLOOR, _VARIANCE_FLOOR, _FIT_ERROR = -3, -2, -1
_MAX_UNSAMPLED_FRACTION = 0.02  # past this, intervals for a lognormal parameter cover under 90%
_VERY_GOOD_FIT = 1e-5  # the share of V that the first fit misses


@dataclass(frozen=True)
class _FoldErrors:
    is_unreliable: Flags  # (label,)

    def variance(self, gradient: Array) -> Array:
        variance: Array = np.vecdot(gradient, gradient)
        return variance

    def is_doubtful(self, gradient: Array) -> Flags:
        return self.is_unreliable[: len(gradient), None] & (self.variance(gradient) > 0)


@dataclass(frozen=True)
class Groups:
    """What σ needs if the steps ran in groups, and so may not be independent."""

    size: int
    first_error: FoldMeans  # the first fit's squared error, for each label


class Expansion:
    """Q ≈ Σ c[j] z[j], where c[j] is the pilot's coefficient plus the mean of residual × z[j].

    Arrays have shape (output, term). Estimates have shape (output, sum), for several sums over
    terms at once.
    """

    def __init__(
        self,
        question: Question,
        terms: Sequence[Term],
        first_fit: Array,  # the pilot's coefficients, for the leading terms
        projections: FoldMeans,  # of residual × z[j]
        residuals: SampleMeans,
        unsampled_fractions: Array,  # of each term's variance: in tails that no step has reached
        remainder: Remainder | None = None,  # for a ratio that is estimated by a series
        groups: Groups | None = None,
    ) -> None:
        self.question = question
        self.residuals = residuals
        self.groups = groups
        steps = projections.fold_steps.sum()
        self.scatter = projections.scatter  # (output, term, fold): each coefficient's gradient
        self.variances = projections.variance
        self._excess = projections.excess_of_square if groups else self.variances  # of each c[j]²
        self.first_fit = np.pad(first_fit, [(0, 0), (0, len(terms) - first_fit.shape[1])])
        self.coefficients: Array = self.first_fit + projections.value
        degrees = np.array([total_degree(term) for term in terms])
        self._degrees, self._needed = degrees, self._needed_degree(degrees)
        self.is_kept = degrees <= (question.degree or self._needed[:, None])
        self._square_gradients = self._gradient_of_squares(self.coefficients)
        has_few_steps = residuals["residual"].is_doubtful | residuals["pull"].is_doubtful
        if groups and groups.size > 1:
            has_few_steps |= self._rests_on_few_groups(groups.size, degrees, projections.fold_steps)
        # Further errors, of each coefficient and of each sum of squares. Shape: (label,).
        self._coefficient_floor = self._missed = np.zeros(len(question.labels))
        self._is_very_good = np.zeros(len(question.labels), bool)
        if question.model_gives is not Gives.SAMPLES:
            has_few_steps = self._allow_for_no_noise(has_few_steps, degrees, steps)
        is_unreliable = has_few_steps | self._rests_on_tails(degrees, unsampled_fractions)
        if remainder is not None:
            is_unreliable |= self._allow_for_remainder(remainder)
        self.errors = _FoldErrors(is_unreliable)

    def _rests_on_few_groups(self, size: int, degrees: Array, fold_steps: Array) -> Flags:
        """One rare key can strike a whole group, so that many steps carry a variance but few
        groups do. Where there are few enough steps for that, the folds of the average and of V
        decide."""
        of_steps = replace(self.residuals, fewest_steps=size * FEWEST_EFFECTIVE_STEPS)
        may_rest = of_steps["residual"].is_doubtful | of_steps["pull"].is_doubtful
        of_variance = self._square_gradients[:, degrees > 0].sum(axis=1)
        scatter = self.question.with_output_sets(np.stack([self.scatter[:, 0], of_variance], 1))
        rests: Flags = may_rest & rests_on_few_folds(scatter, fold_steps).any(axis=1)
        return rests

    def _gradient_of_squares(self, means: Array) -> Array:
        """That of m² − Var m for each kept term, with shape (output, term, fold).

        A fold's own scatter is part of m, and its square part of Var m. Leaving the fold out shows
        that the two cancel. With hundreds of terms, they would otherwise make up most of σ. A run
        that crnsa 0.1.0 began keeps its σ, and a run without noise has other errors to fear.
        """
        gradient: Array = 2 * means[..., None] * self.scatter
        if self.groups:
            fold_steps = self.groups.first_error.fold_steps
            on_average = self.variances[..., None] * (fold_steps / fold_steps.sum())
            gradient -= 2 * (self.scatter**2 - on_average)
        gradient *= self.is_kept[..., None]
        return gradient

    def _allow_for_remainder(self, remainder: Remainder) -> Flags:
        """No coefficient can be off by more than the remainder's root mean square, which goes
        into σ. Returns where σ is still doubtful."""
        mean_square = (self.is_kept * self.coefficients**2).sum(axis=1)
        with_output_sets = self.question.with_output_sets
        self._coefficient_floor = np.sqrt(with_output_sets(remainder.size**2 * mean_square))
        return with_output_sets(remainder.is_poor.astype(float)) > 0

    def _allow_for_no_noise(self, has_few_steps: Flags, degrees: Array, steps: float) -> Flags:
        """Without noise the folds agree so closely that other errors matter: the solver's, and
        the terms that are left out. Both go into σ. Returns where σ is still doubtful.

        What a very good fit leaves over lies in the corners of the ranges, so a few steps carry it.
        But no coefficient can be off by more than its root mean square, which then serves as σ.
        """
        squares = self.is_kept * (degrees > 0) * self.coefficients**2
        variance = self.question.with_output_sets(squares).sum(axis=1)
        left_over = self.residuals["error"].value
        self._is_very_good = (left_over < _VERY_GOOD_FIT * variance) & (steps >= 100)
        is_bounded = has_few_steps & self._is_very_good
        of_solver = (10 * self.question.model_error) ** 2 * variance
        self._coefficient_floor = np.sqrt(of_solver + is_bounded * left_over)
        self.errors = _FoldErrors(has_few_steps)
        self._missed = np.maximum(self.truncation_error().value[:, 0], 0)
        is_doubtful: Flags = has_few_steps & ~is_bounded
        return is_doubtful

    def _needed_degree(self, degrees: Array) -> Array:
        """For each output, one more than the highest degree that stands out from the noise. More
        steps show higher degrees, so the truncation shrinks along with σ."""
        needed = np.full(len(self.coefficients), 2)
        for degree in range(2, int(degrees.max()) + 1):
            squares = self.coefficients[:, degrees == degree] ** 2
            variances = self.variances[:, degrees == degree]
            sigma_if_all_noise = np.sqrt(2 * (variances**2).sum(axis=1))
            sum_stands_out = (squares - variances).sum(axis=1) > 4 * sigma_if_all_noise
            one_stands_out = (squares > 5**2 * variances).any(axis=1)
            needed[sum_stands_out | one_stands_out] = degree + 1
        return needed

    def _rests_on_tails(self, degrees: Array, unsampled_fractions: Array) -> Flags:
        """The labels with much of their V where no step has been, so that nothing measures the
        fit's error."""
        squares = self.is_kept * (degrees > 0) * self.coefficients**2
        squares = self.question.with_output_sets(squares)
        rests: Flags = squares @ unsampled_fractions > _MAX_UNSAMPLED_FRACTION * squares.sum(axis=1)
        return rests

    def _estimate(self, value: Array, gradient_by_fold: Array) -> DeltaEstimate:
        gradient = np.concatenate([gradient_by_fold, np.zeros((*value.shape, 3))], axis=-1)
        return DeltaEstimate(value, gradient, self.errors)

    def weighted_sum(self, weights: Array) -> DeltaEstimate:
        """Σ weight[j] c[j] over the kept terms; `weights` has shape (sum, term)."""
        value = (self.is_kept * self.coefficients) @ weights.T
        used = weights.any(axis=0)  # often one term in hundreds
        gradient = weights[:, used] @ (self.is_kept[..., used, None] * self.scatter[:, used])
        estimate = self._estimate(value, gradient)
        floor = self._coefficient_floor[: len(value), None] * np.linalg.norm(weights, axis=1)
        estimate.gradient[..., _FIT_ERROR] = np.hypot(
            floor, (floor > 0) * self.question.model_error * value
        )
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
        kept_variances = self.is_kept * self.variances
        largest_variance = np.array(
            [kept_variances[:, is_member].max(axis=1, initial=0) for is_member in members]
        ).T
        tail = self._tail(weights)
        if output_sets:
            tail = self.question.with_output_sets(tail)
            value = self.question.with_output_sets(value)
            gradient = self.question.with_output_sets(gradient)
            largest_variance = self.question.with_output_sets(largest_variance)
        estimate = self._estimate(value, gradient)
        # A small coefficient may be estimated near zero, where the square's slope vanishes and
        # the delta method promises too much. This floor keeps value ± 1.96σ honest there.
        floor = _VARIANCE_FLOOR if is_whole else _INDEX_FLOOR
        error = self._coefficient_floor[: len(value), None]
        of_coefficients = 2 * error * np.sqrt(abs(value)) + error**2
        further = np.hypot(of_coefficients, self._missed[: len(value), None])
        # An index and V are low together, so in their ratio this does cancel.
        estimate.gradient[..., _FIT_ERROR] = tail
        estimate.gradient[..., floor] = np.hypot(np.sqrt(8) * largest_variance, further)
        return estimate

    def _tail(self, weights: Array) -> Array:
        """What higher degrees would add to each sum, which goes into σ. Not for a `degree` that was
        asked for, nor without noise, where the fit's error is known."""
        if not self.groups or self.question.degree:
            return np.zeros((len(self.coefficients), len(weights)))
        squares = self.coefficients**2 - self._excess
        return tail_of_sums(weights, squares, self.variances, self._degrees, self._needed - 1)

    def truncation_error(self) -> DeltaEstimate:
        """E (Q − the kept terms)²: the first fit's squared error, less what the steps mend.

        They mend Σ (c[j] − first fit[j])², less c[j]² for each dropped term, and less Var c[j] for
        each kept one. Shape: (label, 1).
        """
        correction = self.coefficients - self.first_fit
        dropped = ~self.is_kept * self.coefficients
        mended = correction**2 - dropped**2 - self.is_kept * self._excess
        of_dropped = np.einsum("ot,otf->of", ~self.is_kept * -2 * self.first_fit, self.scatter)
        mended_gradient = self._gradient_of_squares(correction).sum(axis=1) + of_dropped
        with_output_sets = self.question.with_output_sets
        first_error = self.residuals["error"]
        value = first_error.value - with_output_sets(mended.sum(axis=1))
        error = self._estimate(value[:, None], -with_output_sets(mended_gradient)[:, None])
        if self.groups:
            error.gradient[:, 0, :_INDEX_FLOOR] += self.groups.first_error.scatter
        else:
            # A few steps carry what a very good fit misses, so the floor that it gave serves here.
            floor = self._is_very_good * self._coefficient_floor**2
            error.gradient[:, 0, _FIT_ERROR] = np.hypot(first_error.sigma, floor)
        # The error is part of its share's denominator.
        is_doubtful = first_error.is_doubtful & ~self._is_very_good
        return replace(error, has_unclear_denominator=is_doubtful[:, None])

    def share_of(self, error: DeltaEstimate, variance: DeltaEstimate) -> DeltaEstimate:
        """The truncation error over the true V, which includes it unless it is estimated negative.

        In groups the error is far less certain than V. It is then held fixed in the denominator,
        so that its share is no more σ from zero than itself, and is in doubt only if either is.
        """
        missed = error * np.heaviside(error.value, 0)
        return error.divided_by(variance + (missed.value if self.groups else missed))

    def significant_coefficients(self) -> Array:
        """For prediction, a coefficient within 2σ of zero is better left out."""
        is_significant = self.is_kept & (self.coefficients**2 > 4 * self.variances)
        is_significant[:, 0] = True
        significant: Array = self.coefficients * is_significant
        return significant
