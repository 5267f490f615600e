"""Statistics of a whole trajectory, such as its maximum: as they are asked for, and as a simulator
keeps them up."""

import enum
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

from crnsa.errors import SettingError
from crnsa.formulas.expression import TIME, Expr, apply, fold, number, state
from crnsa.formulas.operators import TRUTH_VALUED

INTEGRALS = ("average", "integral")
OF_A_CONDITION = ("first_time", "ever")
OF_CYCLES = ("cycles", "period")
T = TypeVar("T")  # a value in a kernel, or an array of many trajectories


class Measure(enum.Enum):
    """What a statistic's value is, which decides how finely it can be known."""

    LEVEL = enum.auto()  # in the units of its formula
    AREA = enum.auto()  # in those units, times the time
    TIME = enum.auto()
    COUNT = enum.auto()


class StatisticKind(NamedTuple):
    measure: Measure
    marks: tuple[str, ...] = ()  # the statistics with which a figure shows where it comes from


_PEAK, _TROUGH, _ARRIVAL = ("max", "time_of_max"), ("min", "time_of_min"), OF_A_CONDITION
KINDS = {
    "max": StatisticKind(Measure.LEVEL, _PEAK),
    "min": StatisticKind(Measure.LEVEL, _TROUGH),
    "amplitude": StatisticKind(Measure.LEVEL, _PEAK + _TROUGH),
    "time_of_max": StatisticKind(Measure.TIME, _PEAK),
    "time_of_min": StatisticKind(Measure.TIME, _TROUGH),
    "average": StatisticKind(Measure.LEVEL),
    "integral": StatisticKind(Measure.AREA),
    "first_time": StatisticKind(Measure.TIME, _ARRIVAL),
    "ever": StatisticKind(Measure.COUNT, _ARRIVAL),
    "cycles": StatisticKind(Measure.COUNT),
    "period": StatisticKind(Measure.TIME),
    "firings": StatisticKind(Measure.COUNT),
}


LAST_PARTS = (0.1, 0.25, 0.5)  # of a window, over which an extreme's gain is measured
ALIKE = 1.3  # the factor within which two intervals are alike


class ExtremeFacts(NamedTuple, Generic[T]):
    """How a trajectory came to its maximum, and left it. For a minimum, read them upside down."""

    highest: T
    span: T  # from its lowest to its highest
    fall: T  # from its highest to where it ends
    dip: T  # the deepest fall after which it still went higher
    gains: Sequence[T]  # by how much the highest grew in each of the `LAST_PARTS`


class CycleFacts(NamedTuple, Generic[T]):
    """The intervals between a trajectory's rises, and its swings within them."""

    intervals: T  # their number
    total: T
    shortest: T
    longest: T
    alike: T  # the pairs of successive intervals that are alike
    alike_length: T  # the total of those pairs
    wait: T  # from the last rise to the end
    first_swing: T
    previous_swing: T  # the last but one
    last_swing: T


def extremes_in(kind: str) -> int:
    """Count the extremes on which a statistic rests."""
    return len({"max", "min"}.intersection(KINDS[kind].marks))


def count_facts(kind: str) -> int:
    if kind in OF_CYCLES:
        return len(CycleFacts._fields)
    return extremes_in(kind) * (len(ExtremeFacts._fields) - 1 + len(LAST_PARTS))


@dataclass(frozen=True)
class Statistic:
    """What an output asks for, over the window from `start` to each of its times."""

    kind: str
    start: float = 0.0
    between: tuple[float | Expr, ...] = ()  # a cycle rises from below one to above the other
    reaction: str = ""  # whose firings are counted
    is_read_at_start: bool = False  # one of the output's times is `start` itself
    has_before: bool = False  # the trajectory may begin before time 0


@dataclass(frozen=True)
class Tracked:
    """A statistic of one of a network's output formulas, which its kernel must keep up."""

    output: int
    kind: str
    start: float
    conditions: tuple[Expr, ...] = ()  # what is waited for; or, for cycles, being low and high
    counted: tuple[tuple[str, int], ...] = ()  # reactions, each with what a firing counts


def tracked(output: int, statistic: Statistic, formula: Expr) -> Tracked:
    conditions: tuple[Expr, ...] = ()
    if statistic.kind in OF_CYCLES:
        low, high = statistic.between
        conditions = apply("lt", formula, low), apply("lt", high, formula)
    elif statistic.kind in OF_A_CONDITION:
        if not fold(formula, _is_condition):
            raise SettingError(
                f"`{statistic.kind}` waits for a condition to be true, and this is a number. "
                "Compare it with something, as in `formula: X >= 10`.",
                *("output", output),
            )
        conditions = (formula,)
    return Tracked(output, statistic.kind, statistic.start, conditions)


def _is_condition(node: Expr, arguments_are: list[bool]) -> bool:
    if node.op == "number":
        return node.value in (0, 1)
    return node.op in TRUTH_VALUED or (node.op == "if" and all(arguments_are[1:]))


def total_of(output: int) -> Expr:
    """The variable that adds up an output's integral, or its firings. No id holds a space."""
    return state(f"total of output {output + 1}")


def within_window(statistic: Statistic, rate: Expr) -> Expr:
    is_late = statistic.start or statistic.has_before
    return apply("if", apply("le", statistic.start, TIME), rate, 0) if is_late else rate


def from_integral(statistic: Statistic, integral: Expr, integrand: Expr) -> Expr:
    """The formula of an `integral` or an `average`, where a variable holds the integral."""
    if statistic.kind == "integral":
        return integral
    average = integral / (TIME - statistic.start)
    if not statistic.is_read_at_start:
        return average
    return apply("if", apply("lt", statistic.start, TIME), average, integrand)


def asked(statistics: Sequence[Statistic | None]) -> list[tuple[int, Statistic]]:
    """Each output that has a statistic, by its number."""
    return [(output, statistic) for output, statistic in enumerate(statistics) if statistic]


def tracked_formulas(statistics: Sequence[Tracked], outputs: Sequence[Expr]) -> list[Expr]:
    """All that is evaluated along a trajectory for their sake."""
    return [x for each in statistics for x in each.conditions or (outputs[each.output],)]


def window_starts(statistics: Sequence[Tracked]) -> list[Expr]:
    """An integrator must stop at these, so that no step lies partly in a window."""
    return [number(start) for start in sorted({each.start for each in statistics}) if start]
