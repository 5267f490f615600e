"""The tables of many like subjects: an output's times, bins or conditions."""

from collections.abc import Iterator, Sized
from dataclasses import replace

from crnsa.report.arrangement import Averages
from crnsa.report.document import Block, Heading, Paragraph, Table
from crnsa.report.findings.ranking import SHARES, Ranking
from crnsa.report.numbers import cell
from crnsa.report.row_folding import Folded, folded, thinned
from crnsa.report.subjects import Series, Subject, as_opening, moment_heading
from crnsa.report.table_columns import (
    CHANNELS,
    INDICES,
    INTERVENTIONS,
    LINEAR,
    OVERALL,
    RANKS_PARAMETERS,
    RANKS_REACTIONS,
    SHAPLEY,
    overall_row,
)

_MOST_ROWS = 21  # times or conditions
_MOST_COURSES = 6  # side by side
_HEADINGS = OVERALL | {"sobol_noise_total": "Share of the noise"}


def series_blocks(series: Series, pairs: set[str], shows_all: bool) -> Iterator[Block]:
    shown = _thinned(series) if series.is_course and not shows_all else series
    first = shown.first
    for moment in first.moments:
        has_only_average_and_variance = len(first.estimates) == 2
        if moment == "mean" and not series.is_course:
            yield Heading(f"Probability of {series.title}")
        elif has_only_average_and_variance and first.get(moment, "output_variance"):
            yield Heading(as_opening(series.title))
        else:
            yield Heading(moment_heading(moment, series.title))
        if present := [quantity for quantity in _HEADINGS if first.get(moment, quantity)]:
            rows = [
                overall_row(name, subject, moment, present) for name, subject in shown.rows.items()
            ]
            yield Table([series.heading, *(_HEADINGS[quantity] for quantity in present)], rows)
        for quantity in _series_quantities(first, moment):
            yield from _series_table(shown, moment, quantity, pairs, shows_all)
    yield from _note_on_rows(shown.rows, series.rows, "times")
    if any(first.by_parameter(moment, "main") for moment in first.moments):
        yield Paragraph("JSON and CSV hold the other quantities, such as slopes and pairs.")


def _thinned(series: Series) -> Series:
    return replace(series, rows={x: series.rows[x] for x in thinned(series.rows, _MOST_ROWS)})


def _note_on_rows(shown: Sized, every: Sized, plural: str) -> Iterator[Paragraph]:
    if len(shown) < len(every):
        yield Paragraph(f"Shown are {len(shown)} of {len(every):,} {plural}; `--all` shows all.")


def _series_quantities(subject: Subject, moment: str) -> list[str]:
    """Each takes a whole table, so a series shows few: a share rather than its index, and
    coefficients only for want of main indices."""
    main = subject.first_present(moment, "sobol_main", "main")
    chosen = [main, subject.first_present(moment, "sobol_total", "total")]
    if not main:
        chosen.append("coefficient")
    chosen += ["sobol_shapley", "sobol_channel_total", *INTERVENTIONS]
    return [quantity for quantity in chosen if quantity and subject.by_parameter(moment, quantity)]


def _series_table(
    series: Series, moment: str, quantity: str, pairs: set[str], shows_all: bool
) -> Iterator[Block]:
    """One quantity, with a column for each parameter."""
    if quantity in CHANNELS:
        yield Paragraph(f"Noise by reaction: {CHANNELS[quantity]}")
    else:
        yield Paragraph((INDICES | SHAPLEY | LINEAR | INTERVENTIONS)[quantity])
    names = [name for name in series.first.by_parameter(moment, quantity) if name not in pairs]
    ranks = RANKS_REACTIONS if quantity in CHANNELS else RANKS_PARAMETERS
    columns = Folded(names)
    if quantity not in INTERVENTIONS:
        columns = folded(names, list(series.rows.values()), moment, ranks, shows_all)
    rows = []
    for row_name, subject in series.rows.items():
        cells = [cell(subject.get(moment, quantity, name)) for name in columns.shown]
        rows.append([row_name, *cells])
    yield Table([series.heading, *columns.shown], rows)
    yield from columns.note("reactions" if quantity in CHANNELS else "parameters")


def condition_blocks(series: Series, pairs: set[str], shows_all: bool) -> Iterator[Block]:
    """One table for each moment, unless reactions or interventions were asked for too."""
    shown, first = series if shows_all else _thinned(series), series.first
    for moment in first.moments:
        yield Heading(f"{moment_heading(moment, series.title)}, by condition")
        quantity = first.first_present(moment, *SHARES, "total", "main", "coefficient") or ""
        wanted = _beside_the_shares(series, moment) if quantity else _HEADINGS
        overall = [x for x in wanted if first.get(moment, x)]
        names = [name for name in first.by_parameter(moment, quantity) if name not in pairs]
        columns = folded(names, list(series.rows.values()), moment, RANKS_PARAMETERS, shows_all)
        lines = [[series.heading, *(_HEADINGS[x] for x in overall), *columns.shown]]
        for name, subject in shown.rows.items():
            cells = [cell(subject.get(moment, quantity, x)) for x in columns.shown]
            lines.append([*overall_row(name, subject, moment, overall), *cells])
        if len(lines) <= len(lines[0]):  # the longer side goes down the page
            lines = [list(line) for line in zip(*lines, strict=True)]
        if quantity:
            yield Paragraph(f"For each parameter: {(INDICES | SHAPLEY | LINEAR)[quantity]}")
        yield Table(lines[0], lines[1:])
        yield from columns.note("parameters")
        for other in ("sobol_channel_total", *INTERVENTIONS):
            if first.by_parameter(moment, other):
                yield from _series_table(shown, moment, other, pairs, shows_all)
    yield from _note_on_rows(shown.rows, series.rows, "conditions")


def _beside_the_shares(series: Series, moment: str) -> list[str]:
    rankings = (Ranking.of(subject, moment, ()) for subject in series.rows.values())
    is_missed = any(ranking and ranking.variation.misfit for ranking in rankings)
    return [
        "average",
        "variance",
        *["relative_approximation_error"] * is_missed,
        "sobol_noise_total",
    ]


def averages_blocks(averages: Averages, shows_all: bool) -> Iterator[Block]:
    conditions, names = list(averages.by_condition), averages.row_names
    if not shows_all:
        conditions = thinned(conditions, _MOST_COURSES)
        names = thinned(names, _MOST_ROWS) if averages.heading == "Time" else names
    columns = [map(cell, averages.column(condition, names)) for condition in conditions]
    rows = [list(row) for row in zip(names, *columns, strict=True) if any(row[1:])]
    if rows:
        yield Heading(averages.title)
        yield Table([averages.heading, *conditions], rows)
        yield from _note_on_rows(rows, averages.row_names, "times")
        yield from _note_on_rows(conditions, averages.by_condition, "conditions")
