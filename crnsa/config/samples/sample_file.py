"""One file of `samples` → the numbers of its draws."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from crnsa.config.parameters.priors import Sampled
from crnsa.config.samples.chains import (
    Mask,
    check_one_generation,
    pyabc_columns,
    unsettled_rows,
)
from crnsa.config.samples.columns import Columns, Vocabulary
from crnsa.config.samples.long_tables import long_header, widen_table
from crnsa.config.samples.program_tables import IsKnown, find_header, tidy_table
from crnsa.config.samples.sample_table import on_linear_scale
from crnsa.config.samples.summary_rows import summary_rows
from crnsa.config.samples.weights import are_log_weights, holds_row_weights
from crnsa.config.schema import Samples
from crnsa.errors import InputError, SettingError, listing
from crnsa.noise import Array
from crnsa.tables import Table

_LARGEST = 1e150  # whose square is still a number


@dataclass(frozen=True, eq=False)
class SampleFile:
    path: Path
    headings: list[str]
    entries: Mapping[str, Sampled]  # each with its `column` and its `scale`
    weight: str | None
    numbers: Array  # as written: a column for each entry, and then the weights
    row_notices: list[str]
    column_notices: list[str]

    @property
    def used(self) -> list[str]:
        return [*filter(None, [*(entry.column for entry in self.entries.values()), self.weight])]

    def numbers_of(self, names: Sequence[str]) -> Array:
        """The numbers, with the entries' columns in this order, and any weights last."""
        places = [list(self.entries).index(name) for name in names]
        return self.numbers[:, [*places, -1] if self.weight else places]


def read_sample_file(
    path: Path,
    samples: Samples,
    vocabulary: Vocabulary,
    stated: Mapping[str, Sampled],
    settled: Mapping[str, str],
) -> SampleFile:
    """Read the draws in one file. `stated` and `settled` are as for `Columns`."""
    named = {entry.column for entry in stated.values()}

    def is_known(cell: str) -> bool:
        return cell in named or f"par_{cell}" in named or vocabulary.knows(cell)

    table = _table(path, is_known, vocabulary)
    columns = Columns(table, samples, vocabulary, stated, settled)
    column_notices = list(columns.notices())
    if not columns.entries:
        raise SettingError(
            f"no column of {path} is left to draw. {' '.join(column_notices)} Take from "
            "`parameters` those that the table is to give.",
            "samples",
        )
    weight = columns.weight
    used = [*columns.drawn, weight] if weight else columns.drawn
    numbers = table.numbers(used)
    is_draw, row_notices = _draws(table, columns.drawn, numbers, samples)
    if weight:
        check_one_generation(table, used, samples, is_draw)
    is_guess = not samples.weight and weight not in pyabc_columns(table)
    if weight and is_guess and not holds_row_weights(table, weight, numbers[is_draw, -1], samples):
        column_notices.append(
            f'The column "{weight}" of {path.name} is taken for body weights, and not used. If it '
            f"says how much each row counts, write {samples.line_with(weight=weight)}."
        )
        weight, numbers = None, numbers[:, :-1]
    counts = _rows_that_count(table, used, numbers[:, -1], is_draw) if weight else is_draw
    _check_values(table, list(columns.entries.values()), used, numbers, counts)
    return SampleFile(
        path,
        columns.headings,
        columns.entries,
        weight,
        numbers[is_draw],
        row_notices,
        column_notices,
    )


def _table(path: Path, is_known: IsKnown, vocabulary: Vocabulary) -> Table:
    table = find_header(path, is_known)
    if table is None:
        raise InputError(
            f"{path} has no header that names a parameter, such as "
            f"{listing(sorted(vocabulary.ids), 'or')}. Letter case matters in a species and in a "
            "single letter. A column with another name is given under `parameters`, as "
            "k: {distribution: samples, column: theta.1}."
        )
    if long := long_header(table, is_known):
        return widen_table(tidy_table(long, is_known))
    return tidy_table(table, is_known)


def _draws(
    table: Table, drawn: Sequence[str], numbers: Array, samples: Samples
) -> tuple[Mask, list[str]]:
    """Which rows are draws, and notices about the others."""
    is_draw, notices = np.ones(len(numbers), bool), []
    if summaries := summary_rows(table, drawn, numbers, samples):
        is_draw[summaries] = False
        lines = table.name_lines(summaries)
        notices.append(f"Left out of {table.path.name}, as summing up the other rows: {lines}.")
    for is_unsettled, what in list(unsettled_rows(table, samples, is_draw)):
        if count := int((is_unsettled & is_draw).sum()):
            rows = f"{count:,} rows" if count > 1 else "1 row"
            notices.append(f"Left out of {table.path.name}, as {what}: {rows}.")
        is_draw = is_draw & ~is_unsettled
    if not is_draw.any():
        raise InputError(" ".join([f"{table.path} has no rows of samples.", *notices]))
    return is_draw, notices


def _rows_that_count(table: Table, used: Sequence[str], weights: Array, is_draw: Mask) -> Mask:
    """The draws whose weight is not 0. The others may lack values, as a failed fit does."""
    heading = used[-1]
    are_logarithms = are_log_weights(heading)
    for row in np.flatnonzero(is_draw & ~(weights < np.inf))[:1]:
        raise table.cell_error(row, heading, used)
    for row in np.flatnonzero(is_draw & (weights < 0) & (not are_logarithms))[:1]:
        raise InputError(
            f"{table.path}, line {table.lines[row]}: `{heading}` is {weights[row]:g}, and a "
            "weight cannot be negative. If the column holds their logarithms, head it `log_weight`."
        )
    return is_draw & (weights > (-np.inf if are_logarithms else 0))


def _check_values(
    table: Table, entries: Sequence[Sampled], used: Sequence[str], numbers: Array, counts: Mask
) -> None:
    is_missing = ~np.isfinite(numbers[:, : len(entries)]) & counts[:, None]
    for row, place in np.argwhere(is_missing)[:1]:
        raise table.cell_error(row, used[place], used)
    for entry, column in zip(entries, numbers.T, strict=False):
        is_too_large = abs(on_linear_scale(column, entry.scale)) > _LARGEST
        for row in np.flatnonzero(counts & is_too_large)[:1]:
            hint = "" if entry.scale == "linear" else f" Is the column on the scale {entry.scale}?"
            raise InputError(
                f"{table.path}, line {table.lines[row]}: `{entry.column}` is {column[row]:g}, "
                f"which makes a value too large to compute with.{hint}"
            )
