"""Model and options → Network."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from crnsa.errors import InputError, SettingError, listing, suggest
from crnsa.formulas.expression import ZERO, Expr
from crnsa.network.building.builder import Builder, Direction
from crnsa.network.building.time_dependence import with_switches
from crnsa.network.network import Network, RateRule, Reaction, Variable
from crnsa.network.statistics import Statistic, asked, total_of, tracked


def _needs(reactants: dict[str, int], change: dict[str, int]) -> dict[str, int]:
    """A negative stoichiometry among the products also consumes."""
    most = {s: max(reactants.get(s, 0), -change.get(s, 0)) for s in reactants | change}
    return {s: n for s, n in most.items() if n > 0}


_OR_APPROXIMATE = "Or use `simulator: ode` or `lna`."


class NetworkBuilder(Builder):
    """For exact simulation: whole counts, and whole stoichiometries."""

    kernel_rounds = True

    def build(
        self, outputs: Sequence[Expr], statistics: Sequence[Statistic | None] = ()
    ) -> Network:
        """`outputs` are formulas of the model's ids, in which species mean counts."""
        variables, statistics = self._variables(), self._statistics(statistics)
        reactions = [replace(r, rate=self._fill(r.rate)) for r in self._reactions()]
        rules = {name: self._binding.rate_rule(name) for name in self.model.rate_rules}
        self.named_rates |= rules
        network = Network(
            parameters=tuple(self.options.uncertain),
            variables=tuple(variables),
            reactions=tuple(reactions),
            events=tuple(self._events()),
            switches=(),
            outputs=self._outputs(outputs),
            rounds_counts=self.options.round_initial_counts,
            rate_rules=tuple(RateRule(name, self._fill(rate)) for name, rate in rules.items()),
        )
        for output, statistic in asked(statistics):
            network = self._with_statistic(network, output, statistic)
        return self._with_inputs(with_switches(network, statistics))

    def _with_statistic(self, network: Network, output: int, statistic: Statistic) -> Network:
        outputs, variables = list(network.outputs), network.variables
        kept = tracked(output, statistic, outputs[output])
        if statistic.kind == "firings":
            counted = [(d.id, sign) for d, sign in self._counted(output, statistic.reaction)]
            kept, outputs[output] = replace(kept, counted=tuple(counted)), self._firings(output)
            variables += (Variable(total_of(output).name, ZERO, is_count=False),)
        statistics = (*network.statistics, kept)
        return replace(network, outputs=tuple(outputs), variables=variables, statistics=statistics)

    def _reactions(self) -> list[Reaction]:
        directions = {name: self._directions(name) for name in self.model.reactions}
        parts = {name: [self._reaction(name, d) for d in pair] for name, pair in directions.items()}
        self.notices += self._about_splits(directions)
        in_model_order = {part.id: part for pair in parts.values() for part in pair}
        self.named_rates = {name: part.rate for name, part in in_model_order.items()}
        if not self.options.reaction_order:
            return list(in_model_order.values())
        known = {name: [part] for name, part in in_model_order.items()} | parts
        ordered = []
        for index, name in enumerate(self.options.reaction_order):
            if name not in known:
                message = f'the model has no reaction "{name}". {suggest(name, known)}'
                raise SettingError(message, "reaction_order", index)
            ordered += known[name]
        times = Counter(reaction.id for reaction in ordered)
        if wrong := [name for name in in_model_order if times[name] != 1]:
            message = f"reaction_order must name every reaction once; check {listing(wrong)}."
            raise SettingError(message, "reaction_order")
        return ordered

    def _reaction(self, name: str, direction: Direction) -> Reaction:
        written = self.model.reactions[name]
        left, right = self._side(written.reactants, name), self._side(written.products, name)
        sign = -1 if direction.is_backward else 1
        change = {s: sign * (right.get(s, 0) - left.get(s, 0)) for s in left | right}
        change = {s: n for s, n in change.items() if n}
        reactants = _needs(right if direction.is_backward else left, change)
        return Reaction(direction.id, direction.rate, reactants, change, direction.is_net)

    def _side(self, participants: list[tuple[str, Expr]], reaction: str) -> dict[str, int]:
        totals: dict[str, float] = {}
        for name, stoichiometry in participants:
            species = self.model.species[name]
            if species.is_fixed:
                continue
            place = f'the stoichiometry of "{name}" in "{reaction}"'
            amount = self._running(stoichiometry * species.conversion_factor, place, is_count=True)
            if amount.op != "number":
                raise InputError(
                    f"{place} is uncertain or changes with time, but must be one whole number. "
                    "Write a reaction for each value that it takes.",
                    remedy=_OR_APPROXIMATE,
                )
            totals[name] = totals.get(name, 0.0) + amount.value
        for name, total in totals.items():
            if not (abs(total) < 2**31 and math.isclose(total, round(total), rel_tol=1e-12)):
                raise InputError(
                    f'reaction "{reaction}" has a fractional stoichiometry: {total:g} of "{name}", '
                    "with any conversion factor. Multiply the reaction up to whole molecules, "
                    "and divide its rate by as much.",
                    remedy=_OR_APPROXIMATE,
                )
        return {name: round(total) for name, total in totals.items()}
