"""What a moment's shares support: which parameters lead, and whether that is settled."""

import math
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from functools import cached_property

from crnsa.report.subjects import Subject
from crnsa.result import Estimate
from crnsa.runner.checks.obstacles import Variation

# The first that a scheme gives is used.
SHARES = {
    "sobol_total": "share in all",
    "sobol_shapley": "Shapley share",
    "sobol_main": "share alone",
}
_MOST_LEADERS = 4
_LEADING_SHARE = 0.05


@dataclass(frozen=True)
class Ranking:
    """Of the parameters for one moment of one subject, or of the reactions for its noise."""

    subject: Subject
    moment: str
    quantity: str
    shares: dict[str, Estimate]  # the largest first

    @classmethod
    def of(
        cls,
        subject: Subject,
        moment: str,
        pairs: Collection[str],
        quantities: Collection[str] = SHARES,
    ) -> "Ranking | None":
        """None if the scheme gives none of the quantities."""
        quantity = subject.first_present(moment, *quantities)
        if quantity is None:
            return None
        shares = subject.by_parameter(moment, quantity)
        names = [name for name in shares if name not in pairs]
        names.sort(key=lambda name: -(shares[name].value or 0))
        return cls(subject, moment, quantity, {name: shares[name] for name in names})

    @property
    def is_of_reactions(self) -> bool:
        return "channel" in self.quantity

    @property
    def unit(self) -> str:
        return SHARES[self.quantity]

    @cached_property
    def variation(self) -> Variation:
        """How the parameters move the moment, which says nothing about reactions."""
        overall = {
            quantity: rows[None]
            for (moment, quantity), rows in self.subject.estimates.items()
            if moment == self.moment and None in rows and not self.is_of_reactions
        }
        return Variation(self.moment, overall)

    def overall(self, quantity: str) -> Estimate | None:
        return self.variation.estimates.get(quantity)

    @cached_property
    def leaders(self) -> list[str]:
        """The largest few that are clear of zero, whether or not their σ can be trusted.

        The more parameters, the likelier that one strays by chance, and the more σ it takes.
        """
        threshold = math.sqrt(4 + 2 * math.log(len(self.shares)))
        found: list[str] = []
        for name, share in list(self.shares.items())[:_MOST_LEADERS]:
            value = share.value or 0
            if value <= threshold * (share.sigma or 0) or (found and value < _LEADING_SHARE):
                break
            found.append(name)
        return found

    @property
    def drivers(self) -> list[str]:
        """The leaders of which a share can be stated. None if nothing can be concluded."""
        if (
            not self.leaders
            or self.shares[self.leaders[0]].doubtful
            or self.variation.is_poorly_fitted
        ):
            return []
        return [name for name in self.leaders if not self.shares[name].doubtful]

    @property
    def contenders(self) -> list[str]:
        """The first, and any others that may change places with it."""
        first, *rest = self.shares
        return [first, *(name for name in rest if self.may_pass(name, first))]

    @property
    def clear_leader(self) -> str | None:
        return self.drivers[0] if self.drivers and len(self.contenders) == 1 else None

    def may_pass(self, lower: str, higher: str) -> bool:
        """Shares of one whole err in opposite directions, so their σ add."""
        return self.shares[higher].bounds[0] <= self.shares[lower].bounds[1]

    @property
    def others(self) -> dict[str, Estimate]:
        drivers = self.drivers
        return {name: share for name, share in self.shares.items() if name not in drivers}

    @property
    def is_doubtful(self) -> bool:
        return any(share.doubtful for share in self.shares.values())

    def direction(self, name: str) -> int:
        """1 if the moment rises with a parameter, −1 if it falls, and 0 unless a straight line
        clearly gives so much of the parameter's effect that a parabola would not turn."""
        correlation = self.subject.get(self.moment, "correlation", name)
        if self.is_of_reactions or not correlation or correlation.doubtful:
            return 0
        value = correlation.value or 0
        is_clear = abs(value) > 3 * (correlation.sigma or 0)
        alone = self.subject.get(self.moment, "sobol_main", name) or self.shares[name]
        is_straight = value**2 > max(
            0.94 * (alone.value or 0), 0.6 * (self.shares[name].value or 0)
        )
        return int(math.copysign(1, value)) if is_clear and is_straight else 0


def rank_parameters(rankings: Iterable[Ranking]) -> list[str]:
    """By the most that each surely drives in any one. Those with no defined share are left out."""
    largest: dict[str, float] = {}
    for ranking in rankings:
        for name, share in ranking.shares.items():
            if share.value is not None:
                largest[name] = max(largest.get(name, -math.inf), share.bounds[0])
    return sorted(largest, key=lambda name: -largest[name])
