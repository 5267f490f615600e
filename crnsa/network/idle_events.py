"""Find the events that can never fire, since their triggers never turn from false to true.

What is said is proved from the signs of the rates, so some such events go unnoticed.
"""

import math
from collections import ChainMap, defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace

from crnsa.errors import listing
from crnsa.formulas.bounds import UNKNOWN, Bounds, bounds_of, truth
from crnsa.formulas.expression import ZERO, Expr, apply, state, symbol
from crnsa.network.equations import RateEquations
from crnsa.network.network import Event, Network
from crnsa.noise import Array

_TIME = Bounds(0.0, math.inf, may_rise=True)
_REMEDY = (
    'To fire such an event at time 0, set initialValue="false" on its trigger (SBML Level 3), or '
    "in Antimony write `at (condition), t0=false: …`."
)


def idle_event_notices(
    network: Network | RateEquations, probes: Mapping[str, Array], ordinary: int
) -> Iterator[str]:
    """`probes` span each uncertain parameter's range; the first `ordinary` are typical draws."""
    if not network.events:
        return
    whole = _Reach(network, {name: Bounds(x.min(), x.max()) for name, x in probes.items()})
    idle = whole.idle_events()
    if missed := [event for event in idle if not whole.is_false_at_start(event)]:
        yield (
            f"{_named(missed)} can never fire. A trigger fires only when it turns from false to "
            f"true, and here it is true from the start, if at all. {_REMEDY}"
        )
    if unmet := [event for event in idle if whole.is_false_at_start(event)]:
        yield f"{_named(unmet)} can never fire, since the trigger is never true."
    doubtful = [
        event
        for event in network.events
        if event.initially_true and event not in idle and not whole.is_false_at_start(event)
    ]
    sometimes: list[Event] = []
    for draw in range(ordinary if probes else 0):
        if not doubtful:
            break
        one = _Reach(network, {name: Bounds(x[draw], x[draw]) for name, x in probes.items()})
        if true_at_start := [event for event in doubtful if not one.is_false_at_start(event)]:
            doubtful = [event for event in doubtful if event not in true_at_start]
            sometimes += [event for event in one.idle_events() if event in true_at_start]
    if sometimes:
        yield (
            f"{_named(sometimes)} can never fire for some values of the parameters, at which the "
            f"trigger is true from the start. {_REMEDY}"
        )


def _named(events: list[Event]) -> str:
    names = listing(f'"{event.id}"' for event in events)
    return f"Events {names}" if len(events) > 1 else f"Event {names}"


class _Reach:
    """Where a network's variables can go, with its parameters within some bounds."""

    def __init__(self, network: Network | RateEquations, parameters: Mapping[str, Bounds]) -> None:
        self.network, counts = network, network.counts
        self.at_start = {symbol(name): bounds for name, bounds in parameters.items()}
        for variable in network.variables:
            is_whole = variable.name in counts
            initial = apply("floor", variable.initial + 0.5) if is_whole else variable.initial
            self.at_start[state(variable.name)] = bounds_of(initial, self.start_of)

    def start_of(self, leaf: Expr) -> Bounds:
        return Bounds(0.0, 0.0) if leaf.op == "time" else self.at_start[leaf]

    def is_false_at_start(self, event: Event) -> bool:
        return not truth(bounds_of(event.trigger, self.start_of)).high

    def idle_events(self) -> list[Event]:
        """At first none is taken to fire. Each that can may then make others able to."""
        reads_state = any(event.trigger.names("state") for event in self.network.events)
        changes = _changes(self.network) if reads_state else {}  # or else they cannot matter
        free = self.signs(changes)
        reach = {state(v.name): self.at_start[state(v.name)] for v in self.network.variables}
        for x, terms in changes.items():
            rates = [self.bounds(term, free) for term in terms]
            rises, falls = any(s.high > 0 for s in rates), any(s.low < 0 for s in rates)
            low, high = free[x].low if falls else reach[x].low, math.inf if rises else reach[x].high
            reach[x] = Bounds(low, high, rises, falls)
        idle = list(self.network.events)
        while able := [event for event in idle if self.can_fire(event, reach)]:
            idle = [event for event in idle if event not in able]
            targets = [state(each.variable) for event in able for each in event.assignments]
            reach |= {x: free[x] for x in targets}
        return idle

    def can_fire(self, event: Event, reach: Mapping[Expr, Bounds]) -> bool:
        trigger = truth(self.bounds(event.trigger, reach))
        return trigger.high > 0 and (trigger.may_rise or not event.initially_true)

    def bounds(self, formula: Expr, variables: Mapping[Expr, Bounds]) -> Bounds:
        def of_leaf(leaf: Expr) -> Bounds:
            return _TIME if leaf.op == "time" else variables.get(leaf) or self.at_start[leaf]

        return bounds_of(formula, of_leaf)

    def signs(self, changes: Mapping[Expr, list[Expr]]) -> dict[Expr, Bounds]:
        """Bounds that say only which variables are never negative: counts, and those that start
        from 0 or more and that nothing lowers once they are 0."""
        variables = [state(variable.name) for variable in self.network.variables]
        counts = set(map(state, self.network.counts))
        found = counts | {x for x in variables if self.at_start[x].low >= 0}
        assigned = defaultdict(list)
        for event in self.network.events:
            for each in event.assignments:
                assigned[state(each.variable)].append(each.value * each.scale)
        readers = defaultdict(set)
        for x in variables:
            for formula in (*changes.get(x, ()), *assigned[x]):
                for name in formula.names("state"):
                    readers[state(name)].add(x)
        free = {x: replace(UNKNOWN, low=0.0) if x in found else UNKNOWN for x in variables}
        unchecked = found - counts
        while unchecked:
            x = unchecked.pop()
            at_zero = ChainMap({x: Bounds(0.0, 0.0)}, free)
            effects = [self.bounds(term, at_zero) for term in changes.get(x, ())]
            effects += [self.bounds(value, free) for value in assigned[x]]
            if any(effect.low < 0 for effect in effects):
                found.remove(x)
                free[x] = UNKNOWN
                unchecked |= (readers[x] & found) - counts
        return free


def _changes(network: Network | RateEquations) -> dict[Expr, list[Expr]]:
    """The terms of each variable's rate of change."""
    terms = defaultdict(list)
    if isinstance(network, RateEquations):
        for flow in network.flows:
            for name, stoichiometry in flow.changes:
                terms[state(name)].append(flow.rate * stoichiometry)
        return terms
    for reaction in network.reactions:
        for name, change in reaction.changes.items():
            rate = apply("max", reaction.rate, ZERO)  # a negative one would stop the run
            terms[state(name)].append(rate * change)
    for rule in network.rate_rules:
        terms[state(rule.variable)].append(rule.rate)
    return terms
