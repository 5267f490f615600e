"""Whether a network's rates and outputs are linear in its counts.

Its mean and its covariance then obey closed equations, which are just those that `ode` and `lna`
solve (Gadgil, Lee and Othmer, Bull. Math. Biol. 67, 901).
"""

import math
from collections.abc import Set

import numpy as np

from crnsa.formulas.derivatives import Differentiator
from crnsa.formulas.expression import ZERO, Expr, descendants, evaluator, factors, fold, state
from crnsa.network.experiment import is_hidden
from crnsa.network.network import Event, Network, Reaction
from crnsa.network.statistics import INTEGRALS


def is_first_order(network: Network, references: Set[str] = frozenset()) -> bool:
    """`references` are the inputs that hold other outputs' values, which have noise too."""
    noisy = network.counts | {rule.variable for rule in network.rate_rules} | set(references)
    is_replayed = any(x.names("symbol") & references for x in network.outputs if not x.is_constant)
    formulas = [x.rate for x in network.reactions] + [x.rate for x in network.rate_rules]
    return (
        not is_replayed
        and all(degree_in(formula, noisy) <= 1 for formula in (*formulas, *network.outputs))
        and all(map(_stops_by_itself, network.reactions))
        and all(_is_linear(event, noisy) for event in network.events)
        and not _rounds_at_an_event(network)
        and all(each.kind in (*INTEGRALS, "firings") for each in network.statistics)
    )


def _stops_by_itself(reaction: Reaction) -> bool:
    """A rate is cut off while the reaction lacks reactants, which is no linear thing to do."""
    numerator, _ = factors(reaction.rate)
    return all(n == 1 and state(name) in numerator for name, n in reaction.reactants.items())


def _is_linear(event: Event, noisy: Set[str]) -> bool:
    """It comes at a time that no noise moves, and passes noise only to what has some."""
    timing = event.trigger, event.delay, event.priority or ZERO
    return not any(degree_in(formula, noisy) for formula in timing) and all(
        degree_in(each.value * each.scale, noisy) <= (1 if each.variable in noisy else 0)
        for each in event.assignments
    )


def _rounds_at_an_event(network: Network) -> bool:
    """Whether one takes a fraction of a count, as in X / 4. Rounding that is not linear."""
    gradient = Differentiator([state(name) for name in network.counts])
    slopes = [
        slope
        for event in network.events
        for each in event.assignments
        if each.variable in network.counts
        for slope in gradient(each.value * each.scale).values()
    ]
    # One evaluation would see only one arm of a choice, such as that between conditions.
    slopes += [arm for x in descendants(slopes) if x.op == "if" for arm in x.args[1:]]
    # At irrational values, a slope is whole only if it is so at all values.
    leaves = [x for x in descendants(slopes) if not x.args and x.op != "number"]
    evaluate = evaluator({leaf: math.log(2 + i) for i, leaf in enumerate(leaves)})
    values = np.array([evaluate(slope) for slope in slopes])
    return not np.allclose(values, values.round(), rtol=1e-9, atol=0)


def degree_in(formula: Expr, variables: Set[str]) -> float:
    """Return a formula's degree as a polynomial in some variables. Infinite if it is none."""

    def visit(node: Expr, degrees: list[float]) -> float:
        if node.name in variables and (node.op == "state" or is_hidden(node.name)):
            return 1
        if not any(degrees):
            return 0
        if node.op == "mul":
            return sum(degrees)
        keeps_the_degree = (
            node.op in ("add", "neg")
            or (node.op == "div" and not degrees[1])
            or (node.op == "if" and not degrees[0])
        )
        return max(degrees) if keeps_the_degree else math.inf

    return fold(formula, visit)
