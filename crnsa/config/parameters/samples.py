"""`samples`: a table's columns → entries under `parameters`."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from crnsa import files
from crnsa.config.parameters.priors import ColumnSummary, Prior, Sampled
from crnsa.config.parameters.sample_columns import Columns, Vocabulary
from crnsa.config.parameters.sample_table import (
    SampleTable,
    are_log_weights,
    check_one_generation,
    read_samples,
    without_warm_up,
)
from crnsa.config.schema import Samples, Settings
from crnsa.errors import InputError, SettingError, listing
from crnsa.network.model import Model
from crnsa.network.names import Names
from crnsa.tables import Table, read_program_table

S = TypeVar("S", bound=Settings)

_FEW_ROWS = 100


@dataclass(frozen=True)
class Sampling:
    """What was read. Without `samples`, nothing."""

    table: SampleTable | None = None
    entries: Mapping[str, Sampled] = field(default_factory=dict)  # constant columns too
    notices: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)  # said at the start, and with the result

    @property
    def provenance(self) -> dict[str, Any]:
        if self.table is None:
            return {}
        return {"samples_sha256": self.table.sha256, "samples_warnings": self.warnings}


def with_samples(settings: S, model: Model | None, folder: Path) -> tuple[S, Sampling]:
    """A Python function has no model, and names its columns under `parameters`."""
    stated = {name: p for name, p in settings.parameters.items() if isinstance(p, Sampled)}
    samples = settings.samples
    if samples is None:
        for name in stated:
            message = "`distribution: samples` needs a table, as in `samples: posterior.csv`."
            raise SettingError(message, "parameters", name)
        return settings, Sampling()
    settled = dict.fromkeys(settings.parameters.keys() - stated, "`parameters` overrides them")
    if model:
        vocabulary = Vocabulary.of(model.values, model.species, Names(model))
        settled |= dict.fromkeys(model.rules.keys() - stated, "the model's rules compute them")
    elif stated:
        vocabulary = Vocabulary.of(settings.parameters, (), None)
    else:
        raise SettingError(
            "a function's parameters need an order. List each that is in the table under "
            '`parameters`, as {"a": {"distribution": "samples"}}.',
            "samples",
        )
    table, notices = without_warm_up(_table(samples, folder, vocabulary, stated))
    columns = Columns(table, samples, vocabulary, stated, settled)
    if not columns.entries:
        raise SettingError(
            f"no column of {table.path} is left to draw. {' '.join(columns.notices())} Take from "
            "`parameters` those that the table is to give.",
            "samples",
        )
    read = read_samples(table, columns.entries, columns.weight)
    check_one_generation(table, columns.used)
    if not read.marginals:
        raise InputError(f"{table.path}: all the rows that have a weight are the same.")
    notices += [_account(table, read, columns, model), *columns.notices()]
    if getattr(settings, "petab", None):
        notices.append(
            "A column of samples replaces its parameter's PEtab row. `parameterScale` does not "
            "apply to it; `scale` does."
        )
    if read.constants:
        notices.append(f"Fixed, since its column is constant: {listing(read.constants, most=20)}.")
    parameters = dict(settings.parameters)
    for name, entry in columns.entries.items():
        parameters[name] = _summarised(entry, name, read)
    sampling = Sampling(read, columns.entries, notices)
    return settings.model_copy(update={"parameters": parameters}), sampling


def _table(
    samples: Samples, folder: Path, vocabulary: Vocabulary, stated: Mapping[str, Sampled]
) -> Table:
    path = files.located(samples.file, folder)
    if not os.path.exists(path):
        hint = files.path_hint(samples.file)
        raise SettingError(f"there is no table {path}.{hint}", "samples")
    named = {entry.column for entry in stated.values()}
    table = read_program_table(path, lambda cell: cell in named or vocabulary.knows(cell))
    if table is None:
        raise InputError(
            f"{path} has no header that names a parameter, such as "
            f"{listing(sorted(vocabulary.ids), 'or')}. A column with another name is given under "
            "`parameters`, as k: {distribution: samples, column: theta.1}."
        )
    return table


def _summarised(entry: Sampled, name: str, table: SampleTable) -> Prior | float:
    if name in table.constants:
        return table.constants[name]
    column = table.marginals[name]
    summary = ColumnSummary(mean=column.mean, sd=column.sd, min=column.low, max=column.high)
    return entry.model_copy(update={"summary": summary})


def _account(table: Table, read: SampleTable, columns: Columns, model: Model | None) -> str:
    def described(name: str) -> str:
        entry = columns.entries[name]
        details = [
            *["its initial count"] * bool(model and name in model.species),
            *[f'column "{entry.column}"'] * (entry.column != name),
            *[f"read as {entry.scale}"] * (entry.scale != "linear"),
        ]
        return f"{name} ({', '.join(details)})" if details else name

    text = (
        f"Drawn from the {len(read.probabilities):,} rows of {table.path.name}: "
        f"{listing(map(described, read.marginals), most=30)}."
    )
    if columns.weight:
        kind = "log weights" if are_log_weights(columns.weight) else "weights"
        text += (
            f' The {kind} in "{columns.weight}" make them worth {read.effective_rows:,.0f} equal '
            "rows."
        )
    if read.effective_rows < _FEW_ROWS:
        text += " That is few, and σ leaves out the error of the table itself."
    return text
