"""Warn of what the rest of a PEtab problem may do to the model, where only its parameters are read.

A row may reach the model under another id, through a condition, an experiment's conditions or the
mapping table. A condition may also set the model's values outright.
"""

import contextlib
import re
from pathlib import Path

from crnsa import files, limits
from crnsa.errors import InputError, listing
from crnsa.network.model import Model

USE_THE_PROBLEM = "To read the whole problem, give its YAML file, as in `petab: problem.yaml`."
# A heading that only the tables which change the model have.
_CHANGES_THE_MODEL = re.compile(r"(?i)\s*.*\b(conditionId|petabEntityId)\b")
_ID = re.compile(r"(?<![\w.])[A-Za-z_]\w*")
_LISTED_TABLE = re.compile(r"[\w./-]+\.tsv")


def problem_warnings(path: Path, model: Model, foreign: list[str]) -> list[str]:
    """Warn of the tables beside the one at `path`, and of its rows that the model lacks."""
    warnings = []
    for table in _other_tables(path.parent):
        text = _text_of(table)
        named = [name for name in dict.fromkeys(_ID.findall(text)) if name in model.ids]
        if named and _CHANGES_THE_MODEL.match(text):
            warnings.append(
                f"The PEtab problem's {table.name} is not read, though it sets or uses "
                f"{listing(named, most=20)}. So this is the model under no condition, and not as "
                f"it was fitted. {USE_THE_PROBLEM}"
            )
    if foreign:
        warnings.append(
            f"The model has no id for the PEtab rows {listing(foreign, most=20)}, so they have no "
            "effect here. That is right for observables and noise. But conditions, experiments and "
            "mappings are not read: if a row reaches the model through one, or its id is misspelt "
            f"or local, the results are wrong. {USE_THE_PROBLEM}"
        )
    return warnings


def _other_tables(folder: Path) -> list[Path]:
    """Those in the folder, and those that a problem's YAML file in it lists."""
    problems = [text for text in map(_text_of, folder.glob("*.y*ml")) if "parameter_file" in text]
    listed = {folder / name for text in problems for name in _LISTED_TABLE.findall(text)}
    return sorted({*folder.glob("*.tsv"), *listed})


def _text_of(path: Path) -> str:
    with contextlib.suppress(InputError):
        if path.is_file():
            return files.read_text(path, limits.CONFIG_BYTES)
    return ""
