"""Warn of what the rest of a PEtab problem does to the model, since only its parameters are read.

A row may reach the model under another id, through a condition, an experiment's conditions or the
mapping table. A condition may also set the model's values outright.
"""

import contextlib
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import yaml

from crnsa import files, limits
from crnsa.config.schema import Config
from crnsa.errors import InputError, listing
from crnsa.network.model import Model
from crnsa.tables import read_table

_CHANGING_THE_MODEL = ("condition", "experiment", "mapping")
_OF_THE_DATA = ("observable", "measurement")
_ID = re.compile(r"(?<![\w.])[A-Za-z_]\w*")


def petab_warnings(config: Config, model: Model, folder: Path) -> list[str]:
    if config.petab is None:
        return []
    path = files.located(config.petab, folder)
    try:
        rows = read_table(path, ["parameterId"], limits.CONFIG_BYTES).column("parameterId")
    except InputError:  # which reading the table for its priors reports
        return []
    foreign = [name for name in rows if name not in model.ids]
    problem = _problem_of(path)
    warnings, of_the_data = [], set[str]()
    for table in _tables(problem, path.parent, _OF_THE_DATA):
        of_the_data.update(_ids_in(table) or ())
    for table in _tables(problem, path.parent, _CHANGING_THE_MODEL):
        ids = _ids_in(table)
        of_the_data -= set(ids or ())
        named = [name for name in ids or () if name in model.ids or name in foreign]
        if named or ids is None:
            does = f"sets or uses {listing(named, most=20)}" if named else "may set its values"
            warnings.append(
                f"The PEtab problem's {table.name} is not read, though it {does}. So this is the "
                "model under no condition, and not as it was fitted. State what a condition sets "
                "under `parameters`, by the model's own ids."
            )
    if dropped := [name for name in foreign if name not in of_the_data]:
        warnings.append(
            f"The model has no id for the PEtab rows {listing(dropped, most=20)}, so they have no "
            "effect here. Conditions, experiments and mappings are not read: if a row reaches the "
            "model through one, or its id is misspelt or local, the results are wrong. Give its "
            "value or distribution under `parameters`, by the model's own id."
        )
    return warnings


def _problem_of(table: Path) -> dict[str, Any]:
    """The keys of a problem file beside the parameter table that names it.

    Without one, as for an edited copy of the table, the tables beside it are known by their names.
    """
    for path in sorted([*table.parent.glob("*.yaml"), *table.parent.glob("*.yml")]):
        with contextlib.suppress(InputError, yaml.YAMLError, RecursionError):
            data = files.read_bytes(path, limits.CONFIG_BYTES)
            problem = yaml.load(data, yaml.BaseLoader) if b"parameter_file" in data else None
            if isinstance(problem, dict) and table in _tables(problem, table.parent, ["parameter"]):
                return problem
    beside = sorted(path.name for path in table.parent.glob("*.tsv") if path != table)
    return {
        f"{kind}_files": [name for name in beside if kind in name.lower()]
        for kind in _CHANGING_THE_MODEL
    }


def _tables(problem: dict[str, Any], folder: Path, kinds: Sequence[str]) -> Iterator[Path]:
    """Version 1 lists most of its files under `problems`, and version 2 at the top."""
    parts = [
        part for part in [problem, *_listed(problem.get("problems"))] if isinstance(part, dict)
    ]
    keys = [f"{kind}_{ending}" for kind in kinds for ending in ("file", "files")]
    written = (name for part in parts for key in keys for name in _listed(part.get(key)))
    names = dict.fromkeys(name for name in written if name and isinstance(name, str))
    return (files.located(name, folder) for name in names)


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _ids_in(table: Path) -> list[str] | None:
    """Every word that could be an id, also within formulas. None if the file cannot be read."""
    with contextlib.suppress(InputError):
        if table.is_file():
            return list(dict.fromkeys(_ID.findall(files.read_text(table, limits.TABLE_BYTES))))
    return None
