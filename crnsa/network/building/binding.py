"""Give every id of a model its meaning, at time 0 and during a trajectory."""

import graphlib
from collections.abc import Callable, Collection, Iterable, Mapping

from crnsa.errors import InputError, listing, suggest
from crnsa.formulas.derivatives import Differentiator, product
from crnsa.formulas.expression import (
    ONE,
    TIME,
    ZERO,
    Expr,
    TooLarge,
    apply,
    number,
    state,
    substitute,
    symbol,
)
from crnsa.network.experiment import is_hidden
from crnsa.network.model import RATE_OF, Model
from crnsa.network.network import Event, Variable

# If this is among the uncertain parameters, the system has that many times fewer molecules. The
# config still speaks of the full one. No id holds a space.
SHRINK = "shrink factor"
COUNT = "count "  # prefix of the symbol for a species in molecules

Definition = tuple[Expr, bool] | None  # an id's formula, and whether that is final


class Binding:
    """Rewrites formulas in terms of inputs (`symbol`), variables (`state`) and the time.

    An input is a value that the model states as a number, or that the config sets. A species
    that the config sets is an input whose value is its initial count.
    """

    def __init__(
        self, model: Model, configured: Collection[str], molecules_per_unit: float
    ) -> None:
        self.model, self.configured = model, configured
        self.shrink = symbol(SHRINK) if SHRINK in configured else ONE
        self.scale = number(molecules_per_unit) / self.shrink
        self.counts = self._reacting()
        assigned = {name for event in model.events for name in event.assignments}
        self.variables = self.counts | assigned | model.rate_rules.keys()
        self._at_start = Scope(self._start_definition, model, ZERO)
        self._running = Scope(self._running_definition, model, TIME)

    def running(self, formula: Expr, place: str) -> Expr:
        return self._running.bind(formula, place)

    def initial(self, name: str) -> Expr:
        """The value at time 0; for a species, its count."""
        return self._at_start.bind(self.held(name), f'"{name}"')

    def in_molecules(self, formula: Expr, place: str) -> Expr:
        """Bind a formula of the config, where species and their rates are in molecules."""
        return self.running(self.as_counts(formula), place)

    def as_counts(self, formula: Expr) -> Expr:
        def scaled(leaf: Expr) -> Expr:
            name = leaf.name.removeprefix(RATE_OF)
            if name in self.model.reactions:
                return leaf * self.scale * self.shrink
            if name not in self.model.species:
                return leaf
            return (self.held(name) if name == leaf.name else self._rate_held(name)) * self.shrink

        return substitute(formula, scaled)

    def own_variables(self) -> Iterable[Variable]:
        """Beyond the model's. An experiment has some, as it has events."""
        return ()

    def own_events(self) -> Iterable[Event]:
        return ()

    def rate_rule(self, name: str) -> Expr:
        """How fast a rate rule changes its variable; for a species, its count."""
        return self.running(self._rate_held(name), f'the rate rule for "{name}"')

    def _rate_held(self, name: str) -> Expr:
        rate = symbol(RATE_OF + name) * self.to_molecules(name)
        return rate + product(symbol(name), self._growth(name), self.scale)

    def _growth(self, name: str) -> Expr:
        """For a concentration, how fast its compartment grows; otherwise zero."""
        model, species = self.model, self.model.species.get(name)
        if species is None or species.is_amount:
            return ZERO
        varies = species.compartment in model.rules or species.compartment in model.rate_rules
        return symbol(RATE_OF + species.compartment) if varies else ZERO

    def to_molecules(self, name: str) -> Expr:
        """What turns the value of an id in the model's formulas into a count; not yet bound."""
        species = self.model.species.get(name)
        if species is None:
            return ONE
        return self.scale if species.is_amount else symbol(species.compartment) * self.scale

    def held(self, name: str) -> Expr:
        return symbol(COUNT + name) if name in self.model.species else symbol(name)

    def _reacting(self) -> set[str]:
        model, names = self.model, self.model.reacting
        if ruled := names & (model.rules.keys() | model.rate_rules.keys()):
            raise InputError(
                f'species "{min(ruled)}" is changed by reactions and set by a rule. '
                "Make it a boundary species, or remove the rule."
            )
        return names

    def _start_definition(self, name: str) -> Definition:
        model, own = self.model, name.removeprefix(COUNT)
        formula = model.rules.get(own) or model.initial_assignments.get(own)
        if own in self.configured:
            formula = None
        if own not in model.species:
            if formula is not None:
                return formula, False
            is_input = name in model.values or name == SHRINK or is_hidden(name)
            return (symbol(name), True) if is_input else self._derived(name)
        if formula is not None:
            return self._from_value(name, formula), False
        if name == own:
            return symbol(COUNT + own) / self.to_molecules(own), False
        species = model.species[own]
        if own not in self.configured and species.amount is not None:
            return number(species.amount) * self.scale, False
        if own not in self.configured and species.concentration is not None:
            return number(species.concentration) * symbol(species.compartment) * self.scale, False
        return symbol(own) / self.shrink, True

    def _running_definition(self, name: str) -> Definition:
        model, own = self.model, name.removeprefix(COUNT)
        if own in model.rules:
            return self._from_value(name, model.rules[own]), False
        if name in model.species:
            return symbol(COUNT + own) / self.to_molecules(own), False
        if own in self.variables:
            return state(own), True
        if own in model.values or own in model.species or own == SHRINK:
            return self._constant(own), True
        return (symbol(name), True) if is_hidden(name) else self._derived(name)

    def _constant(self, name: str) -> Expr:
        return self.initial(name)

    def _from_value(self, name: str, formula: Expr) -> Expr:
        own = name.removeprefix(COUNT)
        return formula if name == own else symbol(own) * self.to_molecules(own)

    def _derived(self, name: str) -> Definition:
        """A reaction's id means its rate, and rateOf() sums the rates that change a species."""
        model = self.model
        if name in model.reactions:
            return model.reactions[name].law, False
        target = name.removeprefix(RATE_OF)
        if target == name or target not in model.ids:
            return None
        return self._rate_of(target), False

    def _rate_of(self, name: str) -> Expr:
        model, species = self.model, self.model.species.get(name)
        if name in model.rate_rules:
            return model.rate_rules[name]
        if name in model.rules:
            return _total_derivative(model.rules[name])
        if name in model.reactions:
            return _total_derivative(model.reactions[name].law)
        if species is None:
            return ZERO
        flows = [
            stoichiometry * sign * symbol(reaction_id)
            for reaction_id, reaction in model.reactions.items()
            for sign, side in ((-1, reaction.reactants), (1, reaction.products))
            for other, stoichiometry in side
            if other == name
        ]
        total = ZERO if species.is_fixed else apply("add", *flows) * species.conversion_factor
        total -= product(symbol(name), self._growth(name))  # dilution
        is_constant = species.is_fixed and total is ZERO
        return total if species.is_amount or is_constant else total / symbol(species.compartment)


def _total_derivative(formula: Expr) -> Expr:
    """In time, by the chain rule, with the rateOf() of each id in the formula."""
    leaves = [TIME, *map(symbol, sorted(formula.names("symbol")))]
    gradient = Differentiator(leaves)(formula)
    terms = [
        slope if leaf is TIME else slope * symbol(RATE_OF + leaf.name)
        for leaf, slope in gradient.items()
    ]
    return apply("add", *terms)


class Scope:
    """Resolves ids through `define`, down to final formulas."""

    def __init__(self, define: Callable[[str], Definition], model: Model, time: Expr) -> None:
        self.define, self.model, self.time = define, model, time
        self.bound: dict[str, Expr] = {}
        self.done: dict[Expr, Expr] = {}

    def bind(self, formula: Expr, place: str) -> Expr:
        try:
            self._resolve(formula.names("symbol"), place)
            return self._rewrite(formula)
        except TooLarge as error:
            raise InputError(f"{place}, with its rules written out, {error}.") from None
        except graphlib.CycleError as error:
            names = dict.fromkeys(name.removeprefix(COUNT) for name in error.args[1])
            raise InputError(f"the formulas for {listing(names)} depend on themselves.") from None

    def _rewrite(self, formula: Expr) -> Expr:
        return substitute(formula, lambda x: self.bound[x.name] if x.name else self.time, self.done)

    def _resolve(self, names: set[str], place: str) -> None:
        pending: dict[str, Expr] = {}
        stack = sorted(names)
        while stack:
            name = stack.pop()
            if name in self.bound or name in pending:
                continue
            definition = self.define(name)
            if definition is None:
                hint = suggest(name, sorted(self.model.ids))
                raise InputError(f'{place} uses "{name}", which the model does not define. {hint}')
            if definition[1]:
                self.bound[name] = definition[0]
            else:
                pending[name] = definition[0]
                stack += sorted(definition[0].names("symbol"))
        if pending:
            graph: Mapping[str, list[str]] = {
                name: sorted(formula.names("symbol") & pending.keys())
                for name, formula in pending.items()
            }
            for name in graphlib.TopologicalSorter(graph).static_order():
                self.bound[name] = self._rewrite(pending[name])
