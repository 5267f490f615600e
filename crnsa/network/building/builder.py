"""What building a Network and building rate equations have in common."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TypeVar

from crnsa.errors import InputError, SettingError, listing
from crnsa.formulas.expression import ZERO, Expr, number, substitute, symbol
from crnsa.formulas.infix import infix
from crnsa.network.building.binding import Binding
from crnsa.network.building.experiment_binding import ExperimentBinding
from crnsa.network.building.net_laws import Splitter
from crnsa.network.equations import RateEquations
from crnsa.network.experiment import END, START, Experiment, is_hidden
from crnsa.network.model import Model, WrittenEvent
from crnsa.network.network import Assignment, Event, Network, Span, Variable, rewritten
from crnsa.network.statistics import Statistic, total_of

System = TypeVar("System", Network, RateEquations)


@dataclass(frozen=True)
class BuildOptions:
    """How the config asks for the model to be read."""

    uncertain: Sequence[str] = ()
    fixed: Mapping[str, float] = field(default_factory=dict)
    molecules_per_unit: float = 1.0
    round_initial_counts: bool = False
    split: Mapping[str, bool] = field(default_factory=dict)
    reaction_order: Sequence[str] = ()
    poisson_means: bool = False  # for laws that count pairs; see whole_count_laws.py
    experiment: Experiment | None = None


@dataclass(frozen=True)
class Direction:
    """A whole reaction, or one of the two that its net law is split into."""

    id: str
    rate: Expr  # in molecules, with parameters still as names
    is_backward: bool = False
    is_net: bool = False  # its law is forward minus backward, but was not split


class Builder:
    """Binds a model's formulas, and keeps what people need to know about how it was read."""

    kernel_rounds = False  # counts, where the config allows it, so that no formula need

    def __init__(self, model: Model, options: BuildOptions) -> None:
        self.model, self.options = model, options
        self.notices = list(model.notices)
        self.used: set[str] = set()  # the inputs that reach a rate, count, event or output
        self.counting: set[str] = set()  # those that make up a count or a stoichiometry
        self.two_sided: list[str] = []  # left whole, though plainly forward minus backward
        self.named_rates: dict[str, Expr] = {}  # with parameters still as names, for people
        configured = {*options.uncertain, *options.fixed}
        self._binding = Binding(model, configured, options.molecules_per_unit)
        if (experiment := options.experiment) is not None:
            self._binding = ExperimentBinding(
                model,
                configured,
                options.molecules_per_unit,
                experiment.conditions,
                options.round_initial_counts and not self.kernel_rounds,
            )
        self._has_before = bool(experiment and experiment.has_before)
        self._filled: dict[Expr, Expr] = {}

    def initial_value(self, name: str) -> float:
        """An id's value at time 0 (for a species, its count), where nothing is uncertain."""
        return self._fill(self._binding.initial(name)).value

    def _fill(self, formula: Expr) -> Expr:
        """Put in the value of every input that is not uncertain."""
        return substitute(formula, self._input, self._filled)

    def _input(self, leaf: Expr) -> Expr:
        if leaf.op != "symbol":
            return leaf
        name = leaf.name
        self.used.add(name)
        if name in self.options.uncertain or is_hidden(name):
            return leaf
        value = self.options.fixed.get(name, self.model.values.get(name))
        if value is None and name in self.model.compartments:
            self.notices.append(f'Compartment "{name}" has no size; it is taken as 1.')
            return number(1)
        if value is None:
            raise InputError(
                f'the model gives "{name}" no value. Set one under `parameters` in the config.'
            )
        return number(value)

    def _variables(self) -> list[Variable]:
        binding = self._binding
        self.counting.update(*(binding.initial(name).names("symbol") for name in binding.counts))
        return [
            Variable(name, self._fill(binding.initial(name)), name in binding.counts)
            for name in (*self.model.species, *self.model.values)
            if name in binding.variables
        ] + [rewritten(variable, self._fill) for variable in binding.own_variables()]

    def _events(self) -> list[Event]:
        """An experiment's come first, so the model's own see what a dose has done."""
        own = [rewritten(event, self._fill) for event in self._binding.own_events()]
        return own + list(map(self._event, self.model.events))

    def _statistics(self, statistics: Sequence[Statistic | None]) -> list[Statistic | None]:
        def bound(statistic: Statistic) -> Statistic:
            levels = [x if isinstance(x, Expr) else number(x) for x in statistic.between]
            return replace(statistic, between=self._outputs(levels), has_before=self._has_before)

        return [statistic and bound(statistic) for statistic in statistics]

    def _with_inputs(self, system: System) -> System:
        """Append the hidden inputs that its formulas have turned out to read."""
        if self.options.experiment is None:
            return system
        span = Span(
            self._fill(symbol(START)) if self._has_before else ZERO, self._fill(symbol(END))
        )
        hidden: list[str] = sorted(filter(is_hidden, self.used))
        return replace(system, parameters=(*system.parameters, *hidden), span=span)

    def _outputs(self, outputs: Sequence[Expr]) -> tuple[Expr, ...]:
        return tuple(self._fill(self._binding.in_molecules(x, "an output")) for x in outputs)

    def _counted(self, output: int, reaction: str) -> list[tuple[Direction, int]]:
        """The directions whose firings an output counts, each with its sign."""
        name = reaction if reaction in self.model.reactions else reaction.rpartition(".")[0]
        directions = self._directions(name)
        if reaction == name:
            if len(directions) > 1:
                self.notices.append(
                    f'The firings of "{name}" are net: forward less backward. For one direction, '
                    f"write `reaction: {name}.forward`."
                )
            return [(d, -1 if d.is_backward else 1) for d in directions]
        if len(directions) == 1:
            message = f'"{name}" is not split into two directions, so write `reaction: {name}`.'
            raise SettingError(message, "output", output, "reaction")
        return [(d, 1) for d in directions if d.id == reaction]

    def _firings(self, output: int) -> Expr:
        """As many as the full system would have, in an audit's smaller one."""
        return total_of(output) * self._fill(self._binding.shrink)

    def _directions(self, name: str) -> list[Direction]:
        written, binding = self.model.reactions[name], self._binding
        place = f'the kinetic law of "{name}"'
        law = binding.running(written.law, place)
        override = self.options.split.get(name)
        should_split = written.reversible if override is None else override
        splitter = Splitter(self.model, name)
        rates = splitter.split(forced=bool(override))
        if override and rates is None:
            raise SettingError(
                f'the law of "{name}", {infix(law)[:200]}, is not a forward rate minus a backward '
                "one, so it cannot be split. Write the two reactions in the model.",
                *("split", name),
            )
        if rates is None or not should_split:
            is_net = rates is not None and self._can_be_positive(rates.backward, place)
            if rates and is_net and splitter.is_two_sided(rates):
                self.two_sided.append(name)
            return [Direction(name, law * binding.scale, is_net=is_net)]
        forward, backward = (binding.running(x, place) for x in (rates.forward, rates.backward))
        return [
            Direction(f"{name}.forward", forward * binding.scale),
            Direction(f"{name}.backward", backward * binding.scale, is_backward=True),
        ]

    def _can_be_positive(self, rate: Expr, place: str) -> bool:
        """Some tools write every law as a net one, with a backward constant of zero."""
        bound = self._running(rate, place)
        return substitute(bound, lambda leaf: number(3.7)).value != 0

    def _about_splits(self, parts: Mapping[str, list[Direction]]) -> Iterator[str]:
        if split := [name for name, pair in parts.items() if len(pair) == 2]:
            yield (
                f"Split into a forward and a backward reaction, since the law is a net rate: "
                f"{listing(split)}. To keep one whole, set `split: {{{split[0]}: false}}`."
            )
        whole = [
            pair[0] for k, pair in parts.items() if len(pair) == 1 and k not in self.options.split
        ]
        if net := [reaction.id for reaction in whole if reaction.is_net]:
            yield (
                f"Marked irreversible, and so run forwards only, though the law looks like a net "
                f"rate: {listing(net)}. If it is one, the noise comes out too small; set "
                f"`split: {{{net[0]}: true}}`, or false to keep it whole."
            )
        if marked := [r.id for r in whole if self.model.reactions[r.id].reversible]:
            yield (
                f"Marked reversible, but run forwards only, since no backward rate was recognised "
                f"in the law: {listing(marked)}. If it has one, set `split: {{{marked[0]}: true}}`."
            )

    def _running(self, formula: Expr, place: str, is_count: bool = False) -> Expr:
        bound = self._binding.running(formula, place)
        if is_count:
            self.counting |= bound.names("symbol")
        return self._fill(bound)

    def _event(self, event: WrittenEvent) -> Event:
        place = f'event "{event.id}"'
        # They take effect together. The order matters only to the hash.
        targets = sorted(event.assignments, key=lambda name: name in self.model.species)
        assignments = [
            Assignment(
                name,
                self._running(event.assignments[name], place, name in self._binding.counts),
                self._running(self._binding.to_molecules(name), place),
            )
            for name in targets
        ]
        return Event(
            id=event.id,
            trigger=self._running(event.trigger, place),
            delay=self._running(event.delay, place),
            priority=event.priority and self._running(event.priority, place),
            assignments=tuple(assignments),
            initially_true=event.initially_true,
            persistent=event.persistent,
            uses_trigger_values=event.uses_trigger_values,
        )
