"""Which of a model's parameters a first study varies, and why it leaves the others alone."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from crnsa.formulas.expression import Expr, descendants, evaluator, symbol
from crnsa.guide.planning.survey.time_scales import SPREAD
from crnsa.network.building.build_equations import EquationsBuilder
from crnsa.network.building.builder import Builder, BuildOptions
from crnsa.network.equations import RateEquations
from crnsa.network.model import AVOGADRO, Model

_PHYSICAL = (AVOGADRO, 96485.3, 8.31446)  # Avogadro's, Faraday's and the gas constant
_MATHEMATICAL = {"pi": math.pi, "e": math.e, "ln2": math.log(2), "log2": math.log(2)}
_VOLUME = re.compile(r"(?i)vol(ume)?(_\w+)?|\w+_vol(ume)?")
_TEMPERATURE = re.compile(r"(?i)t|temp\w*")
MOVED_LESS = "they moved the output least, and each one more makes a run dearer"
TOO_MANY = "they come last of very many, which could not all be ranked"
EXPONENT = "exact runs are much faster while an exponent stays whole"
UNSOLVABLE = "a change can keep the rate equations from being solved at all"
UNCLEARED = "there was no time to see whether a change keeps the equations from being solved"
NEGATIVE = "a change can make a rate negative"


@dataclass(frozen=True)
class Parameters:
    values: dict[str, float]  # of those to vary
    left_out: dict[str, str]  # each with the reason
    counting: set[str]  # those that make up an initial amount
    exponents: set[str]  # whole ones, such as a Hill coefficient of 2

    def without(self, names: Iterable[str], reason: str) -> "Parameters":
        unwanted = set(names)
        dropped = [name for name in self.values if name in unwanted]
        values = {name: x for name, x in self.values.items() if name not in unwanted}
        return replace(self, values=values, left_out=self.left_out | dict.fromkeys(dropped, reason))


def choose_parameters(model: Model) -> tuple[Parameters, RateEquations]:
    """The parameters that reach a rate or an event, and the equations that show it."""
    assigned = {name for event in model.events for name in event.assignments}
    computed = assigned.union(model.rules, model.initial_assignments, model.rate_rules)
    stated = {
        name: x
        for name, x in model.values.items()
        if x and math.isfinite(x) and name not in computed and name not in model.compartments
    }
    builder = EquationsBuilder(model, BuildOptions(list(stated)), with_noise=False)
    equations = builder.build([])
    values = {name: x for name, x in stated.items() if name in builder.used}
    powers = [node.args[1] for node in descendants(equations.followed) if node.op == "pow"]
    exponents = {x.name for x in powers if x.op == "symbol" and values[x.name] % 1 == 0}
    found = Parameters(values, {}, builder.counting, exponents)
    for names, reason in _not_to_vary(equations, values):
        found = found.without(names, reason)
    return found, equations


def initial_amounts(model: Model, left_out: dict[str, str]) -> Parameters:
    """The initial amounts, to vary where no rate has a parameter."""
    builder = Builder(model, BuildOptions())
    stated = (model.species.keys() | model.rate_rules.keys()) - model.rules.keys()
    names = [name for name in (*model.species, *model.values) if name in stated]
    values = {name: x for name in names if (x := builder.initial_value(name))}
    return Parameters(values, left_out, set(values), set())


def _not_to_vary(
    equations: RateEquations, values: dict[str, float]
) -> Iterator[tuple[set[str], str]]:
    nodes = descendants(equations.followed)
    compared = [node for node in nodes if node.is_constant]
    compared += descendants(event.trigger for event in equations.events)
    yield _symbols(n for n in compared if n.op in ("eq", "neq")), "they are compared for equality"
    schedule = [*equations.switches, *(event.delay for event in equations.events)]
    yield _symbols(schedule), "they set the times of the protocol"
    changes = [change for flow in equations.flows for _, change in flow.changes]
    yield _symbols(changes), "they are stoichiometries"
    constants = {name for name, x in values.items() if _is_a_constant(name, x)}
    yield constants, "they look like constants of nature"
    yield set(filter(_VOLUME.fullmatch, values)), "they look like volumes"
    yield _changing_a_sign(nodes, values), "a difference, such as 1 − p, would change its sign"


def _symbols(formulas: Iterable[Expr]) -> set[str]:
    return {name for formula in formulas for name in formula.names("symbol")}


def _is_a_constant(name: str, value: float) -> bool:
    if _TEMPERATURE.fullmatch(name.rpartition(".")[2]) and 270 < value < 320:  # in kelvin
        return True
    if known := _MATHEMATICAL.get(name.lower().replace("_", "")):
        return math.isclose(value, known, rel_tol=1e-2)  # as written with three digits
    powers = [math.log10(abs(value) / constant) for constant in _PHYSICAL]  # in any unit
    return any(abs(power - round(power)) < 1e-4 for power in powers)  # to four digits


def _changing_a_sign(nodes: Sequence[Expr], values: dict[str, float]) -> set[str]:
    """Those whose range changes a sign, such as a probability near 1, or a flag that is 1."""
    found = set()
    for node in nodes:
        is_difference = node.op == "add" and any(arg.op == "number" for arg in node.args)
        if is_difference and node.is_constant and len(names := node.names("symbol")) == 1:
            (name,) = names
            ends = values[name] * np.array([1 - SPREAD, 1 + SPREAD])
            if evaluator({symbol(name): ends})(node).prod() < 0:
                found.add(name)
    return found


def in_differences(rate: Expr) -> set[str]:
    """The parameters most likely to have made a rate negative."""
    return _symbols(n for n in descendants([rate]) if n.op == "add") or rate.names("symbol")
