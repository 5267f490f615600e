"""A report as headings, paragraphs and tables of plain text. Each format escapes it its own way."""

import math
import unicodedata
from dataclasses import dataclass


class Numeric(str):
    """A cell that holds a number of our own making, and no user's text."""


@dataclass(frozen=True)
class Heading:
    text: str
    level: int = 2


@dataclass(frozen=True)
class Paragraph:
    text: str
    is_warning: bool = False


class ListItem(Paragraph):
    """One of a run of like lines, such as a reaction."""


class Bullet(ListItem):
    """One of a list of findings."""


@dataclass(frozen=True)
class Table:
    header: list[str]
    rows: list[list[str]]  # the first cell names the row

    def split(self, max_width: int, column_widths: list[int]) -> list["Table"]:
        """Cut into the fewest tables that fit, evenly, each with the first column."""
        columns = range(1, len(column_widths))
        parts = [[0]]
        for count in range(1, len(columns) + 1):
            size = math.ceil(len(columns) / count)
            parts = [[0, *columns[start : start + size]] for start in range(0, len(columns), size)]
            widths = [sum(column_widths[column] for column in part) for part in parts]
            if max(widths) <= max_width:
                break
        return [self._with_columns(part) for part in parts]

    def _with_columns(self, columns: list[int]) -> "Table":
        """Only these columns, and only the rows that have more than a name in them."""
        rows = []
        for row in self.rows:
            cells = [row[column] for column in columns]
            if any(cells[1:]):
                rows.append(cells)
        return Table([self.header[column] for column in columns], rows)


Block = Heading | Paragraph | Table


def printable(text: str) -> str:
    """Show control and direction characters as their codes, so that they control nothing."""
    if text.isprintable():
        return text
    return "".join(map(_visible, text))


def _visible(character: str) -> str:
    is_hidden = unicodedata.category(character) in ("Cc", "Cf", "Cs", "Zl", "Zp")
    return ascii(character)[1:-1] if is_hidden else character
