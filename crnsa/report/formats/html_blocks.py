"""A document's blocks as HTML, for the page and for notebooks."""

import html
import itertools
from collections.abc import Iterable, Iterator

from crnsa.report.document import Block, Bullet, Heading, Paragraph, Table, printable

_WIDTH = 105  # characters that fit across the page


def escape(text: str) -> str:
    return html.escape(printable(text))


def elements(blocks: Iterable[Block]) -> Iterator[str]:
    for is_list, alike in itertools.groupby(blocks, lambda block: isinstance(block, Bullet)):
        parts = list(map(_element, alike))
        yield from ["<ul>", *parts, "</ul>"] if is_list else parts


def _element(block: Block) -> str:
    if isinstance(block, Bullet):
        return f"<li>{escape(block.text)}</li>"
    if isinstance(block, Heading):
        tag = "h1" if block.level == 1 else "h3"
        return f"<{tag}>{escape(block.text)}</{tag}>"
    if isinstance(block, Paragraph):
        style = ' class="warning"' if block.is_warning else ""
        return f"<p{style}>{escape(block.text)}</p>"
    widths = [4 + max(map(len, column)) for column in zip(*block.rows, strict=True)]
    return "\n".join(table_element(part, "table") for part in block.split(_WIDTH, widths))


def table_element(table: Table, css_class: str) -> str:
    head = ""
    if any(table.header):
        headings = "".join(f'<th scope="col">{escape(text)}</th>' for text in table.header)
        head = f"<thead><tr>{headings}</tr></thead>"
    rows = "\n".join(_row_element(name, cells) for name, *cells in table.rows)
    return f'<div class="{css_class}"><table>{head}\n{rows}</table></div>'


def _row_element(name: str, cells: list[str]) -> str:
    data = "".join(f"<td>{escape(text)}</td>" for text in cells)
    return f'<tr><th scope="row">{escape(name)}</th>{data}</tr>'
