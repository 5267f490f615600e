"""What it would take to settle the shares that a run leaves open."""

import math
from collections.abc import Iterable, Iterator, Mapping

from crnsa.noise import Gives
from crnsa.records import DISAGREES, Run
from crnsa.report.findings.ranking import Ranking
from crnsa.report.findings.wording import bounds, rounded_up
from crnsa.runner.cost.forecast import StepsNeeded, growth_in_steps
from crnsa.runner.stopping.precision_rule import FEWEST_STEPS

_USEFUL_SIGMA = 0.05  # of a share, unless the run asked for a precision
_FOR_A_DOUBT = 4  # times the steps: nothing says when a doubt will lift
_VAST = 1e5  # times the σ that is wanted; past it, the number no longer matters
_CLEAR_OF_ZERO = 5  # σ, for a share's denominator


def steps_needed(rankings: Iterable[Ranking], run: Run) -> StepsNeeded | None:
    """For all that more steps can settle, since σ falls as 1 / √steps. None if that is nothing."""
    needs = [_growth(ranking, run) for ranking in rankings if _needs_steps(ranking, run)]
    if not needs or _is_refuted(run):
        return None
    growth = max(factor for factor, _ in needs)
    steps = max(run.steps * max(growth, 1.5), FEWEST_STEPS)
    return StepsNeeded(int(float(f"{steps:.2g}")), any(is_least for _, is_least in needs))


def way_forward(rankings: list[Ranking], run: Run) -> Iterator[str]:
    if found := steps_needed(rankings, run):
        times = rounded_up(found.steps / run.steps)
        finer = ", and a finer `--precision`" * (run.stopped_by == "precision")
        yield (
            f"To settle what is open would take {found.how_near} {found.steps:,} steps, {times} "
            f"times as many as this run's (`--steps {found.steps}`{finer})."
        )
    if any(_is_held_by_the_fit(ranking, run) for ranking in rankings) and not _is_refuted(run):
        yield "More steps may not mend a poor fit. `--scheme SVar` needs no fit."


def _is_refuted(run: Run) -> bool:
    """More of an approximation that exact simulation disagrees with would settle nothing."""
    return run.audit is not None and run.audit.verdict == DISAGREES


def _needs_steps(ranking: Ranking, run: Run) -> bool:
    if ranking.is_constant or _is_unresolved(ranking, run) or _is_held_by_the_fit(ranking, run):
        return False
    variance = ranking.overall("variance")
    if variance and variance.value is None:
        return False
    if not ranking.drivers:
        return not ranking.hardly_moves
    is_leader_in_doubt = ranking.drivers != ranking.leaders
    return is_leader_in_doubt or _largest_sigma(ranking) > _target(ranking, run)


def _is_unresolved(ranking: Ranking, run: Run) -> bool:
    """The doubt is then of the solver's error, which no number of steps lifts."""
    return (ranking.subject.output, ranking.subject.time, ranking.moment) in run.unresolved


def _is_held_by_the_fit(ranking: Ranking, run: Run) -> bool:
    """Without noise, what the polynomial misses is a part of every σ."""
    if ranking.misfit is None:
        return False
    is_in_sigma = run.gives is not Gives.SAMPLES and (ranking.misfit.value or 0) > _target(
        ranking, run
    )
    return is_in_sigma or ranking.is_poorly_fitted


def _target(ranking: Ranking, run: Run) -> float:
    asked = run.precision
    target = asked.get(ranking.moment) if isinstance(asked, Mapping) else asked
    if not target or (not ranking.drivers and _largest_sigma(ranking) <= target):
        return _USEFUL_SIGMA
    return float(target)


def _largest_sigma(ranking: Ranking) -> float:
    return max(math.inf if e.sigma is None else e.sigma for e in ranking.shares.values())


def _growth(ranking: Ranking, run: Run) -> tuple[float, bool]:
    """By how many times the steps must grow, and whether that is only a lower bound."""
    target, variance = _target(ranking, run), ranking.overall("variance")
    if variance and variance.sigma and (variance.value or 0) < _CLEAR_OF_ZERO * variance.sigma:
        # A share's σ means little while its denominator may be zero. Take that at its largest.
        largest = max(bounds(variance)[1], 2 * variance.sigma)
        indices = ranking.subject.by_parameter(
            ranking.moment, ranking.quantity.removeprefix("sobol_")
        )
        sigma = min((index.sigma or 0 for index in indices.values()), default=0) / largest
        return max(_as_sigma_falls(min(sigma / target, _VAST), run), _FOR_A_DOUBT), True
    sigma = _largest_sigma(ranking)
    growth = growth_in_steps(min(sigma / target, _VAST)) if math.isfinite(sigma) else 0
    is_leader_in_doubt = any(ranking.shares[name].doubtful for name in ranking.leaders)
    if is_leader_in_doubt or (not ranking.drivers and (ranking.is_doubtful or growth <= 1)):
        return max(growth, _FOR_A_DOUBT), True
    return growth, growth >= growth_in_steps(_VAST)


def _as_sigma_falls(excess: float, run: Run) -> float:
    """A polynomial's index is a sum of squares, whose σ near zero falls as 1 / steps."""
    return excess if run.scheme == "polynomial" else growth_in_steps(excess)
