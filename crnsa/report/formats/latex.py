"""A whole LaTeX document, which needs only the base packages."""

import re
import unicodedata
from collections.abc import Iterable

from crnsa.report.document import Block, Bullet, Heading, Numeric, Table, printable

_PREAMBLE = r"""\documentclass{article}
\usepackage[margin=2cm]{geometry}
\usepackage{longtable}
\setlength{\parindent}{0pt}
\setlength{\parskip}{1ex}
\begin{document}
"""
_WIDTH = 105  # characters that fit on a line of a table

_SPECIAL = {
    **{sign: "\\" + sign for sign in "&%$#_{}"},
    # Without braces these would join a neighbour, or follow \\ as its option.
    **{sign: "{" + sign + "}" for sign in "[]*-`'"},
    **{sign: f"${sign}$" for sign in "<>|"},
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    '"': r"\texttt{\char34}",
    "±": r"$\pm$",
    "≤": r"$\le$",
    "×": r"$\times$",
    "µ": r"$\mu$",
    "−": "$-$",
    "–": "--",
    "ß": r"\ss{}",
    "ø": r"\o{}",
    "ł": r"\l{}",
    "$": r"$\$$",
}
_ACCENTS = {
    "\N{COMBINING GRAVE ACCENT}": "`",
    "\N{COMBINING ACUTE ACCENT}": "'",
    "\N{COMBINING CIRCUMFLEX ACCENT}": "^",
    "\N{COMBINING TILDE}": "~",
    "\N{COMBINING DIAERESIS}": '"',
    "\N{COMBINING RING ABOVE}": "r",
    "\N{COMBINING CARON}": "v",
    "\N{COMBINING CEDILLA}": "c",
}
# The Greek letters that LaTeX has a command for.
_GREEK = set("ΓΔΘΛΞΠΣΥΦΨΩαβγδεζηθικλμνξπρστυφχψω")


def latex(blocks: Iterable[Block]) -> str:
    return _PREAMBLE + "\n\n".join(map(_block, blocks)) + "\n\\end{document}\n"


def _escape_character(character: str) -> str:
    if character in _SPECIAL:
        return _SPECIAL[character]
    if character.isascii():
        return character
    base, *marks = list(unicodedata.normalize("NFD", character))
    if base.isascii() and base.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{base}}}"
    if character in _GREEK:
        name = unicodedata.name(character).split()[-1].replace("LAMDA", "LAMBDA")
        return f"$\\{name.title() if character.isupper() else name.lower()}$"
    return f"{{[}}U+{ord(character):04X}{{]}}"  # pdfLaTeX has no glyph for it


def _escape(text: str) -> str:
    if isinstance(text, Numeric):
        powers = re.sub(r"e\+?(-?\d+)", r" \\times 10^{\1}", text)
        return "$" + powers.replace("±", r"\pm").replace(" [", r"\ [") + "$"
    return "".join(map(_escape_character, printable(text)))


def _block(block: Block) -> str:
    if isinstance(block, Heading):
        command = "sub" * (block.level - 1) + "section"
        return f"\\{command}*{{{_escape(block.text)}}}"
    if isinstance(block, Bullet):
        return rf"\hangindent=1em\makebox[1em][l]{{$\bullet$}}{_escape(block.text)}"
    if not isinstance(block, Table):
        return _escape(block.text)
    widths = [4 + max(map(len, column)) for column in zip(block.header, *block.rows, strict=True)]
    return "\n".join(map(_table, block.split(_WIDTH, widths)))


def _table(table: Table) -> str:
    alignments = "l" + "r" * (len(table.header) - 1)
    lines = [r"{\small\begin{longtable}[l]{" + alignments + "}"]
    if any(table.header):
        # A repeating head would line up with its columns only after a second pass.
        lines.append(_row(table.header) + r" \hline")
    lines += map(_row, table.rows)
    lines.append(r"\end{longtable}}")
    return "\n".join(lines)


def _row(cells: list[str]) -> str:
    return " & ".join(map(_escape, cells)) + r" \\"
