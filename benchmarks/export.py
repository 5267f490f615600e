"""Write a network, in molecule counts, for peer.py.

Whatever depends on the parameters alone is worked out here, for each row of a sample of them. A
peer is only left to set the results.
"""

import dataclasses
import json
from pathlib import Path
from typing import Any

import libsbml
import numpy as np

from crnsa.formulas.expression import (
    ONE,
    Expr,
    apply,
    evaluator,
    factors,
    number,
    state,
    substitute,
    symbol,
)
from crnsa.formulas.infix import infix
from crnsa.network.network import Network, Reaction
from crnsa.noise import Array

Sample = dict[str, Array]  # each parameter's value in each row


def _evaluated(formula: Expr, sample: Sample, counts: dict[Expr, Array]) -> Array:
    return evaluator({symbol(name): values for name, values in sample.items()} | counts)(formula)


def _ways(reaction: Reaction) -> Expr:
    """The falling factorials of the reactants."""
    reactants = reaction.reactants.items()
    return apply("mul", *(state(s) - i for s, n in reactants for i in range(n)))


def mass_action_constant(reaction: Reaction, sample: Sample) -> Array | None:
    """k in each row, if the rate is k times `_ways`: the peers' fast path."""
    if reaction.rate.has_time or reaction.rate.names("state") - reaction.reactants.keys():
        return None
    trials = np.array([[5], [11], [40]])
    counts = {state(name): trials + 3 * i for i, name in enumerate(reaction.reactants)}
    ratios = np.atleast_2d(_evaluated(reaction.rate / _ways(reaction), sample, counts))
    return ratios[0] if np.allclose(ratios, ratios[0], rtol=1e-12, atol=0) else None


def _repression(rate: Expr) -> dict[str, str] | None:
    """The parts of k / (1 + X^n), if k and n are parameters: bioscrape has that law built in."""
    above, below = factors(rate)
    if len(above) != 1 or len(below) != 1 or below[0].op != "add" or below[0].args[0] is not ONE:
        return None
    power = apply("add", *below[0].args[1:])
    parts = (above[0], *power.args)
    if power.op != "pow" or [part.op for part in parts] != ["symbol", "state", "symbol"]:
        return None
    return {key: part.name for key, part in zip(("k", "s1", "n"), parts, strict=True)}


def as_sbml(network: Network, values: dict[str, float]) -> str:
    """`values` are those of the parameters."""
    document = libsbml.SBMLDocument(2, 4)
    model = document.createModel()
    substance = model.createUnitDefinition()
    substance.setId("substance")
    substance.createUnit().setKind(libsbml.UNIT_KIND_ITEM)
    cell = model.createCompartment()
    cell.setId("everywhere")
    cell.setSize(1)
    for name, value in values.items():
        item = model.createParameter()
        item.setId(name)
        item.setValue(value)
    for variable in network.variables:
        item = model.createSpecies() if variable.is_count else model.createParameter()
        item.setId(variable.name)
        item.setConstant(False)
        if variable.is_count:
            item.setCompartment("everywhere")
            item.setHasOnlySubstanceUnits(True)
            item.setInitialAmount(round(variable.initial.value))
        else:
            item.setValue(variable.initial.value)
    counts = network.counts
    for j, reaction in enumerate(network.reactions):
        item = model.createReaction()
        item.setId(f"reaction_{j}")
        item.setReversible(False)
        for side, create in zip(
            reaction.sides, (item.createReactant, item.createProduct), strict=True
        ):
            for name, molecules in side.items():
                reference = create()
                reference.setSpecies(name)
                reference.setStoichiometry(molecules)
        for name in sorted(reaction.rate.names("state") & counts - reaction.reactants.keys()):
            item.createModifier().setSpecies(name)
        item.createKineticLaw().setMath(libsbml.parseL3Formula(infix(reaction.rate)))
    for j, event in enumerate(network.events):
        item = model.createEvent()
        item.setId(f"event_{j}")
        item.createTrigger().setMath(libsbml.parseL3Formula(infix(event.trigger)))
        for assignment in event.assignments:
            part = item.createEventAssignment()
            part.setVariable(assignment.variable)
            part.setMath(libsbml.parseL3Formula(infix(assignment.value * assignment.scale)))
    return str(libsbml.writeSBMLToString(document))


def _with_named_constants(
    network: Network, values: dict[str, float]
) -> tuple[Network, dict[str, float]]:
    """bngsim takes a product for mass action only if one of its factors is a parameter."""
    reactions, names = [], {}
    for reaction in network.reactions:
        above, below = factors(reaction.rate)
        if all(x.op == "number" for x in below) and all(x.op in ("number", "state") for x in above):
            numbers = apply("mul", *(x for x in above if x.op == "number")) / apply("mul", *below)
            constant = symbol(names.setdefault(numbers.value, f"c{len(names)}"))
            rate = apply("mul", constant, *(x for x in above if x.op == "state"))
            reaction = dataclasses.replace(reaction, rate=rate)
        reactions.append(reaction)
    named = values | {name: value for value, name in names.items()}
    return dataclasses.replace(network, reactions=tuple(reactions)), named


def export(network: Network, rows: Array, output: str, time: float, folder: Path) -> None:
    """`rows` has shape (parameter, row). With no parameter, every trajectory is the same model."""
    # Plain names, since SymPy, which bioscrape uses, has its own meaning for C, S and beta.
    names = {v.name: f"x{i}" if v.name != output else "y" for i, v in enumerate(network.variables)}
    names |= {name: f"p{i}" for i, name in enumerate(network.parameters)}
    network = _renamed(network, names)
    sample = dict(zip(network.parameters, rows, strict=True))
    starts = {
        variable.name: _evaluated(variable.initial, sample, {}).round().astype(int)
        for variable in network.variables
        if variable.initial.op != "number"
    }
    variables = [
        dataclasses.replace(v, initial=number(starts[v.name][0])) if v.name in starts else v
        for v in network.variables
    ]
    reactions, laws = [], []
    for j, reaction in enumerate(network.reactions):
        rate, values, constant = reaction.rate, mass_action_constant(reaction, sample), None
        if values is not None and rate.names("symbol"):
            constant, sample[f"k{j}"] = f"k{j}", values
            rate = symbol(constant) * _ways(reaction)
        elif values is not None:
            constant = float(values[0])
            rate = number(constant) * _ways(reaction)
        reactions.append(dataclasses.replace(reaction, rate=rate))
        sides = [[s for s, n in side.items() for _ in range(n)] for side in reaction.sides]
        law = {"rate": infix(rate), "constant": constant, "repression": _repression(rate)}
        laws.append(law | {"sides": sides})
    network = dataclasses.replace(network, variables=tuple(variables), reactions=tuple(reactions))
    read = sorted({name for formula in network.followed for name in formula.names("symbol")})
    first = {name: float(sample[name][0]) for name in read}
    model = {
        "initial": {v.name: round(v.initial.value) for v in variables if v.is_count},
        "parameters": first,
        "rows": [
            [{k: sample[k][row] for k in read}, {k: int(x[row]) for k, x in starts.items()}]
            for row in range(rows.shape[1])
        ],
        "reactions": laws,
        "has_events": network.has_breakpoints,
        "switches": sorted({round(t.value, 6) for t in network.switches if 0 < t.value < time}),
        "sbml": as_sbml(*_with_named_constants(network, first)),
        "output": "y",
        "time": time,
    }
    (folder / "model.json").write_text(json.dumps(model))


def _renamed(item: Any, names: dict[str, str]) -> Any:
    if isinstance(item, Expr):
        kinds = {"state": state, "symbol": symbol}
        return substitute(item, lambda x: kinds[x.op](names[x.name]) if x.op in kinds else x)
    if dataclasses.is_dataclass(item):
        return type(item)(
            *(_renamed(getattr(item, f.name), names) for f in dataclasses.fields(item))
        )
    if isinstance(item, dict):
        return {names[key]: value for key, value in item.items()}
    if isinstance(item, tuple):
        return tuple(_renamed(part, names) for part in item)
    return names.get(item, item)
