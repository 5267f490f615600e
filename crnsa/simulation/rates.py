"""Put each rate in the form that is cheapest to evaluate at every event."""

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
