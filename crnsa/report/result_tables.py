"""A result as a document: its findings, and then the tables of each moment."""

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

from crnsa.noise import OutputForm
from crnsa.report.audit import audit_blocks
from crnsa.report.comparison import comparison_blocks
from crnsa.report.document import Block, Heading, Paragraph, Table
from crnsa.report.findings.opening import findings
from crnsa.report.findings.ranking import SHARES
from crnsa.report.notes import footnote, summary
from crnsa.report.numbers import cell
from crnsa.report.row_folding import Folded, folded
from crnsa.report.subjects import Series, Subject, as_opening, moment_heading, pair_names, sections
from crnsa.result import ResultData

THE_RUN = Heading("The run")  # it ends the findings
MAX_ROWS = 21  # of a time course

# What ranks a long list: the first of these that is defined.
_RANKS_PARAMETERS = (*SHARES, "total", "shapley", "main", "coefficient")
_RANKS_PAIRS = ("sobol_interaction", "interaction", "total", "main")
_RANKS_REACTIONS = ("sobol_channel_total", "channel_total")

# Column headings by quantity.
_INDICES = {
    "sobol_main": "Share alone (Sobol main)",
    "sobol_total": "Share in all (Sobol total)",
    "main": "Main index",
    "total": "Total index",
}
_SHAPLEY = {"sobol_shapley": "Share (Shapley)", "shapley": "Shapley effect"}
_LINEAR = {
    "slope": "Slope",
    "coefficient": "Coefficient",
    "correlation": "Correlation",
    "nonlinearity": "Nonlinearity",
}
_PAIRS = {"sobol_interaction": "Share of the interaction", "interaction": "Interaction", **_INDICES}
_CHANNELS = {
    "sobol_channel_main": _INDICES["sobol_main"],
    "sobol_channel_total": _INDICES["sobol_total"],
    "channel_main": _INDICES["main"],
    "channel_total": _INDICES["total"],
}
_INTERVENTIONS = {
    "intervention_effect": "Expected change",
    "intervention_bound": "Probability, at least",
}
_OVERALL = {
    "average": "Average",
    "variance": "Variance across parameters",
    "table_variance": "Variance across the table's rows",
    "output_variance": "Variance",
    "approximation_error": "Approximation error",
    "relative_approximation_error": "Share that the fit misses",
}


def document(result: ResultData) -> list[Block]:
    result = _with_solver_digits(result)
    if result.is_comparison:
        body = list(comparison_blocks(result))
    else:
        body = [Heading(result.run.model_name, 1), *findings(result)]
        body += [THE_RUN, summary(result)]
        pairs = pair_names(result)
        for section in sections(result):
            if isinstance(section, Series):
                body += _series_blocks(section, pairs, result.shows_all)
            else:
                body += _subject_blocks(section, pairs, result.shows_all)
        body += audit_blocks(result)
    warnings = [Paragraph(f"Warning: {text}", is_warning=True) for text in result.warnings]
    return [*body, footnote(result, body), *warnings]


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
        paired = [name for name in _names(subject, moment, _INDICES) if name in pairs]
        rows = folded(paired, [subject], moment, _RANKS_PAIRS, shows_all)
        yield from _table(subject, moment, "Pair", _PAIRS, rows.shown)
        yield from rows.note("pairs")
        interventions = _names(subject, moment, _INTERVENTIONS)
        yield from _table(subject, moment, "Intervention", _INTERVENTIONS, interventions)
        if subject.get(moment, "noise_total"):
            yield Heading(f"Parameters against noise in {subject.title}")
            yield _noise_table(subject)
        if reactions := _names(subject, moment, _CHANNELS):
            rows = folded(reactions, [subject], moment, _RANKS_REACTIONS, shows_all)
            yield Heading(f"Noise by reaction in {subject.title}")
            yield from _table(subject, moment, "Reaction", _CHANNELS, rows.shown)
            yield from rows.note("reactions")


def _overall_blocks(subject: Subject, moment: str) -> Iterator[Block]:
    """A moment's heading, and the quantities that belong to no parameter."""
    present = [quantity for quantity in _OVERALL if subject.get(moment, quantity)]
    if "output_variance" in present and not subject.get(moment, "noise_total"):
        yield Heading(as_opening(subject.title))  # these describe the output, and no moment of it
    else:
        heading = moment_heading(moment, subject.title)
        yield Heading(f"{heading} (its noise)" if moment == "variance" else heading)
        if "output_variance" in present:
            present.remove("output_variance")  # the table of the noise shows it
    if present:
        rows = [[_OVERALL[quantity], cell(subject.get(moment, quantity))] for quantity in present]
        yield Table(["", ""], rows)


def _names(subject: Subject, moment: str, quantities: Iterable[str]) -> list[str]:
    """Whatever has an estimate of any of the quantities."""
    columns = (subject.by_parameter(moment, quantity) for quantity in quantities)
    return list(dict.fromkeys(itertools.chain(*columns)))


def _parameter_blocks(
    subject: Subject, moment: str, pairs: set[str], shows_all: bool
) -> Iterator[Block]:
    factors = [name for name in _names(subject, moment, _INDICES | _SHAPLEY) if name not in pairs]
    rows = folded(factors, [subject], moment, _RANKS_PARAMETERS, shows_all)
    yield from _table(subject, moment, "Parameter", _INDICES, rows.shown)
    yield from _table(subject, moment, "Parameter", _SHAPLEY, rows.shown)
    # A group has an index, but it is its members that have slopes.
    with_slopes = [name for name in _names(subject, moment, _LINEAR) if name not in rows.hidden]
    ranked = folded(with_slopes, [subject], moment, ["coefficient"], shows_all).shown
    is_alike = set(with_slopes) == set(rows.shown)
    yield from _table(subject, moment, "Parameter", _LINEAR, rows.shown if is_alike else ranked)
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
        rows.append(_row("all together", subject, moment, present))
    yield Table([first_heading, *(headings[quantity] for quantity in present)], rows)


def _row(name: str, subject: Subject, moment: str, quantities: Sequence[str]) -> list[str]:
    """A row of quantities that belong to no parameter."""
    return [name, *(cell(subject.get(moment, quantity)) for quantity in quantities)]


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
    rows = [_row(source, subject, "mean", quantities) for source, quantities in sources.items()]
    return Table(["Source", *_INDICES.values()], rows)


def _series_blocks(series: Series, pairs: set[str], shows_all: bool) -> Iterator[Block]:
    shown = series if shows_all else _thinned(series)
    first = shown.first
    for moment in first.moments:
        has_only_average_and_variance = len(first.estimates) == 2
        if moment == "mean" and not series.is_course:
            yield Heading(f"Probability of {series.title}")
        elif has_only_average_and_variance and first.get(moment, "output_variance"):
            yield Heading(as_opening(series.title))
        else:
            yield Heading(moment_heading(moment, series.title))
        headings = _OVERALL | {"sobol_noise_total": "Share of the noise"}
        if present := [quantity for quantity in headings if first.get(moment, quantity)]:
            rows = [_row(name, subject, moment, present) for name, subject in shown.rows.items()]
            yield Table([series.heading, *(headings[quantity] for quantity in present)], rows)
        for quantity in _series_quantities(first, moment):
            yield from _series_table(shown, moment, quantity, pairs, shows_all)
    if len(shown.rows) < len(series.rows):
        yield Paragraph(
            f"Shown are {len(shown.rows)} of {len(series.rows):,} times; `--all` shows all."
        )
    if any(first.by_parameter(moment, "main") for moment in first.moments):
        yield Paragraph("JSON and CSV hold the other quantities, such as slopes and pairs.")


def _thinned(series: Series) -> Series:
    """A long time course, cut to evenly spaced rows from its first to its last."""
    if not series.is_course or len(series.rows) <= MAX_ROWS:
        return series
    times = list(series.rows)
    kept = [times[round(row * (len(times) - 1) / (MAX_ROWS - 1))] for row in range(MAX_ROWS)]
    return replace(series, rows={time: series.rows[time] for time in kept})


def _series_quantities(subject: Subject, moment: str) -> list[str]:
    """Each takes a whole table, so a series shows few: a share rather than its index, and
    coefficients only for want of main indices."""
    main = subject.first_present(moment, "sobol_main", "main")
    chosen = [main, subject.first_present(moment, "sobol_total", "total")]
    if not main:
        chosen.append("coefficient")
    chosen += ["sobol_shapley", "sobol_channel_total", *_INTERVENTIONS]
    return [quantity for quantity in chosen if quantity and subject.by_parameter(moment, quantity)]


def _series_table(
    series: Series, moment: str, quantity: str, pairs: set[str], shows_all: bool
) -> Iterator[Block]:
    """One quantity, with a column for each parameter."""
    if quantity in _CHANNELS:
        yield Paragraph(f"Noise by reaction: {_CHANNELS[quantity]}")
    else:
        yield Paragraph((_INDICES | _SHAPLEY | _LINEAR | _INTERVENTIONS)[quantity])
    names = [name for name in series.first.by_parameter(moment, quantity) if name not in pairs]
    ranks = _RANKS_REACTIONS if quantity in _CHANNELS else _RANKS_PARAMETERS
    columns = Folded(names)
    if quantity not in _INTERVENTIONS:
        columns = folded(names, list(series.rows.values()), moment, ranks, shows_all)
    rows = []
    for row_name, subject in series.rows.items():
        cells = [cell(subject.get(moment, quantity, name)) for name in columns.shown]
        rows.append([row_name, *cells])
    yield Table([series.heading, *columns.shown], rows)
    yield from columns.note("reactions" if quantity in _CHANNELS else "parameters")
