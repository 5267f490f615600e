"""A network ready to simulate: rules and functions written out, and amounts in molecules.

Its formulas hold only uncertain parameters (`symbol`), variables (`state`) and the time.
"""

import dataclasses
import hashlib
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

from crnsa.formulas.expression import ZERO, Expr, node_table, state
from crnsa.network.statistics import Tracked, tracked_formulas

DEFAULT_TOLERANCE = 1e-6  # relative, of every numerical integration
MAX_COUNT = 2.0**52  # past this, a double cannot round to a count
# How far from a whole number rounding errors may have moved a count.
ABSOLUTE_SLACK, RELATIVE_SLACK = 1e-9, 1e-13
STEADY = math.inf  # as a time: once the state has settled


@dataclass(frozen=True)
class Span:
    """The stretch of time that a trajectory covers, as formulas of its parameters.

    What comes before time 0 only prepares the state: no output or statistic sees it. An output
    whose time is past the `end` is read at the end. A solver whose end is STEADY goes on until the
    state has settled.
    """

    start: Expr = ZERO  # never after 0
    end: Expr | None = None  # without one, the last of the outputs' times


FROM_ZERO = Span()


@dataclass(frozen=True)
class Variable:
    """A species that takes part in reactions (a count), or anything else that can change."""

    name: str
    initial: Expr
    is_count: bool


@dataclass(frozen=True)
class Reaction:
    id: str
    rate: Expr
    reactants: dict[str, int]  # its rate is zero while it lacks these
    changes: dict[str, int]
    is_net: bool = False  # its law is forward minus backward, but was not split

    @property
    def sides(self) -> tuple[dict[str, int], dict[str, int]]:
        """The left and the right of its equation."""
        names = self.reactants | self.changes
        after = {s: self.reactants.get(s, 0) + self.changes.get(s, 0) for s in names}
        return self.reactants, {s: n for s, n in after.items() if n}


@dataclass(frozen=True)
class RateRule:
    variable: str
    rate: Expr


@dataclass(frozen=True)
class Assignment:
    variable: str
    value: Expr
    scale: Expr  # to molecules, in the compartment's size just before the event


@dataclass(frozen=True)
class Event:
    id: str
    trigger: Expr
    delay: Expr
    priority: Expr | None
    assignments: tuple[Assignment, ...]
    initially_true: bool | Expr  # whether the trigger counts as true just before the start
    persistent: bool
    uses_trigger_values: bool

    @property
    def resizes_what_it_sets(self) -> bool:
        """Whether it sets a concentration, and also the size of that compartment."""
        targets = {assignment.variable for assignment in self.assignments}
        return any(assignment.scale.names("state") & targets for assignment in self.assignments)


@dataclass(frozen=True)
class Network:
    parameters: tuple[str, ...]
    variables: tuple[Variable, ...]
    reactions: tuple[Reaction, ...]
    events: tuple[Event, ...]
    switches: tuple[Expr, ...]  # the times at which a rate or a trigger may change by itself
    outputs: tuple[Expr, ...]
    rounds_counts: bool
    statistics: tuple[Tracked, ...] = ()
    # Whether a rate, a trigger or a statistic changes between events, and so must be integrated.
    # Step functions of time then read BREAKPOINT_TIME, as in the rate equations.
    is_smooth: bool = False
    rate_rules: tuple[RateRule, ...] = ()
    span: Span = FROM_ZERO

    @property
    def counts(self) -> set[str]:
        return {variable.name for variable in self.variables if variable.is_count}

    @property
    def has_breakpoints(self) -> bool:
        """Whether anything but a reaction can change the state or the rates."""
        return bool(self.events or self.switches or self.is_smooth)

    @property
    def unknowns(self) -> list[Expr]:
        """The variables that are integrated."""
        return [state(rule.variable) for rule in self.rate_rules]

    @property
    def followed(self) -> list[Expr]:
        """The formulas that matter all along a trajectory."""
        triggers = [event.trigger for event in self.events]
        rates = [x.rate for x in self.reactions] + [x.rate for x in self.rate_rules]
        return [*triggers, *rates, *tracked_formulas(self.statistics, self.outputs)]

    @property
    def clocks(self) -> dict[Expr, Expr]:
        """The variables that a pulse may read in place of the time, each with its speed."""
        return {state(rule.variable): rule.rate for rule in self.rate_rules}

    def moves(self, formula: Expr) -> bool:
        """Whether a formula changes between events."""
        reads_a_rule = any(("state", rule.variable) in formula.leaves for rule in self.rate_rules)
        return self.is_smooth and (formula.is_smooth_in_time or reads_a_rule)

    def digest(self) -> str:
        """A hash of what is simulated, whatever the notes and encoding of its file."""
        parts: list[Any] = [self.parameters, self.variables, self.reactions, self.events]
        parts += [self.switches, self.outputs, self.rounds_counts]
        # crnsa 0.1.0 ran such an event wrongly, so its saved runs of it must not be continued.
        if any(event.resizes_what_it_sets for event in self.events):
            parts.append("concentrations in the size before the event")
        if self.statistics or self.is_smooth:
            parts += [self.statistics, self.is_smooth, self.rate_rules]
        if self.span != FROM_ZERO:
            parts.append(self.span)
        return digest_of(parts)


def digest_of(parts: list[Any]) -> str:
    """Saved runs hold this hash, so the order of the fields that it walks must not change."""
    formulas: list[Expr] = []

    def plain(item: Any) -> Any:
        if isinstance(item, Expr):
            formulas.append(item)
            return None
        if dataclasses.is_dataclass(item):
            return [plain(getattr(item, field.name)) for field in dataclasses.fields(item)]
        return [plain(part) for part in item] if isinstance(item, tuple) else item

    structure = [plain(part) for part in parts]
    return hashlib.sha256(repr((structure, node_table(formulas))).encode()).hexdigest()


T = TypeVar("T")


def rewritten(item: T, rewrite: Callable[[Expr], Expr]) -> T:
    """A network, or any part of one, with `rewrite(formula)` in place of each formula."""

    def walk(part: Any) -> Any:
        if isinstance(part, Expr):
            return rewrite(part)
        if dataclasses.is_dataclass(part) and not isinstance(part, type):
            names = [field.name for field in dataclasses.fields(part)]
            return dataclasses.replace(part, **{name: walk(getattr(part, name)) for name in names})
        return tuple(map(walk, part)) if isinstance(part, tuple) else part

    result: T = walk(item)
    return result
