"""Which exact simulations an audit can afford.

Effort is counted in events, never timed, so the same seed gives the same audit on any machine.
"""

import math
from collections.abc import Collection, Iterator
from dataclasses import replace

import numpy as np

from crnsa.network.building.whole_count_laws import MANY
from crnsa.network.equations import RateEquations
from crnsa.noise import Array
from crnsa.runner.audit.exact_side import ExactSide, Plan, are_whole
from crnsa.schemes.statistics.relative_noise import VARIANCE_POWERS, relative_noise

# Simulations, for each time that a replicate's scatter holds the parameters' own variation. So many
# bound the shares to about 0.1, by the σ of share_bounds.py.
_FOR_A_BOUND = 4500
LEAST_WANTED, _MOST_WANTED = 2**17, 2**23  # the first also gives rare events a chance to show
_FEWEST, _FEWEST_OF_ALL = 512, 128
_LEAST_PART_WHEN_SMALLER = 1 / 40  # of those wanted: with fewer, m may not follow Q at all
_MOST_NUMBERS = 2**25  # simulations times outputs
_FEWEST_MOLECULES = 5  # that a species may start from, or be given, in a smaller system
_MOST_SHRINKING = 1e9


def simulations_wanted(moments: Array, asked: Collection[str]) -> int:
    """Judge that from the approximation's own noise, taken as normal, and its variation.

    `moments` has shape (output, mean or variance, vector).
    """
    if moments.shape[1] < 2:
        return LEAST_WANTED
    mean, variance = moments[:, 0], moments[:, 1]
    scatters = {"mean": (mean, variance), "variance": (variance, 2 * variance**2)}
    for moment, power in VARIANCE_POWERS.items():
        ratio = relative_noise(moment, mean, variance)
        scatters[moment] = ratio, 2 * (power * ratio) ** 2
    with np.errstate(all="ignore"):
        times = [y.mean(axis=1) / x.var(axis=1) for k, (x, y) in scatters.items() if k in asked]
    hardest = np.nan_to_num(times, posinf=0).max(initial=0)  # a constant has no shares
    return int(min(max(_FOR_A_BOUND * hardest, LEAST_WANTED), _MOST_WANTED))


def plans_for(exact: ExactSide, seconds: float, wanted: int) -> Iterator[Plan]:
    """Yield the audits that together fit in about so many CPU seconds.

    The study's own system comes first. If that gives fewer than the `wanted` simulations, a smaller
    one follows, for the case that they prove too few. If neither can be had, it is an earlier time.
    """
    budget = seconds / exact.seconds_an_event
    limit = max(int(budget / _FEWEST), 1000)
    events, reached = exact.probe(1, 2 * limit)
    own = _affordable(exact, budget, events, wanted) if reached is None else None
    if own and (2 * own.simulations >= wanted or _most_shrinking(exact) < 2):
        yield own
    elif 2 * events <= limit:
        yield _affordable(exact, budget / 2, events, wanted)
        yield _smaller(exact, budget / 2, 1, events, wanted)
    elif sample := _smaller_sample(exact, limit):
        yield _smaller(exact, budget, *sample, wanted)
    elif own:  # near enough to the limit to have finished
        yield own
    else:
        _, reached = exact.probe(1, limit // 2)
        end = float(f"{0.9 * (reached or 0):.2g}")
        yield replace(_affordable(exact, budget, limit / 2, wanted), end=end)


def _affordable(exact: ExactSide, budget: float, events: float, wanted: int) -> Plan:
    outputs = len(exact.study.coordinates.readings)
    a_trajectory = 10 + len(exact.network.reactions) / 4  # to start it, in events
    start = a_trajectory * exact.timeline.trajectories + 5 * outputs
    simulations = min(wanted, _MOST_NUMBERS // outputs, int(budget / (events + start)))
    # Over wide ranges, the riskiest vectors take far more events than the few that were probed.
    max_events = int(max(30 * events + 1e5, budget / _FEWEST_OF_ALL))
    return Plan(max(simulations, _FEWEST_OF_ALL), budget=budget, max_events=max_events)


def _smaller_sample(exact: ExactSide, limit: int) -> tuple[float, float] | None:
    """Return a factor and the events of a system so much smaller, if some size is affordable.
    Events are about in proportion to the molecules, so one smaller system tells of all."""
    most = _most_shrinking(exact)
    tried = [factor for factor in (1e2, 1e4, 1e6) if factor < most] + [most] * bool(most >= 2)
    for factor in tried:
        events, _ = exact.probe(factor, 2 * limit)
        if events * factor / most <= limit and events < math.inf:
            return factor, events
    return None


def _smaller(exact: ExactSide, budget: float, factor: float, events: float, wanted: int) -> Plan:
    """A system `factor` times smaller took so many `events`. One that is s times smaller gives s
    times the simulations, and each of them counts s times over: see share_bounds.py."""
    of_full_system = budget / max(events * factor, 1)
    least = max(
        math.sqrt(wanted / of_full_system), _LEAST_PART_WHEN_SMALLER * wanted / of_full_system
    )
    most = _most_shrinking(exact)
    shrink = _round_factor(min(least, most), most, exact.counts(exact.medians, 1))
    return replace(_affordable(exact, budget, events * factor / shrink, wanted), shrink=shrink)


def _most_shrinking(exact: ExactSide) -> float:
    """A law such as P (P − 1) keeps its meaning only while the molecules are many."""
    counts, approximated = exact.counts(exact.medians, 1), exact.study.network
    pairs = approximated.paired if isinstance(approximated, RateEquations) else ()
    species = [name for name, _ in exact.amounts]
    paired = counts[np.isin(species, list(pairs))]
    return float(
        min(
            counts[counts > 0].min(initial=math.inf) / _FEWEST_MOLECULES,
            paired.min(initial=math.inf) / MANY,
            _MOST_SHRINKING if exact.may_shrink else 1,
        )
    )


def _round_factor(least: float, most: float, counts: Array) -> float:
    """A factor near `least` that leaves the counts whole, if there is one, or else a round one."""
    factors = [m * 10.0**power for power in range(10) for m in (1, 2, 2.5, 4, 5, 8)]
    near = [
        factor for factor in factors if max(0.8 * least, 2) <= factor <= min(3 * least + 2, most)
    ]
    whole = [factor for factor in near if are_whole(counts / factor)]
    return next(iter(whole + near), float(math.floor(most)))
