"""Antimony text as its translator should see it: imports written out, and each line's origin kept.

The translator would look for an import in the working folder and read it unasked, does not count
the lines within a comment, and drops everything after a comment that is never closed.
"""

import os
import re
import unicodedata
from dataclasses import dataclass, field

from crnsa import files, limits
from crnsa.errors import InputError
from crnsa.sbml.sources.model_file import ModelFile

_TOKEN = re.compile(
    r"""
      (?P<comment> (?:\#|//)[^\n]* | /\*.*?\*/ )
    | (?P<notes> ```.*?``` )
    | (?P<unclosed> /\* | ``` )
    | (?P<string> "(?:[^"\\\n]|\\[^\n])*+" )
    | import[^\S\n]*"(?P<imported>[^"\n]*)"
    | (?P<word> [A-Za-z_][A-Za-z0-9_]* )
    | (?P<newline> \n )
    | (?P<space> [^\S\n]+ )
    | (?P<foreign> [^ -~] )
    | .
    """,
    re.VERBOSE | re.DOTALL,
)
# What word processors and web pages put in the place of plain signs.
_MEANT = {"−": "-", "–": "-", "→": "->", "⇒": "=>", "×": "*", "·": "*", "“": '"', "”": '"'}


@dataclass
class Line:
    place: str  # the user's file and line
    text: str = ""
    code: str = ""  # the same without its strings


@dataclass
class AntimonyText:
    lines: list[Line] = field(default_factory=list)
    imported: list[ModelFile] = field(default_factory=list)

    @property
    def text(self) -> str:
        return "".join(f"{line.text}\n" for line in self.lines)

    def place_of(self, pattern: str) -> str | None:
        """The place of the first line whose code matches."""
        search = re.compile(pattern).search
        return next((line.place for line in self.lines if search(line.code)), None)


def read_antimony(file: ModelFile) -> AntimonyText:
    whole = AntimonyText()
    _append(whole, file, ())
    return whole


def _append(whole: AntimonyText, file: ModelFile, importers: tuple[ModelFile, ...]) -> None:
    number = 1
    texts: list[str] = []
    codes: list[str] = []
    place = f"{file.path}, line 1"

    def end_line() -> None:
        if "".join(texts).strip():
            whole.lines.append(Line(place, "".join(texts), "".join(codes)))
        texts.clear()
        codes.clear()

    for token in _TOKEN.finditer(files.decode(file.data, file.path)):
        kind, text, here = token.lastgroup, token[0], f"{file.path}, line {number}"
        number += text.count("\n")
        if kind == "newline":
            end_line()
        elif kind == "imported":
            end_line()
            _import(whole, token["imported"], here, (*importers, file))
        elif kind in ("comment", "space"):
            if texts:
                texts.append(" ")
                codes.append(" ")
        else:
            _check(kind, text, here)
            place = place if texts else here
            texts.append(text.replace("\n", " "))
            codes.append('""' if kind in ("string", "notes") else text)
    end_line()


def _check(kind: str | None, text: str, place: str) -> None:
    if kind == "unclosed":
        raise InputError(f"{place}: this {text} is never closed.")
    if kind == "string" and re.search(r"[\0-\x08\x0b-\x1f]", text):
        raise InputError(f"{place}: SBML cannot hold the control character in {text[:80]}.")
    if kind == "foreign":
        name = unicodedata.name(text, f"U+{ord(text):04X}").lower()
        remedy = f"Write {_MEANT[text]}" if text in _MEANT else 'Keep it for a name: k is "…"'
        raise InputError(f'{place}: Antimony has no character "{text}" ({name}). {remedy}')
    if text == "import":
        raise InputError(
            f'{place}: write an import as import "file.ant". If this is a Python script, put only '
            "the Antimony text in the file."
        )


def _import(
    whole: AntimonyText, reference: str, place: str, importers: tuple[ModelFile, ...]
) -> None:
    try:
        file = importers[-1].neighbour(reference)
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
    if file.is_xml:
        raise InputError(
            f"{place}: {reference} is SBML, and crnsa imports only Antimony. Translate it with "
            "the antimony package, or export the whole model as SBML."
        )
    if os.path.realpath(file.path) in {os.path.realpath(other.path) for other in importers}:
        raise InputError(f"{place}: {reference} imports itself, directly or through other files.")
    whole.imported.append(file)
    size = sum(len(part.data) for part in (importers[0], *whole.imported))
    if size > limits.ANTIMONY_BYTES or len(whole.imported) > limits.ANTIMONY_IMPORTS:
        raise InputError(
            f"{place}: the model is past the limit of {limits.ANTIMONY_IMPORTS} imports or "
            f"{limits.ANTIMONY_BYTES // 2**20} MB of Antimony."
        )
    _append(whole, file, importers)
