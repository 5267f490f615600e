"""The part of the rate equations that can reach an output. The rest is never solved, so it costs
nothing, and cannot move a result by so much as a digit."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace

from crnsa.formulas.expression import ZERO, Expr
from crnsa.network.equations import Flow, RateEquations
from crnsa.network.network import STEADY, Event
from crnsa.network.statistics import tracked_formulas


def relevant_part(equations: RateEquations) -> RateEquations:
    """The same outputs, from only the variables that they depend on. Every flow keeps its place,
    for the noise by reaction, and one that changes none of those variables has rate zero."""
    needed = _needed_variables(equations)

    def narrowed(flow: Flow) -> Flow:
        changes = tuple(change for change in flow.changes if change[0] in needed)
        return replace(flow, changes=changes, rate=flow.rate if changes else ZERO)

    events = [
        replace(event, assignments=tuple(a for a in event.assignments if a.variable in needed))
        for event in equations.events
    ]
    return replace(
        equations,
        variables=tuple(variable for variable in equations.variables if variable.name in needed),
        integrated=sum(unknown.name in needed for unknown in equations.unknowns),
        flows=tuple(map(narrowed, equations.flows)),
        events=tuple(event for event in events if event.assignments),
    )


def settling_part(equations: RateEquations, points: Iterable[tuple[int, float]]) -> RateEquations:
    """The part that must come to rest before the outputs at time STEADY can be read."""
    numbers = {output for output, time in points if time == STEADY}
    formulas = (x if i in numbers else ZERO for i, x in enumerate(equations.outputs))
    statistics = tuple(each for each in equations.statistics if each.output in numbers)
    return relevant_part(replace(equations, outputs=tuple(formulas), statistics=statistics))


def _needed_variables(equations: RateEquations) -> set[str]:
    sources: dict[str, set[str]] = defaultdict(set)  # what each variable depends on directly
    for flow in equations.flows:
        for name, stoichiometry in flow.changes:
            sources[name] |= _variables_in([flow.rate, stoichiometry])
    for event in equations.events:
        for assignment in event.assignments:
            formulas = [assignment.value, assignment.scale, *_timing(event)]
            sources[assignment.variable] |= _variables_in(formulas)
    tracked = tracked_formulas(equations.statistics, equations.outputs)
    needed = found = _variables_in([*equations.outputs, *tracked, *equations.switches])
    while found := set().union(*(sources[name] for name in found)) - needed:
        needed = needed | found
    return needed


def _timing(event: Event) -> list[Expr]:
    return [event.trigger, event.delay, event.priority or ZERO]


def _variables_in(formulas: Iterable[Expr]) -> set[str]:
    return {name for formula in formulas for name in formula.names("state")}
