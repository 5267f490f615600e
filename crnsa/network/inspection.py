"""What can be said of a network before it runs, by evaluating it at probe parameter values."""

from collections.abc import Iterator, Mapping

import numpy as np

from crnsa.errors import InputError, listing
from crnsa.formulas.expression import BREAKPOINT_TIME, TIME, Expr, evaluator, state, symbol
from crnsa.network.experiment import describe_event
from crnsa.network.network import ABSOLUTE_SLACK, MAX_COUNT, RELATIVE_SLACK, Network, Reaction
from crnsa.network.one_condition import given_amounts
from crnsa.noise import Array

# Values of Avogadro's number since 1986 differ by less than this, and so do the counts that two
# tools make of one concentration.
AVOGADRO_SLACK = 1e-6


class FractionalCount(InputError):
    def __init__(self, message: str, parameters: set[str]) -> None:
        super().__init__(message)
        self.parameters = parameters  # the uncertain ones that it depends on


class Inspection:
    """`probes` gives each uncertain parameter the same number of values: first its median,
    then typical and extreme ones."""

    def __init__(self, network: Network, probes: Mapping[str, Array]) -> None:
        self.network = network
        self.probes = {symbol(name): values for name, values in probes.items()}
        evaluate = evaluator(self.probes)
        self.initial = {v.name: np.atleast_1d(evaluate(v.initial)) for v in network.variables}

    def notices(self) -> list[str]:
        """What may surprise or stop a run. Raises InputError for a count that cannot start one."""
        amounts = [*self._counts(), *self._doses()]
        return [*amounts, *self._negative_rates(), *self._cut_off(), *self._no_noise()]

    def _times(self) -> dict[Expr, Array]:
        """Before and after any switching times. A smooth formula may be undefined that late."""
        times = np.array([[0.0], [0.0 if self.network.is_smooth else 1e300]])
        return {TIME: times, BREAKPOINT_TIME: times}

    def _no_noise(self) -> Iterator[str]:
        if self.network.rate_rules and not self.network.reactions:
            yield "The model has rate rules and no reactions, so `simulator: ode` suits it better."

    def _counts(self) -> Iterator[str]:
        rounded = []
        for variable in self.network.variables:
            name, amounts = variable.name, self.initial[variable.name]
            if not variable.is_count:
                continue
            counts, cause = np.floor(amounts + 0.5), _caused_by(variable.initial)
            possible = (counts >= 0) & (counts < MAX_COUNT)
            if not possible[0]:
                raise InputError(
                    f'"{name}" starts from {amounts[0]:.6g} molecules{cause}, which is no count '
                    f"between 0 and {MAX_COUNT:.1e}. Check its value and `molecules_per_unit`."
                )
            if not possible.all():
                yield (
                    f'"{name}" can start from {amounts[~possible][0]:.6g} molecules{cause}, which '
                    "would stop the run. Bound the distribution with `low` and `high`."
                )
            amounts, counts = amounts[possible], counts[possible]
            # A tiny amount is a concentration in need of scaling, not a zero with rounding error.
            is_tiny = (counts == 0) & (amounts != 0) & (variable.initial.op == "number")
            off = (abs(amounts - counts) > ABSOLUTE_SLACK + RELATIVE_SLACK * counts) | is_tiny
            if off.any() and not self.network.rounds_counts:
                raise FractionalCount(
                    f'"{name}" {"can start" if cause else "starts"} from {amounts[off][0]:.12g} '
                    f"molecules{cause}, which is not a whole number. If the model is in "
                    "concentrations or moles, set `molecules_per_unit`; to round, set "
                    "`round_initial_counts: true`"
                    + ("; or draw it from `discrete_uniform` or `poisson`." if cause else "."),
                    variable.initial.names("symbol"),
                )
            if (off & (abs(amounts - counts) > AVOGADRO_SLACK * counts)).any():
                rounded.append(name if cause else f"{name} ({amounts[0]:.8g} to {counts[0]:.0f})")
        if rounded:
            yield f"Initial counts are rounded: {listing(rounded)}."

    def _doses(self) -> Iterator[str]:
        for event, name, formula in given_amounts(self.network):
            amounts, cause = np.atleast_1d(evaluator(self.probes)(formula)), _caused_by(formula)
            off = amounts[
                abs(amounts - amounts.round()) > ABSOLUTE_SLACK + RELATIVE_SLACK * abs(amounts)
            ]
            if not len(off):
                continue
            gives = f'{describe_event(event)} gives "{name}" {off[0]:.12g} molecules{cause}'
            if not self.network.rounds_counts:
                raise FractionalCount(
                    f"{gives}, which is not a whole number. Doses are in molecules, whatever the "
                    "model's units. To round them, set `round_initial_counts: true`.",
                    formula.names("symbol"),
                )
            yield f"Amounts are rounded: {gives}."

    def _negative_rates(self) -> list[str]:
        present = {name: np.maximum(np.rint(x), 1) for name, x in self.initial.items()}
        for reaction in self.network.reactions:
            present |= {
                s: np.maximum(present[s], n) for s, n in reaction.reactants.items() if n > 1
            }
        for variable in self.network.variables:
            if not variable.is_count:
                present[variable.name] = self.initial[variable.name]
        found: dict[str, list[str]] = {}
        evaluate = evaluator(
            self.probes | {state(s): x for s, x in present.items()} | self._times()
        )
        for reaction in self.network.reactions:
            if cause := _caused_by(reaction.rate):
                invalid = np.atleast_2d(~(evaluate(reaction.rate) >= 0))
                always = np.asarray(invalid.all(axis=1))
                if (invalid.any(axis=1) & ~always).any() or (always[0] and not reaction.is_net):
                    found.setdefault(cause, []).append(f'"{reaction.id}"')
        return [
            f"The rate of {listing(names)} can be negative or undefined{cause}, which would stop "
            "the run. Bound the distribution with `low` and `high`, or use `lognormal`."
            for cause, names in found.items()
        ]

    def _cut_off(self) -> Iterator[str]:
        names = [
            f'"{reaction.id}" (with fewer than {need} {species})'
            for reaction in self.network.reactions
            for species, need in reaction.reactants.items()
            if self._fires_without(reaction, species, need)
        ]
        reactions = self.network.reactions
        read = {name for reaction in reactions for name in reaction.rate.names("state")}
        unread = {s for r in reactions for s, n in r.changes.items() if n < 0} - read
        if names and unread:
            yield (
                f"Reactions use up {listing(sorted(unread))}, which no rate law mentions, and stop "
                "when none is left. If it stands for a source or a sink, set "
                'boundaryCondition="true".'
            )
        if names:
            yield (
                f"A rate law is cut off to zero where its reactants are lacking: {listing(names)}. "
                "Counts never go below zero."
            )

    def _fires_without(self, reaction: Reaction, species: str, need: int) -> bool:
        rate = reaction.rate
        if need == 1 and state(species) in (rate, *(rate.args if rate.op == "mul" else ())):
            return False
        values = self._times()
        values |= {symbol(name): self.probes[symbol(name)][:1] for name in rate.names("symbol")}
        values |= {state(name): self.initial[name][:1] + 3 for name in rate.names("state")}
        values[state(species)] = np.array([0.0, need - 1])
        return bool((evaluator(values)(rate) > 0).any())


def _caused_by(formula: Expr) -> str:
    names = sorted(formula.names("symbol"))
    return f" for some values of {listing(names)}" if names else ""
