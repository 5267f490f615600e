"""A diagnostic, its kind, and the names that its wording uses."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Concatenate, Generic, NamedTuple, ParamSpec, Protocol

from crnsa.diagnostics.remedies import Remedy
from crnsa.errors import listing

WARNING, NOTE = "warning", "note"  # the severities; a note is not among a result's `warnings`
_MOST_LISTED = 4
Facts = ParamSpec("Facts")


class MomentAt(NamedTuple):
    """One moment of an output at a time."""

    output: str
    time: int | float | None
    moment: str


class Naming(Protocol):
    """Says a result's labels with the model's names."""

    parameters: dict[str, str]

    def output(self, label: str) -> str: ...

    def title(self, label: str, time: float | None) -> str: ...


@dataclass(frozen=True)
class About:
    """What a diagnostic is about, for a sentence."""

    subjects: Sequence[MomentAt]
    names: Naming

    @property
    def outputs(self) -> str:
        """As in "X and Y"."""
        return _listed(self.names.output(subject.output) for subject in self.subjects)

    @property
    def points(self) -> str:
        """As in "X at time 1 and X at time 2"."""
        return _listed(self.names.title(output, time) for output, time, _ in self.subjects)

    @property
    def moments(self) -> str:
        """As in "the mean of X at time 1". The times are left out where there are several."""
        times = defaultdict(set)
        for output, time, moment in self.subjects:
            times[moment, output].add(time)
        phrases = []
        for (moment, output), (time, *others) in times.items():
            name = self.names.output(output) if others else self.names.title(output, time)
            phrases.append(f"the {moment} of {name}")
        return _listed(phrases)

    def parameters(self, labels: Iterable[str]) -> str:
        return _listed(self.names.parameters[label] for label in labels)


def _listed(phrases: Iterable[str]) -> str:
    return listing(dict.fromkeys(phrases), most=_MOST_LISTED)


@dataclass(frozen=True)
class Diagnostic:
    """One reason for doubt. Calling a kind makes one."""

    kind: str
    severity: str
    outputs: list[str]
    text: str = ""  # until it is `worded`
    doubtful: list[int] = field(default_factory=list)  # the estimates that it marks, by position
    # The rest is never saved.
    subjects: Sequence[MomentAt] = ()
    facts: Mapping[str, Any] = field(default_factory=dict)
    remedy: Remedy | None = None
    alike: Sequence[MomentAt] = ()  # it holds for these too, though its facts are not theirs

    def advising(self, remedy: Remedy | None) -> "Diagnostic":
        return replace(self, remedy=remedy)

    def standing_for(self, others: Iterable["Diagnostic"]) -> "Diagnostic":
        alike = [subject for other in others for subject in other.subjects]
        return replace(self, outputs=self.outputs + [x.output for x in alike], alike=alike)

    def worded(self, names: Naming) -> "Diagnostic":
        kind = KINDS[self.kind]
        problem = kind.wording(About(self.subjects, names), **self.facts)
        if self.alike:
            problem += f" The like holds for {About(self.alike, names).outputs}."
        if kind.remedy is Remedy.MORE_STEPS and self.remedy is not Remedy.MORE_STEPS:
            problem += " More steps may never settle this."
        return replace(self, text=f"{problem} {self.remedy.value}" if self.remedy else problem)

    def caution(self, names: Naming) -> str:
        """Return the sentence that must come before any finding, if its kind has one."""
        outputs = _listed(map(names.output, self.outputs))
        return KINDS[self.kind].caution.format(text=self.text, outputs=outputs)

    @classmethod
    def from_data(cls, data: Mapping[str, Any]) -> "Diagnostic":
        outputs, doubtful = list(map(str, data["outputs"])), list(data.get("doubtful", ()))
        return cls(str(data["kind"]), str(data["severity"]), outputs, str(data["text"]), doubtful)

    def as_data(self) -> dict[str, Any]:
        return {
            "kind": self.kind,
            "severity": self.severity,
            "outputs": list(self.outputs),
            "text": self.text,
            "doubtful": list(self.doubtful),
        }


@dataclass(frozen=True)
class Kind(Generic[Facts]):
    name: str
    wording: Callable[..., str]  # of an `About` and the facts
    remedy: Remedy | None
    severity: str
    caution: str  # may hold {outputs} and {text}

    def __call__(
        self, subjects: Iterable[MomentAt] = (), /, *_: Facts.args, **facts: Facts.kwargs
    ) -> Diagnostic:
        subjects = list(dict.fromkeys(subjects))
        outputs = list(dict.fromkeys(subject.output for subject in subjects))
        return Diagnostic(
            self.name, self.severity, outputs, subjects=subjects, facts=facts, remedy=self.remedy
        )


KINDS: dict[str, Kind[...]] = {}  # in the order of their cautions


def kind(
    remedy: Remedy | None = None, severity: str = WARNING, caution: str = ""
) -> Callable[[Callable[Concatenate[About, Facts], str]], Kind[Facts]]:
    """Make a kind of a function that words the problem. Its keyword arguments are the facts."""

    def register(wording: Callable[Concatenate[About, Facts], str]) -> Kind[Facts]:
        made: Kind[Facts] = Kind(wording.__name__, wording, remedy, severity, caution)
        KINDS[made.name] = made
        return made

    return register
