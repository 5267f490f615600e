"""What a run found, and its JSON form."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from pathlib import Path
from statistics import NormalDist
from typing import Any

from crnsa import files, limits
from crnsa.config.naming.labels import Labels
from crnsa.config.study import NetworkStudy
from crnsa.errors import InputError
from crnsa.records import Comparison, Run, read_record
from crnsa.schemes.polynomial.surrogate import Surrogate
from crnsa.simulators import SIMULATORS, SimulatorKind
from crnsa.version import FORMAT_VERSION, VERSION

COLUMNS = ("output", "time", "moment", "quantity", "parameter", "value", "sigma")
COMPARISON_COLUMNS = ("config", "scheme", "simulator")
NAME_COLUMNS = ("output_name", "parameter_name")  # only where the model has names
INTERVAL_COLUMNS = ("low", "high", "interval")  # only where they are asked for


@dataclass(frozen=True, slots=True)
class Estimate:
    """One value ± σ. Both are None where the quantity is undefined."""

    output: str
    time: float | None
    moment: str
    quantity: str
    parameter: str | None
    value: float | None
    sigma: float | None
    doubtful: bool = False  # σ may be too small; see the result's warnings
    config: str | None = None  # these three only in a comparison
    scheme: str | None = None
    simulator: str | None = None
    interval: float | None = None  # the confidence level at which to show it, in the place of ± σ
    digits: int | None = None  # the most to show if σ is 0, since a solver has an error of its own

    @property
    def margin(self) -> float | None:
        """How far its error bar reaches to either side."""
        if self.sigma is None or self.interval is None:
            return self.sigma
        return self.sigma * normal_quantile(self.interval)

    @property
    def low(self) -> float | None:
        return None if self.value is None or self.margin is None else self.value - self.margin

    @property
    def high(self) -> float | None:
        return None if self.value is None or self.margin is None else self.value + self.margin


@cache
def normal_quantile(level: float) -> float:
    """The z for which a standard normal lies within ± z with probability `level`."""
    return NormalDist().inv_cdf((1 + level) / 2)


@dataclass(frozen=True)
class ResultData:
    record: Run | Comparison
    estimates: list[Estimate]
    warnings: list[str] = field(default_factory=list)
    surrogate: Surrogate | None = None
    # The rest is never saved.
    interval: float | None = None  # that of its estimates
    shows_all: bool = False  # its tables leave no row out
    # Where its model is to be had, for a figure of trajectories: in memory, or near its file.
    study: NetworkStudy | None = field(default=None, compare=False, repr=False)
    folder: Path | None = field(default=None, compare=False)

    @property
    def is_comparison(self) -> bool:
        return isinstance(self.record, Comparison)

    @property
    def run(self) -> Run:
        """Its record, for code that a comparison never reaches."""
        assert isinstance(self.record, Run)
        return self.record

    @property
    def comparison(self) -> Comparison:
        assert isinstance(self.record, Comparison)
        return self.record

    @cached_property
    def run_data(self) -> dict[str, Any]:
        """Its record as the `run` of the JSON."""
        return self.record.as_data()

    @property
    def approximation(self) -> SimulatorKind | None:
        """The simulator of a run, unless it is exact."""
        return None if self.is_comparison else self.run.approximation

    @property
    def is_of_function(self) -> bool:
        return not self.is_comparison and self.run.config.model is None

    @property
    def has_names(self) -> bool:
        return bool(self.record.names)

    @cached_property
    def labels(self) -> Labels:
        configs = [study.config for study in self.record.studies]
        parameters = {e.parameter for e in self.estimates if e.parameter}
        return Labels(configs, self.record.names, parameters)

    @property
    def columns(self) -> tuple[str, ...]:
        """Those that every release has written. The others follow from them and from `run`."""
        return COLUMNS + COMPARISON_COLUMNS if self.is_comparison else COLUMNS

    @property
    def derived_columns(self) -> tuple[str, ...]:
        return self._interval_columns + (NAME_COLUMNS if self.has_names else ())

    @property
    def _interval_columns(self) -> tuple[str, ...]:
        return INTERVAL_COLUMNS if self.interval else ()

    def records(self) -> list[dict[str, Any]]:
        columns = self.columns + self._interval_columns
        rows = [{column: getattr(e, column) for column in columns} for e in self.estimates]
        if self.has_names:
            for row in rows:
                row["output_name"] = self.labels.output(row["output"])
                row["parameter_name"] = self.labels.parameters.get(row["parameter"])
        return rows

    def as_data(self) -> dict[str, Any]:
        return {
            "format_version": FORMAT_VERSION,
            "run": self.run_data,
            "estimates": self.records(),
            "doubtful": [i for i, estimate in enumerate(self.estimates) if estimate.doubtful],
            "warnings": self.warnings,
            **({"surrogate": self.surrogate.as_data()} if self.surrogate else {}),
        }


def json_text(data: Mapping[str, Any]) -> str:
    """JSON with one estimate a line, so that it reads and compares well."""
    encode = json.JSONEncoder(allow_nan=False).encode

    def value(key: str) -> str:
        if key == "estimates":
            return "[\n  " + ",\n  ".join(map(encode, data[key])) + "]"
        return encode(data[key])

    return "{" + ",\n ".join(f'"{key}": {value(key)}' for key in data) + "}\n"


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


def checksum(data: Mapping[str, Any]) -> str:
    content = {key: value for key, value in data.items() if key != "checksum"}
    return hashlib.sha256(json.dumps(content).encode()).hexdigest()


_TYPES: dict[str, Any] = dict.fromkeys(("output", "moment", "quantity"), str) | {
    "parameter": str | None,
    **dict.fromkeys(("time", "value", "sigma"), int | float | None),
}


def _stated(row: Mapping[str, Any]) -> dict[str, Any]:
    derived = NAME_COLUMNS + INTERVAL_COLUMNS
    return {key: value for key, value in dict(row).items() if key not in derived}


def result_from_data(data: Mapping[str, Any], path: Path) -> ResultData:
    try:
        doubtful, record = set(data.get("doubtful", ())), read_record(data["run"])
        estimates = [
            Estimate(**_stated(row), doubtful=i in doubtful)
            for i, row in enumerate(data["estimates"])
        ]
        if not all(
            isinstance(getattr(e, key), kind) for e in estimates for key, kind in _TYPES.items()
        ):
            raise ValueError
        surrogate = Surrogate.from_data(data["surrogate"]) if "surrogate" in data else None
        warnings = [str(text) for text in data.get("warnings", ())]
    except (AttributeError, TypeError, ValueError, KeyError, IndexError):
        raise InputError(f"{path} is damaged: it does not hold a whole crnsa result.") from None
    for study in record.studies:
        if study.simulator and study.simulator not in SIMULATORS:
            raise InputError(
                f'{path} comes from simulator "{study.simulator}", which crnsa {VERSION} does not '
                "have. Upgrade crnsa."
            )
    return ResultData(record, estimates, warnings, surrogate)


def read_result(path: Path) -> ResultData:
    return replace(result_from_data(read_data(path), path), folder=path.absolute().parent)
