"""The YAML file of a PEtab problem → the paths of its model and its tables."""

import hashlib
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from crnsa import files, limits
from crnsa.config.petab.petab_rows import Layout, Row, read_rows
from crnsa.config.reading.fields import as_list, key_hint
from crnsa.config.reading.source import read_yaml
from crnsa.errors import SettingError, listing

_TABLES = ("parameter", "mapping", "condition", "experiment", "observable", "measurement")
_KEYS = (
    *(f"{kind}_files" for kind in (*_TABLES, "sbml", "model", "visualization")),
    *("format_version", "id", "extensions", "problems", "parameter_file"),
)


@dataclass(frozen=True)
class ProblemFile:
    version: int
    model: str  # relative to the problem's file
    tables: Mapping[str, list[Path]]  # by kind

    def rows(self, layout: Layout, notices: list[str]) -> list[Row]:
        """Of all its tables of one kind."""
        return [
            row for path in self.tables[layout.kind] for row in read_rows(path, layout, notices)
        ]

    @property
    def sha256(self) -> str:
        """Of the tables' text, so that line endings do not matter."""
        paths = [path for kind in _TABLES for path in self.tables[kind]]
        texts = [files.read_text(path, limits.CONFIG_BYTES) for path in paths]
        return hashlib.sha256("\0".join(texts).encode(errors="replace")).hexdigest()


def read_problem_file(path: Path) -> ProblemFile:
    source = read_yaml(path)
    with source.locating():
        data = {key: value for key, value in source.data.items() if value is not None}
        version = str(data.get("format_version", "")).partition(".")[0]
        if version not in ("1", "2"):
            message = "a PEtab problem has a `format_version`, and crnsa reads 1 and 2."
            raise SettingError(message, "format_version")
        if "problems" in data:
            data |= _only(data["problems"], "problems")
        for key in data:
            if key not in _KEYS:
                raise SettingError(f'PEtab has no key "{key}". {key_hint(key, _KEYS)}', key)
        if extensions := data.get("extensions"):
            names = list(extensions) if isinstance(extensions, dict) else as_list(extensions)
            raise SettingError(
                f"crnsa reads no extension of PEtab, such as {listing(map(str, names))}. If the "
                "problem holds without it, remove it from a copy of this file.",
                "extensions",
            )
        if version == "1" and data.get("experiment_files"):
            message = "only version 2 has experiment tables, and the `format_version` is 1."
            raise SettingError(message, "experiment_files")
        data.setdefault("parameter_files", data.get("parameter_file"))
        tables = {
            kind: [files.located(name, path.parent) for name in _names(data, f"{kind}_files")]
            for kind in _TABLES
        }
        for kind in ("parameter", "observable", "measurement"):
            if not tables[kind]:
                raise SettingError(f"the problem lists no {kind} table.")
        return ProblemFile(int(version), _model(data), tables)


def _only(items: Any, key: str) -> dict[str, Any]:
    """The one model, or the one part of a version 1 problem."""
    if len(as_list(items)) > 1:
        raise SettingError(
            f"`{key}` lists several models, and a study has one. Write a problem for each.", key
        )
    if not items or not isinstance(as_list(items)[0], dict):
        raise SettingError(f"`{key}` must list one entry, with keys of its own.", key)
    return dict(as_list(items)[0])


def _model(data: dict[str, Any]) -> str:
    if isinstance(models := data.get("model_files"), dict):
        model = _only(list(models.values()), "model_files")
        if (language := str(model.get("language", "sbml"))).lower() != "sbml":
            message = f'crnsa reads no model in "{language}". Export it as SBML.'
            raise SettingError(message, "model_files")
        names = _names(model, "location")
    else:
        names = _names(data, "sbml_files")
    if len(names) != 1:
        raise SettingError(
            f"the problem lists {len(names)} models, and a study has one. Write a problem for each."
        )
    return names[0]


def _names(data: dict[str, Any], key: str) -> list[str]:
    names: list[str] = as_list(data.get(key) or [])
    for name in names:
        if not isinstance(name, str):
            raise SettingError(f"`{key}` must list the names of files.", key)
        if re.match(r"\w\w+://", name):
            raise SettingError(
                f'"{name}" is an address, and crnsa never downloads anything. Save that file '
                "beside the problem, and give its name.",
                key,
            )
    return names
