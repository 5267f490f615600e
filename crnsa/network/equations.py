"""A model as rate equations, x′ = Σ rate × change, ready to integrate.

As in a Network, rules and functions are written out, and species are in molecules. But they need
not be whole, and rates may vary smoothly with time.
"""

from dataclasses import dataclass

from crnsa.formulas.expression import Expr, state
from crnsa.network.network import FROM_ZERO, Event, Span, Variable, digest_of
from crnsa.network.statistics import Tracked, tracked_formulas


@dataclass(frozen=True)
class Flow:
    """A reaction, or a rate rule, which is a flow into one variable and makes no noise."""

    id: str
    rate: Expr
    changes: tuple[tuple[str, Expr], ...]  # each variable, with its stoichiometry
    is_reaction: bool = True
    is_net: bool = False  # its law is forward minus backward, but was not split


@dataclass(frozen=True)
class RateEquations:
    parameters: tuple[str, ...]
    # First the species that react, then others that are integrated, then the rest.
    variables: tuple[Variable, ...]
    integrated: int  # how many of them are; the rest change only at events
    flows: tuple[Flow, ...]
    events: tuple[Event, ...]
    switches: tuple[Expr, ...]  # the times at which a rate or a trigger may jump by itself
    outputs: tuple[Expr, ...]
    statistics: tuple[Tracked, ...] = ()  # integrals and firings are variables instead
    paired: frozenset[str] = frozenset()  # the species whose pairs a law counts, as in P (P − 1)
    span: Span = FROM_ZERO

    rounds_counts = False

    @property
    def counts(self) -> set[str]:
        """The variables that are whole numbers."""
        return set()

    @property
    def unknowns(self) -> list[Expr]:
        return [state(variable.name) for variable in self.variables[: self.integrated]]

    @property
    def reactions(self) -> tuple[Flow, ...]:
        return tuple(flow for flow in self.flows if flow.is_reaction)

    @property
    def followed(self) -> list[Expr]:
        """The formulas that matter all along the path."""
        formulas = [event.trigger for event in self.events]
        for flow in self.flows:
            formulas += [flow.rate, *(change for _, change in flow.changes)]
        return formulas + tracked_formulas(self.statistics, self.outputs)

    @property
    def clocks(self) -> dict[Expr, Expr]:
        """Each variable that a rate rule drives by time alone, with its speed."""
        moving = {x.name for x in self.unknowns}
        rules = [flow for flow in self.flows if not flow.is_reaction]
        return {state(f.id): f.rate for f in rules if not f.rate.names("state") & moving}

    def digest(self) -> str:
        """A hash of what is solved, whatever the notes and encoding of its file."""
        parts = [self.parameters, self.variables, self.flows, self.events, self.switches]
        span = [] if self.span == FROM_ZERO else [self.span]
        return digest_of([*parts, self.outputs, self.statistics, *span])
