"""A PEtab parameter table, version 1 or 2 → entries for `parameters`."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from crnsa import files, limits
from crnsa.config.naming.ids import id_hint
from crnsa.config.parameters.petab_problem import problem_warnings
from crnsa.config.question_building import distributions
from crnsa.config.reading.fields import Invalid, canonical, validated
from crnsa.config.reading.source import ConfigSource
from crnsa.config.schema import Config, Settings
from crnsa.errors import InputError, listing, near_names
from crnsa.network.model import Model
from crnsa.tables import NumberFormat, Table, read_table

# A prior's name → our distribution, and the keys of its numbers. The bounds truncate each.
_VERSION_2 = {
    "uniform": ("uniform", "low", "high"),
    "log-uniform": ("loguniform", "low", "high"),
    "normal": ("normal", "mean", "sd"),
    "log-normal": ("lognormal", "median", "sigma"),
    "laplace": ("laplace", "location", "scale"),
    "log-laplace": ("loglaplace", "median", "scale"),
    "cauchy": ("cauchy", "location", "scale"),
    "gamma": ("gamma", "shape", "scale"),
    "exponential": ("gamma", "scale"),
    "chisquare": ("gamma", "shape"),
    "rayleigh": ("rayleigh", "scale"),
}
_VERSION_1 = {"logNormal": "log-normal", "logLaplace": "log-laplace"} | {
    name: kind
    for kind in ("uniform", "normal", "laplace")
    for name in (kind, f"parameterScale{kind.title()}")
}
_LOG_OF_BASE = {"lin": 0.0, "log": 1.0, "log10": math.log(10)}

_REQUIRED = ("parameterId", "estimate")
_NUMERIC = (
    "lowerBound",
    "upperBound",
    "nominalValue",
    "objectivePriorParameters",
    "priorParameters",
)
_PRIORS_1 = ("objectivePriorType", "objectivePriorParameters")
_PRIORS_2 = ("priorDistribution", "priorParameters")
_PRIORS = (*_PRIORS_1, *_PRIORS_2, "priorType")  # the last is from drafts before version 1
_INITIALIZATION = ("initializationPriorType", "initializationPriorParameters")
_COLUMNS = list(
    dict.fromkeys(
        (*_REQUIRED, "parameterName", "parameterScale", *_NUMERIC, *_PRIORS, *_INITIALIZATION)
    )
)
_BLANK = ("", "nan", "na", "n/a", "#n/a")


@dataclass(frozen=True)
class _Row:
    cells: Mapping[str, str]  # those that are not blank
    number_format: NumberFormat

    def number(self, column: str) -> float:
        return self._read(self.cells.get(column, ""), column)

    def numbers(self, column: str) -> list[float]:
        texts = self.cells[column].split(";") if column in self.cells else []
        return [self._read(text, column) for text in texts]

    def _read(self, text: str, column: str) -> float:
        try:
            return self.number_format.read(text)
        except ValueError as error:
            raise Invalid(f"`{column}` {error}.") from None


def with_petab(config: Config, model: Model, folder: Path) -> tuple[Config, list[str], list[str]]:
    """The config with its table's rows among its `parameters`; then notices, and warnings."""
    if config.petab is None:
        return config, [], []
    path = files.located(config.petab, folder)
    notices: list[str] = []
    entries, parameters = read_petab(path, notices), dict[str, Any]()
    foreign = [name for name in entries if name not in model.ids]
    if len(foreign) == len(entries):
        hint = id_hint(model, foreign[0], model.values)
        raise InputError(
            f'{path}: no row is in the model, starting with "{foreign[0]}". {hint} Conditions and '
            "mappings are not read, so give what they set under `parameters`."
        )
    for name, (line, entry) in entries.items():
        if name not in foreign and name not in config.parameters:
            with ConfigSource({}, f"{path}, line {line}").locating():
                row = validated(Settings, {"parameters": {name: entry}})
                distributions(row)
            parameters |= row.parameters
    notices.append(
        "Only the parameter table of the PEtab problem is read, and not its conditions, "
        "experiments, mapping or observables."
    )
    update = {"parameters": parameters | config.parameters, "petab": None}
    warnings = problem_warnings(path, model, foreign)
    return config.model_copy(update=update), list(dict.fromkeys(notices)), warnings


def read_petab(path: Path, notices: list[str]) -> dict[str, tuple[int, Any]]:
    """For each parameter, its line in the table and its entry."""
    if path.suffix.lower() in (".yaml", ".yml"):
        raise InputError(
            f"{path} looks like a whole PEtab problem. `petab` takes only its parameter table."
        )
    table = read_table(path, _COLUMNS, limits.CONFIG_BYTES)
    notices += _check_header(table)
    rows = [(line, dict(zip(table.header, cells, strict=True))) for line, cells in table.rows()]
    number_format = NumberFormat.of(
        text.strip() for _, row in rows for key in _NUMERIC for text in row.get(key, "").split(";")
    )
    entries: dict[str, tuple[int, Any]] = {}
    for line, written in rows:
        name = written["parameterId"]
        cells = {key: text for key, text in written.items() if text.lower() not in _BLANK}
        if "initializationPriorType" in cells:
            notices.append("PEtab's initialization priors only start optimisers, and are not used.")
        try:
            if not name:
                raise Invalid("the row has no `parameterId`.")
            if name in entries:
                raise Invalid(f'"{name}" is given twice, here and on line {entries[name][0]}.')
            entry = _entry(_Row(cells, number_format), "parameterScale" in table.header)
        except (Invalid, OverflowError) as error:
            raise InputError(f"{path}, line {line}: {error}") from None
        entries[name] = line, entry
    if not entries:
        raise InputError(f"{path} lists no parameters.")
    return entries


def _check_header(table: Table) -> list[str]:
    """PEtab allows more columns, but one that is misspelt would change the priors in silence."""
    where = f"{table.path}, line {table.header_line}"
    extra = [name for name in table.header if name and name not in _COLUMNS]
    absent = [name for name in _COLUMNS if name not in (*table.header, "parameterName")]
    for name in extra:
        # A shorter word, such as `prior`, is a column in its own right.
        if near := [other for other in near_names(name, absent) if len(other) <= len(name) + 2]:
            raise InputError(
                f'{where}: PEtab has no column "{name}". Did you mean "{near[0]}"? '
                "If not, rename it."
            )
    if missing := [f"`{name}`" for name in _REQUIRED if name in absent]:
        raise InputError(f"{where}: a PEtab parameter table needs a column {listing(missing)}.")
    return [f"These columns of the PEtab table are not used: {listing(extra)}."] if extra else []


def _entry(row: _Row, is_version_1: bool) -> Any:
    estimate = re.sub(r"[.,]0*$", "", row.cells.get("estimate", "").lower())
    if estimate not in ("0", "1", "false", "true"):
        raise Invalid("`estimate` must be 0, 1, false or true.")
    if estimate in ("0", "false"):
        return row.number("nominalValue")
    # In both versions, the bounds are on the linear scale.
    low, high = row.number("lowerBound"), row.number("upperBound")
    if low > high:
        raise Invalid("`lowerBound` must not be above `upperBound`.")
    own = _PRIORS_1 if is_version_1 else _PRIORS_2
    if strays := [key for key in _PRIORS if key in row.cells and key not in own]:
        version = "1, since it has" if is_version_1 else "2, since it has no"
        raise Invalid(
            f"the table is version {version} `parameterScale`, so `{strays[0]}` is not read. "
            f"State priors in `{own[0]}` and `{own[1]}`."
        )
    kind, values = _version_1(row) if is_version_1 else _version_2(row)
    distribution, *keys = _VERSION_2[kind]
    if not values and kind.endswith("uniform"):
        values = [low, high]
    if len(values) != len(keys):
        raise Invalid(f"a {kind} prior takes {len(keys)} numbers, separated by semicolons.")
    entry: dict[str, Any] = {"distribution": distribution, **dict(zip(keys, values, strict=True))}
    if "median" in entry:  # PEtab gives the centre of the logarithm
        entry["median"] = math.exp(entry["median"])
    if kind == "exponential":
        entry["shape"] = 1
    if kind == "chisquare":
        entry |= {"shape": values[0] / 2, "scale": 2}
    bounds = {"low": max(low, entry.pop("low", low)), "high": min(high, entry.pop("high", high))}
    return entry | {key: bound for key, bound in bounds.items() if math.isfinite(bound)}


def _version_2(row: _Row) -> tuple[str, list[float]]:
    names = {name.replace("-", ""): name for name in _VERSION_2}
    kind = canonical(row.cells.get("priorDistribution", "uniform"), names, "PEtab 2 prior")
    return names[kind], row.numbers("priorParameters")


def _version_1(row: _Row) -> tuple[str, list[float]]:
    """The objective prior states what is believed. The initialization prior only seeds
    optimisers, and is not used."""
    scale = _LOG_OF_BASE[
        canonical(row.cells.get("parameterScale", ""), _LOG_OF_BASE, "parameterScale")
    ]
    written = row.cells.get("objectivePriorType", "parameterScaleUniform")
    name = canonical(written, _VERSION_1, "PEtab 1 prior")
    kind, values = _VERSION_1[name], row.numbers("objectivePriorParameters")
    if not (name.startswith("parameterScale") and scale):
        return kind, values
    logs = [value * scale for value in values]
    return f"log-{kind}", [math.exp(value) for value in logs] if kind == "uniform" else logs
