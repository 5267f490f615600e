"""Sort a result's estimates by what they are about."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace

from crnsa.config.naming.labels import Labels
from crnsa.config.observable import Observable
from crnsa.report.numbers import time_text
from crnsa.result import Estimate, ResultData

MOMENT_WORDS = {
    "mean": "mean",
    "variance": "variance",
    "cv": "coefficient of variation",
    "fano": "Fano factor",
    "raw2": "second raw moment",
    "raw3": "third raw moment",
    "raw4": "fourth raw moment",
    "central3": "third central moment",
    "central4": "fourth central moment",
}
MAX_TIMES_IN_FULL = 2  # an output with more times becomes a series


def moment_heading(moment: str, title: str) -> str:
    words = MOMENT_WORDS.get(moment, moment)
    return f"{words[:1].upper()}{words[1:]} of {title}"


def as_opening(title: str) -> str:
    """With a capital, unless it starts with a name, whose case matters."""
    return title[0].upper() + title[1:] if title.startswith(("the ", "whether ")) else title


def stem_of(observable: Observable) -> str:
    """For the names of its figures' files, which scripts rely on."""
    if observable.time is None or observable.has_one_time:
        return replace(observable.output, name=observable.label).title
    preposition = "up to" if observable.statistic else "at"
    return f"{observable.label} {preposition} time {time_text(observable.time)}"


@dataclass
class Subject:
    """One output at one time, or one weighted set of outputs."""

    observable: Observable
    # (moment, quantity) → parameter, by its name for people → estimate
    estimates: dict[tuple[str, str], dict[str | None, Estimate]] = field(default_factory=dict)

    @property
    def output(self) -> str:
        return self.observable.label

    @property
    def time(self) -> float | None:
        return self.observable.time

    @property
    def title(self) -> str:
        return self.observable.title

    @property
    def stem(self) -> str:
        return stem_of(self.observable)

    @property
    def moments(self) -> list[str]:
        return list(dict.fromkeys(moment for moment, _ in self.estimates))

    def get(self, moment: str, quantity: str, parameter: str | None = None) -> Estimate | None:
        return self.estimates.get((moment, quantity), {}).get(parameter)

    def by_parameter(self, moment: str, quantity: str) -> dict[str, Estimate]:
        """A quantity's estimates by parameter, group, pair, reaction or intervention."""
        estimates = self.estimates.get((moment, quantity), {})
        return {name: estimate for name, estimate in estimates.items() if name is not None}

    def first_present(self, moment: str, *quantities: str) -> str | None:
        """The first of the quantities that has estimates by parameter."""
        return next((name for name in quantities if self.by_parameter(moment, name)), None)


@dataclass(frozen=True)
class Series:
    """Many like subjects, shown as one row each: times, a histogram's bins, or conditions."""

    title: str
    stem: str  # as a subject's
    heading: str  # of the column that names the rows
    rows: dict[str, Subject]

    @property
    def is_course(self) -> bool:
        return self.heading == "Time"

    @property
    def is_of_conditions(self) -> bool:
        return self.heading == "Condition"

    @property
    def first(self) -> Subject:
        """It stands for all the rows, which have the same quantities."""
        return next(iter(self.rows.values()))

    @property
    def last(self) -> Subject:
        return list(self.rows.values())[-1]

    def column(
        self, moment: str, quantity: str, parameter: str | None = None
    ) -> list[Estimate | None]:
        return [subject.get(moment, quantity, parameter) for subject in self.rows.values()]


def subjects_of(estimates: Iterable[Estimate], labels: Labels) -> list[Subject]:
    subjects: dict[tuple[str, float | None], Subject] = {}
    for estimate in estimates:
        key = estimate.output, estimate.time
        if key not in subjects:
            subjects[key] = Subject(labels.observable(*key))
        by_parameter = subjects[key].estimates.setdefault((estimate.moment, estimate.quantity), {})
        by_parameter[estimate.parameter and labels.parameters[estimate.parameter]] = estimate
    return list(subjects.values())


def sections(result: ResultData) -> list[Subject | Series]:
    """The subjects in order, with a histogram's bins, or a long time course, as one series."""
    alike: dict[Observable | tuple[str, bool], list[Subject]] = {}
    for subject in subjects_of(result.estimates, result.labels):
        if subject.observable.bin:
            alike.setdefault(replace(subject.observable, bin=None), []).append(subject)
        else:
            alike.setdefault((subject.output, subject.time is None), []).append(subject)

    arranged: list[Subject | Series] = []
    for shared, subjects in alike.items():
        if isinstance(shared, Observable):
            rows = {str(subject.observable.bin): subject for subject in subjects}
            histogram = replace(shared, is_histogram=True).label
            when = Observable(name=histogram, time=shared.time, is_steady=shared.is_steady)
            stem = f"the bins of {when.title}"
            arranged.append(Series(f"each bin of {shared.title}", stem, "Bin", rows))
        elif len(subjects) > MAX_TIMES_IN_FULL:
            subjects.sort(key=lambda subject: subject.time or 0)
            rows = {time_text(subject.time or 0): subject for subject in subjects}
            label = subjects[0].output
            title = result.labels.over_time(label).title_over_time
            arranged.append(Series(title, f"{label} over time", "Time", rows))
        else:
            arranged += subjects
    return arranged


def pair_names(result: ResultData) -> set[str]:
    """As the subjects have them."""
    labels = result.labels
    return {name for label, name in labels.parameters.items() if label in labels.pairs}
