"""The bound on all of `init`'s work, and the prices by which that work is counted.

Both are in CPU seconds of an ordinary processor. Nothing is timed, so a model gets the same config
however fast or busy the machine is. Work is priced before it starts, or is given a limit on its
steps or events that the budget can pay for.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from crnsa.formulas.expression import Expr, descendants
from crnsa.formulas.operators import LIBM
from crnsa.network.equations import RateEquations
from crnsa.simulation.compiler.formulas import whole_exponent
from crnsa.simulation.failures import SimulationFailure
from crnsa.simulation.kernel import Status

Progress = Callable[[str, float], None]  # what is being done, and the part of the budget spent

SECONDS = 18.0  # which leaves some of twenty for starting Python

# Fitted to timings of curated BioModels; `make first-runs` shows how they hold.
_READING_A_PART, _BUILDING_A_PART = 1.6e-4, 4e-5
_COMPILING_ANYTHING, _COMPILING_A_PART = 0.2, 5e-5
# Only so many parts become code of their own. Larger models are walked from tables.
_WRITING_OUT_A_PART, _MOST_WRITTEN_OUT = 1.7e-3, 1_000
_COMPILING_AN_EVENT = 0.01  # and as much for each of its assignments; all are written out
_ORDERING_AN_ENTRY = 2e-6  # of the solver's matrix, whose factors may fill all of it
_AN_OPERATION = 2.5e-10
_OPERATIONS_A_FUNCTION = 40  # such as a power or a logarithm
_OPERATIONS_OF_ALL_STAGES = 3  # for one of a rate, which each stage of a solver's step evaluates


class Budget:
    def __init__(self, progress: Progress = lambda *_: None) -> None:
        self.seconds, self.spent = SECONDS, 0.0
        self.omitted: list[str] = []  # what there was no time for, as nouns for a sentence
        self._progress, self._activity = progress, ""

    @property
    def left(self) -> float:
        return max(self.seconds - self.spent, 0)

    def begin(self, activity: str) -> None:
        self._activity = activity
        self.spend(0)

    def spend(self, seconds: float) -> None:
        self.spent += seconds
        self._progress(self._activity, min(self.spent / self.seconds, 1))

    def allows(self, seconds: float, what: str) -> bool:
        """Whether so much is left. If not, the config will say that `what` was omitted."""
        if seconds > self.left:
            self.omit(what)
        return seconds <= self.left

    def omit(self, what: str) -> None:
        if what not in self.omitted:
            self.omitted.append(what)


class OverBudget(SimulationFailure):
    """A simulation was given up for its cost, and for no fault of the model."""

    def __init__(self, time: float = 0, steps: int = 0) -> None:
        super().__init__(f"there was no time to follow it past time {time:.3g}")
        self.status, self.time = Status.TOO_MANY_EVENTS, time
        self.steps = steps  # that a solver was allowed


def operations_in(formulas: Iterable[Expr]) -> int:
    """The cost of evaluating them once, in additions. Their constant parts are not counted."""
    operations = 0
    for node in descendants(formulas):
        is_function = node.op in LIBM and not (node.op == "pow" and whole_exponent(node))
        if node.args and not node.is_constant:
            operations += _OPERATIONS_A_FUNCTION if is_function else len(node.args) - 1
    return operations


@dataclass(frozen=True)
class Prices:
    """Of the work on one model."""

    parts: int  # its flows, the operations in its formulas, and their derivatives
    rate_operations: int  # to evaluate all its formulas once
    derivatives: int
    event_parts: int  # its events, and their assignments
    unknowns: int

    @classmethod
    def of(cls, equations: RateEquations) -> "Prices":
        nodes = [node for node in descendants(equations.followed) if node.args]
        derivatives = sum(len(node.names("state")) for node in nodes)
        operations = operations_in(equations.followed)
        parts = len(equations.flows) + len(nodes) + derivatives
        event_parts = sum(1 + len(event.assignments) for event in equations.events)
        return cls(parts, operations, derivatives, event_parts, equations.integrated)

    @property
    def reading(self) -> float:
        return _READING_A_PART * self.parts

    @property
    def building(self) -> float:
        """Of a study from its settings."""
        return _BUILDING_A_PART * self.parts

    @property
    def compiling(self) -> float:
        """Of a solver or an exact simulator."""
        return (
            _COMPILING_ANYTHING
            + _COMPILING_A_PART * self.parts
            + _WRITING_OUT_A_PART * min(self.parts, _MOST_WRITTEN_OUT)
            + _COMPILING_AN_EVENT * self.event_parts
            + _ORDERING_AN_ENTRY * self.unknowns**2
        )

    def solver_step(self, operations: float) -> float:
        """For one parameter vector. The solver's own count of `operations` takes every rate law
        for a small one."""
        formulas = _OPERATIONS_OF_ALL_STAGES * self.rate_operations + self.derivatives
        return _AN_OPERATION * (operations + formulas)
