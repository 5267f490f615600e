"""Open an SBML file safely: screen the XML, let libsbml read it, and flatten submodels."""

from typing import Any

import libsbml

from crnsa.errors import InputError, listing
from crnsa.sbml.pruning import DISTRIB, DRAWINGS
from crnsa.sbml.screening import screen
from crnsa.sbml.sources.embedding import embed_submodels
from crnsa.sbml.sources.model_file import ModelFile
from crnsa.sbml.submodels import flatten, screen_sources
from crnsa.sbml.validity import triage


def open_document(file: ModelFile) -> tuple[Any, list[str]]:
    """The libsbml document, which owns every object reached through it, and the notices."""
    path = file.path
    screened = screen(file.data, path)
    are_on_disk = file.archive is None and screen_sources(screened.sources, file, {path.resolve()})
    sbml = libsbml.readSBMLFromString(screened.text)
    notices = screened.notices + triage(sbml, path, screened.has_fast)
    if sbml.getModel() is None:
        raise InputError(f"{path} holds no model.")
    if sbml.getLevel() == 3 and sbml.isPackageEnabled("comp"):
        if screened.sources and not are_on_disk:
            notices += embed_submodels(sbml, file)
        flatten(sbml, path)
    others = {sbml.getPlugin(i).getPackageName() for i in range(sbml.getNumPlugins())}
    others |= screened.optional_packages
    if ignored := others - DRAWINGS - {DISTRIB, "comp", "l3v2extendedmath"}:
        notices.append(f"The model's optional SBML package {listing(sorted(ignored))} is not used.")
    return sbml, notices
