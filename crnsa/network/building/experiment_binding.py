"""Give a model's ids their meaning under every condition at once, selected by its number."""

import itertools
import math
import sys
from collections.abc import Collection, Iterator, Sequence

from crnsa.formulas.expression import (
    ONE,
    TIME,
    ZERO,
    Expr,
    apply,
    number,
    state,
    substitute,
    symbol,
)
from crnsa.network.building.binding import COUNT, Binding, Definition, Scope
from crnsa.network.experiment import (
    CONDITION,
    HIDDEN,
    IS_BEFORE,
    JUST_BEFORE_ZERO,
    PREPARES,
    Changes,
    Condition,
    Dose,
    is_hidden,
)
from crnsa.network.model import Model
from crnsa.network.network import Assignment, Event, Variable

_DOSE_DIGITS = 12  # of a later dose's time, so that three times 0.1 is the 0.3 of an output
# Prefixes of symbols: for the model's own definition, and for the value from time 0 on.
_OWN, _CONSTANT = "own ", "constant "
_NO_DOSE = Dose((), (), time=0, every=0, count=0)


def as_constant(formula: Expr) -> Expr:
    """Let a config's formula read each parameter as its condition sets it, at any time."""
    return substitute(formula, lambda x: x if is_hidden(x.name) else symbol(_CONSTANT + x.name))


def select(choices: Sequence[Expr], first: int = 0) -> Expr:
    """Return the choice with the condition's number. Equal choices take no selecting."""
    if len(choices) == 1:
        return choices[0]
    half = len(choices) // 2
    is_early = apply("lt", symbol(CONDITION), first + half - 0.5)
    return apply(
        "if", is_early, select(choices[:half], first), select(choices[half:], first + half)
    )


class ExperimentBinding(Binding):
    """A constant has one value before time 0 and one after. What varies carries over."""

    def __init__(
        self,
        model: Model,
        configured: Collection[str],
        molecules_per_unit: float,
        conditions: Sequence[Condition],
        rounds_counts: bool,
    ) -> None:
        super().__init__(model, configured, molecules_per_unit)
        self.conditions, self.rounds_counts = conditions, rounds_counts
        self._bound: dict[str, Expr] = {}  # formulas that no scope is to bind again
        self._as_drawn, self._state = self._at_start, set(self.variables)
        self._moving = self._state | model.species.keys() | model.rules.keys()
        self._has_before = any(condition.before for condition in conditions)
        self._at_start = self._scope_with([(c.before or c).set for c in conditions])
        self._at_zero = self._scope_with([condition.set for condition in conditions])
        doses = [dose for condition in conditions for dose in condition.doses]
        self.variables |= {name for dose in doses for name, _ in (*dose.add, *dose.set)}
        self.variables |= {
            name
            for condition in conditions
            for name, formula in condition.set
            if condition.before and formula.names("symbol") & self._moving
        }
        clock = TIME
        if any(condition.starts_steady for condition in conditions):
            is_settling = state(IS_BEFORE) * select([number(c.starts_steady) for c in conditions])
            clock = apply("if", is_settling, JUST_BEFORE_ZERO, TIME)
        self._running = Scope(self._running_definition, model, clock)

    def _as_is(self, bound: Expr) -> Expr:
        """Return a symbol that stands for a formula which is bound already."""
        if bound.op == "number":
            return bound
        name = f"bound {len(self._bound)}"
        self._bound[name] = bound
        return symbol(name)

    def _scope_with(self, changes: Sequence[Changes]) -> Scope:
        """Return the values at the start, where each condition makes its own changes."""
        values = [dict(each) for each in changes] + [{}]

        def define(name: str) -> Definition:
            own = name.removeprefix(_OWN).removeprefix(COUNT)
            if name in self._bound:
                return self._bound[name], True
            if not any(own in each for each in values):
                return self._start_definition(name)
            if name.startswith(_OWN):
                return self._own_definition(own)
            if symbol(name) is not self.held(own):
                return self.held(own) / self.to_molecules(own), False
            choices = [
                self._as_is(self._amount(own, each[own], self._as_drawn))
                if own in each
                else symbol(_OWN + name)
                for each in values
            ]
            return select(choices), False

        return Scope(define, self.model, ZERO)

    def _own_definition(self, name: str) -> Definition:
        """Of a species' count, not by way of its concentration, which now follows from that."""
        assigned = name not in self.configured and self.model.initial_assignments.get(name)
        if assigned and name in self.model.species:
            return assigned * self.to_molecules(name), False
        return self._start_definition(self.held(name).name)

    def _amount(self, target: str, formula: Expr, scope: Scope) -> Expr:
        """Bind a value of the config, in the units in which its target is held."""
        bound = scope.bind(self.as_counts(formula), f'the value for "{target}"')
        return bound / self.shrink if target in self.model.species else bound

    def _running_definition(self, name: str) -> Definition:
        if name in self._bound:
            return self._bound[name], True
        if name.startswith(_CONSTANT):
            return self._at_zero.bind(symbol(name.removeprefix(_CONSTANT)), "an output"), True
        return super()._running_definition(name)

    def _constant(self, name: str) -> Expr:
        if not self._has_before:
            return self.initial(name)
        return apply("if", state(IS_BEFORE), self.initial(name), self._from_zero(name))

    def _from_zero(self, name: str) -> Expr:
        return self._at_zero.bind(self.held(name), f'"{name}"')

    def own_variables(self) -> Iterator[Variable]:
        if self._has_before:
            is_before = select([number(bool(c.before)) for c in self.conditions])
            yield Variable(IS_BEFORE, is_before, is_count=False)
        for slot, _ in enumerate(self._dose_slots(), 1):
            yield Variable(f"{HIDDEN}doses given by {slot}", ZERO, is_count=False)

    def own_events(self) -> Iterator[Event]:
        if self._has_before:
            values = {
                name: select(list(self._at_time_zero(name))) for name in sorted(self.variables)
            }
            yield _event("`set`", apply("le", 0, TIME), values | {IS_BEFORE: ZERO})
        for slot, doses in enumerate(self._dose_slots(), 1):
            yield self._dosing(slot, doses)

    def _at_time_zero(self, name: str) -> Iterator[Expr]:
        """Yield what a variable becomes as `before` ends, under each condition."""

        def present_or_drawn(leaf: Expr) -> Expr:
            if not leaf.name or leaf.name in self._moving:
                return leaf
            return self._as_is(self._as_drawn.bind(leaf, f'the value for "{name}"'))

        for condition in self.conditions:
            formula = dict(condition.set).get(name)
            if condition.before and formula is not None:
                value = self._amount(name, substitute(formula, present_or_drawn), self._running)
                yield self._whole(name, value)
            elif condition.before and name not in self._state:  # only a dose makes it vary
                yield self._from_zero(name)
            else:
                yield state(name)

    def _dose_slots(self) -> list[tuple[Dose, ...]]:
        """Each condition's first dose shares one event, its second another, and so on."""
        return list(itertools.zip_longest(*(c.doses for c in self.conditions), fillvalue=_NO_DOSE))

    def _dosing(self, slot: int, doses: Sequence[Dose]) -> Event:
        given = state(f"{HIDDEN}doses given by {slot}")
        first, every, count = (
            select([number(getattr(dose, key)) for dose in doses])
            for key in ("time", "every", "count")
        )
        due = first
        if interval := max(dose.every for dose in doses):
            decimals = _DOSE_DIGITS - math.ceil(math.log10(interval))
            ticks = 10.0 ** min(max(decimals, 0), sys.float_info.max_10_exp)
            later = apply("floor", (first + given * every) * ticks + 0.5) / ticks
            due = apply("if", apply("and", given, apply("lt", given, count)), later, first)
        trigger = apply("and", apply("le", due, TIME), apply("lt", given + 0.5, count))
        targets = sorted({name for dose in doses for name, _ in (*dose.add, *dose.set)})
        values = {name: select([self._dosed(name, dose) for dose in doses]) for name in targets}
        return _event(f"dose {slot}", trigger, values | {given.name: given + 1})

    def _dosed(self, name: str, dose: Dose) -> Expr:
        for changes, present in ((dose.add, state(name)), (dose.set, ZERO)):
            if (formula := dict(changes).get(name)) is not None:
                return present + self._whole(name, self._amount(name, formula, self._running))
        return state(name)

    def _whole(self, name: str, amount: Expr) -> Expr:
        """As exact simulation rounds it, unless that would cut the noise off from its source."""
        is_rounded = self.rounds_counts and name in self.counts
        if is_rounded and not amount.names("state") & self._state:
            return apply("floor", amount + 0.5)
        return amount


def _event(id: str, trigger: Expr, values: dict[str, Expr]) -> Event:
    return Event(
        id=HIDDEN + id,
        trigger=apply("and", trigger, apply("not", symbol(PREPARES))),
        delay=ZERO,
        priority=None,
        assignments=tuple(
            Assignment(name, value, ONE)
            for name, value in values.items()
            if value is not state(name)
        ),
        initially_true=False,
        persistent=True,
        uses_trigger_values=False,
    )
