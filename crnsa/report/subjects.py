"""Sort a result's estimates by what they are about."""

import itertools
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from crnsa.report.numbers import time_text
from crnsa.report.titles import Title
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
_MAX_TIMES_IN_FULL = 2  # an output with more times becomes a series


def moment_heading(moment: str, title: str) -> str:
    words = MOMENT_WORDS.get(moment, moment)
    return f"{words[:1].upper()}{words[1:]} of {title}"


@dataclass
class Subject:
    """One output at one time, or one weighted set of outputs."""

    output: str
    time: float | None
    is_whole_course: bool = False  # the set of all an output's times
    named: Title | None = None  # its output, if that has more to it than a label
    # (moment, quantity) → parameter → estimate
    estimates: dict[tuple[str, str], dict[str | None, Estimate]] = field(default_factory=dict)

    @property
    def title(self) -> str:
        named = self.named or Title(self.output)
        if self.time is None:
            return named.words + " over all its times" * self.is_whole_course
        return named.at(self.time)

    @property
    def stem(self) -> str:
        """For the names of its figures' files, which scripts rely on."""
        if self.time is None:
            return self.output + " over all its times" * self.is_whole_course
        return f"{self.output} {'up to' if self.statistic else 'at'} time {time_text(self.time)}"

    @property
    def statistic(self) -> str | None:
        return self.named.statistic if self.named else None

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
    """Many like subjects, shown as one row each: a time course, or a histogram's bins."""

    title: str
    stem: str  # as a subject's
    heading: str  # of the column that names the rows
    rows: dict[str, Subject]

    @property
    def is_course(self) -> bool:
        return self.heading == "Time"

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


def subjects_of(estimates: Iterable[Estimate], run: Mapping[str, Any]) -> list[Subject]:
    subjects: dict[tuple[str, float | None], Subject] = {}
    for estimate in estimates:
        label = estimate.output, estimate.time
        if label not in subjects:
            subjects[label] = Subject(*label, named=Title.of(estimate.output, run))
        by_parameter = subjects[label].estimates.setdefault(
            (estimate.moment, estimate.quantity), {}
        )
        by_parameter[estimate.parameter] = estimate
    timed = {output for output, time in subjects if time is not None}
    for subject in subjects.values():
        subject.is_whole_course = subject.time is None and subject.output in timed
    return list(subjects.values())


def sections(result: ResultData) -> list[Subject | Series]:
    """The subjects in order, with a histogram's bins, or a long time course, as one series."""
    histogram_of = _owners(result.run.get("histograms", {}))
    alike: dict[tuple[str, str, float | None], list[Subject]] = {}
    for subject in subjects_of(result.estimates, result.run):
        if subject.output in histogram_of:
            key = "bins", histogram_of[subject.output], subject.time
        else:
            key = "set" if subject.time is None else "times", subject.output, None
        alike.setdefault(key, []).append(subject)

    arranged: list[Subject | Series] = []
    for (kind, name, time), subjects in alike.items():
        if kind == "bins":
            rows = {_bin_range(subject.output): subject for subject in subjects}
            binned = Title.binned(name, result.run).at(time or 0)
            stem = f"the bins of {name} at time {time_text(time or 0)}"
            arranged.append(Series(f"each bin of {binned}", stem, "Bin", rows))
        elif len(subjects) > _MAX_TIMES_IN_FULL:
            subjects.sort(key=lambda subject: subject.time or 0)
            rows = {time_text(subject.time or 0): subject for subject in subjects}
            arranged.append(
                Series(Title.of(name, result.run).over_time, f"{name} over time", "Time", rows)
            )
        else:
            arranged += subjects
    return arranged


def _bin_range(label: str) -> str:
    """A bin's label ends with "in [low, high)" or "outside [low, high]"."""
    before, _, bounds = label.rpartition(" [")
    return "outside " * before.endswith(" outside") + f"[{bounds}"


def pair_names(result: ResultData) -> set[str]:
    """A comma does not tell a pair, since a group's name may itself hold one."""
    config = result.run.get("config", {})
    if not config.get("pairs"):
        return set()
    group_of = _owners(config["groups"])
    uncertain = [name for name, entry in config["parameters"].items() if isinstance(entry, dict)]
    factors = dict.fromkeys(group_of.get(name, name) for name in uncertain)
    return {f"{first},{second}" for first, second in itertools.combinations(factors, 2)}


def _owners(members_by_owner: Mapping[str, Iterable[str]]) -> dict[str, str]:
    owners: dict[str, str] = {}
    for owner, members in members_by_owner.items():
        owners |= dict.fromkeys(members, owner)
    return owners
