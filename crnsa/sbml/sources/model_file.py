"""The bytes of a model, from a file of its own or from an archive, and the files it refers to."""

import os
import posixpath
import re
from dataclasses import dataclass, replace
from pathlib import Path

from crnsa import files, limits
from crnsa.errors import InputError
from crnsa.sbml.sources.archive import Archive, holding_archive, open_archive
from crnsa.sbml.sources.manifest import ANTIMONY_SUFFIXES, chosen_model, experiment_notices
from crnsa.sbml.sources.member_names import normalise_name

_ADDRESS = re.compile(r"(?!file:)[A-Za-z][\w+.-]+:|(file:)?[/\\]{2}[^/]")
_XML_START = re.compile(rb"[\s\0\xef\xbb\xbf\xfe\xff]*+<")  # after a byte-order mark, if any


@dataclass(frozen=True)
class ModelFile:
    path: Path
    data: bytes
    archive: Path | None = None  # that holds it
    is_listed_as_antimony: bool = False  # by that archive, whatever its name

    @property
    def is_xml(self) -> bool:
        return bool(_XML_START.match(self.data))

    @property
    def is_antimony(self) -> bool:
        name = self.path.name.lower().removesuffix(".gz")
        is_named_so = name.endswith((*ANTIMONY_SUFFIXES, ".txt"))
        return (is_named_so or self.is_listed_as_antimony) and not self.is_xml

    def neighbour(self, reference: str) -> "ModelFile":
        """A file that this one names. One in an archive reaches only into that archive."""
        if _ADDRESS.match(reference):
            raise InputError(
                f'{self.path} takes a part from "{reference}", and crnsa never reads the network. '
                "Save that file beside the model, and refer to it by its file name."
            )
        reference = re.sub(r"^file:(//)?(/(?=[A-Za-z]:))?", "", reference)  # as file:///C:/…
        if self.archive is None:
            path = files.located(reference, self.path.parent)
            return ModelFile(path, files.read_bytes(path, limits.MODEL_BYTES))
        folder = self.path.parent.relative_to(self.archive).as_posix()
        with open_archive(self.archive) as archive:
            return _member(archive, normalise_name(posixpath.join(folder, reference)))


def model_exists(path: Path) -> bool:
    """For a path into an archive, whether the archive does."""
    return os.path.exists(path) or holding_archive(path) is not None


def read_model_file(path: Path) -> tuple[ModelFile, list[str]]:
    """The model that `path` means, and the notices about choosing it."""
    archive_path = holding_archive(path)
    if archive_path is None:
        return ModelFile(path, files.read_bytes(path, limits.MODEL_BYTES)), []
    with open_archive(archive_path) as archive:
        if path == archive_path:
            choice = chosen_model(archive)
            file = replace(_member(archive, choice.name), is_listed_as_antimony=choice.is_antimony)
            return file, choice.notices + experiment_notices(archive)
        name = normalise_name(path.relative_to(archive_path).as_posix())
        return _member(archive, name), experiment_notices(archive)


def _member(archive: Archive, written: str) -> ModelFile:
    name = archive.find(written)
    if archive.has_versions(name):
        raise InputError(
            f'{archive.path} holds different files under the one name "{name}". Unpack the one '
            "that you mean."
        )
    return ModelFile(archive.path / name, archive.read(name, limits.MODEL_BYTES), archive.path)
