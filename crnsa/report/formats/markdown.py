"""Markdown with pipe tables."""

import itertools
import re
from collections.abc import Iterable

from crnsa.report.document import Block, Bullet, Heading, Numeric, Table, printable

# Markup, and the colon that would make a link of an address.
_SPECIAL = re.compile(r"[<>&\\`*_\[\]|$~#!@]|:(?=//)")
_LIST_MARK = re.compile(r"^(\d*)([-+.)])")
_ENTITIES = {"<": "&lt;", ">": "&gt;", "&": "&amp;"}


def markdown(blocks: Iterable[Block]) -> str:
    parts = []
    for is_list, alike in itertools.groupby(blocks, lambda block: isinstance(block, Bullet)):
        parts.append(("\n" if is_list else "\n\n").join(map(_block, alike)))
    return "\n\n".join(parts) + "\n"


def _escape(text: str) -> str:
    if isinstance(text, Numeric):
        return text
    return _SPECIAL.sub(lambda match: _ENTITIES.get(match[0], "\\" + match[0]), printable(text))


def _paragraph(text: str) -> str:
    """A finding starts with a name, which must not pass for the mark of a list."""
    return _LIST_MARK.sub(r"\1\\\2", _escape(text).lstrip())


def _block(block: Block) -> str:
    if isinstance(block, Heading):
        return f"{'#' * block.level} {_escape(block.text)}"
    if not isinstance(block, Table):
        return ("- " if isinstance(block, Bullet) else "") + _paragraph(block.text)
    alignments = ["---"] + ["---:"] * (len(block.header) - 1)
    rows = [_row(map(_escape, cells)) for cells in block.rows]
    return "\n".join([_row(map(_escape, block.header)), _row(alignments), *rows])


def _row(cells: Iterable[str]) -> str:
    return f"| {' | '.join(cells)} |"
