"""The keys of a config. The JSON Schema for editors is generated from these classes."""

import contextlib
import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

import yaml
from pydantic import (
    BeforeValidator,
    Discriminator,
    Field,
    GetCoreSchemaHandler,
    GetJsonSchemaHandler,
    Tag,
    model_validator,
)

from crnsa import limits
from crnsa.config.observable import Observable
from crnsa.config.parameters.priors import Prior, Scale, number_or_prior
from crnsa.config.reading.fields import (
    Amount,
    Invalid,
    Name,
    Number,
    OneOrMore,
    Positive,
    Section,
    Time,
    Whole,
    one_of,
    to_whole,
)
from crnsa.config.sections.conditions import Condition, Steady
from crnsa.config.sections.output_statistics import check_levels, check_subject, check_window
from crnsa.network.network import DEFAULT_TOLERANCE, STEADY
from crnsa.network.statistics import KINDS
from crnsa.noise import OutputForm
from crnsa.schemes.catalogue import SCHEMES
from crnsa.schemes.statistics.moments import ESTIMATORS
from crnsa.schemes.statistics.relative_noise import VARIANCE_POWERS
from crnsa.simulators import SIMULATORS, SimulatorKind

if TYPE_CHECKING:
    Parameter = float | Prior
    SchemeName = str
    SimulatorName = str
    MomentName = str
    StatisticName = str
    MisfitName = str
else:
    Parameter = number_or_prior()
    SchemeName = Annotated[str, *one_of(SCHEMES, "scheme")]
    SimulatorName = Annotated[str, *one_of(SIMULATORS, "simulator")]
    MomentName = Annotated[str, *one_of([*ESTIMATORS, *VARIANCE_POWERS], "moment")]
    StatisticName = Annotated[str, *one_of(KINDS, "statistic")]
    MisfitName = Annotated[str, *one_of(("chi2", "negative_log_likelihood"), "misfit")]


def _form(value: Any) -> str:
    return "<mapping>" if isinstance(value, Mapping | Section) else "<other>"


def _time_form(value: Any) -> str:
    return "<steady>" if isinstance(value, str) and value == "steady" else _form(value)


def _text(value: Any) -> Any:
    return str(value) if isinstance(value, int | float) else value


def _path(value: Any) -> Any:
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _file_or_mapping(value: Any) -> Any:
    if isinstance(value, str | os.PathLike | list | tuple):
        return {"file": value}
    if not isinstance(value, Mapping | Section):
        raise ValueError("must be the path of a CSV or TSV file, or a list of such paths")
    return value


def _audit(value: Any) -> bool | int:
    if isinstance(value, bool):
        return value
    words = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
    if str(value).strip().lower() in words:
        return words[str(value).strip().lower()]
    with contextlib.suppress(ValueError):
        if 8 <= to_whole(value) <= 10**9:
            return to_whole(value)
    raise ValueError("must be true, false, or a number of exact simulations from 8 to 1e9")


Audit = Annotated[bool | int, BeforeValidator(_audit, json_schema_input_type=bool | Whole)]
Formula = Annotated[str, BeforeValidator(_text, json_schema_input_type=str | float)]
Points = Annotated[Whole, Field(le=limits.OUTPUT_POINTS)]


class TimeRange(Section):
    start: Time = 0
    stop: Time
    points: Annotated[Points, Field(ge=2)]

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.start >= self.stop:
            raise Invalid("`start` must be before `stop`.")
        return self


class Histogram(Section):
    low: Number
    high: Number
    bins: Annotated[Points, Field(ge=1)]

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.low >= self.high:
            raise Invalid("`low` must be below `high`.")
        return self


class Output(Section):
    species: Name | None = Field(None, description="A species, in molecules.")
    formula: Formula | None = Field(None, description="SBML Level 3 infix; species are counts.")
    derived: Formula | None = Field(None, description="Of other outputs' names, and parameters.")
    misfit: MisfitName | None = Field(None, description="Against a PEtab problem's measurements.")
    time: (
        Annotated[
            Annotated[list[Time], Field(min_length=1), OneOrMore(), Tag("<other>")]
            | Annotated[TimeRange, Tag("<mapping>")]
            | Steady,
            Discriminator(_time_form),
        ]
        | None
    ) = None
    condition: Name | None = Field(None, description="Left out: each of the `conditions`.")
    report: bool | None = Field(None, description="With false, it only serves other outputs.")
    name: Name | None = None
    weight: Annotated[list[Annotated[Number, Field(ge=0)]], OneOrMore()] | None = Field(
        None, description="In the indices of all outputs together: one number, or one a time."
    )
    histogram: Histogram | None = None
    statistic: StatisticName | None = Field(None, description="Of the trajectory up to `time`.")
    start: Time | None = Field(None, alias="from", description="Where a statistic's window starts.")
    between: Annotated[list[Amount], Field(min_length=2, max_length=2)] | None = Field(
        None,
        description="A cycle is a rise from below the first level to above the second. "
        "By default, each trajectory sets its own.",
    )
    reaction: Name | None = Field(None, description="For `statistic: firings`.")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.misfit and self.derived is not None:
            raise Invalid("`derived` is an output of its own, which may use this one.", "derived")
        if self.is_derived:
            owner = "the measurements" if self.misfit else "the outputs"
            for key in ("species", "formula", "reaction", "statistic", "time", "start", "between"):
                if getattr(self, key) is not None:
                    key = type(self).model_fields[key].alias or key
                    kind = "misfit" if self.misfit else "derived"
                    raise Invalid(f"`{key}` belongs to {owner} that `{kind}` uses.", key)
            return self
        if self.time is None:
            raise Invalid("`time` is missing.", "time")
        if self.statistic and self.time == "steady":
            raise Invalid("a statistic is taken up to a `time` that is a number.", "time")
        given = [
            key for key in ("species", "formula", "reaction") if getattr(self, key) is not None
        ]
        check_subject(self.statistic, given)
        check_levels(self.statistic, self.between)
        check_window(self.statistic, self.start, self.times)
        return self

    @property
    def is_derived(self) -> bool:
        return self.derived is not None or self.misfit is not None

    @property
    def observable(self) -> Observable:
        """Without a time."""
        subject = self.species or self.formula or self.derived or self.misfit or self.reaction or ""
        return Observable(
            subject, self.statistic, self.start or 0, self.name, is_derived=self.is_derived
        )

    @property
    def label(self) -> str:
        return self.observable.label

    @property
    def times(self) -> list[float]:
        """A derived output has none of its own."""
        if not isinstance(self.time, TimeRange):
            return [STEADY] if self.time == "steady" else self.time or []
        start, stop, last = self.time.start, self.time.stop, self.time.points - 1
        return [float(f"{start + (stop - start) * i / last:.14g}") for i in range(last + 1)]


class Intervention(Section):
    name: Name | None = None
    shift: dict[Name, Formula] = Field(
        min_length=1, description='For each parameter, a number, or "20%" of the model\'s value.'
    )
    start: dict[Name, Annotated[list[Number], Field(min_length=2, max_length=2)]] = Field(
        {}, alias="from", description="The sub-range [low, high] that a parameter starts in."
    )
    tolerance: Positive | None = Field(None, description="Left out, only the direction counts.")


def _paths(value: Any) -> Any:
    if not isinstance(value, list | tuple):
        value = _path(value)
    elif value and all(isinstance(path, str | os.PathLike) for path in value):
        return [os.fspath(path) for path in value]
    if not isinstance(value, str):
        raise ValueError("must be a path, or must list paths, as in [1.csv, 2.csv]")
    return value


class Samples(Section):
    file: Annotated[str | list[str], BeforeValidator(_paths)] = Field(
        description="CSV or TSV, a sample a row; or a list of such files."
    )
    scale: Scale | None = Field(None, description="Whether the columns hold logarithms.")
    weight: Name | None = Field(None, description="The column of weights, or `none`.")
    burn_in: Annotated[Number, Field(ge=0)] | None = Field(
        None, description="Rows, or a fraction of them, to drop from the start of each chain."
    )
    ignore: Annotated[list[Name], OneOrMore()] | None = Field(
        None, description="Columns that are neither parameters nor weights."
    )
    summary_rows: Literal["drop", "keep"] | None = Field(
        None, description="What to do with rows that look like a total or a mean of the others."
    )

    @model_validator(mode="after")
    def _whole_burn_in(self) -> Self:
        if self.burn_in and self.burn_in > 1 and not self.burn_in.is_integer():
            raise Invalid(
                "`burn_in` must be a whole number of rows, or a fraction below 1.", "burn_in"
            )
        return self

    @property
    def paths(self) -> list[str]:
        return [self.file] if isinstance(self.file, str) else self.file

    def line_with(self, **settings: Any) -> str:
        """The line of a config that also states these settings, for a message to show."""
        data = self.model_dump(exclude_none=True) | settings
        mapping = yaml.safe_dump(
            data, default_flow_style=True, sort_keys=False, allow_unicode=True, width=10**6
        )
        return f"`samples: {mapping.strip()}`"


class Correlation(Section):
    between: list[Name]
    rho: Number = Field(description="The correlation of the two parameters' normal scores.")

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if len(self.between) != 2 or len(set(self.between)) != 2:
            raise Invalid("`between` must name two different parameters, as [a, b].", "between")
        if not -1 < self.rho < 1:
            raise Invalid(
                "`rho` must be above -1 and below 1. Where one parameter decides the other, say "
                "so by a rule in the model.",
                "rho",
            )
        return self


class _OrItsFile:
    """Marks a mapping for which the value of its `file` may stand."""

    def __get_pydantic_core_schema__(self, source: Any, handler: GetCoreSchemaHandler) -> Any:
        return BeforeValidator(_file_or_mapping).__get_pydantic_core_schema__(source, handler)

    def __get_pydantic_json_schema__(self, core: Any, handler: GetJsonSchemaHandler) -> Any:
        path = {"type": "string"}
        return {"anyOf": [path, {"type": "array", "items": dict(path)}, handler(core)]}


class Settings(Section):
    """What is asked of any model, a network or a Python function."""

    parameters: dict[Name, Parameter] = Field(
        {}, description="A distribution makes a parameter uncertain, and a number fixes it."
    )
    samples: Annotated[Samples, _OrItsFile()] | None = Field(
        None, description="A table with a column for each parameter, whose rows are drawn whole."
    )
    correlations: Annotated[list[Correlation], OneOrMore()] | None = None
    scheme: SchemeName = "SVar"
    steps: Annotated[Whole, Field(ge=2, le=10**15)] = 10_000
    precision: (
        Annotated[
            Annotated[Positive, Tag("<other>")]
            | Annotated[dict[MomentName, Positive], Field(min_length=1), Tag("<mapping>")],
            Discriminator(_form),
        ]
        | None
    ) = Field(None, description="Stop once every Sobol index has this σ: one, or one a moment.")
    seed: Annotated[Whole, Field(ge=0)] | None = Field(None, description="Left out: a fresh one.")
    moments: Annotated[list[MomentName], Field(min_length=1), OneOrMore()] | None = None
    groups: dict[Name, Annotated[list[Name], Field(min_length=1)]] = Field(
        {}, description="Parameters that get one index together."
    )
    pairs: bool = Field(False, description="Add the indices of every pair of parameters.")
    degree: Annotated[Whole, Field(ge=1, le=20)] | None = Field(
        None, description="Of the polynomials, for P1, C1, C2 and polynomial."
    )
    approximation: (
        Annotated[
            Annotated[Formula, Tag("<other>")]
            | Annotated[dict[MomentName, Formula], Field(min_length=1), Tag("<mapping>")],
            Discriminator(_form),
        ]
        | None
    ) = Field(None, description="For SErr: a result's JSON file, or a formula for each moment.")
    interventions: Annotated[list[Intervention], OneOrMore()] = Field([])

    @model_validator(mode="before")
    @classmethod
    def _burn_in_is_under_samples(cls, data: Any) -> Any:
        if isinstance(data, Mapping) and "burn_in" in data:
            example = "samples: {file: [1.csv, 2.csv], burn_in: 500}"
            raise Invalid(f"`burn_in` belongs under `samples`, as in `{example}`.", "burn_in")
        return data

    @property
    def model_gives(self) -> OutputForm:
        return OutputForm.SAMPLES

    @property
    def model_error(self) -> float:
        return 0

    @property
    def priors(self) -> dict[str, Prior]:
        return {name: p for name, p in self.parameters.items() if isinstance(p, Prior)}

    @property
    def fixed(self) -> dict[str, float]:
        return {name: p for name, p in self.parameters.items() if not isinstance(p, Prior)}

    def as_data(self) -> dict[str, Any]:
        """Without `precision`, which says when to stop and is no part of what a study is."""
        data = self.model_dump(
            by_alias=True, exclude_none=True, exclude={"parameters", "precision"}
        )
        parameters = {
            name: p.model_dump(exclude_none=True) if isinstance(p, Prior) else p
            for name, p in self.parameters.items()
        }
        return {"parameters": parameters} | data


def is_petab_problem(path: str) -> bool:
    return path.lower().endswith((".yaml", ".yml"))


class Config(Settings):
    """A crnsa config: a model, its uncertain parameters and the outputs to explain."""

    model: Annotated[str, BeforeValidator(str)] = Field(
        "", description="An SBML or Antimony file, or a COMBINE archive, relative to this file."
    )
    petab: Annotated[str, BeforeValidator(str)] | None = Field(
        None, description="A PEtab problem or parameter table; `parameters` overrides its rows."
    )
    conditions: Annotated[dict[Name, Condition], Field(min_length=1)] | None = Field(
        None, description="Named experiments on the model, which share their parameters."
    )
    output: Annotated[list[Output], Field(min_length=1), OneOrMore()] = Field([])
    simulator: SimulatorName = "rtc"
    channels: bool = Field(False, description="Add each reaction's part of the output's variance.")
    reaction_order: list[Name] = Field([], description="Every reaction's id, in the order to use.")
    split: dict[Name, bool] = Field({}, description="Force or forbid splitting a net rate law.")
    molecules_per_unit: Positive = Field(1, description="Molecules in one unit of amount.")
    round_initial_counts: bool = Field(False, description="Round fractional counts.")
    max_events: Annotated[Whole, Field(ge=1, le=10**18)] = Field(
        10**8, description="A trajectory with more events stops the run."
    )
    # Left out, these two are not written into an exact run's config.
    tolerance: Annotated[Number, Field(ge=1e-12, le=1e-2)] | None = Field(
        None, description="Relative, of numerical integration; 1e-6 by default."
    )
    audit: Audit | None = Field(
        None,
        description="Exact simulations that check an approximation: true, false, or a number.",
    )

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.has_problem:
            return self
        for key in ("model", "output"):
            if not getattr(self, key):
                raise Invalid(f"`{key}` is missing.", key)
        for number, output in enumerate(self.output):
            if output.misfit:
                message = "a `misfit` needs measurements, as from `petab: problem.yaml`."
                raise Invalid(message, "output", number, "misfit")
        return self

    @property
    def has_problem(self) -> bool:
        """Whether `petab` is a whole problem, which supplies what the config leaves out."""
        return is_petab_problem(self.petab or "")

    @property
    def simulator_kind(self) -> SimulatorKind:
        return SIMULATORS[self.simulator]

    @property
    def model_gives(self) -> OutputForm:
        return self.simulator_kind.gives

    @property
    def model_error(self) -> float:
        """The relative error of a solver, and zero for an exact simulator."""
        return 0 if self.model_gives is OutputForm.SAMPLES else self.tolerance or DEFAULT_TOLERANCE
