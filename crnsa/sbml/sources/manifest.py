"""Which file of a COMBINE archive is the model (OMEX version 1; Bergmann et al. 2014)."""

import contextlib
import posixpath
import re
from dataclasses import dataclass
from urllib.parse import unquote
from xml.parsers import expat

from crnsa import files, limits
from crnsa.errors import InputError, listing
from crnsa.sbml.sources.archive import Archive
from crnsa.sbml.sources.member_names import normalise_name

ANTIMONY_SUFFIXES = (".ant", ".antimony")
_SBML = re.compile(r"(?i)[/:]sbml($|[.+])")  # …/sbml.level-3.version-1, or application/sbml+xml
_SED_ML = re.compile(r"(?i)[/:]sed-?ml($|[.+])")
_REACTION = re.compile(rb"(?m)^[\w\s:+$.]{0,200}[-=]>[\w\s+$.]{0,200};")  # of Antimony
_SNIFFED_BYTES = 2**14
_YES = ("true", "1", "yes")


@dataclass(frozen=True)
class _Content:
    name: str
    format: str
    is_master: bool

    @property
    def is_experiment(self) -> bool:
        return bool(_SED_ML.search(self.format)) or self.name.lower().endswith(".sedml")


@dataclass(frozen=True)
class Choice:
    name: str
    is_antimony: bool
    notices: list[str]


def chosen_model(archive: Archive) -> Choice:
    contents = [content for content in _manifest(archive) if content.name != "."]
    masters = [content for content in contents if content.is_master]
    languages = _languages(archive, contents)
    if not languages:
        held = listing(archive.names, most=10) or "nothing"
        raise InputError(f"{archive.path} holds no SBML model, but {held}.")
    wanted = [content.name for content in masters if not content.is_experiment]
    reason = "its master file"
    if not languages.keys() & wanted:
        simulated = _simulated_files(archive, masters)
        languages |= {name: "Antimony" for name in simulated if _is_antimony(archive, name)}
        wanted, reason = wanted + simulated, "the model of its master SED-ML file"
    candidates = [name for name in languages if name in wanted] or list(languages)
    # Where both stand equal, the Antimony is usually the source that the SBML was made from.
    name = _only_model(archive, [x for x in candidates if languages[x] == "SBML"] or candidates)
    reason = reason if name in wanted else f"its only {languages[name]} model"
    notices = [f"Of {archive.path.name}, {name} is read, which is {reason}."]
    if passed_over := [other for other in dict.fromkeys(wanted) if other != name]:
        notices.append(
            f"The archive's master is or simulates {listing(passed_over)}, which is not read. "
            f"Make sure that {name} is the model that you mean."
        )
    return Choice(name, languages[name] == "Antimony", notices)


def _languages(archive: Archive, contents: list[_Content]) -> dict[str, str]:
    """Each model's file, and its language. A manifest may be missing, or misname a format."""
    found = {}
    for content in contents:
        if "antimony" in content.format.lower():
            found[content.name] = "Antimony"
        elif _SBML.search(content.format):
            found[content.name] = "SBML"
        elif content.is_master and content.name in archive:
            if _is_sbml(archive, content.name):
                found[content.name] = "SBML"
            elif _is_antimony(archive, content.name):
                found[content.name] = "Antimony"
    for name in archive.names:
        plain = name.lower().removesuffix(".gz")
        if plain.endswith(ANTIMONY_SUFFIXES):
            found[name] = "Antimony"
        elif name not in found and plain.endswith((".xml", ".sbml")) and _is_sbml(archive, name):
            found[name] = "SBML"
    return found


def _simulated_files(archive: Archive, masters: list[_Content]) -> list[str]:
    """The files that the master SED-ML files simulate. A damaged one names none."""
    found: list[str] = []
    for master in masters:
        if master.is_experiment:
            with contextlib.suppress(InputError):
                for model in _elements(archive, master.name, "model"):
                    found += _resolve_location(archive, master.name, model.get("source", ""))
    return [name for name in found if name in archive]


def experiment_notices(archive: Archive) -> list[str]:
    experiments = [name for name in archive.names if name.lower().endswith(".sedml")]
    with contextlib.suppress(InputError):  # a model that is asked for by name needs no manifest
        experiments += [c.name for c in _manifest(archive) if c.is_experiment]
    if not experiments:
        return []
    return [
        f"The archive's SED-ML ({listing(dict.fromkeys(experiments))}) is not run, so any values "
        "that it changes stay as the model has them. Set them under `parameters`."
    ]


def _only_model(archive: Archive, models: list[str]) -> str:
    if len(models) > 1:
        raise InputError(
            f"{archive.path} holds several models, and does not mark just one as its master: "
            f"{listing(models, most=30)}. Name one as if the archive were a folder: "
            f"{archive.path.name}/{models[0]}"
        )
    return models[0]


def _is_sbml(archive: Archive, name: str) -> bool:
    start = archive.start_of(name, _SNIFFED_BYTES).replace(b"\0", b"")  # it may be UTF-16
    root = re.search(rb"<(?:\w+:)?(\w+)", re.sub(rb"(?s)<!--.*?(-->|\Z)", b"", start))
    return root is not None and root[1] == b"sbml"


def _is_antimony(archive: Archive, name: str) -> bool:
    """For plain text. Other kinds of file, such as a script, may merely hold some Antimony."""
    if posixpath.splitext(name)[1].lower() not in ("", ".txt"):
        return False
    return bool(_REACTION.search(archive.start_of(name, _SNIFFED_BYTES).replace(b"\0", b"")))


def _manifest(archive: Archive) -> list[_Content]:
    """Zipping an unpacked archive's folder puts the manifest one level down."""
    found = [name for name in archive.names if posixpath.basename(name).lower() == "manifest.xml"]
    if "manifest.xml" in found:
        found = ["manifest.xml"]
    return [
        _Content(name, entry.get("format", ""), entry.get("master", "").lower() in _YES)
        for manifest in found
        for entry in _elements(archive, manifest, "content")
        for name in _resolve_location(archive, manifest, entry.get("location", ""))
    ]


def _resolve_location(archive: Archive, referrer: str, location: str) -> list[str]:
    """Each file that a location may mean. It is a URI, though most tools write it as a path."""
    folder, location = posixpath.dirname(referrer), location.removeprefix("file:")
    literal, decoded = (
        normalise_name(f"{folder}/{text}") for text in (location, unquote(location))
    )
    return list(dict.fromkeys(archive.matches(literal) + archive.matches(decoded))) or [decoded]


def _elements(archive: Archive, name: str, tag: str) -> list[dict[str, str]]:
    """The attributes of each element of one kind in an XML file, whatever its namespace."""
    path, found = archive.path / name, []
    parser = expat.ParserCreate("utf-8")

    def start(qualified: str, attributes: dict[str, str]) -> None:
        if qualified.rpartition(":")[2].lower() == tag:
            found.append({k.rpartition(":")[2].lower(): v.strip() for k, v in attributes.items()})

    def refuse_entity(*_: object) -> None:
        raise InputError(f"{path} declares XML entities, which are not followed. Remove them.")

    parser.StartElementHandler, parser.EntityDeclHandler = start, refuse_entity
    text = files.decode(archive.read(name, limits.MANIFEST_BYTES), path)
    try:
        parser.Parse(re.sub(r"^(\s*)<\?xml[^>]*\?>", r"\1", text, count=1), True)
    except expat.ExpatError as error:
        raise InputError(
            f"{path}, line {error.lineno}: the XML is damaged ({expat.ErrorString(error.code)}). "
            f"Mend it, or name the model as if the archive were a folder: {archive.path.name}/…"
        ) from None
    return found
