"""An experiment's network as one of its conditions has it, for what inspects a network."""

from collections.abc import Iterator
from dataclasses import replace
from typing import TypeVar

from crnsa.formulas.expression import ZERO, Expr, apply, number, state, substitute
from crnsa.network.equations import RateEquations
from crnsa.network.experiment import IS_BEFORE, is_hidden, neutral_inputs
from crnsa.network.network import Event, Network, rewritten

System = TypeVar("System", bound=Network | RateEquations)


def in_condition(system: System, condition: int) -> System:
    """Return it with numbers in the place of its hidden inputs."""
    if not (inputs := neutral_inputs(system.parameters, condition)):
        return system
    done: dict[Expr, Expr] = {}

    def fill(leaf: Expr) -> Expr:
        return number(inputs[leaf.name]) if leaf.name in inputs else leaf

    filled = rewritten(system, lambda formula: substitute(formula, fill, done))
    return replace(filled, parameters=tuple(x for x in system.parameters if x not in inputs))


def given_amounts(system: Network | RateEquations) -> Iterator[tuple[Event, str, Expr]]:
    """Yield the molecules that one condition adds or sets, where the parameters alone say how
    many, each with its event and its species."""
    counts = {variable.name for variable in system.variables if variable.is_count}
    for event in (event for event in system.events if is_hidden(event.id)):
        for each in event.assignments:
            value = substitute(each.value, lambda x: ZERO if x.name == IS_BEFORE else x)
            terms = value.args if value.op == "add" else (value,)
            amount = apply("add", *(term for term in terms if term is not state(each.variable)))
            if each.variable in counts and amount.is_constant and amount is not ZERO:
                yield event, each.variable, amount


def stated_amounts(system: Network | RateEquations, conditions: int) -> list[tuple[str, Expr]]:
    """Return the molecules that species start from or are given, in any of the conditions."""
    found = []
    for condition in range(max(conditions, 1)):
        own = in_condition(system, condition)
        found += [(x.name, x.initial) for x in own.variables if x.is_count]
        found += [(species, amount) for _, species, amount in given_amounts(own)]
    return list(dict.fromkeys(found))
