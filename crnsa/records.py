"""The record of a run, or of a comparison: a result's `run`, with a type for each part.

A record writes the keys that it was given, in their order. That includes keys which only another
release knows, so a file comes through opening and merging as it was.
"""

from collections.abc import Callable, Mapping
from typing import Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, PrivateAttr, model_serializer, model_validator

from crnsa.diagnostics import kinds
from crnsa.diagnostics.diagnostic import MomentAt
from crnsa.noise import OutputForm
from crnsa.simulators import SIMULATORS, SimulatorKind

Number = int | float  # a plain `float` would write 5 back as 5.0
Precision = Number | dict[str, Number]  # for every moment, or for each

AGREES, DISAGREES, NOT_CHECKED = "agrees", "disagrees", "could not be checked"


class Record(BaseModel):
    model_config = ConfigDict(extra="allow", frozen=True, defer_build=True, protected_namespaces=())
    _keys: list[str] = PrivateAttr()

    @model_validator(mode="wrap")
    @classmethod
    def _keep_the_order(cls, given: Any, validate: Callable[[Any], Self]) -> Self:
        record = validate(given)
        if record is not given:
            record._keys = list(given)
        return record

    @model_serializer(mode="wrap")
    def _write_in_order(self, serialize: Callable[[Self], dict[str, Any]]) -> dict[str, Any]:
        data = serialize(self)
        return {key: data[key] for key in self._keys}

    def as_data(self) -> dict[str, Any]:
        return self.model_dump(mode="json")

    def changed(self, **changes: Any) -> Self:
        """A copy, in which a new key comes last."""
        return self.model_validate(self.as_data() | changes)


class SavedConfig(Record):
    """The resolved config, as plain data. Only the keys that reports read are declared."""

    parameters: dict[str, Any]  # a fixed value, or a distribution's keys
    groups: dict[str, list[str]] = {}
    pairs: bool = False
    degree: int = 1
    interventions: list[dict[str, Any]] = []
    samples: Any = None
    correlations: list[Any] = []
    model: str | None = None  # a Python function has none
    conditions: dict[str, dict[str, Any]] = {}
    output: list[dict[str, Any]] = []
    tolerance: Number | None = None
    audit: bool | int | None = None


class StudyRecord(Record):
    """What was asked."""

    scheme: str
    simulator: str | None = None  # a Python function has none
    model_name: str = "crnsa"
    model_sha256: str | None = None  # of the file
    network_sha256: str | None = None  # of what was simulated
    samples_sha256: str | None = None
    petab_sha256: str | None = None  # of a whole problem's tables
    approximation_sha256: str | None = None
    has_library_constants: bool = False
    samples_warnings: list[str] = []
    formula_warnings: list[str] = []
    petab_warnings: list[str] = []
    names: dict[str, str] = {}  # by id
    channels: list[str] = []
    histograms: dict[str, list[str]] = {}  # the labels of each one's bins
    statistics: dict[str, str] = {}  # the kind, by output
    unreported: list[tuple[str, Number]] = []  # statistics that serve others, with their times
    config: SavedConfig
    notices: list[str] = []
    versions: dict[str, str] = {}

    @property
    def approximation(self) -> SimulatorKind | None:
        """The simulator, unless it is exact."""
        kind = SIMULATORS[self.simulator] if self.simulator else None
        return None if kind is None or kind.is_exact else kind

    @property
    def gives(self) -> OutputForm:
        return SIMULATORS[self.simulator].gives if self.simulator else OutputForm.SAMPLES


class NextCheck(Record):
    """When the precision is next checked, so that a resumed run stops at the same step."""

    precision: Precision
    step: int
    steps_needed: int | None


class Censoring(Record):
    output: str
    time: Number
    share: Number  # of the simulations
    matters: bool


class Patterns(Record):
    """The shares of an output's trajectories that show each pattern, at its last time."""

    output: str
    time: Number
    rising: Number = 0  # still on the way to its extreme
    gained: Number = 0  # by those near the end, as a part of the spans of all paths together
    level: Number = 0  # on a plateau, or among fluctuations that are all alike
    missed: Number = 0  # a cycle
    doubled: Number = 0
    miscounted: Number = 0  # the part of a trajectory's cycles that those two make up, on average
    dying: Number = 0  # its cycles fade or stop, without noise
    unlike: Number = 0  # of the pairs of successive intervals, and not of the trajectories


class Extent(Record):
    """How far a run got."""

    steps: int
    simulations: int
    seed: int | None = None
    seeds: list[int] = []  # in the place of `seed`, after merging several
    pilot_simulations: int = 0
    complete: bool = True
    stopped_by: Literal["precision", "steps", "time_limit"] | None = None
    time_limit: Number | None = None  # in seconds
    precision: Precision | None = None
    next_check: NextCheck | None = None
    missable_probability: float | None = None  # one run in 20 misses a behaviour this rare
    shard: str | None = None  # as in 3/10
    censored: list[Censoring] = []
    patterns: list[Patterns] = []

    def precision_of(self, moment: str) -> float | None:
        return self.precision.get(moment) if isinstance(self.precision, dict) else self.precision

    @property
    def censored_at_last_times(self) -> list[Censoring]:
        """One for each output. Earlier, most samples are censored as a matter of course."""
        in_order = sorted(self.censored, key=lambda entry: entry.time)
        return list({entry.output: entry for entry in in_order}.values())


class AuditEstimate(Record):
    output: str
    time: Number | None
    moment: str
    quantity: str
    value: float | None
    sigma: float | None
    doubtful: bool

    @property
    def subject(self) -> MomentAt:
        return MomentAt(self.output, self.time, self.moment)

    @property
    def doubt(self) -> str | None:
        return kinds.few_steps.name if self.doubtful else None


class ShareBound(Record):
    """How far an approximation's shares of one moment can be from the exact ones."""

    output: str
    time: Number | None
    moment: str
    bound: float | None  # None where it gives no shares

    @property
    def subject(self) -> MomentAt:
        return MomentAt(self.output, self.time, self.moment)


class Audit(Record):
    """How an approximation compares with exact simulations."""

    verdict: str  # AGREES, DISAGREES or NOT_CHECKED
    conclusion: str
    is_warning: bool
    differs: bool | None = None  # clearly, though perhaps in a smaller system or at an earlier time
    is_exact: bool = False  # the network is linear, so the approximation has no error
    simulations: int
    parameter_vectors: int = 0
    shrink: Number = 1  # how many times fewer molecules were simulated
    end: Number | None = None  # an earlier time, at which the simulations had to stop
    estimates: list[AuditEstimate]
    bounds: list[ShareBound] = []

    @property
    def is_of_0_2(self) -> bool:
        """That release bounded no shares, and warned only of a clear difference."""
        return self.differs is None

    @property
    def objects(self) -> bool:
        return self.is_warning if self.is_of_0_2 else bool(self.differs)


class SpotCheckCounts(Record):
    solves: int  # that were repeated at a finer tolerance
    off: int


class FewCopies(Record):
    """A species with so few copies that its noise changes the mean of a nonlinear rate."""

    species: str
    reaction: str
    copies: Number  # on average, where it matters
    shift: Number  # a rough estimate of what that does to an output's mean, as a part of it


class RareBehaviour(Record):
    """What the model does too seldom for a run's steps, though it matters to the shares."""

    subject: MomentAt
    parameters: dict[str, float]  # a vector that shows it; those that it depends on come first
    value: float  # of the moment there
    expected: float  # by the fit, or else the average
    probability: float
    steps_needed: int  # to be sure of meeting it
    share: float  # of the moment's variance, were it included


class Corners(Record):
    """What the edges and corners of the ranges showed."""

    step: int  # at which they were tried
    vectors: int
    failed: int  # of those
    rare: list[RareBehaviour]


class BurnIn(Record):
    """How long exact simulation runs for a steady state, over parameters and conditions."""

    phase: str  # "before" time 0, or from then to a steady "output"
    typical: Number
    shortest: Number
    longest: Number


class Checks(Record):
    """How an approximation was checked. All but the audit are a solver's checks of itself."""

    audit: Audit | None = None  # a time limit may fall before it
    unresolved: list[MomentAt] = []  # where the solver's own error is not small
    negative: list[str] = []  # outputs that are a species, and were seen below zero
    without_a_peak: list[str] = []  # outputs whose extreme lies on a plateau
    spot_checks: SpotCheckCounts | None = None
    few_copies: FewCopies | None = None
    corners: Corners | None = None  # under any simulator
    burn_in: list[BurnIn] = []  # under one that gives samples


class Run(StudyRecord, Extent, Checks):
    """The three parts side by side, as the JSON has them."""

    @classmethod
    def of(cls, study: StudyRecord, extent: Extent, checks: Checks) -> Self:
        opening = {"scheme": study.scheme, "simulator": study.simulator}
        return cls.model_validate(opening | extent.as_data() | study.as_data() | checks.as_data())

    @property
    def study(self) -> StudyRecord:
        """What was asked, with any keys that this release does not know."""
        others = Extent.model_fields | Checks.model_fields
        return StudyRecord(**{key: x for key, x in self.as_data().items() if key not in others})

    @property
    def checks(self) -> Checks:
        return Checks(**{key: x for key, x in self.as_data().items() if key in Checks.model_fields})

    @property
    def studies(self) -> list[StudyRecord]:
        return [self]


class Choice(Record):
    """One of the runs of a comparison."""

    config: str  # its name
    scheme: str
    simulator: str
    steps: int
    simulations: int
    seed: int
    study: StudyRecord


class Comparison(Record):
    per: int | None  # the simulations by which each constant is divided
    choices: list[Choice] = Field(min_length=1)

    @property
    def studies(self) -> list[StudyRecord]:
        return [choice.study for choice in self.choices]

    @property
    def names(self) -> dict[str, str]:
        """Those on which all its models agree."""
        first, *others = (study.names for study in self.studies)
        return {id: name for id, name in first.items() if all(o.get(id) == name for o in others)}


def read_record(data: Mapping[str, Any]) -> Run | Comparison:
    """Raises ValueError if it is damaged."""
    return Comparison.model_validate(data) if "choices" in data else Run.model_validate(data)
