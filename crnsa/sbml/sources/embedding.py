"""Copy the submodels that other files define into the model's own document.

libsbml would look for those files on the disk. There, those of an archive are missing, and others
lack their repairs.
"""

from pathlib import Path
from typing import Any
from urllib.parse import unquote

import libsbml

from crnsa import limits
from crnsa.errors import InputError
from crnsa.sbml.screening import screen
from crnsa.sbml.sources.model_file import ModelFile
from crnsa.sbml.validity import triage


def embed_submodels(sbml: Any, file: ModelFile) -> list[str]:
    """Copy in the external submodels, and return the notices about their files."""
    embedding = _Embedding(sbml, file)
    try:
        embedding.redirect(sbml.getModel(), file)
    except RecursionError:
        raise InputError(f"{file.path}: a submodel contains itself.") from None
    library = sbml.getPlugin("comp")
    library.getListOfExternalModelDefinitions().clear()
    library.getListOfModelDefinitions().clear()
    for definition, origin in embedding.definitions:
        if library.addModelDefinition(definition) != libsbml.LIBSBML_OPERATION_SUCCESS:
            raise InputError(
                f"{origin} differs from {file.path.name} in its SBML level, version or packages. "
                + (
                    "Unpack the archive, and name the model's file."
                    if file.archive
                    else "Export both alike."
                )
            )
    return embedding.notices


class _Embedding:
    def __init__(self, sbml: Any, file: ModelFile) -> None:
        self.definitions: list[tuple[Any, Path]] = []
        self.notices: list[str] = []
        self._comp_uri = sbml.getPlugin("comp").getURI()
        self._documents = {file.path: sbml.clone()}  # the original is changed on the way
        self._copies: dict[tuple[Path, str], str] = {}  # a file and a model in it → its copy's id
        self._bytes = len(file.data)

    def redirect(self, model: Any, home: ModelFile) -> None:
        """Point each submodel of `model` at a copy of its definition."""
        for submodel in model.getPlugin("comp").getListOfSubmodels():
            key = home.path, submodel.getModelRef()
            if key not in self._copies:
                self._copies[key] = self._copy(home, submodel.getModelRef())
            submodel.setModelRef(self._copies[key])

    def _copy(self, home: ModelFile, name: str) -> str:
        document = self._document(home)
        library, main = document.getPlugin("comp"), document.getModel()
        if external := library.getExternalModelDefinition(name):
            return self._copy(home.neighbour(unquote(external.getSource())), external.getModelRef())
        is_main = main is not None and name in ("", main.getId())
        model = main if is_main else library.getModelDefinition(name)
        if model is None:
            raise InputError(f'{home.path}: the submodel "{name}" cannot be found.')
        definition = libsbml.ModelDefinition(model)
        self.redirect(definition, home)
        copy_id = f"{model.getId() or 'model'}_copy_{len(self.definitions)}"
        definition.setId(copy_id)
        self.definitions.append((definition, home.path))
        return copy_id

    def _document(self, file: ModelFile) -> Any:
        if file.path not in self._documents:
            self._bytes += len(file.data)
            if self._bytes > limits.MODEL_BYTES:
                raise InputError(
                    f"with {file.path}, the model's files are past the limit of "
                    f"{limits.MODEL_BYTES // 2**20} MB."
                )
            screened = screen(file.data, file.path)
            document = libsbml.readSBMLFromString(screened.text)
            triage(document, file.path, screened.has_fast)
            self.notices += screened.notices
            if document.getLevel() != 3:
                raise InputError(f"{file.path} is a submodel, and so must be SBML Level 3.")
            document.enablePackage(self._comp_uri, "comp", True)
            self._documents[file.path] = document
        return self._documents[file.path]
