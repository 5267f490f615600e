"""The expansion of a model with noise, whose steps ran in groups and so may not be independent."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from crnsa.noise import Array
from crnsa.schemes.polynomial.expansion import CLEAR_SUM, FOLDS, Expansion, few_steps_carry
from crnsa.schemes.polynomial.folds import FoldMeans, rests_on_few_folds
from crnsa.schemes.statistics.delta_method import FEWEST_EFFECTIVE_STEPS, DeltaEstimate
from crnsa.schemes.statistics.sums import Flags

_LOWEST_TAIL_DEGREE = 3  # below it, nothing shows how the coefficients fall
_PAIRS_IN_A_TAIL = 0.75  # times the degree: a threshold's tail, over its first two degrees


@dataclass(frozen=True)
class SharedNoiseExpansion(Expansion):
    """Every σ comes from the folds, since each holds whole groups."""

    group_size: int
    first_error: FoldMeans  # the first fit's squared error, for each label

    @cached_property
    def _excess(self) -> Array:
        return self.projections.excess_of_square

    def _gradient_of_squares(self, means: Array) -> Array:
        """A fold's own scatter is part of m, and its square part of Var m. Leaving the fold out
        shows that the two cancel. With hundreds of terms, they would otherwise be most of σ."""
        folds = self.projections
        on_average = folds.variance[..., None] * (folds.fold_steps / folds.fold_steps.sum())
        gradient = super()._gradient_of_squares(means)
        gradient -= 2 * self.is_kept[..., None] * (folds.scatter**2 - on_average)
        return gradient

    def _has_few_steps(self) -> Flags:
        """One rare key can strike a whole group, so that many steps carry a variance but few
        groups do. With few enough steps for that, the folds of the average and of V decide."""
        if self.group_size == 1:
            return few_steps_carry(self.residuals)
        in_groups = replace(self.residuals, fewest_steps=self.group_size * FEWEST_EFFECTIVE_STEPS)
        of_variance = self._square_gradients[:, self.degrees > 0].sum(axis=1)
        of_average = self.projections.scatter[:, 0]
        scatter = self.question.with_output_sets(np.stack([of_average, of_variance], 1))
        few_folds = rests_on_few_folds(scatter, self.projections.fold_steps).any(axis=1)
        return few_steps_carry(self.residuals) | (few_steps_carry(in_groups) & few_folds)

    def _tail(self, weights: Array) -> Array:
        """A heuristic from how the coefficients fall off, unless a `degree` was asked for.

        A threshold's squared coefficients fall only as 1 / degree², so that much is left out. Under
        shared noise that can be many σ of an index long before the test of the fit can see it.
        Degrees are taken two at a time, since symmetry can empty every other one.
        """
        if self.question.degree:
            return super()._tail(weights)
        squares, variances = self.coefficients**2 - self._excess, self.projections.variance
        degrees, highest = self.degrees, self._needed_degree[:, None] - 1

        def pair_up_to(last: Array) -> tuple[Array, Array]:
            """The sum over two degrees, and its σ if it were all noise."""
            is_in = (degrees > np.maximum(last - 2, 0)) & (degrees <= last)
            return (is_in * squares) @ weights.T, np.sqrt(2 * (is_in * variances**2) @ weights.T)

        (before, _), (last, sigma) = pair_up_to(highest - 2), pair_up_to(highest)
        following, following_sigma = pair_up_to(highest + 2)
        is_clear = (last > CLEAR_SUM * sigma) & (highest >= _LOWEST_TAIL_DEGREE)
        fall = np.divide(last, np.maximum(before, last), where=is_clear, out=np.zeros_like(last))
        # Where the next two degrees were estimated too, they bound it, as for an exact cubic.
        bound = np.maximum(following, 0) + 2 * following_sigma
        next_pair = np.minimum(last * fall, np.where(highest + 2 <= degrees.max(), bound, np.inf))
        tail: Array = _PAIRS_IN_A_TAIL * highest * next_pair
        return tail

    def _add_error_of_first_fit(self, gradient: Array) -> Flags:
        gradient[:, FOLDS] += self.first_error.scatter
        return self.residuals["error"].is_doubtful

    def share_of(self, error: DeltaEstimate, variance: DeltaEstimate) -> DeltaEstimate:
        """In groups the error is far less certain than V. It is held fixed in the denominator, so
        that its share is no more σ from zero than itself, and is in doubt only if either is."""
        return error.divided_by(variance + np.maximum(error.value, 0))
