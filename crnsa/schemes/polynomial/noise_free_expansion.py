"""The expansion of a model that gives its moments, as under `ode` and `lna`."""

from functools import cached_property

import numpy as np

from crnsa.noise import Array
from crnsa.schemes.polynomial.expansion import FIT_ERROR, Expansion, few_steps_carry
from crnsa.schemes.statistics.sums import Flags

_VERY_GOOD_FIT = 1e-5  # the share of V that the first fit misses
_STEPS_TO_JUDGE_FIT = 100  # fewer may all have missed the corners
SOLVER_TOLERANCES = 10  # a margin, since the errors of a solver's steps add up


class NoiseFreeExpansion(Expansion):
    """The folds agree so closely that other errors matter: the solver's, and the terms that are
    left out. Both go into σ.

    What a very good fit leaves over lies in the corners of the ranges, so a few steps carry it.
    But no coefficient can be off by more than its root mean square, which then serves as σ.
    """

    @cached_property
    def _is_very_good(self) -> Flags:
        variance = self._parts_of_variance.sum(axis=1)
        is_good: Flags = self.residuals["error"].value < _VERY_GOOD_FIT * variance
        return is_good & (self.residuals.table.count >= _STEPS_TO_JUDGE_FIT)

    def _has_few_steps(self) -> Flags:
        return few_steps_carry(self.residuals) & ~self._is_very_good

    @cached_property
    def _coefficient_floor(self) -> Array:
        variance = self._parts_of_variance.sum(axis=1)
        of_solver = (SOLVER_TOLERANCES * self.question.model_error) ** 2 * variance
        is_bounded = few_steps_carry(self.residuals) & self._is_very_good
        floor: Array = np.sqrt(of_solver + is_bounded * self.residuals["error"].value)
        return floor

    def _floor_of_sums(self, sums: Array) -> Array:
        missed = np.maximum(self._missed_variance[: len(sums)], 0)
        return np.hypot(super()._floor_of_sums(sums), missed)

    def _add_error_of_first_fit(self, gradient: Array) -> Flags:
        error = self.residuals["error"]
        floor = self._is_very_good * self._coefficient_floor**2
        gradient[:, FIT_ERROR] = np.hypot(error.sigma, floor)
        return error.is_doubtful & ~self._is_very_good
