"""Read a table as spreadsheets save it.

Cells may be separated by tabs, semicolons or commas. The header may be in any letter case, under
title rows. Numbers may have decimal commas, where those cannot be thousands separators.
"""

import contextlib
import csv
import itertools
import math
import re
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from crnsa import files, limits
from crnsa.errors import InputError, listing

# A header of one column fits all of them. It gets the first, so that 0,5 stays one cell.
SEPARATORS = "\t;,"
_HEADER_WITHIN_ROWS = 200
_ROWS_AT_ONCE = 10_000
_WORKBOOKS = (".xlsx", ".xlsm", ".xls", ".ods", ".numbers")

_POINT = re.compile(r"[-+]?(\d[\d_]*\.?[\d_]*|\.\d[\d_]*)([eE][-+]?\d+)?|(?i:[-+]?inf(inity)?)")
_COMMA = re.compile(r"[-+]?\d*,\d+([eE][-+]?\d+)?")
_DECIMAL_OR_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = re.compile(
    r"[-+]?[1-9]\d{0,2}(?P<mark>[.,'’ \xa0\u202f])\d{3}((?P=mark)\d{3})*((?!(?P=mark))[.,]\d+)?"
)


@dataclass(frozen=True)
class NumberFormat:
    """How one table writes its numbers."""

    has_decimal_commas: bool

    @classmethod
    def of(cls, cells: Iterable[str]) -> "NumberFormat":
        """Judge the format from some cells: one such as 0,5 shows what 1,250 means."""
        return cls(any(_shows_decimal_comma(cell) for cell in cells if "," in cell))

    def read(self, cell: str) -> float:
        """Read a number. A ValueError ends a sentence that begins with the column's name."""
        text = cell.strip().replace("−", "-").replace("∞", "inf")
        if _DECIMAL_OR_THOUSANDS.fullmatch(text) and ("," in text) != self.has_decimal_commas:
            whole, decimal = re.sub("[.,]", "", text), text.replace(",", ".")
            raise ValueError(
                f'is "{text}", which may mean {decimal} or {whole}. Write {decimal}0 or {whole}'
            )
        if _POINT.fullmatch(text):
            return float(text.replace("_", ""))
        if _COMMA.fullmatch(text):
            return float(text.replace(",", "."))
        if grouped := _GROUPED.fullmatch(text):
            return float(text.replace(grouped["mark"], "").replace(",", "."))
        raise ValueError(f'must be a number, not "{text[:60]}"' if text else "must be a number")


def is_number(cell: str) -> bool:
    """Whether a cell is a number in any table's format."""
    text = cell.strip().replace("−", "-")
    return any(form.fullmatch(text) for form in (_POINT, _COMMA, _GROUPED))


def _shows_decimal_comma(cell: str) -> bool:
    return bool(_COMMA.fullmatch(cell)) and not _DECIMAL_OR_THOUSANDS.fullmatch(cell)


@dataclass(frozen=True)
class Table:
    """Rows are parsed as they are asked for, so a long table takes little more than its text."""

    path: Path
    text: str
    separator: str
    header_line: int
    header: list[str]  # an expected name is spelt as expected, and any other as written
    comments: Sequence[tuple[int, str]] = ()  # with their lines, which are blank in `text`
    repeated_headers: Sequence[int] = ()  # their lines, which are blank too

    @property
    def has_unnamed_column(self) -> bool:
        return "" in self.header[: self.width]

    @property
    def width(self) -> int:
        return max(i for i, name in enumerate(self.header, 1) if name)

    @cached_property
    def lines(self) -> list[int]:
        """The line of each row."""
        return list(self._regular_rows or (line for line, _ in self.rows()))

    @cached_property
    def _regular_rows(self) -> dict[int, str]:
        """The text of each row, by its line. Empty unless every line is one whole row."""
        lines = self.text.split("\n")
        below = enumerate(lines[self.header_line :], self.header_line + 1)
        rows = {line: text for line, text in below if text.strip()}
        header = lines[self.header_line - 1]
        is_regular = (
            {text.count(self.separator) for text in rows.values()} == {self.width - 1}
            and not any(text.count('"') % 2 for text in itertools.chain([header], rows.values()))
            and not any(text.startswith((self.separator, '""')) for text in rows.values())
        )
        return rows if is_regular else {}

    def name_lines(self, rows: Sequence[int]) -> str:
        """The lines of some rows, in words."""
        return f"{'lines' if len(rows) > 1 else 'line'} {listing(str(self.lines[i]) for i in rows)}"

    def cells_on(self, lines: Collection[int]) -> dict[int, list[str]]:
        """The rows on some lines, without parsing the others where that can be helped."""
        if not self._regular_rows:
            wanted = set(lines)
            return {line: cells for line, cells in self.rows() if line in wanted}
        texts = "\n".join(self._regular_rows[line] for line in lines)
        parsed = (cells for _, cells in records(texts, self.separator, self.path))
        return dict(zip(lines, parsed, strict=False))

    def column(self, heading: str) -> list[str]:
        place = self.header.index(heading)
        if self._regular_rows and '"' not in self.text:
            texts = self._regular_rows.values()
            return [text.split(self.separator, place + 1)[place].strip() for text in texts]
        return [cells[place] for _, cells in self.rows()]

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        """Each row that is not blank: its line, and a cell for each column of the header."""
        width = self.width
        for line, cells in records(self.text, self.separator, self.path):
            if line <= self.header_line or not any(cells):
                continue
            if any(cells[width:]) or self._may_have_a_split_number(cells):
                raise InputError(
                    f"{self.path}, line {line}: the row has more cells than the header.",
                    remedy="Quote any cell with a comma in it." if self.separator == "," else "",
                )
            if self.separator == " " and sum(map(bool, cells)) < width:
                raise InputError(
                    f"{self.path}, line {line}: the row has fewer cells than the header, and "
                    "spaces do not show which are missing."
                )
            yield line, (cells + [""] * (len(self.header) - len(cells)))[: len(self.header)]

    def _may_have_a_split_number(self, cells: list[str]) -> bool:
        """An unquoted 0,5 makes two cells, and a blank last cell can hide that the rest moved."""
        if self.separator != "," or len(cells) <= len(self.header):
            return False
        return any(_COMMA.fullmatch(f"{a},{b}") for a, b in itertools.pairwise(cells) if a)

    def numbers(self, columns: Sequence[str]) -> NDArray[np.float64]:
        """Read some columns, with NaN for a cell that is no number. Shape: (row, column)."""
        if missing := [f"`{column}`" for column in columns if column not in self.header]:
            where = f"{self.path}, line {self.header_line}"
            raise InputError(f"{where}: the header has no column {listing(missing, 'or')}.")
        if (regular := self._regular_numbers(columns)) is not None:
            return regular
        blocks = [np.empty((0, len(columns)))]
        with contextlib.suppress(ValueError):  # plain numbers are read many times faster
            rows = self._select(columns)
            while block := list(itertools.islice(rows, _ROWS_AT_ONCE)):
                blocks.append(np.array(block, float))
            return np.concatenate(blocks)
        return np.fromiter(self._each_number(columns), float).reshape(-1, len(columns))

    def cell_error(self, row: int, column: str, read_with: Sequence[str]) -> InputError:
        """Why a cell is not a finite number, in the format that the columns `read_with` show."""
        line, problem = self.lines[row], "must be finite"
        try:
            self._number_format(read_with).read(self.column(column)[row])
        except ValueError as error:
            problem = str(error)
        return InputError(f"{self.path}, line {line}: `{column}` {problem}.")

    def _regular_numbers(self, columns: Sequence[str]) -> NDArray[np.float64] | None:
        """Read with NumPy, which is ten times as fast. None unless each line is one whole row."""
        lines = list(self._regular_rows.values())
        if not lines:
            return None
        positions = [self.header.index(column) for column in columns]
        if self._has_only_decimal_commas(columns, lines):
            lines = [line.replace(",", ".") for line in lines]
        try:
            values = np.loadtxt(
                lines,
                delimiter=self.separator,
                comments=None,
                quotechar='"',
                usecols=positions,
                ndmin=2,
            )
        except ValueError:
            return None
        return values if len(values) == len(lines) else None

    def _has_only_decimal_commas(self, columns: Sequence[str], lines: list[str]) -> bool:
        first_rows = itertools.islice(self._select(columns), _HEADER_WITHIN_ROWS)
        return (
            self.separator != ","
            and NumberFormat.of(cell for row in first_rows for cell in row).has_decimal_commas
            and not any("." in line for line in lines)
        )

    def _select(self, columns: Sequence[str]) -> Iterator[list[str]]:
        positions = [self.header.index(column) for column in columns]
        return ([cells[i] for i in positions] for _, cells in self.rows())

    def _number_format(self, columns: Sequence[str]) -> NumberFormat:
        return NumberFormat.of(cell for row in self._select(columns) for cell in row)

    def _each_number(self, columns: Sequence[str]) -> Iterator[float]:
        number_format = self._number_format(columns)
        for cell in itertools.chain.from_iterable(self._select(columns)):
            try:
                yield number_format.read(cell)
            except ValueError:
                yield math.nan


def read_table(path: Path, expected: Collection[str], limit: int = limits.TABLE_BYTES) -> Table:
    """Read a table under the row that has the most `expected` names; it need not have all."""
    text = read_table_text(path, limit)
    spellings: dict[str, list[str]] = {}
    for name in expected:
        spellings.setdefault(fold_heading(name), []).append(name)
    best = best_header(possible_headers(text, path), lambda cell: fold_heading(cell) in spellings)
    if best is None:
        raise InputError(
            f"{path} has no header with a column {listing(expected, 'or')}. "
            "Separate its cells with tabs, semicolons or commas."
        )
    header = _as_expected(best.header, spellings)
    for name in expected:
        if header.count(name) > 1:
            raise InputError(f"{path}, line {best.header_line}: two columns are named `{name}`.")
    return Table(path, text, best.separator, best.header_line, header)


def read_table_text(path: Path, limit: int) -> str:
    if path.suffix.lower() in _WORKBOOKS:
        raise InputError(f"{path} is a workbook. Save its sheet as CSV or as tab-separated text.")
    return files.read_text(path, limit)


def best_header(headers: Iterable[Table], is_known: Callable[[str], bool]) -> Table | None:
    def fit(table: Table) -> tuple[int, int]:
        # Of two rows with as many names, a title is the emptier.
        return sum(map(is_known, table.header)), sum(map(bool, table.header))

    candidates = [table for table in headers if fit(table)[0]]
    # Spaces make cells of a title's words, so they count only where nothing else does.
    return max([t for t in candidates if t.separator != " "] or candidates, key=fit, default=None)


def possible_headers(text: str, path: Path, separators: str = SEPARATORS) -> Iterator[Table]:
    for separator in separators:
        with contextlib.suppress(InputError):  # under a wrong separator, quotes make no sense
            for line, cells in itertools.islice(
                records(text, separator, path), _HEADER_WITHIN_ROWS
            ):
                yield Table(path, text, separator, line, cells)


def _as_expected(written: list[str], spellings: dict[str, list[str]]) -> list[str]:
    """Respell a header as expected. Where both `k` and `K` occur, only the exact one counts."""
    header = []
    for cell in written:
        names = spellings.get(fold_heading(cell), [])
        is_clear = len(names) == 1 and names[0] not in written
        header.append(names[0] if is_clear else cell)
    return header


def fold_heading(name: str) -> str:
    return re.sub(r"[\s_]", "", name).casefold()


def records(text: str, separator: str, path: Path) -> Iterator[tuple[int, list[str]]]:
    """Each record's first line, and its cells."""
    lines = (found[0] for found in re.finditer(r"[^\n]*\n|[^\n]+", text))
    if separator == " ":  # which stands for any blanks
        lines = (line.replace("\t", " ") for line in lines)
    # A quote that is never closed would swallow the later rows; this last one shows if it did.
    reader = csv.reader(itertools.chain(lines, ["\n"]), delimiter=separator, skipinitialspace=True)
    line, cells = 1, list[str]()
    try:
        for cells in reader:
            yield line, [cell.strip() for cell in cells]
            first, line = line, reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{path}, line {line}: {error}. Is a quote left open?") from None
    if cells:
        raise InputError(f"{path}, line {first}: a quote is opened here, and never closed.")
