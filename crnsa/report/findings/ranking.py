"""What a moment's shares support: which parameters lead, and whether that is settled."""

import math
from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

from crnsa.report.findings.wording import bounds
from crnsa.report.subjects import Subject
from crnsa.result import Estimate

SHARES = ("sobol_total", "sobol_shapley", "sobol_main")  # the first that a scheme gives is used
_MOST_LEADERS = 4
_LEADING_SHARE = 0.05
_HARDLY_THE_MEAN, _HARDLY_ANOTHER = 0.01, 0.03  # of `movement`; a variance is a square
_NOTABLE_MISFIT, _POOR_FIT = 0.02, 0.25  # shares of the variation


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

    def overall(self, quantity: str) -> Estimate | None:
        """A quantity about how the parameters move the moment, which reactions have none of."""
        return None if self.is_of_reactions else self.subject.get(self.moment, quantity)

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
        if not self.leaders or self.shares[self.leaders[0]].doubtful or self.is_poorly_fitted:
            return []
        return [name for name in self.leaders if not self.shares[name].doubtful]

    @property
    def others(self) -> dict[str, Estimate]:
        drivers = self.drivers
        return {name: share for name, share in self.shares.items() if name not in drivers}

    @property
    def is_doubtful(self) -> bool:
        return any(share.doubtful for share in self.shares.values())

    @property
    def misfit(self) -> Estimate | None:
        """The share of the variation that a polynomial clearly misses."""
        missed = self.overall("relative_approximation_error")
        if missed and bounds(missed)[0] > 0 and (missed.value or 0) >= _NOTABLE_MISFIT:
            return missed
        return None

    @property
    def is_poorly_fitted(self) -> bool:
        return bool(self.misfit and (self.misfit.value or 0) >= _POOR_FIT)

    @property
    def is_constant(self) -> bool:
        variance = self.overall("variance")
        return bool(variance and variance.value == variance.sigma == 0 and not variance.doubtful)

    @property
    def movement(self) -> float:
        """The most that the moment's standard deviation across the parameters can be, as a part
        of its average. Infinite if that is unknown."""
        average, variance = self.overall("average"), self.overall("variance")
        if not average or not variance or average.doubtful or variance.doubtful:
            return math.inf
        most = max(bounds(variance)[1], 2 * (variance.sigma or 0))
        if missed := self.overall("approximation_error"):  # a polynomial's variance leaves it out
            most += max(bounds(missed)[1], 0)
        size = abs(average.value or 0) - 2 * (average.sigma or 0)
        return math.sqrt(most) / size if size > 0 else math.inf

    @property
    def hardly_moves(self) -> bool:
        return self.movement < (_HARDLY_THE_MEAN if self.moment == "mean" else _HARDLY_ANOTHER)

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
