"""Small SBML models for the tests, written from a line of text for each part."""

import re

import libsbml

import crnsa
from crnsa.config.reading.source import ConfigSource
from crnsa.config.study import resolve_study
from crnsa.simulation.continuous.solver import Solver


def formula(text):
    tree = libsbml.parseL3Formula(str(text))
    assert tree is not None, text
    return tree


def sbml(
    species,
    reactions=(),
    parameters=None,
    *,
    volume=1,
    concentrations=(),
    boundary=(),
    rules=None,
    rate_rules=None,
    initial=None,
    functions=None,
    events=(),
    level=(3, 2),
    edit=None,
):
    """A reaction is "A + 2 B -> C; law", or with "<->" if reversible; "; k=1" adds a local
    parameter. Reactions are R1, R2, …. An event is a dict of `when`, `set` and its attributes."""
    document = libsbml.SBMLDocument(*level)
    model = document.createModel()
    model.setId("test")
    for name, text in (functions or {}).items():
        function = model.createFunctionDefinition()
        function.setId(name)
        function.setMath(formula(text))
    cell = model.createCompartment()
    cell.setId("cell")
    cell.setSize(volume)
    cell.setConstant(False)
    for name, amount in species.items():
        item = model.createSpecies()
        item.setId(name)
        item.setCompartment("cell")
        item.setInitialAmount(amount)
        item.setHasOnlySubstanceUnits(name not in concentrations)
        item.setBoundaryCondition(name in boundary)
        item.setConstant(False)
    for name, value in (parameters or {}).items():
        item = model.createParameter()
        item.setId(name)
        item.setConstant(False)
        if value is not None:
            item.setValue(value)
    for name, text in (initial or {}).items():
        item = model.createInitialAssignment()
        item.setSymbol(name)
        item.setMath(formula(text))
    for name, text in (rules or {}).items():
        item = model.createAssignmentRule()
        item.setVariable(name)
        item.setMath(formula(text))
    for name, text in (rate_rules or {}).items():
        item = model.createRateRule()
        item.setVariable(name)
        item.setMath(formula(text))
    for number, line in enumerate(reactions, 1):
        _add_reaction(model, f"R{number}", line)
    for number, event in enumerate(events, 1):
        _add_event(model, f"E{number}", event)
    if edit:
        edit(model)
    return libsbml.writeSBMLToString(document)


def _add_reaction(model, name, line):
    equation, law, *local = (part.strip() for part in line.split(";"))
    reaction = model.createReaction()
    reaction.setId(name)
    reaction.setReversible("<->" in equation)
    reaction.setFast(False)
    makers = reaction.createReactant, reaction.createProduct
    for side, make in zip(re.split("<?->", equation), makers, strict=True):
        for count, species in re.findall(r"(?:([\d.]+) )?([A-Za-z_]\w*)", side):
            reference = make()
            reference.setSpecies(species)
            reference.setStoichiometry(float(count or 1))
            reference.setConstant(True)
    kinetics = reaction.createKineticLaw()
    kinetics.setMath(formula(law))
    for key, value in (entry.split("=") for entry in local):
        item = (
            kinetics.createLocalParameter() if model.getLevel() == 3 else kinetics.createParameter()
        )
        item.setId(key)
        item.setValue(float(value))


def _add_event(model, name, parts):
    event = model.createEvent()
    event.setId(name)
    event.setUseValuesFromTriggerTime(parts.get("trigger_values", True))
    trigger = event.createTrigger()
    trigger.setMath(formula(parts["when"]))
    trigger.setInitialValue(parts.get("initially", True))
    trigger.setPersistent(parts.get("persistent", True))
    if "delay" in parts:
        event.createDelay().setMath(formula(parts["delay"]))
    if "priority" in parts:
        event.createPriority().setMath(formula(parts["priority"]))
    for variable, value in parts["set"].items():
        assignment = event.createEventAssignment()
        assignment.setVariable(variable)
        assignment.setMath(formula(value))


def uniform(low, high):
    return {"distribution": "uniform", "low": low, "high": high}


def find(result, quantity, parameter=None, moment="mean", **where):
    wanted = {"quantity": quantity, "parameter": parameter, "moment": moment} | where
    (record,) = (r for r in result.records() if all(r[k] == v for k, v in wanted.items()))
    return record


def agrees(record, exact):
    """Within four σ, and with a σ small enough for that to mean something."""
    assert record["sigma"] <= 0.25 * abs(exact) or exact == 0, record
    return abs(record["value"] - exact) <= 4 * record["sigma"] + 1e-9 * abs(exact) + 1e-12


def moments(config, runs=20_000, **changes):
    """The average and the variance of a config's one output."""
    result = crnsa.simulate(config, runs, **changes)
    return find(result, "average"), find(result, "output_variance")


def value(config, **changes):
    """The output of a model that has no randomness in it."""
    average, variance = moments(config, 50, **changes)
    assert variance["value"] == 0
    return average["value"]


def notices(config):
    return "\n".join(crnsa.simulate(config, 2).run["notices"])


def rewritten(model, old, new):
    with open(model["model"], "r+") as file:
        text = file.read()
        assert old in text
        file.seek(0)
        file.write(text.replace(old, new))
        file.truncate()
    return model


def solved(config, simulator="ode", **changes):
    """The mean and the variance of a config's one output, at each of its times."""
    result = crnsa.simulate(config, 2, **{"simulator": simulator, "audit": False} | changes)
    return tuple(result.arrays(name)[0].tolist() for name in ("average", "output_variance"))


def solver_of(config, uncertain, formulas, times, statistic=None):
    """A config's rate equations as a function of some parameters. Its points are each formula at
    each time."""
    formulas = [formulas] if isinstance(formulas, str) else formulas
    kind = {"statistic": statistic} if statistic else {}
    changes = {
        "parameters": {name: uniform(1, 2) for name in uncertain},
        "output": [{"formula": text, "time": times, **kind} for text in formulas],
        "simulator": "ode",
    }
    study = resolve_study(ConfigSource(config | changes), for_simulate=True)
    return Solver(study.network, study.coordinates.points, study.settings.max_events)
