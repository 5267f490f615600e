"""Judge each trajectory by its facts, and count the patterns that undermine its statistic.

The limits are rules of thumb. A new pattern is a field of `records.Patterns`, and a rule here.
"""

from collections.abc import Iterator, Mapping

import numpy as np

from crnsa.config.study import NetworkStudy, ResolvedStudy
from crnsa.network.statistics import (
    ALIKE,
    LAST_PARTS,
    OF_CYCLES,
    CycleFacts,
    ExtremeFacts,
    extremes_in,
)
from crnsa.noise import Array
from crnsa.records import Patterns
from crnsa.runner.checks.censoring import count_watched
from crnsa.schemes.question import Label
from crnsa.schemes.statistics.sums import NO_SUMS, Flags, Sums

_TABLE = "pattern "  # and its name. For each point: the cases that showed it, and all cases

_LEAST_GAIN = 0.005  # of a path's span; an exponential approach that gains less is 99% done
_SOLVER_ERROR = 1e-4  # of a path's size; a change of less is none
_CLEAR_OF_NOISE = 3  # dips, that a steady rise must cover in the part that is looked at

# As multiples of a trajectory's usual interval:
_MISSED, _DOUBLED, _STOPPED = 1.75, 0.5, 2.5
_MOST_MISSED_IN_A_ROW = 3
# Of the last swing, as a part of the one before and of the first:
_SHRINKING, _SHRUNK = 0.98, 0.7

# By pattern, and for each trajectory: the cases that show it, and all its cases.
Found = dict[str, tuple[Array | Flags, Array | int]]


def judge_extreme(facts: ExtremeFacts[Array], is_noisy: bool) -> tuple[Array, Flags]:
    """Return what each path that is still rising gained near the end, and which have levelled off.

    A peak is over once the path has fallen further than noise has been seen to take it. A path
    that has not is still rising if its extreme grew by more than that near the end.
    """
    noise, error = facts.dip * is_noisy, _SOLVER_ERROR * np.maximum(facts.span, abs(facts.highest))
    gain = facts.gains[-1]
    for part, later in zip(LAST_PARTS[-2::-1], facts.gains[-2::-1], strict=True):
        gain = np.where(part * facts.span > _CLEAR_OF_NOISE * noise, later, gain)
    has_gained = gain > np.max([noise, error, _LEAST_GAIN * facts.span], axis=0)
    rise = np.where(has_gained & (facts.fall <= noise), gain, 0)
    if is_noisy:  # a count that stays at its extreme got there at a definite time
        return rise, ~has_gained & (facts.fall <= noise) & (noise > 0)
    return rise, ~has_gained & (facts.fall < error)


def judge_cycles(facts: CycleFacts[Array], is_noisy: bool) -> Found:
    """The usual interval is the mean of those that are like a neighbour, so that the odd ones do
    not move it. Without any, it is the shortest, unless that is too short to be a cycle."""
    is_a_cycle = facts.longest < (_MOST_MISSED_IN_A_ROW + 1) * facts.shortest
    usual = np.where(is_a_cycle, facts.shortest, facts.longest)
    usual = np.where(facts.alike > 0, facts.alike_length / np.maximum(2 * facts.alike, 1), usual)
    has_cycles, pairs = facts.total > 0, np.maximum(facts.intervals - 1, 0)
    usual = np.where(has_cycles, usual, 1)  # any number will do, where there is nothing to compare
    has_stopped = has_cycles & (facts.wait > _STOPPED * usual)
    is_fading = facts.last_swing < np.minimum(
        _SHRINKING * facts.previous_swing, _SHRUNK * facts.first_swing
    )
    is_missed, is_doubled = facts.longest > _MISSED * usual, facts.shortest < _DOUBLED * usual
    if is_noisy:  # a long wait is then more likely a pause than an end, and swings vary anyway
        is_missed, is_dying = is_missed | has_stopped, np.zeros_like(has_stopped)
    else:
        is_overdue = has_cycles & (facts.wait > ALIKE * facts.longest)
        is_dying = has_stopped | is_overdue | is_fading
    due = (facts.total + has_stopped * (facts.wait - usual)) / usual
    miscounted = np.where(is_missed | is_doubled, abs(due - facts.intervals), 0)
    return {
        "missed": (is_missed, 1),
        "doubled": (is_doubled, 1),
        "miscounted": (miscounted / np.maximum(due, facts.intervals).clip(1), 1),
        "dying": (is_dying, 1),
        "unlike": (pairs - facts.alike, pairs),
    }


class CountingPatterns:
    """An engine tells it the facts of all that it simulates, for the length of one block."""

    def __init__(self, study: ResolvedStudy) -> None:
        self.study, self.tables = study, dict[str, Array]()

    def __call__(self, facts_by_point: Mapping[int, Array]) -> None:
        shape = count_watched(self.study), 2
        for point, facts in facts_by_point.items():
            for pattern, (shown, cases) in self._judge(point, facts).items():
                table = self.tables.setdefault(_TABLE + pattern, np.zeros(shape))
                table[point] += shown.sum(), np.broadcast_to(cases, shown.shape).sum()

    def _judge(self, point: int, facts: Array) -> Found:
        assert isinstance(self.study, NetworkStudy)
        is_noisy = self.study.settings.simulator_kind.gives_samples
        statistic = self.study.statistics[self.study.watched[point].output]
        assert statistic
        if statistic.kind in OF_CYCLES:
            return judge_cycles(CycleFacts(*facts), is_noisy)
        extremes = [
            ExtremeFacts(highest, span, fall, dip, gains)
            for highest, span, fall, dip, *gains in np.split(facts, extremes_in(statistic.kind))
        ]
        rises, levels = zip(*(judge_extreme(x, is_noisy) for x in extremes), strict=True)
        rise = np.sum(rises, axis=0)
        return {
            "rising": (rise > 0, 1),
            "level": (np.any(levels, axis=0) & (rise == 0), 1),
            "gained": (rise, extremes[0].span),
        }

    def sums(self) -> Sums:
        return Sums.of({}, **self.tables) if self.tables else NO_SUMS


def pattern_shares(sums: Sums, labels: list[Label]) -> Iterator[Patterns]:
    tables = {x: sums.plain[_TABLE + x] for x in Patterns.model_fields if _TABLE + x in sums.plain}
    for point, (output, time) in enumerate(labels):
        counts = {pattern: table[point].tolist() for pattern, table in tables.items()}
        shares = {name: shown / cases for name, (shown, cases) in counts.items() if cases}
        if shares and time is not None:
            yield Patterns(output=output, time=time, **shares)
