"""What it would take to settle the shares that a run leaves open."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator

from crnsa.diagnostics.remedies import Remedy
from crnsa.errors import listing
from crnsa.records import Run
from crnsa.report.findings.drivers import moment_words
from crnsa.report.findings.ranking import Ranking
from crnsa.report.findings.wording import rounded_up
from crnsa.runner.checks.obstacles import USEFUL_SIGMA
from crnsa.runner.cost.forecast import StepsNeeded, growth_in_steps
from crnsa.runner.stopping.precision_rule import FEWEST_STEPS

_FOR_A_DOUBT = 4  # times the steps: nothing says when a doubt will lift
_VAST = 1e5  # times the σ that is wanted; past it, the number no longer matters


def steps_needed(rankings: Iterable[Ranking], run: Run) -> StepsNeeded | None:
    """For all that more steps can settle, since σ falls as 1 / √steps. None if that is nothing."""
    needs = [_growth(x, run) for x in rankings if _is_open(x, run) and not _obstacle(x, run)]
    if not needs:
        return None
    growth = max(factor for factor, _ in needs)
    steps = max(run.steps * max(growth, 1.5), FEWEST_STEPS)
    return StepsNeeded(int(float(f"{steps:.2g}")), any(is_least for _, is_least in needs))


def way_forward(rankings: list[Ranking], run: Run) -> Iterator[str]:
    if found := steps_needed(rankings, run):
        times = rounded_up(found.steps / run.steps)
        finer = ", and a finer `--precision`" if run.stopped_by == "precision" else ""
        yield (
            f"To settle what is open would take {found.how_near} {found.steps:,} steps, {times} "
            f"times as many as this run's (`--steps {found.steps}`{finer})."
        )
    held = defaultdict(list)
    for ranking in rankings:
        if _is_open(ranking, run) and (remedy := _obstacle(ranking, run)):
            held[remedy].append(moment_words(ranking.moment))
    for remedy, moments in held.items():
        yield f"More steps may never settle {listing(dict.fromkeys(moments))}. {remedy.value}"


def _obstacle(ranking: Ranking, run: Run) -> Remedy | None:
    """A reaction's share may have a doubt that no quantity of its moment has."""
    remedies = [ranking.variation.obstacle(run), *(x.remedy for x in ranking.shares.values())]
    return next((x for x in remedies if x not in (None, Remedy.MORE_STEPS)), None)


def _is_open(ranking: Ranking, run: Run) -> bool:
    if ranking.variation.is_constant:
        return False
    variance = ranking.overall("variance")
    if variance and variance.value is None:
        return False
    if not ranking.drivers:
        return not ranking.variation.hardly_moves
    is_leader_in_doubt = ranking.drivers != ranking.leaders
    return is_leader_in_doubt or _largest_sigma(ranking) > _target(ranking, run)


def _target(ranking: Ranking, run: Run) -> float:
    target = run.precision_of(ranking.moment)
    if not target or (not ranking.drivers and _largest_sigma(ranking) <= target):
        return USEFUL_SIGMA
    return float(target)


def _largest_sigma(ranking: Ranking) -> float:
    return max(math.inf if e.sigma is None else e.sigma for e in ranking.shares.values())


def _growth(ranking: Ranking, run: Run) -> tuple[float, bool]:
    """By how many times the steps must grow, and whether that is only a lower bound."""
    target, variance = _target(ranking, run), ranking.overall("variance")
    if variance and variance.sigma and ranking.variation.may_be_zero:
        # A share's σ means little while its denominator may be zero. Take that at its largest.
        largest = max(variance.bounds[1], 2 * variance.sigma)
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
