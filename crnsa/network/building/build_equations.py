"""Model and options → RateEquations."""

from collections.abc import Sequence, Set
from dataclasses import replace

from crnsa.formulas.expression import ONE, ZERO, Expr, apply, number, symbol
from crnsa.network.building.builder import Builder, BuildOptions, Direction
from crnsa.network.building.switching import Switching, at_breakpoint
from crnsa.network.building.whole_count_laws import PoissonMeans, whole_count_notice
from crnsa.network.equations import Flow, RateEquations
from crnsa.network.experiment import RESUMES, resumed_value
from crnsa.network.model import Model
from crnsa.network.network import Event, Variable
from crnsa.network.statistics import (
    INTEGRALS,
    Statistic,
    Tracked,
    asked,
    from_integral,
    total_of,
    tracked,
    window_starts,
    within_window,
)


class EquationsBuilder(Builder):
    """`with_noise` builds them for the linear noise approximation. That splits net laws, whose
    two directions add their noise, and integrates whatever noise can reach."""

    def __init__(self, model: Model, options: BuildOptions, with_noise: bool) -> None:
        super().__init__(model, options)
        self.with_noise = with_noise

    def build(
        self, outputs: Sequence[Expr], statistics: Sequence[Statistic | None] = ()
    ) -> RateEquations:
        """`outputs` are formulas of the model's ids, in which species mean counts."""
        variables = list(map(self._rounded, self._variables()))
        flows = [*self._reactions(), *map(self._rate_rule, self.model.rate_rules)]
        events, statistics = self._events(), self._statistics(statistics)
        if self._has_before:
            variables, events = self._resumable(variables, events)
        integrated = self._binding.counts | self.model.rate_rules.keys()
        formulas, kept = list(self._outputs(outputs)), list[Tracked]()
        for output, statistic in asked(statistics):
            if statistic.kind in (*INTEGRALS, "firings"):
                formulas[output] = self._add_total(flows, output, statistic, formulas[output])
                variables.append(Variable(total_of(output).name, ZERO, is_count=False))
                integrated.add(total_of(output).name)
            else:
                kept.append(tracked(output, statistic, formulas[output]))
        self.named_rates = {flow.id: flow.rate for flow in flows}
        if self.with_noise:
            integrated = _with_noisy_targets(integrated, events)
        variables.sort(key=lambda v: (not v.is_count, v.name not in integrated))
        switching = Switching()

        def in_pieces(formula: Expr) -> Expr:
            return switching.with_smooth_parts(self._fill(formula), integrated)

        flows = [
            replace(
                f, rate=in_pieces(f.rate), changes=tuple((s, in_pieces(n)) for s, n in f.changes)
            )
            for f in flows
        ]
        flows, paired = self._with_whole_count_laws(flows)
        events = [replace(event, trigger=in_pieces(event.trigger)) for event in events]
        for each in kept:
            formulas[each.output] = in_pieces(formulas[each.output])
        kept = [replace(each, conditions=tuple(map(in_pieces, each.conditions))) for each in kept]
        equations = RateEquations(
            parameters=tuple(self.options.uncertain),
            variables=tuple(variables),
            integrated=len(integrated),
            flows=tuple(flows),
            events=tuple(events),
            switches=(*map(at_breakpoint, switching.times), *window_starts(kept)),
            outputs=tuple(formulas),
            statistics=tuple(kept),
            paired=frozenset(paired),
        )
        return self._with_inputs(equations)

    def _resumable(
        self, variables: list[Variable], events: list[Event]
    ) -> tuple[list[Variable], list[Event]]:
        """Let a solve go on from another's state, where the model's events have had their turn."""
        resumes = self._fill(symbol(RESUMES))

        def resumed(variable: Variable) -> Variable:
            value = self._fill(symbol(resumed_value(variable.name)))
            return replace(variable, initial=apply("if", resumes, value, variable.initial))

        first = len(events) - len(self.model.events)
        later = [replace(x, initially_true=x.initially_true or resumes) for x in events[first:]]
        return list(map(resumed, variables)), events[:first] + later

    def _add_total(
        self, flows: list[Flow], output: int, statistic: Statistic, formula: Expr
    ) -> Expr:
        """Let `flows` add up an integral or some firings, and return the output's new formula."""
        total = total_of(output)

        def add_rule(rate: Expr) -> None:
            rate = within_window(statistic, rate)
            flows.append(Flow(total.name, rate, ((total.name, ONE),), is_reaction=False))

        if statistic.kind in INTEGRALS:
            add_rule(formula)
            return from_integral(statistic, total, formula)
        if self.with_noise:  # then the count has the noise of the firings themselves
            signs = {d.id: sign for d, sign in self._counted(output, statistic.reaction)}
            for i, flow in enumerate(flows):
                if flow.is_reaction and flow.id in signs:
                    change = total.name, within_window(statistic, number(signs[flow.id]))
                    flows[i] = replace(flow, changes=(*flow.changes, change))
        elif statistic.reaction in self.model.reactions:
            add_rule(self._whole(statistic.reaction).rate)
        else:
            ((direction, _),) = self._counted(output, statistic.reaction)
            add_rule(direction.rate)
        return self._firings(output)

    def _rounded(self, variable: Variable) -> Variable:
        if not (variable.is_count and self.options.round_initial_counts):
            return variable
        return replace(variable, initial=apply("floor", variable.initial + 0.5))

    def _reactions(self) -> list[Flow]:
        directions = {
            name: self._directions(name) if self.with_noise else [self._whole(name)]
            for name in self.model.reactions
        }
        if self.with_noise:
            self.notices += self._about_splits(directions)
        return [self._flow(name, d) for name, pair in directions.items() for d in pair]

    def _with_whole_count_laws(self, flows: list[Flow]) -> tuple[list[Flow], set[str]]:
        """The flows as they are to be solved, and the species whose pairs they count."""
        means = PoissonMeans(self._binding.counts)
        averaged = [replace(f, rate=means.of(f.rate)) if f.is_reaction else f for f in flows]
        if names := [a.id for a, b in zip(flows, averaged, strict=True) if a != b]:
            self.notices.append(whole_count_notice(names, self.options.poisson_means))
        return averaged if self.options.poisson_means else flows, means.paired

    def _whole(self, name: str) -> Direction:
        law = self._binding.running(self.model.reactions[name].law, f'the kinetic law of "{name}"')
        return Direction(name, law * self._binding.scale)

    def _flow(self, name: str, direction: Direction) -> Flow:
        written, net = self.model.reactions[name], dict[str, Expr]()
        made = -1 if direction.is_backward else 1
        for sign, side in ((-made, written.reactants), (made, written.products)):
            for species_id, stoichiometry in side:
                species = self.model.species[species_id]
                if not species.is_fixed:
                    place = f'the stoichiometry of "{species_id}" in "{name}"'
                    amount = self._running(stoichiometry * species.conversion_factor, place, True)
                    net[species_id] = net.get(species_id, ZERO) + amount * sign
        changes = tuple((species_id, n) for species_id, n in net.items() if n is not ZERO)
        return Flow(direction.id, direction.rate, changes, is_net=direction.is_net)

    def _rate_rule(self, name: str) -> Flow:
        return Flow(name, self._binding.rate_rule(name), ((name, ONE),), is_reaction=False)


def _with_noisy_targets(integrated: Set[str], events: Sequence[Event]) -> set[str]:
    """Add what events set from a noisy value, or from the time of a noisy trigger."""
    found = set(integrated)
    while True:
        more = {
            assignment.variable
            for event in events
            for assignment in event.assignments
            if (assignment.value * assignment.scale).names("state") & found
            or (assignment.value.has_time and event.trigger.names("state") & found)
        }
        if more <= found:
            return found
        found |= more
