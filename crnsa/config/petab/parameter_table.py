"""A PEtab parameter table, version 1 or 2 → entries for `parameters`."""

import math
import re
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any

from crnsa import files
from crnsa.config.naming.ids import id_hint
from crnsa.config.petab.petab_rows import Layout, Row, by_id, read_rows
from crnsa.config.petab.unread_tables import USE_THE_PROBLEM, problem_warnings
from crnsa.config.question_building import distributions
from crnsa.config.reading.fields import Invalid, canonical, validated
from crnsa.config.reading.source import ConfigSource
from crnsa.config.schema import Config, Parameter, Settings
from crnsa.errors import InputError, listing
from crnsa.network.model import Model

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

_PRIORS_1 = ("objectivePriorType", "objectivePriorParameters")
_PRIORS_2 = ("priorDistribution", "priorParameters")
_PRIORS = (*_PRIORS_1, *_PRIORS_2, "priorType")  # the last is from drafts before version 1
_INITIALIZATION = ("initializationPriorType", "initializationPriorParameters")
_VALUES = ("lowerBound", "upperBound", "nominalValue")
_LAYOUT = Layout(
    "parameter",
    required=("parameterId", "estimate"),
    optional=("parameterScale", *_VALUES, *_PRIORS, *_INITIALIZATION),
    numeric=(*_VALUES, "objectivePriorParameters", "priorParameters"),
    unused=("parameterName",),
    holds_ids=False,
)


def with_table(config: Config, model: Model, folder: Path) -> tuple[Config, list[str], list[str]]:
    """The config with a lone table's rows among its `parameters`; then notices, and warnings."""
    if config.petab is None:
        return config, [], []
    path, notices = files.located(config.petab, folder), list[str]()
    rows = read_parameters([path], notices)
    foreign = [name for name in rows if name not in model.ids]
    if len(foreign) == len(rows):
        hint = id_hint(model, foreign[0], model.values)
        raise InputError(
            f'{path}: no row is in the model, starting with "{foreign[0]}". {hint} '
            f"{USE_THE_PROBLEM}"
        )
    parameters = parameters_of(rows, left_out=[*foreign, *config.parameters])
    notices.append(
        "Only the parameter table of the PEtab problem is read, and not its conditions, "
        "experiments, mapping or observables."
    )
    update = {"parameters": parameters | config.parameters, "petab": None}
    return config.model_copy(update=update), notices, problem_warnings(path, model, foreign)


def read_parameters(paths: Sequence[Path], notices: list[str]) -> dict[str, Row]:
    rows = [row for path in paths for row in read_rows(path, _LAYOUT, notices)]
    if not rows:
        raise InputError(f"{listing(map(str, paths))} lists no parameters.")
    if any("initializationPriorType" in row.cells for row in rows):
        notices.append("PEtab's initialization priors only start optimisers, and are not used.")
    return by_id(rows, "parameterId")


def parameters_of(rows: Mapping[str, Row], left_out: Collection[str] = ()) -> dict[str, Parameter]:
    """Each row's prior, or its nominal value if it is not estimated."""
    parameters: dict[str, Parameter] = {}
    for name, row in rows.items():
        try:
            entry = _entry(row, is_version_1="parameterScale" in row.header)
        except (Invalid, OverflowError) as error:
            raise row.error(str(error)) from None
        if name not in left_out:
            with ConfigSource({}, row.place).locating():
                settings = validated(Settings, {"parameters": {name: entry}})
                distributions(settings)
            parameters |= settings.parameters
    return parameters


def is_estimated(row: Row) -> bool:
    estimate = re.sub(r"[.,]0*$", "", row.cells.get("estimate", "").lower())
    if estimate not in ("0", "1", "false", "true"):
        raise row.error("`estimate` must be 0, 1, false or true.")
    return estimate in ("1", "true")


def _entry(row: Row, is_version_1: bool) -> Any:
    if not is_estimated(row):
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


def _version_2(row: Row) -> tuple[str, list[float]]:
    names = {name.replace("-", ""): name for name in _VERSION_2}
    kind = canonical(row.cells.get("priorDistribution", "uniform"), names, "PEtab 2 prior")
    return names[kind], _numbers(row, "priorParameters")


def _version_1(row: Row) -> tuple[str, list[float]]:
    """The objective prior states what is believed. The initialization prior only seeds
    optimisers, and is not used."""
    scale = _LOG_OF_BASE[
        canonical(row.cells.get("parameterScale", ""), _LOG_OF_BASE, "parameterScale")
    ]
    written = row.cells.get("objectivePriorType", "parameterScaleUniform")
    name = canonical(written, _VERSION_1, "PEtab 1 prior")
    kind, values = _VERSION_1[name], _numbers(row, "objectivePriorParameters")
    if not (name.startswith("parameterScale") and scale):
        return kind, values
    logs = [value * scale for value in values]
    return f"log-{kind}", [math.exp(value) for value in logs] if kind == "uniform" else logs


def _numbers(row: Row, column: str) -> list[float]:
    return [row.as_number(text, column) for text in row.items(column)]
