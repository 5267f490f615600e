"""A network ready to simulate: rules and functions written out, and amounts in molecules.

Its formulas hold only uncertain parameters (`symbol`), variables (`state`) and the time.
"""

from collections.abc import Iterator
from dataclasses import dataclass

from crnsa.network.expression import Expr

MAX_COUNT = 2.0**52  # past this, a double cannot round to a count
# How far from a whole number rounding errors may have moved a count.
ABSOLUTE_SLACK, RELATIVE_SLACK = 1e-9, 1e-13


@dataclass(frozen=True)
class Variable:
    """A species that takes part in reactions (a count), or anything else that an event sets."""

    name: str
    initial: Expr
    is_count: bool


@dataclass(frozen=True)
class Reaction:
    id: str
    rate: Expr
    needs: dict[str, int]  # its rate is zero while it lacks these
    changes: dict[str, int]
    is_net: bool = False  # its law is forward minus backward, but was not split


@dataclass(frozen=True)
class Assignment:
    variable: str
    value: Expr
    scale: Expr  # to molecules; evaluated after the assignments before this one


@dataclass(frozen=True)
class Event:
    id: str
    trigger: Expr
    delay: Expr
    priority: Expr | None
    assignments: tuple[Assignment, ...]
    initially_true: bool
    persistent: bool
    uses_trigger_values: bool


@dataclass(frozen=True)
class Network:
    parameters: tuple[str, ...]
    variables: tuple[Variable, ...]
    reactions: tuple[Reaction, ...]
    events: tuple[Event, ...]
    switches: tuple[Expr, ...]  # the times at which a rate or a trigger may change by itself
    outputs: tuple[Expr, ...]
    rounds_counts: bool

    def formulas(self) -> Iterator[Expr]:
        yield from (variable.initial for variable in self.variables)
        yield from (reaction.rate for reaction in self.reactions)
        for event in self.events:
            yield from (event.trigger, event.delay, *filter(None, [event.priority]))
            for assignment in event.assignments:
                yield from (assignment.value, assignment.scale)
        yield from self.switches
        yield from self.outputs

    @property
    def has_stops(self) -> bool:
        """Whether anything but a reaction can change the state or the rates."""
        return bool(self.events or self.switches)
