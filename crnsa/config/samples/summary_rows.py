"""The rows of a spreadsheet that sum up the others: totals, means, deviations and so on."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal, InvalidOperation

import numpy as np

from crnsa.config.schema import Samples
from crnsa.errors import InputError
from crnsa.noise import Array
from crnsa.tables import Table, is_number

_LABEL = re.compile(
    r"(?i)((grand|sub|overall|column|geo(metric)?|arithmetic|weighted|posterior)[-_. ]?)?"
    r"(totals?|sums?|means?|averages?|avg|median|s\.?d"
    r"|st(an)?d(ard)?[-_. ]*(dev(iation)?|err(or)?)?"
    r"|stdev(\.?[sp])?|s\.?e\.?m?|var(iance)?|cv|min(imum)?|max(imum)?|count)"
    r"\.?\s*(\(.*\)|%)?\s*[:=]?|.+ (total|average)"
)
# A percentage may as well be a dose, so it labels a summary only beside one of those words.
_QUANTILE = re.compile(r"(?i)[\d.,]+ ?%|[qp][\d.]+|(1st|3rd) qu\.?")
_WORDED = re.compile(r"[A-DF-Za-df-z%]")  # which no number is
_MOST_ROWS = 8  # of summaries, at either end of a table
# Samples match a statistic by chance less often than this, or the match is no sign. A total gets
# less benefit of the doubt, since drawing it does the most harm.
_COINCIDENCE, _COINCIDENCE_OF_A_SUM = 1e-5, 1e-3
_COLUMNS_COMPARED = 6
_LONG_TABLE = 200_000  # rows, which take a second to search


class _Sheet:
    """A table's drawn columns. Rows are addressed by their place among the table's rows."""

    def __init__(self, table: Table, headings: Sequence[str], numbers: Array) -> None:
        self.table = table
        self.numbers = numbers[:, : min(len(headings), _COLUMNS_COMPARED)]
        self.places = [table.header.index(heading) for heading in headings[:_COLUMNS_COMPARED]]
        self.labels = _labels(table)
        is_sample = np.asarray(np.isfinite(self.numbers).all(axis=1))
        is_sample[list(self.labels)] = False
        self.samples = np.flatnonzero(is_sample)
        ends = {*self.samples[:2], *self.samples[-_MOST_ROWS - 1 :], *self.labels}
        self.cells = table.cells_on([table.lines[row] for row in sorted(ends)])

    def matches(self, row: int, others: Mapping[str, Array]) -> Iterator[tuple[str, float]]:
        """The statistics of `others` that a row equals, each with the chance that a sample does."""
        cells = self.cells[self.table.lines[row]]
        rounding = np.array([_half_last_digit(cells[place]) for place in self.places])
        values = self.numbers[row]
        spread = others["standard deviation"]
        is_telling = np.isfinite(values) & (spread > 1e-12 * abs(others["mean"]))
        if not is_telling.any():
            return
        tolerance = rounding + 1e-12 * abs(values)
        distance = (values - others["mean"]) / spread
        # By Cauchy's density, so that a far sample from a long tail is no surprise.
        chances = np.minimum(1, 2 * tolerance / spread / (math.pi * (1 + distance**2)))
        for name, statistic in others.items():
            # The rows may be rounded too, as a sheet shows them.
            slack = math.sqrt(len(self.samples)) if name == "sum" else 1
            if (abs(statistic - values) <= slack * tolerance)[is_telling].all():
                # A chain that stays put repeats a row, which may be its median.
                is_repeat = (self.numbers == values).all(axis=1).sum() > 1
                yield name, 1.0 if is_repeat else float(chances[is_telling].prod())

    def stands_apart(self, row: int, neighbour: int) -> bool:
        """Whether a row lacks a number that its neighbour has, or alone has a note."""
        own, other = (self.cells[self.table.lines[i]] for i in (row, neighbour))
        return any(
            (is_number(theirs) and not is_number(ours)) or (bool(ours) and not theirs)
            for ours, theirs in zip(own, other, strict=True)
        )

    def unlabelled(self) -> Iterator[tuple[list[int], str]]:
        """Rows at the bottom that are statistics of the rest, and what the first is; or a total
        at the top. A mean at the top is likelier the centre of a design."""
        rows = self.samples
        sizes = range(min(_MOST_ROWS, len(rows) - 2), 0, -1)
        splits = [(rows[-size:], rows[:-size], True) for size in sizes]
        if sizes:
            splits.append((rows[:1], rows[:0:-1], False))
        for block, rest, is_below in splits:
            others = _statistics(self.numbers[rest])
            is_apart = self.stands_apart(block[0], rest[-1])
            # A total may be from before some rows were added or deleted.
            is_near_sum = np.allclose(self.numbers[block[0]], others["sum"], rtol=0.1, atol=0)
            if is_apart and is_near_sum:
                yield block.tolist(), "sum"
            matches = [dict(self.matches(row, others)) for row in block]
            if not matches[0] or not (is_below or "sum" in matches[0]):
                continue
            name = min(matches[0], key=matches[0].__getitem__)
            limit = _COINCIDENCE_OF_A_SUM if name == "sum" else _COINCIDENCE
            chance = math.prod(min(found.values(), default=1) for found in matches)
            # A block with a row that is no known statistic needs far more to count.
            if is_apart or (len(rest) > 2 and chance < (limit if all(matches) else limit**2)):
                yield block.tolist(), name


def summary_rows(
    table: Table, headings: Sequence[str], numbers: Array, samples: Samples
) -> list[int]:
    """The rows to leave out: those whose label and numbers agree that they are summaries.

    Where only one of the two says so, the user is asked. `numbers` are those under `headings`.
    """
    if samples.summary_rows == "keep" or not _is_worth_searching(numbers):
        return []
    sheet = _Sheet(table, headings, numbers)
    labelled = sorted(sheet.labels)
    with np.errstate(all="ignore"):
        unlabelled, statistic = next(sheet.unlabelled(), ([], ""))
        if labelled and not unlabelled and len(sheet.samples) > 1:
            others = _statistics(sheet.numbers[sheet.samples])
            if any(any(sheet.matches(row, others)) for row in labelled):
                return labelled
    found = sorted({*labelled, *unlabelled})
    if samples.summary_rows == "drop" or not found:
        return found
    if unlabelled:
        row, sign = unlabelled[0], f"is about the {statistic} of the other rows"
    else:
        row, sign = labelled[0], f'is labelled "{sheet.labels[labelled[0]]}"'
    raise InputError(
        f"{table.path}, line {table.lines[row]}: the row {sign}, so it may be a summary and no "
        f"sample. To leave out {table.name_lines(found)}, write "
        f"{samples.line_with(summary_rows='drop')}. If every row is a sample, write `keep` there."
    )


def _statistics(rows: Array) -> dict[str, Array]:
    columns = np.asfortranarray(rows)
    return {
        "sum": columns.sum(axis=0),
        "mean": columns.mean(axis=0),
        "standard deviation": columns.std(axis=0, ddof=1),
        "median": np.median(columns, axis=0),
    }


def _is_worth_searching(numbers: Array) -> bool:
    """Among very many rows only a total does harm, and it is a column's largest number."""
    if len(numbers) < _LONG_TABLE:
        return True
    largest = np.nan_to_num(abs(numbers)).argmax(axis=0)
    return bool(((largest < _MOST_ROWS) | (largest >= len(numbers) - _MOST_ROWS)).any())


def _labels(table: Table) -> dict[int, str]:
    """The rows that have a word such as Total in a cell."""
    texts = table.text.split("\n")
    worded = {line: row for row, line in enumerate(table.lines) if _WORDED.search(texts[line - 1])}
    rows = {worded[line]: cells for line, cells in table.cells_on(list(worded)).items()}
    found = _cells_like(_LABEL, rows)
    # A word that two rows in turn have is a category, such as the rat strain SD.
    categories = {label for row, label in found.items() if found.get(row + 1) == label}
    labels = {row: label for row, label in found.items() if label not in categories}
    # So is a code such as SE for Sweden, unless it is at an end or comes with another label.
    if all(len(label) == 2 and 0 < row < len(table.lines) - 1 for row, label in labels.items()):
        return {}
    quantiles = _cells_like(_QUANTILE, rows)
    return labels | quantiles if len(quantiles) <= _MOST_ROWS else labels


def _cells_like(pattern: re.Pattern[str], rows: Mapping[int, list[str]]) -> dict[int, str]:
    return {
        row: cell for row, cells in rows.items() for cell in cells if pattern.fullmatch(cell[:99])
    }


def _half_last_digit(cell: str) -> float:
    """The most by which a number differs from what is written of it."""
    try:
        exponent = Decimal(cell.replace(",", ".")).as_tuple().exponent
    except InvalidOperation:
        return 0
    return 10.0 ** min(exponent, 300) / 2 if isinstance(exponent, int) else 0
