"""The table of an audit: how far an approximation is from exact simulation."""

import math
from collections.abc import Iterator, Mapping

from crnsa.diagnostics.diagnostic import MomentAt
from crnsa.report.document import Block, Heading, Paragraph, Table
from crnsa.report.numbers import cell
from crnsa.report.subjects import Subject, subjects_of
from crnsa.result import Estimate, ResultData

_MAX_POINTS = 6
_COLUMNS = {
    "offset": "Offset",
    "relative_offset": "Relative offset",
    "missed_share": "Share of the variation missed",
}


def audit_blocks(result: ResultData) -> Iterator[Block]:
    if not (audit := result.run.audit) or not audit.estimates:
        return
    estimates = [
        Estimate(*x.subject, x.quantity, None, x.value, x.sigma, x.doubt, interval=result.interval)
        for x in audit.estimates
    ]
    subjects = subjects_of(estimates, result.labels)
    clearest_first = sorted(subjects, key=_least_offset, reverse=True)
    shown = subjects if result.shows_all else clearest_first[:_MAX_POINTS]
    present = [quantity for quantity in _COLUMNS if subjects[0].get("mean", quantity)]
    bounds = {row.subject: row.bound for row in audit.bounds}
    rows = [
        [
            f"{moment} of {subject.title}",
            *(cell(subject.get(moment, q)) for q in present),
            *([_bound_cell(bounds, subject, moment)] if bounds else []),
        ]
        for subject in subjects
        if subject in shown
        for moment in subject.moments
    ]
    yield Heading("Audit by exact simulation")
    headings = [_COLUMNS[quantity] for quantity in present]
    yield Table(["Moment", *headings, *(["Shares off by at most"] if bounds else [])], rows)
    note = (
        "An offset is the approximation less the exact value, averaged over the parameters; it "
        "moves no index. Relative, it is in standard deviations of the output for a mean, and a "
        "part of the exact value for any other moment."
    )
    if bounds:
        note += (
            " The last column also takes in the edges of the ranges and the riskiest vectors, "
            "which the others leave out."
        )
    if len(shown) < len(subjects):
        note += (
            f" Shown are the {len(shown)} of {len(subjects):,} points with the clearest offsets."
        )
    yield Paragraph(note)


def _bound_cell(bounds: Mapping[MomentAt, float | None], subject: Subject, moment: str) -> str:
    bound = bounds.get(MomentAt(subject.output, subject.time, moment))
    return "" if bound is None else f"{math.ceil(100 * bound) / 100:.2f}"


def _least_offset(subject: Subject) -> float:
    """The largest relative offset that the audit is fairly sure of."""
    offsets = [subject.get(moment, "relative_offset") for moment in subject.moments]
    return max((abs(e.value or 0) - 2 * (e.sigma or 0) for e in offsets if e), default=0)
