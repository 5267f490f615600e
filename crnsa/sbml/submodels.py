"""Flatten a `comp` model with libsbml, once it is known to be local, sound and small enough."""

import functools
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import libsbml

from crnsa import limits
from crnsa.errors import InputError
from crnsa.sbml.pruning import DISTRIB
from crnsa.sbml.screening import screen, screen_whole
from crnsa.sbml.sources.model_file import ModelFile
from crnsa.sbml.validity import describe, errors_of, triage


def screen_sources(sources: list[str], file: ModelFile, seen: set[Path]) -> bool:
    """libsbml opens the other files itself, so they pass the same checks first.

    Returns whether it can read them all as they are on the disk.
    """
    are_readable = True
    for source in map(unquote, sources):
        other = file.neighbour(source)
        if other.path.resolve() not in seen:
            seen.add(other.path.resolve())
            screened = screen(other.data, other.path)
            screen_whole(other.data, other.path)
            triage(libsbml.readSBMLFromString(screened.text), other.path, screened.has_fast)
            are_readable &= not (screened.notices or DISTRIB in screened.optional_packages)
            are_readable &= screen_sources(screened.sources, other, seen)
    return are_readable


def flatten(sbml: Any, path: Path) -> None:
    sbml.setLocationURI(f"file:{path.resolve()}")
    for external in sbml.getPlugin("comp").getListOfExternalModelDefinitions():
        external.setSource(unquote(external.getSource()))
    _check_expansion(sbml, path)
    sbml.getErrorLog().clearLog()
    options = libsbml.ConversionProperties()
    options.addOption("flatten comp", True)
    options.addOption("performValidation", False)
    options.addOption("basePath", str(path.resolve().parent))
    failed = sbml.convert(options) != libsbml.LIBSBML_OPERATION_SUCCESS
    # A replacement or deletion that refers to nothing is only logged.
    faults = [error for error in errors_of(sbml) if failed or error.getPackage() == "comp"]
    if failed or faults:
        cause = "".join(f", line {error.getLine()}: {describe(error)}" for error in faults[-1:])
        raise InputError(f"its submodels cannot be flattened{cause}.", place=str(path))


def _check_expansion(sbml: Any, path: Path) -> None:
    """Submodels that hold submodels multiply; count them before libsbml makes the copies."""
    models = {("", ""): sbml.getModel()}

    @functools.cache
    def count(key: tuple[str, str]) -> list[int]:
        model = models[key]
        if key != ("", "") and model.isSetConversionFactor():
            raise InputError(
                f'{path}: flattening would drop the conversion factor of the submodel "{key[1]}". '
                "Set it on that model's species."
            )
        sizes = [1, model.getNumReactions(), len(model.toSBML())]
        plugin, home = model.getPlugin("comp"), model.getSBMLDocument()
        for submodel in plugin.getListOfSubmodels() if plugin else []:
            name, library = submodel.getModelRef(), home.getPlugin("comp")
            external = library.getExternalModelDefinition(name)
            inner = external.getReferencedModel() if external else library.getModelDefinition(name)
            if inner is None:
                raise InputError(f'{path}: the submodel "{name}" cannot be found.')
            models[home.getLocationURI(), name] = inner
            more = count((home.getLocationURI(), name))
            sizes = [a + b for a, b in zip(sizes, more, strict=True)]
        return sizes

    try:
        copies, reactions, size = count(("", ""))
    except RecursionError:
        raise InputError(f"{path}: a submodel contains itself.") from None
    if copies > limits.SUBMODELS or reactions > limits.REACTIONS or size > limits.MODEL_BYTES:
        raise InputError(
            f"{path} expands past the limit of {limits.SUBMODELS:,} submodels, "
            f"{limits.REACTIONS:,} reactions or {limits.MODEL_BYTES // 2**20} MB."
        )
