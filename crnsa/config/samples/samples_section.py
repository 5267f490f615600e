"""`samples`: a table's columns → entries under `parameters`."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from crnsa import files
from crnsa.config.parameters.priors import ColumnSummary, Prior, Sampled
from crnsa.config.samples.columns import Vocabulary
from crnsa.config.samples.sample_file import SampleFile, read_sample_file
from crnsa.config.samples.sample_table import SampleTable, sample_table
from crnsa.config.samples.weights import are_log_weights
from crnsa.config.schema import Samples, Settings
from crnsa.errors import InputError, SettingError, listing, suggest
from crnsa.network.model import Model
from crnsa.network.names import Names

S = TypeVar("S", bound=Settings)

_FEW_ROWS = 100


@dataclass(frozen=True)
class Sampling:
    """What was read; empty without `samples`."""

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
    """Read `samples` into `parameters`. A Python function has no model, and lists its own."""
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
    parts = [
        read_sample_file(path, samples, vocabulary, stated, settled)
        for path in _paths(samples, folder)
    ]
    _check_columns(parts, samples)
    first = parts[0]
    # A file may have its columns in another order.
    written = np.concatenate([part.numbers_of(list(first.entries)) for part in parts])
    read = sample_table(written, first.entries, first.weight, [str(part.path) for part in parts])
    notices = [notice for part in parts for notice in part.row_notices]
    notices += [_describe_draws(parts, read, len(written), model), *first.column_notices]
    if getattr(settings, "petab", None):
        notices.append(
            "A column of samples replaces its parameter's PEtab row. `parameterScale` does not "
            "apply to it; `scale` does."
        )
    if read.constants:
        notices.append(f"Fixed, since its column is constant: {listing(read.constants, most=20)}.")
    parameters = dict(settings.parameters)
    for name, entry in first.entries.items():
        parameters[name] = _summarise(entry, name, read)
    sampling = Sampling(read, first.entries, notices)
    return settings.model_copy(update={"parameters": parameters}), sampling


def _paths(samples: Samples, folder: Path) -> list[Path]:
    paths: list[Path] = []
    for written in samples.paths:
        path = files.located(written, folder)
        if not os.path.exists(path):
            hint = " List each file by name." if "*" in written else files.path_hint(written)
            raise SettingError(f"there is no table {path}.{hint}", "samples")
        if any(path.samefile(other) for other in paths):
            raise SettingError(f"{path} is listed twice.", "samples")
        paths.append(path)
    return paths


def _check_columns(parts: Sequence[SampleFile], samples: Samples) -> None:
    headings = list(dict.fromkeys(heading for part in parts for heading in part.headings))
    for heading in samples.ignore or ():
        if heading not in headings:
            message = f'there is no column "{heading}" to ignore. {suggest(heading, headings)}'
            raise SettingError(message, "samples", "ignore")
    first = parts[0]
    for part in parts[1:]:
        if (part.entries, part.weight) != (first.entries, first.weight):
            raise InputError(
                f"the files of `samples` must have the same columns, but {first.path} has "
                f"{listing(first.used, most=20)}, and {part.path} has "
                f"{listing(part.used, most=20)}."
            )


def _summarise(entry: Sampled, name: str, table: SampleTable) -> Prior | float:
    if name in table.constants:
        return table.constants[name]
    column = table.marginals[name]
    summary = ColumnSummary(mean=column.mean, sd=column.sd, min=column.low, max=column.high)
    return entry.model_copy(update={"summary": summary})


def _describe_draws(
    parts: Sequence[SampleFile], read: SampleTable, rows: int, model: Model | None
) -> str:
    entries, weight = parts[0].entries, parts[0].weight

    def describe(name: str) -> str:
        entry = entries[name]
        details = ["its initial count"] if model and name in model.species else []
        if entry.column != name:
            details.append(f'column "{entry.column}"')
        if entry.scale != "linear":
            details.append(f"read as {entry.scale}")
        return f"{name} ({', '.join(details)})" if details else name

    text = (
        f"Drawn from the {len(read.probabilities):,} rows of "
        f"{listing(part.path.name for part in parts)}: "
        f"{listing(map(describe, read.marginals), most=30)}."
    )
    if weight:
        kind = "log weights" if are_log_weights(weight) else "weights"
        text += f' The {kind} in "{weight}" make them worth {read.effective_rows:,.0f} equal rows.'
    if weightless := rows - len(read.probabilities):
        text += f" Left out for a weight of 0: {weightless:,} more."
    if read.effective_rows < _FEW_ROWS:
        text += " That is few, and σ leaves out the error of the table itself."
    return text
