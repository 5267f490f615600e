"""What is done to a model: its conditions, and the outputs that use each other's values.

One kernel serves a whole experiment. What differs between its runs comes in as hidden inputs, which
follow the uncertain parameters. No id holds a space, so none of them is mistaken for one.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from crnsa.formulas.expression import Expr
from crnsa.network.network import STEADY, Event

CONDITION = "input: condition"  # its number; the one past the last means none
START, END = "input: start", "input: end"
PREPARES = "input: prepares"  # the `before` phase is solved alone, and nothing ends it
RESUMES = "input: resumes"  # that phase goes on from a state that was solved for
ROUND = "input: round"  # of replays; what reads a value that is not yet known rests
HIDDEN = "hidden: "  # prefix of the variables and the events that an experiment adds
IS_BEFORE = f"{HIDDEN}is before time 0"
JUST_BEFORE_ZERO = -1e-30  # where the model's clock stands while it settles
WITHOUT_END = 1e15  # doses

Changes = tuple[tuple[str, Expr], ...]  # ids, with formulas in which species are molecules


def is_hidden(name: str) -> bool:
    return name.startswith(("input: ", HIDDEN))


def describe_event(event: Event) -> str:
    return event.id.removeprefix(HIDDEN) if is_hidden(event.id) else f'event "{event.id}"'


def resumed_value(variable: str) -> str:
    return f"input: resumed {variable}"


class Reading(NamedTuple):
    """One value of a trajectory."""

    output: int
    time: float  # or STEADY
    condition: int = 0


class Reference(NamedTuple):
    """A reading as another output's formula sees it. None stands for that output's own."""

    output: int
    time: float | None
    condition: int | None

    @property
    def name(self) -> str:
        return f"input: output {self.output} at {self.time} in {self.condition}"

    def seen_from(self, reader: Reading) -> Reading:
        time = reader.time if self.time is None else self.time
        condition = reader.condition if self.condition is None else self.condition
        return Reading(self.output, time, condition)


@dataclass(frozen=True)
class Before:
    """A phase that ends at time 0."""

    set: Changes
    duration: float  # or STEADY


@dataclass(frozen=True)
class Dose:
    add: Changes
    set: Changes
    time: float
    every: float
    count: float


@dataclass(frozen=True)
class Condition:
    name: str
    set: Changes = ()
    before: Before | None = None
    doses: tuple[Dose, ...] = ()

    @property
    def starts_steady(self) -> bool:
        return self.before is not None and self.before.duration == STEADY

    @property
    def first_time(self) -> float:
        """On the model's own clock."""
        if self.before is None:
            return 0.0
        return JUST_BEFORE_ZERO if self.starts_steady else -self.before.duration


@dataclass(frozen=True)
class Experiment:
    conditions: tuple[Condition, ...] = ()  # with none, the model runs as it is, as number 0
    references: Mapping[str, Reference] = field(default_factory=dict)  # by their inputs' names
    labels: Sequence[str] = field(default=(), compare=False)  # of the config's outputs

    @property
    def has_before(self) -> bool:
        return any(condition.before for condition in self.conditions)

    def condition(self, number: int) -> Condition:
        return self.conditions[number] if self.conditions else Condition("")

    def label(self, reading: Reading | Reference) -> str:
        """For a message."""
        output, _, number = reading
        label = self.labels[output] if output < len(self.labels) else "a part of an output"
        if number is None or number >= len(self.conditions):
            return label
        return f"{label} ({self.conditions[number].name})"


def neutral_inputs(parameters: Iterable[str], condition: int = 0) -> dict[str, float]:
    """Return a value for each hidden input among a kernel's `parameters`: a condition from its
    start, with 1 for the other outputs' values, which is safe to divide by."""
    values = {
        name: float(name.startswith("input: output")) for name in filter(is_hidden, parameters)
    }
    return values | {CONDITION: condition} if CONDITION in values else values
