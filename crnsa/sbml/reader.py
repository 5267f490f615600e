"""An SBML file → Model. What cannot be simulated exactly is refused here, by name."""

import hashlib
import math
from collections import ChainMap
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from crnsa.errors import InputError, suggest
from crnsa.formulas.expression import ONE, ZERO, Expr, number, substitute, symbol
from crnsa.network.model import RATE_OF, Model, Species, WrittenEvent, WrittenReaction
from crnsa.sbml.level1 import parse_level_1
from crnsa.sbml.libsbml_document import open_document
from crnsa.sbml.mathml import FormulaReader
from crnsa.sbml.sources.antimony import Translation
from crnsa.sbml.sources.model_file import ModelFile, read_model_file
from crnsa.sbml.units import substance_unit


def read_model(path: Path) -> Model:
    """Read a model from SBML, Antimony or a COMBINE archive."""
    file, notices = read_model_file(path)
    model = _from_antimony(file) if file.is_antimony else _from_sbml(file)
    model.notices = notices + model.notices
    return model


def _from_antimony(file: ModelFile) -> Model:
    translation = Translation(file)
    try:
        model = _from_sbml(translation.sbml)
    except InputError as error:
        raise translation.locate_error(error) from None
    translation.complete(model)
    return model


def _from_sbml(file: ModelFile) -> Model:
    document, notices = open_document(file)
    sbml, sha256 = document.getModel(), hashlib.sha256(file.data).hexdigest()
    model = Model(sbml.getName() or sbml.getId() or "model", sha256, notices)
    try:
        _Reader(sbml, model).read()
    except InputError as error:
        raise InputError(error.problem, remedy=error.remedy, place=str(file.path)) from None
    return model


class _Reader:
    def __init__(self, sbml: Any, model: Model) -> None:
        self.sbml, self.model = sbml, model
        self.formulas = FormulaReader({f.getId(): f for f in sbml.getListOfFunctionDefinitions()})
        self.level = sbml.getLevel()
        self.declared: set[str] = set()

    def read(self) -> None:
        sbml, model = self.sbml, self.model
        for compartment in sbml.getListOfCompartments():
            has_size = compartment.isSetSize() or self.level == 1
            model.values[self.declare(compartment)] = compartment.getSize() if has_size else None
            model.compartments.add(compartment.getId())
        for parameter in sbml.getListOfParameters():
            model.values[self.declare(parameter)] = _value(parameter)
        for species in sbml.getListOfSpecies():
            model.species[self.declare(species)] = self.species(species)
        for reaction in sbml.getListOfReactions():
            name = self.declare(reaction)
            if written := self.reaction(reaction):
                model.reactions[name] = written
        for rule in sbml.getListOfRules():
            self.rule(rule)
        for item in sbml.getListOfInitialAssignments():
            self.assign(model.initial_assignments, item.getSymbol(), item, "the initial assignment")
        for index, event in enumerate(sbml.getListOfEvents(), 1):
            self.event(event, event.getId() or f"event {index}")
        if sbml.getNumConstraints():
            model.notices.append("The model's constraints are not checked during simulation.")
        model.functions = self.formulas.functions()
        model.substance_unit = substance_unit(sbml)

    def formula(
        self, element: Any, place: str, local: Mapping[str, Expr] | None = None
    ) -> Expr | None:
        """An element's formula, if it has one. The `local` names hide the model's."""
        if element is None:
            return None
        if self.level == 1:
            ids = ChainMap[str, Any](dict(local or {}), self.model.values, self.model.species)
            tree = parse_level_1(element.getFormula(), ids, place)
        elif (tree := element.getMath()) is None:
            return None
        formula = self.formulas.read(tree, place)
        return substitute(formula, lambda leaf: local.get(leaf.name, leaf)) if local else formula

    def note_empty(self, place: str) -> None:
        self.model.notices.append(
            f"{place[0].upper()}{place[1:]} has no formula, and does nothing."
        )

    def declare(self, element: Any) -> str:
        name: str = element.getId()
        if name in self.declared:
            raise InputError(f'the id "{name}" is given to two things (line {element.getLine()}).')
        self.declared.add(name)
        if element.getName() not in ("", name):
            self.model.labels[name] = element.getName()
        return name

    def species(self, species: Any) -> Species:
        home = self.sbml.getCompartment(species.getCompartment())
        if home is None:
            raise InputError(
                f'species "{species.getId()}" is in a compartment that is not defined.'
            )
        # Only Level 2 says that a species in a compartment of no dimensions means an amount.
        is_in_a_point = self.level == 2 and home.getSpatialDimensions() == 0
        factor = species.getConversionFactor() or self.sbml.getConversionFactor()
        return Species(
            compartment=home.getId(),
            amount=species.getInitialAmount() if species.isSetInitialAmount() else None,
            concentration=(
                species.getInitialConcentration() if species.isSetInitialConcentration() else None
            ),
            is_amount=species.getHasOnlySubstanceUnits() or is_in_a_point,
            is_fixed=species.getBoundaryCondition() or species.getConstant(),
            conversion_factor=symbol(factor) if factor else ONE,
        )

    def reaction(self, reaction: Any) -> WrittenReaction | None:
        name, kinetics = reaction.getId(), reaction.getKineticLaw()
        if reaction.isSetFast() and reaction.getFast():
            raise InputError(
                f'reaction "{name}" is marked fast, which asks for an equilibrium and not for '
                'single firings. Set fast="false", and give it large rate constants.'
            )
        place = f'the kinetic law of "{name}"'
        law = self.formula(kinetics, place, self.local_parameters(kinetics, name))
        reactants = [self.participant(ref, name) for ref in reaction.getListOfReactants()]
        products = [self.participant(ref, name) for ref in reaction.getListOfProducts()]
        if law is not None:
            return WrittenReaction(reactants, products, law, reaction.getReversible())
        if not all(self.model.species[species].is_fixed for species, _ in reactants + products):
            raise InputError(
                f'reaction "{name}" has no kinetic law, so its rate is undefined. Give it one, '
                "or remove it."
            )
        self.note_empty(f'reaction "{name}"')  # at any rate, it would change no species
        return None

    def local_parameters(self, kinetics: Any, reaction: str) -> dict[str, Expr]:
        """Declare a law's local parameters, and return what their names mean in it."""
        local = {}
        for i in range(0 if kinetics is None else kinetics.getNumParameters()):
            parameter = kinetics.getParameter(i)
            name = parameter.getId()
            if name in local:
                raise InputError(f'reaction "{reaction}" has two parameters "{name}".')
            self.model.values[f"{reaction}.{name}"] = _value(parameter)
            if parameter.getName() not in ("", name):
                self.model.labels[f"{reaction}.{name}"] = parameter.getName()
            local[name] = symbol(f"{reaction}.{name}")
            local[RATE_OF + name] = ZERO  # it is constant, whatever it hides
        return local

    def participant(self, reference: Any, reaction: str) -> tuple[str, Expr]:
        species = reference.getSpecies()
        if species not in self.model.species:
            hint = suggest(species, self.model.species)
            raise InputError(f'reaction "{reaction}" uses an undefined species "{species}". {hint}')
        if reference.isSetStoichiometryMath():
            place = f'the stoichiometry of "{species}" in "{reaction}"'
            if (formula := self.formula(reference.getStoichiometryMath(), place)) is None:
                raise InputError(f"{place} has an empty stoichiometryMath. Give it a number.")
            return species, formula
        value = reference.getStoichiometry() / reference.getDenominator()
        if math.isnan(value):
            value = 1.0
            name = reference.getId()
            setters = (
                [self.sbml.getInitialAssignment(name), self.sbml.getRule(name)] if name else []
            )
            if not any(setter is not None and setter.isSetMath() for setter in setters):
                notice = "A stoichiometry that the model leaves unset is taken as 1."
                if notice not in self.model.notices:
                    self.model.notices.append(notice)
        if self.level == 3 and reference.isSetId():
            self.model.values[self.declare(reference)] = value
            return species, symbol(reference.getId())
        return species, number(value)

    def rule(self, rule: Any) -> None:
        if rule.isAlgebraic():
            place = f"the algebraic rule on line {rule.getLine()}"
            if self.level == 1 or rule.isSetMath():
                raise InputError(
                    f"{place} cannot be simulated exactly. "
                    "Solve it for one variable, and write that as an assignment rule."
                )
            self.note_empty(place)
        elif rule.isRate():
            self.assign(self.model.rate_rules, rule.getVariable(), rule, "the rate rule")
        else:
            self.assign(self.model.rules, rule.getVariable(), rule, "the assignment rule")

    def assign(self, table: dict[str, Expr], target: str, element: Any, what: str) -> None:
        model, place = self.model, f'{what} for "{target}"'
        if target not in model.values and target not in model.species:
            raise InputError(f"{place} sets something that the model does not define.")
        formula = self.formula(element, place)
        if formula is None:
            self.note_empty(place)
            return
        # An assignment rule leaves room for nothing else, whichever of the two is read first.
        rival = model.rate_rules if table is model.rules else model.rules
        if target in table or target in rival:
            raise InputError(f"{place} conflicts with another rule or assignment for it.")
        table[target] = formula

    def event(self, event: Any, name: str) -> None:
        def part(element: Any, what: str) -> Expr | None:
            place = f'the {what} of event "{name}"'
            formula = self.formula(element, place)
            if element is not None and formula is None:
                self.note_empty(place)
            return formula

        trigger = event.getTrigger()
        condition = self.formula(trigger, f'the trigger of event "{name}"')
        if condition is None:
            self.model.notices.append(f'Event "{name}" has no trigger, and never fires.')
            return
        if event.getName() not in ("", name) and name not in self.declared:
            self.model.labels[name] = event.getName()
        assignments: dict[str, Expr] = {}
        for item in event.getListOfEventAssignments():
            self.assign(assignments, item.getVariable(), item, f'the assignment of event "{name}"')
        self.model.events.append(
            WrittenEvent(
                id=name,
                trigger=condition,
                delay=part(event.getDelay(), "delay") or ZERO,
                priority=part(event.getPriority(), "priority"),
                assignments=assignments,
                initially_true=not trigger.isSetInitialValue() or trigger.getInitialValue(),
                persistent=not trigger.isSetPersistent() or trigger.getPersistent(),
                uses_trigger_values=not event.isSetUseValuesFromTriggerTime()
                or event.getUseValuesFromTriggerTime(),
            )
        )


def _value(parameter: Any) -> float | None:
    return parameter.getValue() if parameter.isSetValue() else None
