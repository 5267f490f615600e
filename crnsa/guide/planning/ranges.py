"""Keep the parameters' ranges to where the rate equations can be solved.

A run stops at its first failed solve, which may be one of many thousands. Failures lie towards the
corners of the ranges, so a few hundred corners find more of them than as many ordinary draws.
"""

import bisect
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from crnsa.guide.planning.budget import Budget, OverBudget
from crnsa.guide.planning.courses import SolvedCourses
from crnsa.guide.planning.draft import LEAST_SPREAD, Draft
from crnsa.guide.planning.parameters import UNCLEARED, UNSOLVABLE, Parameters
from crnsa.guide.planning.survey import SPREAD
from crnsa.noise import draw, uniform
from crnsa.simulation.failures import SimulationFailure
from crnsa.simulation.kernel import Status

_CORNERS = 16  # in a batch
_BATCHES, _BATCHES_AFTER_A_FAILURE = 16, 4  # the most, and the fewest that clear a suspect range
_SECONDS = 0.6  # after which no further batch is solved
_STEPS_OF_A_CORNER = 30  # as a multiple of those at the model's own values; more is chatter
_FEWEST_TELLING_STEPS = 500  # a model at rest takes very few, and its corners rightly take more
_SAFE_PART = 0.25  # of the time of the earliest failure
_CHECK = "a check that the rate equations can be solved all over the ranges"


class Ranges:
    def __init__(self, courses: SolvedCourses, budget: Budget) -> None:
        self.courses, self.budget = courses, budget
        self.failure: SimulationFailure | None = None  # the earliest that was seen
        self.steps = 0.0  # at the model's own values, to the time that was last asked for

    @property
    def safe_time(self) -> float:
        return _SAFE_PART * self.failure.time if self.failure else math.inf

    def note(self, failure: SimulationFailure) -> None:
        if not self.failure or failure.time < self.failure.time:
            self.failure = failure

    def without_culprits(self, parameters: Parameters, end: float) -> Parameters:
        """Without those whose change makes a solve fail by `end`, a time near the start."""
        suspects: list[str] = []
        try:
            self._solve_own_values(end)
            while found := self._first_failure(names := list(parameters.values), SPREAD, end, 1):
                if found[1].status == Status.TOO_MANY_EVENTS:  # too dear to repeat for a search
                    self.note(found[1])
                    break
                place = self._culprit(names, found[0], end)
                parameters = parameters.without([names[place]], UNSOLVABLE)
                suspects = names[place + 1 :]
        except OverBudget:
            return parameters.without(suspects, UNCLEARED)
        except SimulationFailure:  # at the model's own values, where `narrowed` will meet it too
            pass
        return parameters

    def narrowed(self, draft: Draft, end: float) -> Draft:
        """With a spread whose corners can be solved up to `end`. Raises SimulationFailure."""
        try:
            self._solve_own_values(end)
            while found := self._first_failure(
                list(draft.parameters.values),
                draft.spread,
                end,
                _BATCHES_AFTER_A_FAILURE if end > self.safe_time else 1,
            ):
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
            self.steps = self.courses.steps_to(end, self.courses.nominal[:, None])
        except SimulationFailure as failure:
            if failure.status == Status.TOO_MANY_EVENTS:  # a run allows far more steps
                self.steps = self.courses.most_steps
                raise OverBudget(failure.time) from None
            raise

    def _first_failure(
        self, varied: Sequence[str], spread: float, end: float, fewest_batches: int
    ) -> tuple[int, SimulationFailure] | None:
        """With the number of its batch."""
        until = self.budget.spent + _SECONDS
        for batch in range(_BATCHES if varied else 0):
            if batch >= fewest_batches and self.budget.spent > until:
                break
            if failure := self._failure(varied, spread, batch, end):
                return batch, failure
        return None

    def _culprit(self, varied: Sequence[str], batch: int, end: float) -> int:
        """The place of the first parameter that makes a batch fail, along with those before it."""

        def fails(last: int) -> bool:
            return self._failure(varied[: last + 1], SPREAD, batch, end) is not None

        return bisect.bisect_left(range(len(varied) - 1), True, key=fails)

    def _failure(
        self, varied: Sequence[str], spread: float, batch: int, end: float
    ) -> SimulationFailure | None:
        nominal = self.courses.nominal[:, None]
        bits = draw(np.full(1, batch, np.uint64), np.arange(nominal.size * _CORNERS))
        signs = np.where(uniform(bits) < 0.5, -1, 1).reshape(-1, _CORNERS)
        is_varied = np.isin(self.courses.system.parameters, varied)[:, None]
        most_steps = max(self.courses.most_steps, int(_STEPS_OF_A_CORNER * self.steps))
        try:
            self.courses.steps_to(end, nominal * (1 + spread * signs * is_varied), most_steps)
        except OverBudget as cut:
            if cut.steps < max(_FEWEST_TELLING_STEPS, _STEPS_OF_A_CORNER * self.steps):
                raise
            return cut
        except SimulationFailure as failure:
            return failure
        return None
