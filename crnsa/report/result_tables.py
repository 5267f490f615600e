"""A result as a document: its findings, and then the tables of each moment."""

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

from crnsa.noise import OutputForm
from crnsa.report.arrangement import Averages, arrange
from crnsa.report.audit import audit_blocks
from crnsa.report.comparison import comparison_blocks
from crnsa.report.document import Block, Heading, Paragraph, Table
from crnsa.report.findings.opening import findings
from crnsa.report.notes import footnote, summary
from crnsa.report.numbers import cell
from crnsa.report.overview import overview_blocks, overviews
from crnsa.report.row_folding import folded
from crnsa.report.series_tables import averages_blocks, condition_blocks, series_blocks
from crnsa.report.subjects import Subject, as_opening, moment_heading, pair_names
from crnsa.report.table_columns import (
    CHANNELS,
    INDICES,
    INTERVENTIONS,
    LINEAR,
    OVERALL,
    PAIRS,
    RANKS_PAIRS,
    RANKS_PARAMETERS,
    RANKS_REACTIONS,
    SHAPLEY,
    overall_row,
)
from crnsa.result import ResultData

THE_RUN = Heading("The run")  # it ends the findings


def document(result: ResultData) -> list[Block]:
    result = _with_solver_digits(result)
    if result.is_comparison:
        body = list(comparison_blocks(result))
    else:
        body = [Heading(result.run.model_name, 1), *findings(result)]
        body += [THE_RUN, summary(result)]
        body += _tables(result)
        body += audit_blocks(result)
    warnings = [Paragraph(f"Warning: {text}", is_warning=True) for text in result.warnings]
    return [*body, footnote(result, body), *warnings]


def _tables(result: ResultData) -> Iterator[Block]:
    pairs, arranged = pair_names(result), arrange(result)
    for overview in overviews(arranged.overviewed, pairs):
        yield from overview_blocks(overview)
    for part in arranged.parts:
        if isinstance(part, Averages):
            yield from averages_blocks(part, result.shows_all)
        elif isinstance(part, Subject):
            yield from _subject_blocks(part, pairs, result.shows_all)
        elif part.is_of_conditions:
            yield from condition_blocks(part, pairs, result.shows_all)
        else:
            yield from series_blocks(part, pairs, result.shows_all)


def _with_solver_digits(result: ResultData) -> ResultData:
    if (
        result.is_comparison
        or not (tolerance := result.run.config.tolerance)
        or result.run.gives is OutputForm.SAMPLES
    ):
        return result
    digits = max(2, round(-math.log10(tolerance)))
    return replace(result, estimates=[replace(e, digits=digits) for e in result.estimates])


def _subject_blocks(subject: Subject, pairs: set[str], shows_all: bool) -> Iterator[Block]:
    for moment in subject.moments:
        yield from _overall_blocks(subject, moment)
        yield from _parameter_blocks(subject, moment, pairs, shows_all)
        paired = [name for name in _names(subject, moment, INDICES) if name in pairs]
        rows = folded(paired, [subject], moment, RANKS_PAIRS, shows_all)
        yield from _table(subject, moment, "Pair", PAIRS, rows.shown)
        yield from rows.note("pairs")
        interventions = _names(subject, moment, INTERVENTIONS)
        yield from _table(subject, moment, "Intervention", INTERVENTIONS, interventions)
        if subject.get(moment, "noise_total"):
            yield Heading(f"Parameters against noise in {subject.title}")
            yield _noise_table(subject)
        if reactions := _names(subject, moment, CHANNELS):
            rows = folded(reactions, [subject], moment, RANKS_REACTIONS, shows_all)
            yield Heading(f"Noise by reaction in {subject.title}")
            yield from _table(subject, moment, "Reaction", CHANNELS, rows.shown)
            yield from rows.note("reactions")


def _overall_blocks(subject: Subject, moment: str) -> Iterator[Block]:
    """A moment's heading, and the quantities that belong to no parameter."""
    present = [quantity for quantity in OVERALL if subject.get(moment, quantity)]
    if "output_variance" in present and not subject.get(moment, "noise_total"):
        yield Heading(as_opening(subject.title))  # these describe the output, and no moment of it
    else:
        heading = moment_heading(moment, subject.title)
        yield Heading(f"{heading} (its noise)" if moment == "variance" else heading)
        if "output_variance" in present:
            present.remove("output_variance")  # the table of the noise shows it
    if present:
        rows = [[OVERALL[quantity], cell(subject.get(moment, quantity))] for quantity in present]
        yield Table(["", ""], rows)


def _names(subject: Subject, moment: str, quantities: Iterable[str]) -> list[str]:
    """Whatever has an estimate of any of the quantities."""
    columns = (subject.by_parameter(moment, quantity) for quantity in quantities)
    return list(dict.fromkeys(itertools.chain(*columns)))


def _parameter_blocks(
    subject: Subject, moment: str, pairs: set[str], shows_all: bool
) -> Iterator[Block]:
    factors = [name for name in _names(subject, moment, INDICES | SHAPLEY) if name not in pairs]
    rows = folded(factors, [subject], moment, RANKS_PARAMETERS, shows_all)
    yield from _table(subject, moment, "Parameter", INDICES, rows.shown)
    yield from _table(subject, moment, "Parameter", SHAPLEY, rows.shown)
    # A group has an index, but it is its members that have slopes.
    with_slopes = [name for name in _names(subject, moment, LINEAR) if name not in rows.hidden]
    ranked = folded(with_slopes, [subject], moment, ["coefficient"], shows_all).shown
    is_alike = set(with_slopes) == set(rows.shown)
    yield from _table(subject, moment, "Parameter", LINEAR, rows.shown if is_alike else ranked)
    yield from rows.note("parameters")


def _table(
    subject: Subject,
    moment: str,
    first_heading: str,
    headings: Mapping[str, str],
    names: Sequence[str],
) -> Iterator[Table]:
    """A row for each of `names`, and a column for each quantity in `headings` that any of them
    has. Without such a column there is no table."""
    columns = {quantity: subject.by_parameter(moment, quantity) for quantity in headings}
    present = [quantity for quantity in columns if columns[quantity].keys() & names]
    if not present:
        return
    rows = []
    for name in names:
        cells = [cell(columns[quantity].get(name)) for quantity in present]
        rows.append([name, *cells])
    if "nonlinearity" in present and subject.get(moment, "nonlinearity"):
        rows.append(overall_row("all together", subject, moment, present))
    yield Table([first_heading, *(headings[quantity] for quantity in present)], rows)


def _noise_table(subject: Subject) -> Table:
    sources = {
        "parameters": [
            "sobol_parameters_main",
            "sobol_parameters_total",
            "variance",
            "parameters_total",
        ],
        "noise": ["sobol_noise_main", "sobol_noise_total", "noise_main", "noise_total"],
        "both": ["", "", "output_variance", "output_variance"],
    }
    rows = [
        overall_row(source, subject, "mean", quantities) for source, quantities in sources.items()
    ]
    return Table(["Source", *INDICES.values()], rows)
