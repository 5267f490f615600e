"""Put each rate in the form that is cheapest to evaluate at every event."""

import math
from collections.abc import Set

from crnsa.network.expression import ONE, Expr, apply, state
from crnsa.network.network import Reaction
from crnsa.simulation.formulas import whole_exponent


def propensity(reaction: Reaction, counts: set[str]) -> Expr:
    """The rate, cut off while reactants are lacking, with its constant factors gathered."""
    above, below = _factors(reaction.rate)
    constant = apply("mul", *(f for f in above if f.is_constant)) / apply(
        "mul", *(f for f in below if f.is_constant)
    )
    above, below = ([f for f in side if not f.is_constant] for side in (above, below))
    rate = apply("mul", constant, *above) / apply("mul", *below)
    # Mass action vanishes by itself when a reactant runs out.
    is_mass_action = not below and all(f.op == "state" and f.name in counts for f in above)
    enough = [
        apply("le", number, state(name))
        for name, number in reaction.needs.items()
        if not (is_mass_action and number == 1 and state(name) in above)
    ]
    if not enough:
        return rate
    return apply("if", enough[0] if len(enough) == 1 else apply("and", *enough), rate, 0)


def sign_setters(rate: Expr, counts: Set[Expr]) -> list[Expr] | None:
    """The constants of a rate that only adds and multiplies them with counts, so that it is
    valid if they are. None for any other rate."""
    if rate.is_constant:
        is_valid = rate.op == "number" and 0 <= rate.value < math.inf
        return [] if is_valid else None if rate.op == "number" else [rate]
    if rate in counts:
        return []
    if rate.op not in ("add", "mul", "if"):
        return None
    parts = [sign_setters(arg, counts) for arg in rate.args[rate.op == "if" :]]
    return None if None in parts else [constant for part in parts for constant in part or ()]


def _factors(formula: Expr) -> tuple[list[Expr], list[Expr]]:
    """The factors of the numerator and of the denominator."""
    if formula.is_constant:
        return [formula] * (formula is not ONE), []
    if formula.op == "mul":
        parts = [_factors(arg) for arg in formula.args]
        return [f for part in parts for f in part[0]], [f for part in parts for f in part[1]]
    if formula.op == "div":
        above, below = _factors(formula.args[0])
        return above, [*below, formula.args[1]]
    if formula.op == "pow" and formula.args[0].op == "state" and whole_exponent(formula):
        return [formula.args[0]] * whole_exponent(formula), []
    return [formula], []
