"""What a report shows: each output's conditions side by side, and of many outputs only a few."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from crnsa.config.observable import Observable, common_to
from crnsa.config.sections.coordinates import ALL_OUTPUTS
from crnsa.report.findings.ranking import SHARES
from crnsa.report.numbers import time_text
from crnsa.report.subjects import MAX_TIMES_IN_FULL, Series, Subject, sections, stem_of
from crnsa.result import Estimate, ResultData

_MOST_OUTPUTS_IN_FULL = 8
_MOST_WITH_A_MISFIT = 4  # the others then come from the data, and are not the user's choice

Rows = dict[str, Subject]


@dataclass(frozen=True)
class Averages:
    """A time course, or a histogram's bins, in each condition. Only its averages are shown."""

    title: str
    stem: str
    heading: str  # as a series has
    by_condition: dict[str, Rows]

    @property
    def row_names(self) -> list[str]:
        names = list(dict.fromkeys(name for rows in self.by_condition.values() for name in rows))
        return sorted(names, key=float) if self.heading == "Time" else names

    def column(self, condition: str, row_names: Sequence[str]) -> list[Estimate | None]:
        rows = self.by_condition[condition]
        return [rows[name].get("mean", "average") if name in rows else None for name in row_names]


Part = Subject | Series | Averages


@dataclass(frozen=True)
class Arrangement:
    parts: list[Part]  # each gets tables and figures
    overviewed: dict[str, list[Subject]]  # every output if there are many, and else none


def arrange(result: ResultData) -> Arrangement:
    every, misfits = sections(result), result.labels.misfits
    foremost = {*map(_output, every[:1]), *misfits}
    every.sort(key=lambda section: _output(section) not in misfits)  # they sum up all the others
    outputs: dict[str, list[Subject]] = {}
    for section in every:
        outputs.setdefault(_output(section), []).extend(_subjects(section))
    are_many = _are_many(outputs, _MOST_WITH_A_MISFIT if misfits else _MOST_OUTPUTS_IN_FULL)
    if are_many:
        if result.labels.is_weighted:
            foremost.add(ALL_OUTPUTS)
        others = [x for x in every if _output(x) not in foremost] if result.shows_all else []
        every = [x for x in every if _output(x) in foremost] + others

    parts: list[Part] = []
    compared = {label for label, subjects in outputs.items() if _has_conditions(subjects)}
    pending = set(compared)
    for section in every:
        label = _output(section)
        if label in pending:
            pending.remove(label)
            parts += _side_by_side(outputs[label])
        if label not in compared or result.shows_all:
            parts.append(section)
    return Arrangement(parts, outputs if are_many else {})


def _subjects(section: Subject | Series) -> list[Subject]:
    return [section] if isinstance(section, Subject) else list(section.rows.values())


def _output(section: Subject | Series) -> str:
    return _subjects(section)[0].observable.output.label


def _are_many(outputs: Mapping[str, Sequence[Subject]], most: int) -> bool:
    """An overview takes shares, since nothing else has one scale for all outputs."""
    firsts = [subjects[0] for label, subjects in outputs.items() if label != ALL_OUTPUTS]
    has_shares = any(x.first_present(moment, *SHARES) for x in firsts for moment in x.moments)
    return has_shares and len(firsts) > most


def _has_conditions(subjects: Sequence[Subject]) -> bool:
    conditions = {subject.observable.condition for subject in subjects}
    return len(conditions) > 1 and None not in conditions


def _side_by_side(subjects: Sequence[Subject]) -> Iterator[Part]:
    """For the subjects of one output. A time course is taken at its last time, and as a whole."""
    is_course = len({subject.time for subject in subjects} - {None}) > MAX_TIMES_IN_FULL
    alike: dict[object, Rows] = {}
    courses: dict[str, Rows] = {}
    bins: dict[float | None, dict[str, Rows]] = {}
    places = {x: i for i, x in enumerate(dict.fromkeys(x.observable.condition for x in subjects))}
    for subject in sorted(subjects, key=lambda x: (places[x.observable.condition], x.time or 0)):
        observable, condition = subject.observable, subject.observable.condition or ""
        when = "last" if is_course and subject.time is not None else subject.time
        if observable.bin:
            bins.setdefault(subject.time, {}).setdefault(condition, {})[str(observable.bin)] = (
                subject
            )
            continue
        kind = observable.is_histogram, observable.is_steady, when
        alike.setdefault(kind, {})[condition] = subject
        if when == "last" and not observable.is_set:
            courses.setdefault(condition, {})[time_text(subject.time or 0)] = subject
    yield from sorted(map(_across_conditions, alike.values()), key=_is_set)
    if courses:
        common = _common([x for course in courses.values() for x in course.values()])
        title = f"Average of {common.title_over_time}, by condition"
        yield Averages(title, f"{common.label} over time", "Time", courses)
    for by_condition in bins.values():
        binned = next(x for rows in by_condition.values() for x in rows.values()).observable.output
        title = f"Probability of each bin of {binned.title}, by condition"
        yield Averages(title, f"{stem_of(binned)} bins", "Bin", by_condition)


def _is_set(section: Subject | Series) -> bool:
    return _subjects(section)[0].observable.is_set


def _across_conditions(rows: Rows) -> Subject | Series:
    first, *others = rows.values()
    if not others:
        return first
    common, own = _common([first, *others]), first.observable
    if all(subject.time == first.time for subject in others):
        common = replace(
            common, time=own.time, is_steady=own.is_steady, is_whole_course=own.is_whole_course
        )
        return Series(common.title, stem_of(common), "Condition", rows)
    rows = {f"{name} at time {time_text(x.time or 0)}": x for name, x in rows.items()}
    return Series(f"{common.title} at its last time", f"{common.label} last", "Condition", rows)


def _common(subjects: Sequence[Subject]) -> Observable:
    return common_to(
        [replace(x.observable, condition=None, names_condition=False) for x in subjects]
    )
