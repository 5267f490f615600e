"""SBML events between the steps of a solver."""

from crnsa.formulas.expression import Expr
from crnsa.network.equations import RateEquations
from crnsa.network.network import Event
from crnsa.simulation.compiler.ir import Value, where
from crnsa.simulation.compiler.workspace import View
from crnsa.simulation.continuous.linear_noise.path_record import Kind, PathRecord
from crnsa.simulation.events import Events
from crnsa.simulation.kernel import Kernel, Status


class SolverEvents(Events):
    """Adds what only a solver needs. It has no noise with which to order events of equal
    priority, and the linear noise approximation must be able to follow each firing back."""

    def __init__(self, kernel: Kernel[RateEquations], record: PathRecord | None) -> None:
        super().__init__(kernel)
        self.record, self.integrated = record, {x.name for x in kernel.network.unknowns}
        ranked = [event for event in self.events if event.priority]
        self.order_matters = self.layout.integer_table(
            event in ranked
            and any(_interact(event, other) for other in ranked if other is not event)
            for event in self.events
        )
        self.is_tied = self.layout.slots()
        self.assigned_values = [a.value for event in self.events for a in event.assignments]

    def on_comparing(self, work: View, entry: Value, is_tied: Value, is_higher: Value) -> None:
        matters = self.kernel.integers[work.integer[entry + 1] + self.order_matters]
        # Counts the events of the highest priority so far whose order can matter.
        tied = work.integer[self.is_tied]
        work.integer[self.is_tied] = where(is_higher, matters, where(is_tied, tied + matters, tied))

    def before_firing(self, lane: Value, index: int, entry: Value) -> None:
        kernel, work, event = self.kernel, self.kernel.work.lane(lane), self.events[index]
        kernel.fail_if(work.integer[self.is_tied] > 1, Status.RANDOM_ORDER, index, lane)
        work.integer[self.is_tied] = 0
        if self.record is None:
            return
        # Noise is followed through the values as they are now, so they must not be out of date.
        for k, assignment in enumerate(event.assignments):
            if assignment.value.names("state") & self.integrated:
                is_current = work.formulas().real(assignment.value).equals(work.real[entry + 2 + k])
                kernel.fail_if(~is_current, Status.INTERFERING_EVENTS, index, lane)
        self.record.add(lane, Kind.FIRING, [(self.layout.variables, self.record.size)], index)


def _interact(a: Event, b: Event) -> bool:
    """Whether the order of two events can change anything."""
    return bool(_sets(a) & (_sets(b) | _reads(b)) or _sets(b) & _reads(a))


def _sets(event: Event) -> set[str]:
    return {assignment.variable for assignment in event.assignments}


def _reads(event: Event) -> set[str]:
    """While it waits for its turn."""
    formulas: list[Expr] = [assignment.scale for assignment in event.assignments]
    if not event.uses_trigger_values:
        formulas += [assignment.value for assignment in event.assignments]
    if not event.persistent:
        formulas.append(event.trigger)
    if event.priority:
        formulas.append(event.priority)
    return set().union(*(formula.names("state") for formula in formulas))
