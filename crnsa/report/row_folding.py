"""Rank a long list of parameters, pairs or reactions, and fold the negligible ones into a line."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import TypeVar

from crnsa.report.document import Paragraph
from crnsa.report.findings.wording import under
from crnsa.report.subjects import Subject
from crnsa.result import Estimate

Name = TypeVar("Name")

MANY = 12  # a list of up to so many keeps the config's order, and stays whole
_ALWAYS_SHOWN = 5
_NEGLIGIBLE = 0.01


@dataclass(frozen=True)
class Folded:
    shown: list[str]
    hidden: dict[str, list[Estimate]] = field(default_factory=dict)  # the share at each time

    def note(self, plural: str) -> Iterator[Paragraph]:
        if not self.hidden:
            return
        shares = [share for row in self.hidden.values() for share in row]
        most = max(share.bounds[1] for share in shares)
        text = f"{len(self.hidden):,} more {plural} "
        text += f"have a share {under(most)} each" if most < 0.95 else "show no clear share"
        if len(shares) == len(self.hidden) and most < 2 * _NEGLIGIBLE:
            together = max(sum(share.value or 0 for share in shares), 0)
            if together >= _NEGLIGIBLE:
                text += f", and about {together:.0%} together"
        if doubted := sum(any(share.doubtful for share in row) for row in self.hidden.values()):
            text += f", though σ cannot be trusted yet for {doubted:,} of them"
        yield Paragraph(f"{text}. `--all` shows them.")


def folded(
    names: Sequence[str],
    subjects: Sequence[Subject],
    moment: str,
    quantities: Sequence[str],
    shows_all: bool,
) -> Folded:
    """By the first of the quantities that is defined, at its largest over the subjects. Only a
    share can be called negligible: it is under 1%, or not clear of zero."""
    if len(names) <= MANY:
        return Folded(list(names))
    for quantity in quantities:
        rows = {name: _defined(subjects, moment, quantity, name) for name in names}
        if any(rows.values()):
            break
    size = abs if quantity == "coefficient" else float
    largest = {
        name: max((size(e.value or 0) for e in row), default=-math.inf)
        for name, row in rows.items()
    }
    ranked = sorted(names, key=lambda name: -largest[name])
    if shows_all or not quantity.startswith("sobol_"):
        return Folded(ranked)
    hidden = {name: rows[name] for name in ranked[_ALWAYS_SHOWN:] if _is_negligible(rows[name])}
    if len(hidden) < 2:
        return Folded(ranked)
    return Folded([name for name in ranked if name not in hidden], hidden)


def thinned(names: Iterable[Name], most: int) -> list[Name]:
    """Evenly spaced ones, from the first to the last."""
    every = list(names)
    if len(every) <= most:
        return every
    return [every[round(place * (len(every) - 1) / (most - 1))] for place in range(most)]


def _defined(subjects: Sequence[Subject], moment: str, quantity: str, name: str) -> list[Estimate]:
    estimates = (subject.get(moment, quantity, name) for subject in subjects)
    return [e for e in estimates if e and e.value is not None]


def _is_negligible(shares: list[Estimate]) -> bool:
    return bool(shares) and all((e.value or 0) < _NEGLIGIBLE or e.bounds[0] <= 0 for e in shares)
