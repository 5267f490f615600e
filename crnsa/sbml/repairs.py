"""Rewrite MathML that is invalid, or that libsbml rejects, but that can mean only one thing.

Whatever has two readings is left as it is, for the screening to refuse. The XML is well-formed.
"""

import re
from dataclasses import dataclass, field

from crnsa.network.model import AVOGADRO
from crnsa.sbml import grammar
from crnsa.sbml.pruning import MARKUP, attributes_of, line_ends

_SYMBOLS = "http://www.sbml.org/sbml/symbols/"
_WHOLE = re.compile(r"[-+]?\d+")
_LARGEST_INTEGER = 2**31 - 1  # that libsbml reads


@dataclass
class _Element:
    start: re.Match[str]
    line: int
    content: list[str] = field(default_factory=list)  # as written, but for repairs within it
    children: list["_Element"] = field(default_factory=list)

    @property
    def name(self) -> str:
        return self.start["name"].rpartition(":")[2]

    @property
    def attributes(self) -> dict[str, str]:
        return attributes_of(self.start[0])

    @property
    def text(self) -> str:
        return MARKUP.sub("", "".join(self.content)).strip()


class Repairer:
    """Rewrites the formulas in a text. Every line keeps its number."""

    def __init__(self, text: str) -> None:
        self.text = text
        self.faults: list[tuple[int, str]] = []  # that were repaired, each with its line
        self.open: list[_Element] = []
        self.functions = {
            attributes_of(tag[0]).get("id")
            for tag in MARKUP.finditer(text)
            if (tag["name"] or "").endswith("functionDefinition")
        }

    def run(self) -> str:
        outside: list[str] = []
        position, line = 0, 1
        for tag in MARKUP.finditer(self.text):
            if not tag["name"]:
                continue  # a comment stays within the text around it
            before = self.text[position : tag.start()]
            (self.open[-1].content if self.open else outside).append(before)
            position, line = tag.end(), line + before.count("\n")
            if not tag["closes"]:
                self.open.append(_Element(tag, line))
            if tag["closes"] or tag["rest"].endswith("/"):
                written = self.close(self.open.pop(), tag[0] if tag["closes"] else "")
                (self.open[-1].content if self.open else outside).append(written)
            line += tag[0].count("\n")
        return "".join(outside) + self.text[position:]

    def close(self, element: _Element, end: str) -> str:
        """The element as it should be written."""
        start, content, standing = element.start[0], "".join(element.content), element
        fault = None
        if self.is_spare(element):
            fault, standing = f"a spare <{element.name}> around one formula", element.children[0]
            start, end = line_ends(start), line_ends(end)
        elif element.start["name"] == "math" and self.lacks_namespace(element):
            fault = "a <math> with no namespace"
            start = start.replace("<math", f'<math xmlns="{grammar.NAMESPACE}"', 1)
        elif element.name == "cn" and (kind := _proper_type(element)):
            fault = f'a number of type "{element.attributes["type"]}" that is read as {kind}'
            start = _with_value(start, "type", kind)
        elif element.name == "csymbol":
            address = element.attributes.get("definitionURL", "")
            if address.strip() == f"{_SYMBOLS}avogadro" and self.level() == "2":
                fault, tag = "avogadro in Level 2", element.start["name"].replace("csymbol", "cn")
                content = f"{AVOGADRO}{line_ends(start + content + end)}"
                start, end = f"<{tag}>", f"</{tag}>"
            elif address != address.strip():
                fault = "spaces around a definitionURL"
                start = _with_value(start, "definitionURL", address.strip())
        if fault:
            self.faults.append((element.line, fault))
        if self.open:
            self.open[-1].children.append(standing)
        return start + content + end

    def level(self) -> str | None:
        return self.open[0].attributes.get("level") if self.open else None

    def lacks_namespace(self, math: _Element) -> bool:
        return "xmlns" not in math.attributes and self.open[-1].name in grammar.HOLDERS

    def is_spare(self, element: _Element) -> bool:
        """Whether it only wraps its one child."""
        if len(element.children) != 1 or not self.open:
            return False
        declared = {key for key in element.attributes if key.startswith("xmlns")}
        if declared and (declared != {"xmlns"} or ":" in self.open[-1].start["name"]):
            return False  # its child may need that namespace, and would not inherit it
        (child,) = element.children
        if element.name == "semantics":  # libsbml takes it around anything but an operator
            return self.open[-1].name == "apply" and not self.open[-1].children
        if element.name != "apply":
            return False
        if child.name == "ci":
            return child.text not in self.functions  # or else it is a call with no arguments
        if child.name == "csymbol":
            address = child.attributes.get("definitionURL", "").strip()
            return address in (f"{_SYMBOLS}time", f"{_SYMBOLS}avogadro")
        return child.name in (*grammar.VALUES, "lambda")


def _proper_type(number: _Element) -> str | None:
    """The type that a <cn> should state, if it states another with the same value."""
    stated = number.attributes.get("type", "real")
    kind = stated.strip().lower()
    if kind in ("double", "e-notation") and not number.children:
        kind = "real"
    if kind == "integer" and is_too_large(number.text):
        kind = "real"
    return kind if kind != stated and kind in grammar.NUMBER_TYPES else None


def is_too_large(text: str) -> bool:
    """Whether it is a whole number that libsbml cannot read as an integer."""
    return bool(_WHOLE.fullmatch(text)) and abs(float(text)) > _LARGEST_INTEGER


def _with_value(tag: str, key: str, value: str) -> str:
    def rewritten(old: re.Match[str]) -> str:
        return f"{key}={old[1]}{value}{old[1]}{line_ends(old[0])}"

    return re.sub(rf"""(?s)(?<=\s){key}\s*=\s*(["']).*?\1""", rewritten, tag, count=1)
