"""Cut what is never simulated out of an SBML text, so that no fault in it can refuse the file.

This works on the text and not on a tree, since notes are often not even well-formed XML.
"""

import re
from dataclasses import dataclass

DRAWINGS = {"layout", "render", "groups"}  # packages that never change the dynamics
# This package calls itself required even if it only states uncertainties. Its draws are not cut.
DISTRIB = "distrib"
DRAFT_DRAW = "drawFromDistribution"  # before its release, it drew by this element in a function

# An unfinished comment runs to the end, and a tag to the next "<": one pass, whatever the damage.
MARKUP = re.compile(
    r"<!--.*?(?:-->|\Z)|<!\[CDATA\[.*?(?:\]\]>|\Z)"
    r"""|<(?P<closes>/?)(?P<name>[\w:.-]++)(?P<rest>(?:[^<>"']++|"[^<"]*+"|'[^<']*+')*+)>""",
    re.DOTALL,
)
_ATTRIBUTE = re.compile(r"""(?<=\s)(?P<key>[\w:.-]++)\s*+=\s*+(?P<value>"[^"]*+"|'[^']*+')""")
_PACKAGE = re.compile(r"sbml\.org/sbml/level3/version\d+/(?!core)(\w+)/")
_LEVEL_2_LAYOUT = "projects.eml.org/bcb/sbml"
_NEVER_READ = {
    "notes",
    "annotation",
    "annotations",
    "annotation-xml",
    "listOfLayouts",
    "listOfGroups",
    "listOfUncertainties",
}
# Atomic groups, since Python 3.11.2 misreads a possessive repeat around a lookahead.
_NO_CONTENT = re.compile(r"(?>(?>\s+|<!--.*?-->)*)</", re.DOTALL)
# These annotations say that a function definition stands for something other than its formula.
_MEANINGFUL = re.compile(r"sbml\.org/annotations/(distribution|symbols)")


@dataclass(frozen=True)
class Pruned:
    text: str  # every line keeps its number
    packages: set[str]  # the optional ones that were cut
    has_uncertainties: bool


def prune(text: str) -> Pruned:
    """Cut notes, annotations, drawings, optional packages and the insides of constraints."""
    packages: dict[str, str] | None = None  # prefix → package
    kept: list[str] = []
    position, has_uncertainties = 0, False
    while tag := MARKUP.search(text, position):
        kept.append(text[position : tag.start()])
        position = tag.end()
        if not tag["name"] or tag["closes"]:
            kept.append(tag[0])
            continue
        if packages is None:
            packages = _optional_packages(tag[0])
        prefix, _, name = tag["name"].rpartition(":")
        if prefix in packages or name in (*_NEVER_READ, "constraint") or _is_empty_math(tag, text):
            end = _end_of_element(tag, text)
            if end is None:  # the XML parser says what is wrong
                position = tag.start()
                break
            has_uncertainties |= name in ("listOfUncertainties", "uncertainty")
            kept.append(_remainder(tag, text[tag.start() : end], name))
            position = end
        else:
            kept.append(_without_attributes(tag[0], packages))
    cut = set((packages or {}).values())
    return Pruned("".join(kept) + text[position:], cut, has_uncertainties)


def attributes_of(tag: str) -> dict[str, str]:
    return {found["key"]: found["value"][1:-1] for found in _ATTRIBUTE.finditer(tag)}


def _optional_packages(root: str) -> dict[str, str]:
    attributes = attributes_of(root)
    packages = {}
    for key, address in attributes.items():
        declares, _, prefix = key.partition(":")
        if declares != "xmlns" or not prefix:
            continue
        is_optional = attributes.get(f"{prefix}:required", "").strip() in ("false", "0")
        found = _PACKAGE.search(address)
        if _LEVEL_2_LAYOUT in address:
            packages[prefix] = "layout"
        elif found and found[1] != "comp" and (is_optional or found[1] in (*DRAWINGS, DISTRIB)):
            packages[prefix] = found[1]
    return packages


def _is_empty_math(tag: re.Match[str], text: str) -> bool:
    """That is as valid as no <math> at all, but libsbml cannot read it."""
    if tag["name"].rpartition(":")[2] != "math":
        return False
    return tag["rest"].endswith("/") or bool(_NO_CONTENT.match(text, tag.end()))


def _end_of_element(start: re.Match[str], text: str) -> int | None:
    depth = 0
    for tag in MARKUP.finditer(text, start.start()):
        if tag["name"] == start["name"]:
            if not tag["rest"].endswith("/"):
                depth += -1 if tag["closes"] else 1
            if depth == 0:
                return tag.end()
    return None


def _remainder(start: re.Match[str], element: str, name: str) -> str:
    """What stays of an element that is cut."""
    if name == "annotation" and _MEANINGFUL.search(element):
        return element
    if name == DRAFT_DRAW:
        return f"<{DRAFT_DRAW}/>{line_ends(element)}"
    if start["name"] == "constraint":  # it gets a notice, and a submodel may refer to it
        attributes, content = start["rest"].removesuffix("/"), element[len(start[0]) :]
        return f"<constraint{attributes}/>{line_ends(content)}"
    return line_ends(element)


def _without_attributes(tag: str, packages: dict[str, str]) -> str:
    def keep_or_cut(attribute: re.Match[str]) -> str:
        prefix, _, name = attribute["key"].rpartition(":")
        is_foreign = prefix in packages or (prefix == "xmlns" and name in packages)
        return line_ends(attribute[0]) if is_foreign else attribute[0]

    return _ATTRIBUTE.sub(keep_or_cut, tag) if packages and ":" in tag else tag


def line_ends(text: str) -> str:
    return "\n" * text.count("\n")
