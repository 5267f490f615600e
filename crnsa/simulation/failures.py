"""The state in which a kernel gave up, and the words that every simulator uses for it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from crnsa import limits
from crnsa.errors import RunError, listing
from crnsa.formulas.expression import BREAKPOINT_TIME, TIME, Expr, evaluator, state, symbol
from crnsa.network.experiment import is_hidden
from crnsa.network.network import Event
from crnsa.noise import Array
from crnsa.simulation.kernel import Status


@dataclass(frozen=True)
class Snapshot:
    time: float
    parameters: dict[str, float]
    variables: dict[str, float]

    @property
    def when(self) -> str:
        return f"at time {self.time:.6g}"

    def evaluator(self) -> Callable[[Expr], Array]:
        return evaluator(
            {symbol(name): value for name, value in self.parameters.items()}
            | {state(name): value for name, value in self.variables.items()}
            | {TIME: self.time, BREAKPOINT_TIME: self.time}
        )


class SimulationFailure(RunError):
    """A trajectory could not be finished."""

    status: Status
    time: float
    reaction: str | None = None

    def in_condition(self, name: str) -> "SimulationFailure":
        details = f"Condition: {name}\n{self.details}".rstrip()
        error = SimulationFailure(self.problem, remedy=self.remedy, details=details)
        error.status, error.time, error.reaction = self.status, self.time, self.reaction
        return error


def values(named: dict[str, float]) -> str:
    return ", ".join(
        f"{name} = {value:.10g}" for name, value in named.items() if not is_hidden(name)
    )


def failure(
    status: Status, at: Snapshot, problem: str, reaction: str | None = None, remedy: str = ""
) -> SimulationFailure:
    details = f"Parameters: {parameters}" if (parameters := values(at.parameters)) else ""
    error = SimulationFailure(problem, remedy=remedy, details=details)
    error.status, error.time, error.reaction = status, at.time, reaction
    return error


def about_events(events: Sequence[Event], status: Status, culprit: int, at: Snapshot) -> str | None:
    """The faults of events that every simulator can meet; None for any other."""
    if status == Status.BAD_TIMING:
        return (
            f'event "{events[culprit].id}" has a negative or undefined delay or priority {at.when}.'
        )
    if status == Status.TOO_MANY_PENDING:
        return (
            f'event "{events[culprit].id}" is triggered {at.when} while the limit of '
            f"{limits.PENDING_EVENTS:,} delayed events are waiting. Use a chain of reactions."
        )
    return None


def bad_rate(what: str, formula: Expr, rate: float, at: Snapshot) -> str:
    kind = "undefined (NaN)" if math.isnan(rate) else "infinite" if math.isinf(rate) else "negative"
    shown = f" ({rate:.6g})" if math.isfinite(rate) else ""
    names = [name for name in sorted(formula.names("state")) if not is_hidden(name)]
    read = [values({name: at.variables[name]}) for name in names]
    return f"{what} is {kind}{shown} {at.when}" + (f", with {listing(read)}." if read else ".")


def split_hint(reaction: str) -> str:
    return (
        " Its law is a forward rate minus a backward one. To split it into two reactions, "
        f"set `split: {{{reaction}: true}}`."
    )
