"""Find the hubs: species whose count is a factor of many rates.

A reaction with the rate `hub × rest` runs at the rate `rest` on a clock that the hub's count
drives. So a change in that count changes one clock, and none of the rates.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from crnsa.formulas.expression import ZERO, Expr, apply, factors, state
from crnsa.simulation.exact.sparse.activity import Activity

_FEWEST_MEMBERS = 3  # a clock costs more than it saves for fewer


@dataclass(frozen=True)
class Factored:
    """A rate as `hub × rest`, where the rest does not read the hub."""

    hub: str | None
    rest: Expr


def with_hubs(rates: Sequence[Expr], counts: set[str], activity: Activity) -> list[Factored]:
    """Of the counts that are factors of a rate, its hub is the one that changes most often."""
    hubs = [
        max(_factor_counts(rate, counts), key=lambda name: activity.of_species[name], default=None)
        for rate in rates
    ]
    members = Counter(hubs)
    return [
        Factored(hub, _without(rate, hub))
        if hub is not None and members[hub] >= _FEWEST_MEMBERS
        else Factored(None, rate)
        for hub, rate in zip(hubs, rates, strict=True)
    ]


def _is_cut_off(rate: Expr) -> bool:
    return rate.op == "if" and rate.args[2] is ZERO


def _factor_counts(rate: Expr, counts: set[str]) -> list[str]:
    """The counts that multiply the rate, and that it reads nowhere else."""
    if _is_cut_off(rate):
        condition, law, _ = rate.args
        return [n for n in _factor_counts(law, counts) if n not in condition.names("state")]
    above, below = factors(rate)
    readings = Counter(name for factor in above + below for name in factor.names("state"))
    plain = [factor.name for factor in above if factor.op == "state"]
    return [name for name in plain if name in counts and readings[name] == 1]


def _without(rate: Expr, hub: str) -> Expr:
    if _is_cut_off(rate):
        condition, law, _ = rate.args
        return apply("if", condition, _without(law, hub), 0)
    above, below = factors(rate, lambda part: part.is_constant)
    above.remove(state(hub))
    return apply("mul", *above) / apply("mul", *below)
