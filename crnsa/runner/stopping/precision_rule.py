"""The rule for stopping at a precision, and the steps at which it is applied."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from crnsa.config.sections.precision import Precision
from crnsa.diagnostics import kinds
from crnsa.diagnostics.diagnostic import Diagnostic, MomentAt
from crnsa.records import Corners, Run
from crnsa.runner.checks.estimate_doubts import DOUBT_MARGIN
from crnsa.runner.cost.forecast import growth_in_steps
from crnsa.runner.cost.prices import price_step
from crnsa.runner.tally import Tally
from crnsa.schemes.analysis import Analysis
from crnsa.schemes.scheme import Quantity
from crnsa.schemes.statistics.delta_method import DeltaEstimate
from crnsa.schemes.statistics.sums import Flags

FEWEST_STEPS = 200
LEAST_SECONDS = 1  # of steps, by their price: so little time is worth spending on rare events
_SECONDS_BETWEEN_CHECKS = 10  # of simulation: beside that, a check costs little
_SECONDS_A_SHARE = 5e-4  # roughly what a check costs, for each Sobol index
_FREE_SHARES = 100  # so few are checked too quickly to be worth any extra steps
_WORK_PER_CHECK = 20  # the steps between two checks should cost this many checks


@dataclass(frozen=True)
class Shortfall:
    """What keeps a run going."""

    reasons: list[Diagnostic]  # at least one
    steps_needed: float  # for every σ to reach its target, if each falls as 1 / √steps
    shares: int = 0  # that had to be estimated


def fewest_steps(analysis: Analysis, seconds: float) -> int:
    """The steps before which no precision stops a run, if one simulation takes `seconds`."""
    floats = analysis.floats_per_output * len(analysis.question.labels)
    steps = LEAST_SECONDS / price_step(analysis.simulations, seconds, floats)
    return max(FEWEST_STEPS, int(float(f"{steps:.2g}")))


def shortfall(tally: Tally, precision: Precision) -> Shortfall | None:
    """None if every defined Sobol index of a watched moment has σ ≤ its precision.

    An index whose denominator is exactly zero, as at time 0, is undefined and does not count.
    One whose denominator is not yet clear of zero does. So does a doubtful σ, unless it could be
    ten times too small and still do; a doubtful σ of zero therefore never holds a run back.
    """
    if tally.steps < FEWEST_STEPS:
        return Shortfall([kinds.precision_not_reached(fewest_steps=FEWEST_STEPS)], FEWEST_STEPS)
    any_defined, worst_ratio, shares = False, 0.0, 0
    reasons: list[Diagnostic] = []
    with np.errstate(all="ignore"):
        for quantity in tally.analysis.estimates(tally.sums):
            target = precision.get(quantity.moment) if isinstance(precision, dict) else precision
            if not quantity.name.startswith("sobol_"):
                continue
            share = quantity.estimate
            shares += share.value.size
            if target is None:
                continue
            falls_short = _falls_short(share, target)
            if falls_short.any():
                reasons += _diagnose(tally, quantity, falls_short, target)
                sigma = share.sigma[falls_short]
                worst_ratio = max(worst_ratio, sigma[np.isfinite(sigma)].max(initial=0) / target)
            any_defined |= bool(np.isfinite(share.value).any())
    if not reasons and any_defined:
        return None
    needed = tally.steps * growth_in_steps(min(float(worst_ratio), 1e9))
    return Shortfall(reasons or [kinds.precision_not_reached()], needed, shares)


def _falls_short(share: DeltaEstimate, precision: float) -> Flags:
    sigma = share.sigma * np.where(share.is_doubtful, DOUBT_MARGIN, 1)
    is_precise = sigma <= precision  # false for NaN
    is_unsure = np.isfinite(share.value) & (share.has_unclear_denominator | ~is_precise)
    falls_short: Flags = is_unsure | share.is_undecided
    return falls_short


def _diagnose(
    tally: Tally, share: Quantity, falls_short: Flags, precision: float
) -> Iterator[Diagnostic]:
    """Yield each output's first index that falls short. Shape: (label,) or (label, parameter)."""
    falls_short = falls_short.reshape(len(falls_short), -1)
    sigmas = share.estimate.sigma.reshape(falls_short.shape)
    for label in np.flatnonzero(falls_short.any(axis=1)):
        column = int(falls_short[label].argmax())
        yield kinds.precision_not_reached(
            [MomentAt(*tally.analysis.question.labels[label], share.moment)],
            quantity=share.name,
            parameter=share.parameters[column] if share.parameters else None,
            sigma=sigmas[label, column] if sigmas[label, column] > precision else None,
        )


class PrecisionWatch:
    """Estimating can cost as much as a block, so a check that falls far short puts off the next.

    When it is due follows from the sums and the counted cost of a step, never from a clock, and a
    saved run keeps it. So a run stops at the same step on any threads, however it is interrupted.
    """

    def __init__(self, target: Precision) -> None:
        self.target, self.is_reached = target, False
        self.due = FEWEST_STEPS  # the first block to end at or after this step is checked
        self.steps_needed: int | None = None  # by the latest check, unless doubts alone held it

    def resume(self, saved_run: Run) -> bool:
        """Take up the saved run's checks, and say whether it had any for this target."""
        kept = saved_run.next_check
        if not kept or kept.precision != self.target:
            return False
        self.due, self.steps_needed = kept.step, kept.steps_needed
        return True

    def wait_until(self, step: int) -> None:
        """Make no check before that step."""
        self.due = max(self.due, step)

    def expected_steps(self, done: int) -> int | None:
        """In all. None before the first check, and while doubts alone hold the run."""
        return self.steps_needed and max(self.steps_needed, self.due, done)

    def as_data(self, steps: int) -> dict[str, Any]:
        """For the `run` of a result. One whose cap came before its check may yet be continued."""
        kept = {"precision": self.target, "step": self.due, "steps_needed": self.steps_needed}
        return {} if self.is_reached and steps >= self.due else {"next_check": kept}

    def check(self, tally: Tally) -> Shortfall | None:
        found = shortfall(tally, self.target)
        self.steps_needed = None
        if found and FEWEST_STEPS <= tally.steps < found.steps_needed:
            self.steps_needed = math.ceil(found.steps_needed)
        return found

    def is_met_after_block(self, tally: Tally, step_seconds: float) -> bool:
        """Whether a check is due, and finds every σ small enough."""
        if tally.steps < self.due:
            return False
        if found := self.check(tally):
            self.due = tally.steps + _steps_to_wait(tally.steps, found, step_seconds)
        return not found

    def judge_corners(self, steps: int, corners: Corners | None) -> None:
        """Once σ is small enough: stop, or go on in search of what the steps may have missed."""
        rare = corners.rare if corners else []
        if isinstance(self.target, dict):  # a moment that it leaves out is not watched
            rare = [found for found in rare if found.subject.moment in self.target]
        self.is_reached = not rare
        if rare:
            self.due, self.steps_needed = 2 * steps, max(found.steps_needed for found in rare)


def _steps_to_wait(done: int, found: Shortfall, step_seconds: float) -> int:
    needed = found.steps_needed
    # If every σ is small enough, only doubts hold the run, and nothing says when they will lift.
    wait = max(0.75 * (needed - done), done / 32) if needed > done else done / 4
    # An early σ is rough, so where steps are dear it is not trusted far.
    most = min(3 * done, max(_SECONDS_BETWEEN_CHECKS / step_seconds, done / 16))
    check_seconds = _SECONDS_A_SHARE * (found.shares - _FREE_SHARES)
    least = min(done, _WORK_PER_CHECK * check_seconds / step_seconds)
    return math.ceil(max(least, min(wait, most)))
