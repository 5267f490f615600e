"""Open an SBML file safely: screen the XML, let libsbml read it, and flatten submodels."""

import functools
import hashlib
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from xml.parsers import expat

import libsbml

from crnsa import files, limits
from crnsa.errors import InputError, listing

_PACKAGE = re.compile(r"sbml\.org/sbml/level3/version\d+/(\w+)/")
_DRAWINGS = {"layout", "render", "groups"}  # packages that never change the dynamics

# libsbml errors that leave the meaning clear: a required attribute is missing (we then take
# Level 2's default), a list is empty, or the fault is in notes, annotations, units or a drawing.
_MISSING = {20307, 20421, 20517, 20623, 20706, 21110, 21116, 21117, 21172, 21225, 21226}
_HARMLESS = {20202, 20203, 20409, 21103, 21123, 21122, 21205, 10307, 10308, 10309, 10311, 99130}
_HARMLESS_RANGES = ((10400, 10899), (20400, 20499), (99400, 99499))


@dataclass
class _Outline:
    """What one pass over the XML finds, before libsbml builds anything."""

    elements: int = 0
    reactions: int = 0
    required: set[str] = field(default_factory=set)
    sources: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Document:
    sbml: Any  # the libsbml document, which owns every object reached through it
    sha256: str
    notices: list[str]


def open_document(path: Path) -> Document:
    data = files.read_bytes(path, limits.MODEL_BYTES)
    text = _as_utf8(data, path)
    outline = _screen(text, path)
    _screen_sources(outline, path, {path.resolve()})
    sbml = libsbml.readSBMLFromString(text)
    notices = _triage(sbml, path)
    if sbml.getModel() is None:
        raise InputError(f"{path} holds no model.")
    if sbml.getLevel() == 3 and sbml.isPackageEnabled("comp"):
        _flatten(sbml, path)
    others = {sbml.getPlugin(i).getPackageName() for i in range(sbml.getNumPlugins())}
    if ignored := others - _DRAWINGS - {"comp", "l3v2extendedmath"}:
        notices.append(f"The model's optional SBML package {listing(sorted(ignored))} is not used.")
    return Document(sbml, hashlib.sha256(data).hexdigest(), notices)


def _as_utf8(data: bytes, path: Path) -> str:
    """The text under a declaration that says UTF-8, with its line numbers kept."""
    text = files.decode(data, path)
    body = re.sub(r"^(\s*)<\?xml[^>]*\?>", r"\1", text, count=1)
    if re.match(r"\s*(<!--.*?-->\s*)?<(!doctype\s+html|html|head|body)", body[:2000], re.I | re.S):
        raise InputError(f"{path} is a web page, not SBML. Download the raw model file.")
    if not body.lstrip().startswith("<"):
        what = "not XML" if body.strip() else "empty"
        raise InputError(f"{path} is {what}. Export the model as SBML.")
    return '<?xml version="1.0" encoding="UTF-8"?>' + body


def _screen(text: str, path: Path) -> _Outline:
    outline = _Outline()
    operands: list[int] = []  # children so far of each open element
    parser = expat.ParserCreate(namespace_separator=" ")

    def refuse(problem: str) -> InputError:
        return InputError(f"{path}, line {parser.CurrentLineNumber}: {problem}.")

    def start(qualified: str, attributes: dict[str, str]) -> None:
        name = qualified.rpartition(" ")[2]
        if not operands:
            if name != "sbml":
                raise refuse(f"this is <{name}> XML, not SBML. Export the model as SBML")
            for key, value in attributes.items():
                package = _PACKAGE.search(key)
                if package and key.endswith(" required") and value.strip() in ("true", "1"):
                    outline.required.add(package[1])
        else:
            operands[-1] += 1
        operands.append(0)
        outline.elements += 1
        outline.reactions += name == "reaction"
        if name == "externalModelDefinition":
            outline.sources += [v for k, v in attributes.items() if k.split()[-1] == "source"]
        for count, limit, what in (
            (len(operands), limits.XML_DEPTH, "levels of nesting"),
            (outline.elements, limits.XML_ELEMENTS, "XML elements"),
            (outline.reactions, limits.REACTIONS, "reactions"),
        ):
            if count > limit:
                raise refuse(f"the model is past the limit of {limit:,} {what}")

    def end(qualified: str) -> None:
        if operands.pop() > limits.FORMULA_OPERANDS + 1 and qualified.endswith("apply"):
            raise refuse(f"a formula is past the limit of {limits.FORMULA_OPERANDS:,} operands")

    def doctype(_name: str, system: str | None, _public: str | None, internal: int) -> None:
        if system or internal:
            raise refuse("SBML has no DOCTYPE or entities, and they are not followed. Remove them")

    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.StartDoctypeDeclHandler = doctype
    try:
        parser.Parse(text, True)
    except expat.ExpatError as error:
        problem = expat.ErrorString(error.code)
        raise InputError(f"{path}, line {error.lineno}: the XML is damaged ({problem}).") from None
    if lacking := outline.required - {"comp"}:
        raise InputError(
            f'{path} requires the SBML package "{min(lacking)}", which crnsa lacks. Export the '
            "model as core SBML; distributions of parameters belong in the config."
        )
    return outline


def _screen_sources(outline: _Outline, path: Path, seen: set[Path]) -> None:
    """libsbml opens a comp model's other files itself, so they pass the same screen first."""
    for source in outline.sources:
        if re.match(r"(?!file:)[A-Za-z][\w+.-]+:|(file:)?[/\\]{2}[^/]", source):
            raise InputError(
                f'{path} takes a submodel from "{source}", and crnsa never reads the network. '
                "Save that file beside the model, and make `source` its file name."
            )
        other = path.parent / re.sub(r"^file:(//)?", "", source)
        if other.resolve() not in seen:
            seen.add(other.resolve())
            text = _as_utf8(files.read_bytes(other, limits.MODEL_BYTES), other)
            _screen_sources(_screen(text, other), other, seen)


def _errors(sbml: Any) -> list[Any]:
    found = [sbml.getError(i) for i in range(sbml.getNumErrors())]
    return [error for error in found if error.getSeverity() >= libsbml.LIBSBML_SEV_ERROR]


def _describe(error: Any) -> str:
    detail = " ".join(error.getMessage().strip().split("\n")[-1].split())[:300].rstrip(".")
    return f"line {error.getLine()}: {error.getShortMessage().rstrip('.')}. {detail}"


def _is_harmless(error: Any) -> bool:
    code, message = error.getErrorId(), error.getMessage()
    if code in _MISSING:
        return bool(re.search(r"is missing|missing from", message)) and not re.search(
            r"'(id|species|compartment)'[^\n]*missing", message.strip().split("\n")[-1]
        )
    in_range = any(low <= code <= high for low, high in _HARMLESS_RANGES)
    return in_range or code in _HARMLESS or error.getPackage() in _DRAWINGS


def _triage(sbml: Any, path: Path) -> list[str]:
    errors = _errors(sbml)
    for error in errors:
        if not _is_harmless(error):
            raise InputError(f"{path}, {_describe(error)}.")
    if not errors:
        return []
    return [
        f"The model is not strictly valid SBML ({len(errors)} faults), but its meaning is clear; "
        f"a missing attribute takes its Level 2 default. The first fault, {_describe(errors[0])}."
    ]


def _flatten(sbml: Any, path: Path) -> None:
    sbml.setLocationURI(f"file:{path.resolve()}")
    _check_expansion(sbml, path)
    sbml.getErrorLog().clearLog()
    options = libsbml.ConversionProperties()
    options.addOption("flatten comp", True)
    options.addOption("performValidation", False)
    options.addOption("basePath", str(path.resolve().parent))
    if sbml.convert(options) != libsbml.LIBSBML_OPERATION_SUCCESS:
        cause = "".join(f", {_describe(error)}" for error in _errors(sbml)[-1:])
        raise InputError(f"{path}: its submodels cannot be flattened{cause}.")


def _check_expansion(sbml: Any, path: Path) -> None:
    """Submodels that hold submodels multiply; count them before libsbml makes the copies."""
    models = {("", ""): sbml.getModel()}

    @functools.cache
    def count(key: tuple[str, str]) -> tuple[int, int]:
        model = models[key]
        copies, reactions = 1, model.getNumReactions()
        plugin, home = model.getPlugin("comp"), model.getSBMLDocument()
        for submodel in plugin.getListOfSubmodels() if plugin else []:
            name, library = submodel.getModelRef(), home.getPlugin("comp")
            external = library.getExternalModelDefinition(name)
            inner = external.getReferencedModel() if external else library.getModelDefinition(name)
            if inner is None:
                raise InputError(f'{path}: the submodel "{name}" cannot be found.')
            models[home.getLocationURI(), name] = inner
            more = count((home.getLocationURI(), name))
            copies, reactions = copies + more[0], reactions + more[1]
        return copies, reactions

    try:
        copies, reactions = count(("", ""))
    except RecursionError:
        raise InputError(f"{path}: a submodel contains itself.") from None
    if copies > limits.SUBMODELS or reactions > limits.REACTIONS:
        raise InputError(
            f"{path} expands past the limit of {limits.SUBMODELS:,} submodels or "
            f"{limits.REACTIONS:,} reactions."
        )
