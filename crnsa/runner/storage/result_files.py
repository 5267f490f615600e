"""Read the JSON of a result or a saved run, of any release."""

import json
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from crnsa import files, limits
from crnsa.diagnostics import kinds
from crnsa.diagnostics.diagnostic import Diagnostic
from crnsa.errors import InputError
from crnsa.records import read_record
from crnsa.result import INTERVAL_COLUMNS, NAME_COLUMNS, Estimate, ResultData, checksum
from crnsa.runner.storage.released_warnings import diagnose_released
from crnsa.schemes.polynomial.surrogate import Surrogate
from crnsa.simulators import SIMULATORS
from crnsa.version import FORMAT_VERSION, VERSION


def read_data(path: Path) -> dict[str, Any]:
    """The JSON of a result or a saved run, in the present format."""
    text = files.read_text(path, limits.RESULT_BYTES)
    try:
        data = json.loads(text, parse_constant=int)  # int() refuses NaN and Infinity
    except (ValueError, RecursionError):
        is_ours = text.startswith('{"format_version"')
        problem = "is damaged: it is not whole JSON" if is_ours else "is not a crnsa result"
        raise InputError(f"{path} {problem}.") from None
    if not isinstance(data, dict) or not {"format_version", "run", "estimates"} <= data.keys():
        raise InputError(f"{path} is not a crnsa result.")
    if data["format_version"] != FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {data['format_version']}, and crnsa {VERSION} reads up to "
            f"version {FORMAT_VERSION}. Upgrade crnsa."
        )
    if ("state" in data or "checksum" in data) and data.get("checksum") != checksum(data):
        raise InputError(f"{path} is damaged or was edited: its checksum does not match.")
    return data


_TYPES: dict[str, Any] = dict.fromkeys(("output", "moment", "quantity"), str) | {
    "parameter": str | None,
    **dict.fromkeys(("time", "value", "sigma"), int | float | None),
}


def _stated(row: Mapping[str, Any]) -> dict[str, Any]:
    derived = NAME_COLUMNS + INTERVAL_COLUMNS
    return {key: value for key, value in dict(row).items() if key not in derived}


def result_from_data(data: Mapping[str, Any], path: Path) -> ResultData:
    try:
        record = read_record(data["run"])
        for study in record.studies:
            if study.simulator and study.simulator not in SIMULATORS:
                raise InputError(
                    f'{path} comes from simulator "{study.simulator}", which crnsa {VERSION} does '
                    "not have. Upgrade crnsa."
                )
        estimates = [Estimate(**_stated(row)) for row in data["estimates"]]
        if not all(isinstance(getattr(e, key), t) for e in estimates for key, t in _TYPES.items()):
            raise ValueError
        surrogate = Surrogate.from_data(data["surrogate"]) if "surrogate" in data else None
        return _with_diagnostics(ResultData(record, estimates, [], surrogate), data)
    except (AttributeError, TypeError, ValueError, KeyError, IndexError):
        raise InputError(f"{path} is damaged: it does not hold a whole crnsa result.") from None


def _with_diagnostics(result: ResultData, data: Mapping[str, Any]) -> ResultData:
    doubtful = data.get("doubtful", [])
    if "diagnostics" in data:
        found = [Diagnostic.from_data(entry) for entry in data["diagnostics"]]
    else:
        found = diagnose_released(result, list(map(str, data.get("warnings", ()))), doubtful)
    doubts = dict.fromkeys(doubtful, kinds.few_steps.name)  # where no diagnostic gives a reason
    doubts |= {position: x.kind for x in found for position in x.doubtful}
    estimates = list(result.estimates)
    for position, kind in doubts.items():
        estimates[position] = replace(estimates[position], doubt=kind)
    return replace(result, estimates=estimates, diagnostics=found)


def read_result(path: Path) -> ResultData:
    return replace(result_from_data(read_data(path), path), folder=path.absolute().parent)
