"""What a run found, and its JSON form."""

import hashlib
import json
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from pathlib import Path
from statistics import NormalDist
from typing import Any

from crnsa.config.naming.labels import Labels
from crnsa.config.study import NetworkStudy
from crnsa.diagnostics.diagnostic import KINDS, NOTE, Diagnostic, MomentAt
from crnsa.diagnostics.remedies import Remedy
from crnsa.records import Comparison, Run
from crnsa.schemes.polynomial.surrogate import Surrogate
from crnsa.simulators import SimulatorKind
from crnsa.version import FORMAT_VERSION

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
    doubt: str | None = None  # the kind of diagnostic that says why σ may be too small
    config: str | None = None  # these three only in a comparison
    scheme: str | None = None
    simulator: str | None = None
    interval: float | None = None  # the confidence level at which to show it, in the place of ± σ
    digits: int | None = None  # the most to show if σ is 0, since a solver has an error of its own
    off_by: float = 0  # of a share in a sentence: the audit's bound on an approximation's error

    @property
    def subject(self) -> MomentAt:
        return MomentAt(self.output, self.time, self.moment)

    @property
    def doubtful(self) -> bool:
        return self.doubt is not None

    @property
    def remedy(self) -> Remedy | None:
        """What lifts its doubt."""
        return KINDS[self.doubt].remedy if self.doubt in KINDS else None

    @property
    def bounds(self) -> tuple[float, float]:
        """Two σ to either side. An undefined estimate could be anything."""
        if self.value is None or self.sigma is None:
            return -math.inf, math.inf
        return self.widened(self.value - 2 * self.sigma, self.value + 2 * self.sigma)

    def widened(self, low: float, high: float) -> tuple[float, float]:
        """Extend a range of a share by `off_by`. That bounds an angle, so a share near 0 or 1 moves
        less than one near a half: see runner/audit/share_bounds.py."""
        if not self.off_by:
            return low, high
        turn = math.asin(self.off_by)
        least, most = (math.asin(math.sqrt(min(max(share, 0), 1))) for share in (low, high))
        return math.sin(max(least - turn, 0)) ** 2, math.sin(min(most + turn, math.pi / 2)) ** 2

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
    diagnostics: list[Diagnostic] = field(default_factory=list)
    surrogate: Surrogate | None = None
    # The rest is never saved.
    interval: float | None = None  # that of its estimates
    shows_all: bool = False  # its tables leave no row out
    # Where its model is to be had, for a figure of trajectories: in memory, or near its file.
    study: NetworkStudy | None = field(default=None, compare=False, repr=False)
    folder: Path | None = field(default=None, compare=False)
    # `Result.run`, to which a program may add notes of its own for the JSON.
    public_run: dict[str, Any] | None = field(default=None, compare=False, repr=False)

    @property
    def warnings(self) -> list[str]:
        return [found.text for found in self.diagnostics if found.severity != NOTE]

    def with_diagnostics(self, found: Iterable[Diagnostic]) -> "ResultData":
        """Put these into words, and add them."""
        worded = [diagnostic.worded(self.labels) for diagnostic in found]
        return replace(self, diagnostics=[*self.diagnostics, *worded])

    @property
    def has_fitted_copula(self) -> bool:
        return any(estimate.quantity == "table_variance" for estimate in self.estimates)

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

    @property
    def run_data(self) -> dict[str, Any]:
        """Its record as the `run` of the JSON."""
        return self.public_run or self.record.as_data()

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
            "diagnostics": [found.as_data() for found in self.diagnostics],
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


def checksum(data: Mapping[str, Any]) -> str:
    content = {key: value for key, value in data.items() if key != "checksum"}
    return hashlib.sha256(json.dumps(content).encode()).hexdigest()
