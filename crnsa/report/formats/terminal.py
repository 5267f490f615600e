"""Plain text for a terminal or a pipe: the same bytes in both, within 80 columns."""

import textwrap
import unicodedata
from collections.abc import Iterable

from crnsa.report.document import Block, Bullet, Heading, ListItem, Numeric, Table, printable

WIDTH = 80
_GAP = 2  # spaces between columns
_HEADING_WIDTH = 14
_LONGEST_NAME = 36  # a longer one gets a line of its own


def text(blocks: Iterable[Block]) -> str:
    lines: list[str] = []
    previous = None
    for block in blocks:
        continues_list = isinstance(block, ListItem) and isinstance(previous, ListItem)
        if previous and not (continues_list or isinstance(block, Bullet)):
            lines.append("\n")
        lines.append(_block(block) + "\n")
        previous = block
    return "".join(lines)


def wrapped(words: str, width: int = WIDTH, indent: str = "") -> list[str]:
    # A value stays on the line of its σ.
    joined = printable(words).replace(" ± ", "\0±\0")
    lines = textwrap.wrap(
        joined, width, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False
    )
    return [line.replace("\0", " ") for line in lines]


def _width(words: str) -> int:
    """The columns that text takes on a screen: two for a wide character, none for an accent."""
    wide = sum(unicodedata.east_asian_width(character) in "WF" for character in words)
    combining = sum(unicodedata.combining(character) > 0 for character in words)
    return len(words) + wide - combining


def _block(block: Block) -> str:
    if isinstance(block, Table):
        return _table(block)
    if isinstance(block, Bullet):
        return "- " + "\n  ".join(wrapped(block.text, WIDTH - 2))
    lines = wrapped(block.text, indent="    " if isinstance(block, ListItem) else "")
    if isinstance(block, Heading):
        underline = "=" if block.level == 1 else "-"
        lines.append(underline * max(map(_width, lines), default=0))
    return "\n".join(lines)


def _aligned(column: list[str]) -> list[str]:
    """Line the numbers of a column up on their ±, or on their bounds."""
    sign = " ± " if any(" ± " in cell for cell in column) else " ["
    values = [cell.partition(sign)[0] for cell in column if isinstance(cell, Numeric)]
    value_width = max(map(len, values), default=0)
    aligned = []
    for cell in column:
        if isinstance(cell, Numeric):
            value, *error = cell.partition(sign)
            aligned.append(value.rjust(value_width) + "".join(error))
        else:
            aligned.append(printable(cell))
    # Alignment must not make room for itself by pushing a column off the screen.
    added_width = max(map(len, aligned), default=0) - max(map(len, column), default=0)
    return aligned if added_width <= 2 else [printable(cell) for cell in column]


def _heading_lines(words: str) -> list[str]:
    """Short lines, with any part in brackets on a line of its own."""
    before, bracket, inside = words.partition(" (")
    lines = []
    for line in wrapped(before, _HEADING_WIDTH) + wrapped(bracket.strip() + inside, _HEADING_WIDTH):
        lines += textwrap.wrap(line, _LONGEST_NAME)  # which breaks even a single word
    return lines


def _table(table: Table) -> str:
    """One table, or several if it is too wide for the screen."""
    columns, widths = [], []
    for number, heading in enumerate(table.header):
        column = _aligned([row[number] for row in table.rows])
        columns.append(column)
        widths.append(max(map(_width, column + _heading_lines(heading)), default=0) + _GAP)
    widths[0] = min(widths[0], _LONGEST_NAME + _GAP)
    aligned = Table(table.header, [list(row) for row in zip(*columns, strict=True)])
    return "\n\n".join(map(_narrow_table, aligned.split(WIDTH + _GAP, widths)))


def _narrow_table(table: Table) -> str:
    lines = _header_lines(table.header)
    for name, *cells in table.rows:
        if _width(name) > _LONGEST_NAME:
            lines += [[part] for part in textwrap.wrap(name, WIDTH)]
            lines.append(["", *cells])
        else:
            lines.append([name, *cells])
    full_lines = [line for line in lines if len(line) > 1]  # a long name sets no column's width
    widths = [max(map(_width, column)) + _GAP for column in zip(*full_lines, strict=True)]
    return "\n".join(_padded(line, widths) for line in lines)


def _header_lines(header: list[str]) -> list[list[str]]:
    """The cells of each line of the header, with every heading resting on the last line."""
    headings = [_heading_lines(heading) for heading in header]
    height = max(map(len, headings))
    columns = [[""] * (height - len(lines)) + lines for lines in headings]
    return [list(line) for line in zip(*columns, strict=True)]


def _padded(cells: list[str], widths: list[int]) -> str:
    padded = [
        cell + " " * (width - _width(cell)) for cell, width in zip(cells, widths, strict=False)
    ]
    return "".join(padded).rstrip()
