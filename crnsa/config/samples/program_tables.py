"""Read a table as Stan, R, NumPy, pandas and other programs write it.

It may have comments, row names, a header that is repeated where files were joined, and other
separators in its rows than in its header. Every step keeps each row on its line of the file.
"""

import csv
import io
import itertools
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from pathlib import Path

from crnsa import limits
from crnsa.errors import InputError
from crnsa.tables import (
    SEPARATORS,
    Table,
    best_header,
    is_number,
    possible_headers,
    read_table_text,
    records,
)

IsKnown = Callable[[str], bool]

# A spreadsheet's errors, such as #N/A, begin cells and not comments.
_COMMENT = re.compile(r'"?#(?!N/A|[A-Z/0]+[!?]|#+[,;\t])(.*)')
_ROWS_THAT_SHOW_NAMES = 50
# Blanks come before commas, which may be decimal ones.
_ROW_SEPARATORS = [re.compile(form) for form in (r" *\t *", r"\s*;\s*", r",?\s+", r"\s*,\s*")]


def find_header(path: Path, is_known: IsKnown) -> Table | None:
    """The table under the row with the most known names, or None if no row has one."""
    text, comments = _without_comments(read_table_text(path, limits.TABLE_BYTES))
    headers = list(possible_headers(text, path, SEPARATORS + " "))
    best = best_header(headers, is_known)
    if best is None:
        headers = list(_commented_headers(text, path, comments))
        best = best_header(headers, is_known)
    return best and replace(_split_at_blanks(best, headers, is_known), comments=comments)


def tidy_table(table: Table, is_known: IsKnown) -> Table:
    """The table with only rows below its header, and the header's cells in each."""
    _check_other_headers(table, is_known)
    return _with_row_names(_with_one_separator(_without_repeated_headers(table)))


def row_text(cells: Iterable[str], separator: str) -> str:
    text = io.StringIO()
    csv.writer(text, delimiter=separator, lineterminator="").writerow(cells)
    return text.getvalue()


def first_records(table: Table, count: int) -> list[tuple[int, list[str]]]:
    """The first rows below the header, however many cells they have."""
    found = records(table.text, table.separator, table.path)
    below = ((line, cells) for line, cells in found if line > table.header_line and any(cells))
    return list(itertools.islice(below, count))


def _without_comments(text: str) -> tuple[str, list[tuple[int, str]]]:
    if "#" not in text:
        return text, []
    lines, comments = text.split("\n"), []
    for i, line in enumerate(lines):
        if found := _COMMENT.match(line):
            lines[i] = ""
            comments.append((i + 1, found[1].strip(" ")))
    return "\n".join(lines), comments


def _commented_headers(text: str, path: Path, comments: list[tuple[int, str]]) -> Iterator[Table]:
    """NumPy writes the header as the last comment above the rows."""
    first_row = 1 + len(text) - len(text.lstrip("\n"))
    for line, comment in [found for found in comments if found[0] < first_row][-1:]:
        for header in possible_headers(comment, path, SEPARATORS + " "):
            yield replace(header, text=text, header_line=line)


def _split_at_blanks(table: Table, headers: list[Table], is_known: IsKnown) -> Table:
    """A header with both tabs and spaces is split at both, if that finds more names and fits."""
    for other in headers:
        is_same_line = other.header_line == table.header_line
        if is_same_line and (table.separator, other.separator) == ("\t", " "):
            knows_more = sum(map(is_known, other.header)) > sum(map(is_known, table.header))
            if knows_more and [len(row) for _, row in first_records(other, 1)] == [other.width]:
                return other
    return table


def _check_other_headers(table: Table, is_known: IsKnown) -> None:
    """Files that were joined must have had the same columns, in the same order."""
    found = records(table.text, table.separator, table.path)
    above = list(itertools.takewhile(lambda record: record[0] < table.header_line, found))
    others = [
        line
        for (line, cells), (_, first), (_, second) in zip(above, above[1:], above[2:], strict=False)
        if any(map(is_known, cells))
        and all(row and all(map(is_number, row)) for row in (first, second))
    ]
    names = [name for name in table.header if name]
    if table.header_line in dict(table.comments):
        for line, comment in table.comments:
            cells = re.split(r"[\s,;]+", comment.strip())
            if line > table.header_line and cells != names and sorted(cells) == sorted(names):
                others.append(line)
    if others:
        raise InputError(
            f"{table.path} has different headers, on lines {min(others[0], table.header_line)} and "
            f"{max(others[0], table.header_line)}. Save each part as a file, and list the files "
            "under `samples`."
        )


def _without_repeated_headers(table: Table) -> Table:
    """Joining files repeats the header, and any title above it."""
    lines = table.text.split("\n")
    comment = dict(table.comments).get(table.header_line)
    repeats = [line for line, text in table.comments if text == comment][1:]
    header = lines[table.header_line - 1].strip()
    # A byte-order mark may have come along with each file.
    below = enumerate(lines[table.header_line :], table.header_line + 1) if header else ()
    found = [line for line, text in below if text.strip().lstrip("\ufeff") == header]
    if not found:
        return replace(table, repeated_headers=repeats)
    titles = {text.strip() for text in lines[: table.header_line]}
    for i in range(table.header_line, len(lines)):
        if lines[i].strip().lstrip("\ufeff") in titles:
            lines[i] = ""
    return replace(table, text="\n".join(lines), repeated_headers=found)


def _with_one_separator(table: Table) -> Table:
    """Rows that fill the header only when split at something else are written again."""
    lines, width, separator = table.text.split("\n"), table.width, table.separator
    if table.has_unnamed_column:  # whose cell may be blank, so that a count of cells proves nothing
        return table

    def is_misfit(text: str) -> bool:
        return text.count(separator) < width - 1 or (separator == " " and ", " in text)

    below = range(table.header_line, len(lines))
    short = {i: lines[i].strip() for i in below if is_misfit(lines[i]) and '"' not in lines[i]}
    if not any(short.values()):
        return table
    for pattern in _ROW_SEPARATORS:
        split = {i: pattern.split(text) for i, text in short.items()}
        fitting = {i: cells for i, cells in split.items() if len(cells) == width}
        if any(_shows_separator(short[i], separator, pattern) for i in fitting):
            for i, cells in fitting.items():
                lines[i] = row_text(cells, separator)
                del short[i]
    return replace(table, text="\n".join(lines))


def _shows_separator(row: str, separator: str, other: re.Pattern[str]) -> bool:
    """Whether a short row is split by `other`, and does not merely lack its last cells."""
    if separator == " " and ", " in row:
        return True
    cells = [other.split(cell.strip()) for cell in row.split(separator) if not is_number(cell)]
    numbers_in_one_cell = max((sum(map(is_number, pieces)) for pieces in cells), default=0)
    return numbers_in_one_cell >= (2 if separator in row else 1)


def _with_row_names(table: Table) -> Table:
    """R's write.table gives each row a name, and the header no cell for it."""
    rows = first_records(table, _ROWS_THAT_SHOW_NAMES)
    if not rows or any(len(cells) != len(table.header) + 1 or not cells[-1] for _, cells in rows):
        return table
    first_line = table.text.split("\n", rows[0][0])[rows[0][0] - 1]
    is_quoted = first_line.startswith('"') and not first_line.endswith('"')
    # Between commas, 1,5 and 2,5 may be two numbers with decimal commas.
    names = [int(cells[0]) for _, cells in rows if re.fullmatch(r"[0-9]{1,15}", cells[0])]
    is_counted = table.separator != "," and len(names) == len(rows) and names == sorted(set(names))
    return replace(table, header=["", *table.header]) if is_quoted or is_counted else table
