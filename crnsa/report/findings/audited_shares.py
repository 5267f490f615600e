"""What an audit lets the findings say of an approximation's shares."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

from crnsa.diagnostics.diagnostic import MomentAt
from crnsa.records import Run
from crnsa.report.findings.ranking import Ranking
from crnsa.runner.audit.criteria import SHARE_BOUND

_NO_BOUND = 90  # percentage points


@dataclass(frozen=True)
class AuditedShares:
    """The default suits an exact simulator, and a model that is meant to have no exact process."""

    bounds: dict[MomentAt, float | None]
    is_approximate: bool = False  # and not known to be exact here
    is_confirmed: bool = False

    @classmethod
    def of(cls, run: Run) -> "AuditedShares":
        audit = run.audit
        if not run.approximation or (audit and audit.is_exact):
            return cls({})
        if audit is None:
            return cls({}, is_approximate=run.config.audit is not False)
        if not (audit.is_warning or audit.simulations):
            return cls({})
        bounds = {row.subject: row.bound for row in audit.bounds}
        return cls(bounds, is_approximate=True, is_confirmed=not audit.is_warning)

    def bound(self, ranking: Ranking) -> float:
        at = MomentAt(ranking.subject.output, ranking.subject.time, ranking.moment)
        bound = None if ranking.is_of_reactions else self.bounds.get(at)
        return 1 if bound is None else bound

    def widened(self, ranking: Ranking) -> Ranking:
        """Let each share's range take in the bound, so that its words are rounded to that."""
        if (bound := self.bound(ranking)) > SHARE_BOUND:
            return ranking
        shares = {name: replace(share, off_by=bound) for name, share in ranking.shares.items()}
        return replace(ranking, shares=shares)

    def needs_caveat(self, ranking: Ranking) -> bool:
        """Whether its shares may be stated only as the approximation's."""
        is_bounded = self.is_confirmed and self.bound(ranking) <= SHARE_BOUND
        return self.is_approximate and not is_bounded

    def about_the_bound(self, ranking: Ranking) -> Iterator[str]:
        if not self.is_approximate or not ranking.drivers or ranking.is_of_reactions:
            return
        points = max(math.ceil(100 * self.bound(ranking)), 1)
        if not self.bounds:
            yield "No audit has bounded their error."
        elif points >= _NO_BOUND:
            yield "The exact shares could be quite different."
        elif points > 100 * SHARE_BOUND:
            yield f"The exact shares could be up to {points} percentage points away."
        else:
            unit = "percentage point" if points == 1 else "percentage points"
            yield f"The shares are rounded to the audit's bound on their error: {points} {unit}."
