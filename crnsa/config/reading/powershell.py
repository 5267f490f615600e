"""Undo what PowerShell does to `crnsa init model.xml > study.yaml`.

Before version 7.4 it reads a program's UTF-8 by the console's code page, and saves what it read.
So `è` arrives as `├¿`.
"""

import contextlib
import re
from pathlib import Path

from crnsa.errors import log

_CODE_PAGES = ("oem", "cp437", "cp850")  # the first is this machine's own, on Windows
# Latin, Greek, Cyrillic and signs. A real word can pass for UTF-8 too, but then of another script.
_PLAUSIBLE = re.compile("[\0-\x7f\xa0-\u024f\u0370-\u04ff\u2000-\u22ff]*")
_BOX_DRAWING = re.compile("[\u2500-\u259f]")  # no word holds these, and most garbled letters do


def repair_encoding(text: str, path: Path) -> str:
    """Restore garbled letters line by line, since the user may have typed more lines later."""
    lines = text.split("\n")
    repaired = [_repair_line(line) for line in lines]
    for number, (line, meant) in enumerate(zip(lines, repaired, strict=True), 1):
        if line.partition(" #")[0] != meant.partition(" #")[0] and not _is_comment(line):
            log.warning(
                f"{path}, line {number}, has letters that a console's code page garbled, as "
                f"PowerShell's > does. It and any like it are mended: {meant.strip()[:80]}"
            )
            break
    return "\n".join(repaired)


def _is_comment(line: str) -> bool:
    return line.lstrip().startswith("#")


def _repair_line(line: str) -> str:
    if line.isascii():
        return line
    for code_page in _CODE_PAGES:
        with contextlib.suppress(UnicodeError, LookupError):
            meant = line.encode(code_page).decode("utf-8")
            if _PLAUSIBLE.fullmatch(meant) or _BOX_DRAWING.search(line):
                return meant
    return line
