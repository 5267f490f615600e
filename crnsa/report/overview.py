"""Many outputs at a glance: the parameters' shares in each, for a table and a heat map."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from crnsa.config.sections.coordinates import ALL_OUTPUTS
from crnsa.diagnostics import kinds
from crnsa.report.document import Block, Heading, Paragraph, Table
from crnsa.report.findings.ranking import Ranking
from crnsa.report.numbers import cell
from crnsa.report.subjects import MOMENT_WORDS, Subject
from crnsa.result import Estimate

_MOST_ROWS_BY_CONDITION = 40


@dataclass(frozen=True)
class Overview:
    moment: str
    rows: dict[str, Ranking]  # by output
    notes: tuple[str, ...]  # on what a row stands for

    @property
    def title(self) -> str:
        return f"What drives the {MOMENT_WORDS.get(self.moment, self.moment)} of each output"

    @property
    def unit(self) -> str:
        return next(iter(self.rows.values())).unit


def overviews(
    outputs: Mapping[str, Sequence[Subject]], pairs: Collection[str]
) -> Iterator[Overview]:
    """One for each moment that has shares."""
    wholes = [x for label, own in outputs.items() if label != ALL_OUTPUTS for x in _wholes(own)]
    is_by_condition = len(wholes) <= _MOST_ROWS_BY_CONDITION
    rows: dict[str, list[Subject]] = {}
    for subject in wholes:
        observable = subject.observable if is_by_condition else subject.observable.output
        rows.setdefault(observable.shown_label, []).append(subject)
    notes = []
    if any(subject.observable.is_whole_course for subject in wholes):
        notes.append("a time course is taken over all its times")
    if len(rows) < len(wholes):
        notes.append(
            "each share is from the condition, or the time, where it is most clearly large"
        )
    for moment in dict.fromkeys(moment for subject in wholes for moment in subject.moments):
        rankings = {name: _pooled(subjects, moment, pairs) for name, subjects in rows.items()}
        if present := {name: ranking for name, ranking in rankings.items() if ranking}:
            yield Overview(moment, present, tuple(notes))


def _wholes(subjects: Sequence[Subject]) -> Iterator[Subject]:
    """Those of an output that sum it up: one for each condition."""
    courses = {subject.output for subject in subjects if subject.observable.is_whole_course}
    for subject in subjects:
        is_in_course = subject.time is not None and subject.output in courses
        if not (is_in_course or subject.observable.bin or subject.observable.is_histogram):
            yield subject


def _pooled(subjects: Sequence[Subject], moment: str, pairs: Collection[str]) -> Ranking | None:
    """Each parameter's share where its lower bound is highest. The highest value would favour the
    condition with the largest error."""
    rankings = [ranking for x in subjects if (ranking := Ranking.of(x, moment, pairs))]
    if not rankings:
        return None
    shares = {
        name: max((_marked(x, name) for x in rankings), key=lambda share: share.bounds[0])
        for name in rankings[0].shares
    }
    largest_first = sorted(shares.items(), key=lambda item: -(item[1].value or 0))
    return replace(rankings[0], shares=dict(largest_first))


def _marked(ranking: Ranking, name: str) -> Estimate:
    """An overview has no room for what a fit misses, so a poor one puts its shares in doubt."""
    share = ranking.shares[name]
    return (
        replace(share, doubt=kinds.poor_fit.name) if ranking.variation.is_poorly_fitted else share
    )


def overview_blocks(overview: Overview) -> Iterator[Block]:
    rows = []
    for output, ranking in overview.rows.items():
        cells = [x for name in ranking.leaders[:2] for x in (name, cell(ranking.shares[name]))]
        if all(share.value is None for share in ranking.shares.values()):
            cells = ["none", cell(next(iter(ranking.shares.values())))]
        rows.append([output, *(cells or ["none is clear"]), "", "", ""][:5])
    unit = overview.unit[0].upper() + overview.unit[1:]
    yield Heading(overview.title)
    yield Table(["Output", "First", unit, "Second", unit], rows)
    notes = [f"{note[0].upper()}{note[1:]}." for note in overview.notes]
    yield Paragraph(" ".join([*notes, "`--all` shows every output's tables."]))
