"""Keep the parameters' ranges to where the rate equations can be solved.

A run stops at its first failed solve, which may be one of many thousands. Failures lie towards the
corners of the ranges, so a few hundred corners find more of them than as many ordinary draws.
"""

import bisect
import math
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from crnsa.guide.planning.budget import Budget, OverBudget
from crnsa.guide.planning.draft import LEAST_SPREAD, Draft
from crnsa.guide.planning.rules.parameters import UNCLEARED, UNSOLVABLE, Parameters
from crnsa.guide.planning.survey.courses import SolvedCourses
from crnsa.guide.planning.survey.time_scales import SPREAD
from crnsa.noise import draw, uniform
from crnsa.simulation.failures import SimulationFailure
from crnsa.simulation.kernel import Status

_CORNERS = 16  # in a batch, which fills the lanes
_BATCHES, _BATCHES_AFTER_A_FAILURE = 16, 4  # the most, and the fewest that clear a suspect range
_SECONDS = 0.6  # after which no further batch is solved
_STEPS_OF_A_CORNER = 30  # as a multiple of those at the model's own values; more is chatter
_FEWEST_TELLING_STEPS = 500  # a model at rest takes very few, and its corners rightly take more
_SAFE_PART = 0.25  # of the time of the earliest failure, since another draw may meet it sooner
_CHECK = "a check that the rate equations can be solved all over the ranges"


class Ranges:
    def __init__(self, courses: SolvedCourses, budget: Budget, early: float) -> None:
        """By the time `early`, the model has hardly begun, and a failure is a parameter's fault."""
        self.courses, self.budget, self.early = courses, budget, early
        self.failure: SimulationFailure | None = None  # the earliest that was seen
        self.steps = 0.0  # at the model's own values, to the time that was last asked for

    @property
    def safe_time(self) -> float:
        return _SAFE_PART * self.failure.time if self.failure else math.inf

    def note(self, failure: SimulationFailure | None) -> None:
        if failure and (not self.failure or failure.time < self.failure.time):
            self.failure = failure

    def drop_culprits(self, parameters: Parameters) -> Parameters:
        """Without those whose change makes a solve fail from the start."""
        suspects: list[str] = []
        try:
            self._solve_own_values(self.early)
            while found := self._first_failure(parameters.values, SPREAD, self.early):
                (batch, failure), names = found, list(parameters.values)
                # Unless its culprit is found, the failure limits the time that is safe.
                known = self.failure
                self.note(failure)
                if failure.status == Status.TOO_MANY_EVENTS:  # too dear to repeat for a search
                    break
                place = self._find_culprit(names, batch)
                parameters = parameters.without([names[place]], UNSOLVABLE)
                suspects, self.failure = names[place + 1 :], known
        except OverBudget:
            return parameters.without(suspects, UNCLEARED)
        except SimulationFailure:  # at the model's own values, where `narrow` will meet it too
            pass
        return parameters

    def narrow(self, draft: Draft, end: float) -> Draft:
        """With a spread whose corners can be solved up to `end`. Raises SimulationFailure."""
        try:
            self._solve_own_values(end)
            while found := self._first_failure(draft.parameters.values, draft.spread, end):
                self.note(found[1])
                if draft.spread / 2 < LEAST_SPREAD:
                    raise found[1]
                draft = replace(draft, spread=draft.spread / 2)
        except OverBudget:
            self.budget.omit(_CHECK)
            if self.failure and end > self.safe_time:
                raise self.failure from None
            if self.failure:  # unchecked, in a model that is known to fail
                return replace(draft, spread=LEAST_SPREAD)
        return draft

    def _solve_own_values(self, end: float) -> None:
        try:
            self.steps = self.courses.steps_to(end, self.courses.nominal)
        except SimulationFailure as failure:
            if failure.status == Status.TOO_MANY_EVENTS:  # a run allows far more steps
                self.steps = self.courses.most_steps
                raise OverBudget(failure.time) from None
            raise

    def _first_failure(
        self, varied: Collection[str], spread: float, end: float
    ) -> tuple[int, SimulationFailure] | None:
        """The first batch of corners that fails, by its number, and how."""
        until = self.budget.spent + _SECONDS
        fewest_batches = _BATCHES_AFTER_A_FAILURE if end > self.safe_time else 1
        for batch in range(_BATCHES if varied else 0):
            if batch >= fewest_batches and self.budget.spent > until:
                break
            if failure := self._solve_corners(varied, spread, batch, end):
                return batch, failure
        return None

    def _find_culprit(self, varied: Sequence[str], batch: int) -> int:
        """The place of the first parameter that makes a batch fail, along with those before it."""

        def fails(last: int) -> bool:
            return bool(self._solve_corners(varied[: last + 1], SPREAD, batch, self.early))

        return bisect.bisect_left(range(len(varied) - 1), True, key=fails)

    def _solve_corners(
        self, varied: Collection[str], spread: float, batch: int, end: float
    ) -> SimulationFailure | None:
        nominal, chatter = self.courses.nominal, int(_STEPS_OF_A_CORNER * self.steps)
        bits = draw(np.full(1, batch, np.uint64), np.arange(nominal.size * _CORNERS))
        signs = np.where(uniform(bits) < 0.5, -1, 1).reshape(-1, _CORNERS)
        is_varied = np.isin(self.courses.system.parameters, list(varied))[:, None]
        corners = nominal * (1 + spread * signs * is_varied)
        try:
            self.courses.steps_to(end, corners, max(self.courses.most_steps, chatter))
        except SimulationFailure as failure:
            telling = max(_FEWEST_TELLING_STEPS, chatter)
            if isinstance(failure, OverBudget) and failure.steps < telling:
                raise
            return failure
        return None
