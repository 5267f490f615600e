"""A PEtab experiment → an entry under `conditions`.

The two differ in three ways. PEtab means a concentration where the model does, and a config means
molecules. A compartment that changes keeps its concentrations in PEtab, and its molecules in a
config. And when a config's `before` ends, the constants go back to the model's values.
"""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from crnsa.config.petab.experiment_tables import PRE_EQUILIBRATION, Changes
from crnsa.config.petab.petab_formulas import in_config_units, volume_of, with_values
from crnsa.config.petab.problem import Problem
from crnsa.errors import InputError, listing
from crnsa.formulas.expression import ONE, TIME, Expr, evaluator, number, substitute, symbol
from crnsa.formulas.infix import infix
from crnsa.network.model import Model

# For a look at whether the model follows its clock while it settles.
_TIMES = np.array([-1e-30, *np.geomspace(1e-6, 1e9, 151)])
_ANY_VALUE = 3.7


@dataclass(frozen=True)
class Translator:
    problem: Problem
    configured: Collection[str]  # the ids under `parameters`
    molecules_per_unit: float

    @property
    def model(self) -> Model:
        return self.problem.model

    def condition(self, name: str, placeholders: Changes) -> dict[str, Any]:
        periods = dict(sorted(self.problem.experiments[name].items()))
        before = periods.pop(PRE_EQUILIBRATION, None)
        if start := min(periods, default=0):
            raise InputError(
                f'the PEtab experiment "{name}" starts at time {start:g}, and a condition starts '
                "at 0. Shift its periods and its measurements, and any time in the model, by that."
            )
        first = periods.pop(0, {}) | placeholders
        entry: dict[str, Any] = {}
        if before is None:
            entry["set"] = _as_text(self._initial(first))
        else:
            entry["before"] = {"set": _as_text(self._initial(before)), "time": "steady"}
            entry["set"] = _as_text(self._later(first, 0, self._held(before, first)))
        entry["doses"] = [
            {"time": time, "set": _as_text(self._later(changes, time, {}))}
            for time, changes in periods.items()
            if changes
        ]
        return {key: value for key, value in entry.items() if value}

    def placeholders(self, values: Changes) -> dict[str, float | str]:
        """As entries under `set`, for a condition that the config gives itself."""
        return _as_text(self._initial(values))

    def overridden_notices(self, names: Collection[str]) -> Iterator[str]:
        """Name the `parameters` whose values some experiments replace from their start."""
        experiments = self.problem.experiments
        starts = {x: experiments[x][min(experiments[x])] for x in names if experiments[x]}
        for id in self.configured:
            if setting := [
                name
                for name, changes in starts.items()
                if id in changes and not any(id in x.names("symbol") for x in changes.values())
            ]:
                yield (
                    f'The PEtab problem sets "{id}" in {listing(setting, most=20)}, in place of '
                    "its value or distribution as a parameter."
                )

    def _initial(self, changes: Changes) -> Changes:
        """The changes of the first period, which the model's initial assignments follow."""
        return {
            id: self._in_molecules(id, value, self._at_start(volume_of(id, self.model), changes), 0)
            for id, value in changes.items()
        }

    def _later(self, changes: Changes, time: float, held: Changes) -> Changes:
        """The changes of a later period, which read the values at the end of the last."""
        model = self.model
        kept = {  # at their present concentrations
            id: symbol(id)
            for id in model.species
            if id in held or (volume_of(id, model).name in changes and id not in model.rules)
        }
        constants = {id: value for id, value in held.items() if id not in model.species}
        values = {id: self._in_molecules(id, value, ONE, time) for id, value in constants.items()}
        # Written out, so that they too read the constants that are held.
        computed = model.rules | {id: reaction.law for id, reaction in model.reactions.items()}
        for id, value in (kept | changes).items():
            volume = _written_out(volume_of(id, model), model.rules, changes)
            amount = self._in_molecules(id, _written_out(value, computed, {}), volume, time)
            values[id] = with_values(amount, constants)
        return values

    def _held(self, before: Changes, changes: Changes) -> Changes:
        """The constants that keep their values from the pre-equilibration, where a config would
        work them out anew. In version 1 parameters do not: each condition states its own."""
        model = self.model
        assigned = [id for event in model.events for id in event.assignments]
        varying = {*model.reacting, *model.rate_rules, *model.rules, *assigned}
        constants = [*model.species, *(model.values if self.problem.version == 2 else ())]
        held = {}
        for id in dict.fromkeys([*constants, *sorted(model.compartments)]):
            if id in varying:
                continue
            old, new = (self._at_start(symbol(id), each) for each in (before, changes))
            volumes = {self._at_start(volume_of(id, model), each) for each in (before, changes)}
            # Even a value that both periods give is held, since `set` would read the model's.
            is_readable = id in model.species or old is self._at_start(symbol(id), {})
            if old is new and len(volumes) == 1 and is_readable:
                continue
            if id not in model.species and (used := old.names("symbol") & varying):
                if old is new:
                    continue
                raise InputError(
                    f'"{id}" starts from a formula of "{min(used)}", which changes during '
                    "pre-equilibration. Give it a formula of the parameters alone."
                )
            held[id] = old
        return held

    def _at_start(self, formula: Expr, changes: Changes) -> Expr:
        definitions = self.model.rules | self.model.initial_assignments
        computed = {id: value for id, value in definitions.items() if id not in self.configured}
        return _written_out(formula, computed, changes)

    def _in_molecules(self, id: str, value: Expr, volume: Expr, time: float) -> Expr:
        scale = self.molecules_per_unit if id in self.model.species else 1
        amount = substitute(value * volume, lambda leaf: number(time) if leaf is TIME else leaf)
        return in_config_units(amount, self.model, self.molecules_per_unit) * scale

    def clock_warnings(self, names: Collection[str], fixed: Mapping[str, float]) -> Iterator[str]:
        """PEtab lets the time run during pre-equilibration, and a config holds it still."""
        model = self.model
        formulas = [*(r.law for r in model.reactions.values()), *model.rate_rules.values()]
        formulas += [event.trigger for event in model.events]
        timed = [x for x in (_written_out(x, model.rules, {}) for x in formulas) if x.has_time]
        values = {id: model.values.get(id) for x in timed for id in x.names("symbol")} | dict(fixed)
        for name in names:
            if (before := self.problem.experiments[name].get(PRE_EQUILIBRATION)) is None:
                continue
            known = values | {id: x.value if x.op == "number" else None for id, x in before.items()}
            leaves = {symbol(id): _ANY_VALUE if x is None else x for id, x in known.items()}
            courses = map(evaluator({**leaves, TIME: _TIMES}), timed)
            if not all(np.allclose(x, x.flat[0], atol=0, equal_nan=True) for x in courses):
                yield (
                    f'The model depends on the time during the pre-equilibration of "{name}". '
                    "crnsa holds the time just short of 0 there, where other tools let it run, so "
                    "the steady state may differ. Let the pre-equilibration condition switch off "
                    "what depends on the time."
                )
                return


def _written_out(
    formula: Expr, definitions: Mapping[str, Expr], changes: Changes, within: tuple[str, ...] = ()
) -> Expr:
    """With the changed value of each id, or else its definition. A cycle is the builder's to
    report."""

    def value_of(leaf: Expr) -> Expr:
        if leaf.name in changes or leaf.name in within or leaf.name not in definitions:
            return changes.get(leaf.name, leaf)
        return _written_out(definitions[leaf.name], definitions, changes, (*within, leaf.name))

    return substitute(formula, value_of)


def _as_text(changes: Changes) -> dict[str, float | str]:
    return {id: x.value if x.op == "number" else infix(x) for id, x in changes.items()}
