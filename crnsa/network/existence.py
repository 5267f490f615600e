"""The thesis's criterion for a process that cannot explode and has finite moments: there are
positive species weights under which every reaction that adds weight has a bounded rate
(thesis section 2.1)."""

import functools
import math
from collections.abc import Mapping

import numpy as np

from crnsa.errors import listing
from crnsa.formulas.bounds import UNKNOWN, Bounds, bounds_of, product
from crnsa.formulas.expression import Expr
from crnsa.network.experiment import is_hidden
from crnsa.network.first_order import degree_in
from crnsa.network.network import Event, Network, Reaction

_NOT_NEGATIVE = Bounds(0.0, math.inf)
_ONLY_SUFFICIENT = "The criterion is only sufficient, and many sound models fail it."


def existence(network: Network, ranges: Mapping[str, tuple[float, float]]) -> str:
    """Say whether a network meets the criterion. `ranges` bounds each uncertain parameter."""
    if not all(map(_is_covered, network.events)):
        return f"Not guaranteed: the criterion does not cover its events. {_ONLY_SUFFICIENT}"
    if any(
        network.moves(r.rate) and r.rate.names("state") - network.counts for r in network.reactions
    ):
        return f"Not guaranteed: the criterion does not cover its rate rules. {_ONLY_SUFFICIENT}"
    unbounded = _unbounded_reactions(network, {name: Bounds(*x) for name, x in ranges.items()})
    if not _weights_exist(network, unbounded):
        growing = [reaction.id for reaction in unbounded if sum(reaction.changes.values()) > 0]
        return (
            f"Not guaranteed: no weights stop every reaction with an unbounded rate, such as "
            f"{listing(growing, most=4)}, from adding weight. {_ONLY_SUFFICIENT}"
        )
    return (
        "Guaranteed: there are species weights under which every reaction that adds weight has a "
        "bounded rate. The counts cannot explode, and their moments are finite as far as those "
        "of these bounds and of the initial counts are."
    )


def _is_covered(event: Event) -> bool:
    """A dose comes only so often, so it may also add to what is there, or take a multiple."""
    most = 1 if is_hidden(event.id) else 0
    return all(degree_in(x.value, x.value.names("state")) <= most for x in event.assignments)


def _weights_exist(network: Network, reactions: list[Reaction]) -> bool:
    """Whether some weights w ≥ 1 have S w ≤ 0, where S holds these reactions' changes."""
    from scipy import optimize, sparse  # slow to import

    species = [variable.name for variable in network.variables if variable.is_count]
    if not reactions or not species:
        return True
    column_of = {name: column for column, name in enumerate(species)}
    changes = sparse.lil_array((len(reactions), len(species)))
    for row, reaction in enumerate(reactions):
        for name, change in reaction.changes.items():
            changes[row, column_of[name]] = change
    solution = optimize.linprog(
        np.ones(len(species)), A_ub=changes, b_ub=np.zeros(len(reactions)), bounds=(1, None)
    )
    return bool(solution.success)


def _unbounded_reactions(network: Network, ranges: dict[str, Bounds]) -> list[Reaction]:
    """Those whose rate has no bound over all counts, as far as interval arithmetic shows."""

    def bound(formula: Expr) -> Bounds:
        return bounds_of(formula, lambda leaf: ranges.get(leaf.name, _NOT_NEGATIVE), _of_saturation)

    assignments = [assignment for event in network.events for assignment in event.assignments]
    for variable in network.variables:
        if variable.is_count:
            continue
        # Only events change it, so it takes its initial value and those that they assign.
        values = [a.value * a.scale for a in assignments if a.variable == variable.name]
        ranges[variable.name] = UNKNOWN
        if all(value.is_constant for value in values):
            taken = [bound(value) for value in (variable.initial, *values)]
            ranges[variable.name] = Bounds(min(x.low for x in taken), max(x.high for x in taken))
    return [r for r in network.reactions if not math.isfinite(bound(r.rate).high)]


def _of_saturation(node: Expr, parts: Mapping[Expr, Bounds]) -> Bounds | None:
    """Bound the parts of a Hill law: x / (K + x) stays below 1, and so does 1 / (1 + x⁻ⁿ)."""
    first, last = node.args[0], node.args[-1]
    if node.op == "pow" and parts[first].low >= 0:  # then its extremes are at the corners
        corners = np.power.outer(*([parts[x].low, parts[x].high] for x in node.args))
        return Bounds(float(corners.min()), float(corners.max()))
    if node.op != "div" or last.op != "add" or parts[last].low <= 0:
        return None
    factors = list(first.args) if first.op == "mul" else [first]
    shared = next((factor for factor in factors if factor in last.args), None)
    if shared is None or any(parts[term].low < 0 for term in last.args):
        return None
    factors.remove(shared)
    return functools.reduce(product, (parts[factor] for factor in factors), Bounds(0.0, 1.0))
