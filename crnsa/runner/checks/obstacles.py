"""Where more steps would not settle a moment's shares, and what would.

The warnings, the findings and the precision's message all ask here, so their advice agrees.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from crnsa.diagnostics.diagnostic import Diagnostic, MomentAt
from crnsa.diagnostics.remedies import Remedy
from crnsa.noise import OutputForm
from crnsa.records import DISAGREES, Run
from crnsa.result import Estimate, ResultData
from crnsa.schemes.statistics.delta_method import CLEAR_OF_ZERO
from crnsa.schemes.statistics.relative_noise import VARIANCE_POWERS

USEFUL_SIGMA = 0.05  # of a share, unless the run asked for a precision
_HARDLY_THE_MEAN, _HARDLY_ANOTHER = 0.01, 0.03  # of `movement`; a variance is a square
_NOTABLE_MISFIT, _POOR_FIT = 0.02, 0.25  # shares of the variation
_STEPS_TO_JUDGE = 200  # with fewer, the error of the coefficients can pass for a misfit


@dataclass(frozen=True)
class Variation:
    """How the parameters, all together, move one moment of one output."""

    moment: str
    estimates: Mapping[str, Estimate]  # of no parameter, by quantity

    @property
    def misfit(self) -> Estimate | None:
        """The share of the variation that a polynomial clearly misses."""
        missed = self.estimates.get("relative_approximation_error")
        if missed and missed.bounds[0] > 0 and (missed.value or 0) >= _NOTABLE_MISFIT:
            return missed
        return None

    @property
    def is_poorly_fitted(self) -> bool:
        return bool(self.misfit and (self.misfit.value or 0) >= _POOR_FIT)

    @property
    def is_constant(self) -> bool:
        variance = self.estimates.get("variance")
        return bool(variance and variance.value == variance.sigma == 0 and not variance.doubtful)

    @property
    def may_be_zero(self) -> bool:
        variance = self.estimates.get("variance")
        if not variance or not variance.sigma:
            return False
        return (variance.value or 0) < CLEAR_OF_ZERO * variance.sigma

    @property
    def movement(self) -> float:
        """The most that the moment's standard deviation across the parameters can be, as a part
        of its average. Infinite if that is unknown."""
        average, variance = self.estimates.get("average"), self.estimates.get("variance")
        if not average or not variance or average.doubtful or variance.doubtful:
            return math.inf
        most = max(variance.bounds[1], 2 * (variance.sigma or 0))
        if missed := self.estimates.get("approximation_error"):  # a polynomial leaves it out
            most += max(missed.bounds[1], 0)
        size = abs(average.value or 0) - 2 * (average.sigma or 0)
        return math.sqrt(most) / size if size > 0 else math.inf

    @property
    def hardly_moves(self) -> bool:
        return self.movement < (_HARDLY_THE_MEAN if self.moment == "mean" else _HARDLY_ANOTHER)

    def obstacle(self, run: Run) -> Remedy | None:
        """Return what to do in the place of more steps, or None if they would help."""
        if run.audit and run.audit.verdict == DISAGREES:
            return Remedy.EXACT_SIMULATOR
        sizes = [self.estimates[name] for name in ("average", "variance") if name in self.estimates]
        for size in sizes:
            if size.remedy not in (None, Remedy.MORE_STEPS):
                return size.remedy
        has_noise = run.gives is OutputForm.SAMPLES
        # Without noise, what the polynomial misses is real however rough, and a part of every σ.
        missed = self.estimates.get("relative_approximation_error")
        target = max(run.precision_of(self.moment) or USEFUL_SIGMA, _NOTABLE_MISFIT)
        if (
            not has_noise
            and missed
            and (missed.value or 0) > target
            and run.steps >= _STEPS_TO_JUDGE
        ):
            return Remedy.SCHEME_WITHOUT_A_FIT
        if self.misfit:
            # What it misses lies in a few corners, whose steps then carry σ however many are run.
            is_in_doubt = any(size.doubtful for size in sizes)
            if self.is_poorly_fitted or is_in_doubt:
                return Remedy.for_poor_fit(has_noise and self.moment in VARIANCE_POWERS)
        return Remedy.READ_THE_INDICES if self.may_be_zero and self.hardly_moves else None


def find_obstacles(estimates: Iterable[Estimate], run: Run) -> dict[MomentAt, Remedy]:
    overall: dict[MomentAt, dict[str, Estimate]] = defaultdict(dict)
    for estimate in estimates:
        if estimate.parameter is None:
            overall[estimate.subject][estimate.quantity] = estimate
    found = {at: Variation(at.moment, rows).obstacle(run) for at, rows in overall.items()}
    return {subject: remedy for subject, remedy in found.items() if remedy}


def choose_gravest(reasons: Sequence[Diagnostic], result: ResultData) -> Diagnostic:
    """Return a reason that more steps would not lift, with its remedy, or else the first."""
    obstacles = find_obstacles(result.estimates, result.run)
    for reason in reasons:
        for subject in obstacles.keys() & reason.subjects:
            return reason.advising(obstacles[subject])
    return reasons[0]
