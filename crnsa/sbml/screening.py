"""One cheap pass over a file's XML, before libsbml builds anything from it."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from xml.parsers import expat

from crnsa import files, limits
from crnsa.errors import InputError
from crnsa.sbml import grammar
from crnsa.sbml.pruning import DRAFT_DRAW, prune
from crnsa.sbml.repairs import Repairer, is_too_large

_PACKAGE = re.compile(r"sbml\.org/sbml/level3/version\d+/(\w+)/")
_NUMERIC = {"value", "size", "volume", "initialAmount", "initialConcentration", "stoichiometry"}
_REAL = r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?"
_DRAW = re.compile(r"sbml\.org/sbml/symbols/distrib/(\w+)")
_WHOLE = r"[-+]?\d+(\.0*)?"
_SEP = "\0"  # stands for <sep/>; no XML text holds it
# libsbml reads as much of a number as it can, and drops the rest in silence.
_NUMBERS = {
    "real": rf"{_REAL}|(?i:[-+]?inf|nan)",
    "integer": _WHOLE,
    "e-notation": rf"{_REAL}\s*{_SEP}\s*{_WHOLE}",
    "rational": rf"{_WHOLE}\s*{_SEP}\s*{_WHOLE}",
}


class _InvalidMath(InputError):
    """A fault in MathML, which `Repairer` may be able to repair."""


@dataclass
class Screened:
    text: str  # without what is never simulated
    optional_packages: set[str]
    sources: list[str] = field(default_factory=list)  # of external submodels
    has_fast: bool = False
    has_oddities: bool = False  # that the screening lets pass, and libsbml would not
    notices: list[str] = field(default_factory=list)  # of what was cut or rewritten


def screen(data: bytes, path: Path) -> Screened:
    pruned = prune(_as_utf8(data, path))
    try:
        found = _SbmlScreen(path, Screened(pruned.text, pruned.packages)).screen()
    except _InvalidMath:
        found = None
    if found is None or found.has_oddities:  # most files need no repair, and are spared its time
        _XmlScreen(path).run(pruned.text)
        repairer = Repairer(pruned.text)
        found = _SbmlScreen(path, Screened(repairer.run(), pruned.packages)).screen()
        if repairer.faults:
            found.notices.append(_describe_repairs(repairer.faults, path))
    if pruned.has_uncertainties:
        found.notices.append(
            f"The uncertainties that {path.name} states are not used. To vary a parameter, give it "
            "a distribution under `parameters` in the config."
        )
    return found


def _describe_repairs(faults: list[tuple[int, str]], path: Path) -> str:
    line, first = min(faults, key=lambda fault: fault[0])
    more = f", and {len(faults) - 1} more like it" if len(faults) > 1 else ""
    return (
        f"The MathML of {path.name} is irregular, but its meaning is clear: it has {first} "
        f"on line {line}{more}."
    )


def screen_whole(data: bytes, path: Path) -> None:
    """Check all the XML of a file that libsbml opens by itself, with notes and annotations."""
    _XmlScreen(path).run(_as_utf8(data, path))


def _as_utf8(data: bytes, path: Path) -> str:
    """The text under a declaration that says UTF-8, with its line numbers kept."""
    text = files.decode(data, path)
    body = re.sub(r"^(\s*)<\?xml[^>]*\?>", r"\1", text, count=1)
    if re.match(r"\s*(<!--.*?-->\s*)?<(!doctype\s+html|html|head|body)", body[:2000], re.I | re.S):
        raise InputError(f"{path} is a web page, not SBML. Download the raw model file.")
    if not body.lstrip().startswith("<"):
        if not body.strip():
            raise InputError(f"{path} is empty. Export the model as SBML.")
        raise InputError(
            f"{path} is not XML. Export the model as SBML or, if it is Antimony, end its name "
            "in .ant."
        )
    return '<?xml version="1.0" encoding="UTF-8"?>' + body


class _XmlScreen:
    """Checks that XML is well-formed, self-contained and of a bounded size."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.elements = self.depth = 0
        self.parser = expat.ParserCreate(namespace_separator=" ")
        self.parser.StartElementHandler, self.parser.EndElementHandler = self.start, self.end
        self.parser.StartDoctypeDeclHandler = self.doctype

    def run(self, text: str) -> None:
        try:
            self.parser.Parse(text, True)
        except expat.ExpatError as error:
            raise self.refusal(f"the XML is damaged ({expat.ErrorString(error.code)})") from None

    def refusal(self, problem: str, error: type[InputError] = InputError) -> InputError:
        return error(f"{problem}.", place=f"{self.path}, line {self.parser.CurrentLineNumber}")

    def limit(self, count: int, most: int, what: str) -> None:
        if count > most:
            raise self.refusal(f"the model is past the limit of {most:,} {what}")

    def doctype(self, _name: str, system: str | None, _public: str | None, internal: int) -> None:
        if system or internal:
            raise self.refusal(
                "SBML has no DOCTYPE or entities; they are not followed. Remove them"
            )

    def start(self, qualified: str, attributes: dict[str, str]) -> None:
        self.elements += 1
        self.depth += 1
        self.limit(self.depth, limits.XML_DEPTH, "levels of nesting")
        self.limit(self.elements, limits.XML_ELEMENTS, "XML elements")

    def end(self, qualified: str) -> None:
        self.depth -= 1


@dataclass
class _OpenElement:
    name: str
    is_math: bool
    children: list[str] = field(default_factory=list)
    chain: int = 0  # the most operands along one chain of operators below it


class _SbmlScreen(_XmlScreen):
    """Also refuses what libsbml would misread in silence."""

    def __init__(self, path: Path, found: Screened) -> None:
        super().__init__(path)
        self.found = found
        self.reactions = 0
        self.open: list[_OpenElement] = []
        self.number: list[str] = []  # in a <cn>: its type, then its text
        self.parser.CharacterDataHandler = self.characters

    def screen(self) -> Screened:
        self.run(self.found.text)
        return self.found

    def start(self, qualified: str, attributes: dict[str, str]) -> None:
        super().start(qualified, attributes)
        namespace, _, name = qualified.rpartition(" ")
        if self.open:
            self.open[-1].children.append(name)
        else:
            self.root(name, attributes)
        is_in_math = bool(self.open) and self.open[-1].is_math
        if namespace == grammar.NAMESPACE and not (is_in_math or name == "math"):
            raise self.refusal(f"the MathML is invalid: <{name}> stands outside <math>")
        self.open.append(_OpenElement(name, is_in_math or name == "math"))
        self.found.has_oddities |= name == "math" and namespace != grammar.NAMESPACE
        self.reactions += name == "reaction"
        self.limit(self.reactions, limits.REACTIONS, "reactions")
        if name == "cn":
            if attributes.get("base", "10").strip() != "10":
                raise self.refusal("a number is not in base 10. Write it in decimal")
            self.number = [attributes.get("type", "real")]
        elif name == "sep" and self.number:
            self.number.append(_SEP)
        elif name == "csymbol":
            self.check_symbol(attributes.get("definitionURL", ""))
        elif name == DRAFT_DRAW:
            raise self.draw_refusal("a distribution")
        elif attributes and "sbml.org/sbml/level" in namespace:
            self.component(name, attributes)

    def check_symbol(self, address: str) -> None:
        if draw := _DRAW.search(address):
            raise self.draw_refusal(f"the distribution {draw[1]}()")
        self.found.has_oddities |= address != address.strip() or address.endswith("avogadro")

    def draw_refusal(self, distribution: str) -> InputError:
        return self.refusal(
            f'the model draws from {distribution}, by the SBML package "distrib", which crnsa '
            "lacks. Make the draw a parameter, and give it a distribution in the config"
        )

    def root(self, name: str, attributes: dict[str, str]) -> None:
        if name != "sbml":
            raise self.refusal(f"this is <{name}> XML, not SBML. Export the model as SBML")
        for key, value in attributes.items():
            package = _PACKAGE.search(key)
            is_required = key.endswith(" required") and value.strip() in ("true", "1")
            if package and is_required and package[1] != "comp":
                raise self.refusal(
                    f'the model requires the SBML package "{package[1]}", which crnsa lacks. '
                    "Export it as core SBML; distributions of parameters belong in the config"
                )

    def component(self, name: str, attributes: dict[str, str]) -> None:
        if name == "externalModelDefinition":
            self.found.sources += [v for k, v in attributes.items() if k.split()[-1] == "source"]
        self.found.has_fast |= attributes.get("fast") in ("true", "1")
        length = len(attributes.get("formula", ""))
        self.limit(length, limits.FORMULA_CHARACTERS, "characters in a formula")
        for key in _NUMERIC & attributes.keys():
            self.check_comma(attributes[key])

    def check_comma(self, text: str) -> None:
        if re.fullmatch(r"\s*[-+]?[\d.]+,[\d,.eE+\s-]+", text):
            raise self.refusal(f'"{text.strip()}" has a decimal comma. Write it with a point')

    def characters(self, text: str) -> None:
        if self.number:
            self.number.append(text)
        element = self.open[-1]
        is_formula = element.is_math or element.name in grammar.HOLDERS
        if is_formula and element.name not in grammar.TOKENS and text.strip():
            raise self.refusal(
                f'the MathML is invalid: "{text.strip()[:40]}" stands loose in <{element.name}>. '
                "Write it within <math>, with numbers in <cn> and ids in <ci>"
            )

    def end(self, qualified: str) -> None:
        super().end(qualified)
        element = self.open.pop()
        # libsbml makes a chain of an operator's operands, and frees it by recursion.
        element.chain += max(0, len(element.children) - 2) if element.name == "apply" else 0
        self.limit(element.chain, limits.FORMULA_OPERANDS, "operands in one chain of operators")
        if self.open:
            self.open[-1].chain = max(self.open[-1].chain, element.chain)
        if element.is_math and (misuse := grammar.misuse(element.name, element.children)):
            raise self.refusal(f"the MathML is invalid: {misuse}", _InvalidMath)
        self.found.has_oddities |= element.name == "apply" and len(element.children) == 1
        if element.name == "cn" and self.number:
            self.check_number(self.number[0], "".join(self.number[1:]).strip())
            self.number = []

    def check_number(self, kind: str, text: str) -> None:
        self.check_comma(text.replace(_SEP, " "))
        self.found.has_oddities |= kind not in grammar.NUMBER_TYPES or is_too_large(text)
        if not re.fullmatch(_NUMBERS.get(kind, _REAL), text):
            shown = text[:40].replace(_SEP, "<sep/>")
            raise self.refusal(f'"{shown}" is not a number of type {kind}', _InvalidMath)
