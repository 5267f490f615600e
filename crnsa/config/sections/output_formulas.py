"""A config's outputs → formulas and statistics, in which another output's value is an input."""

import graphlib
import re
from collections.abc import Iterator, Set

from crnsa.config.naming.ids import model_formula, subject_formula
from crnsa.config.reading.source import about
from crnsa.config.schema import Config
from crnsa.config.sections.cycle_levels import STATISTICS_FOR_LEVELS, cycle_levels
from crnsa.config.sections.output_names import Mention, OutputNames, word_of
from crnsa.errors import InputError, near_names, suggest
from crnsa.formulas.expression import ZERO, Expr, substitute, symbol
from crnsa.network.building.experiment_binding import as_constant
from crnsa.network.experiment import Reference, is_hidden
from crnsa.network.model import RATE_OF, Model
from crnsa.network.names import ID, WORD, is_built_in
from crnsa.network.statistics import OF_CYCLES, Statistic
from crnsa.sbml.config_formulas import formula_warnings


class OutputFormulas:
    """`formulas` and `statistics` have the config's outputs in their order, then hidden ones."""

    def __init__(self, config: Config, model: Model) -> None:
        self.config, self.model = config, model
        self.names = OutputNames(config.output, list(config.conditions or ()))
        self.references: dict[str, Reference] = {}
        self.warnings: list[str] = []
        self.formulas: list[Expr] = [self._formula(i) for i in range(len(config.output))]
        self.statistics: list[Statistic | None] = [None] * len(config.output)
        for number in range(len(config.output)):
            self.statistics[number] = self._statistic(number)
        self._check_for_cycles()

    def add_hidden(self, formula: Expr, statistic: Statistic | None = None) -> int:
        """Add an output that has no rows, and return its number."""
        self.formulas.append(formula)
        self.statistics.append(statistic)
        return len(self.formulas) - 1

    def value_of(self, output: int, time: float | None, condition: int | None = None) -> Expr:
        """Return what stands for a reading in a formula. None means the reader's own."""
        reference = Reference(output, time, condition)
        self.references[reference.name] = reference
        return symbol(reference.name)

    def _formula(self, number: int) -> Expr:
        output = self.config.output[number]
        if output.misfit:
            return ZERO  # until petab/misfit.py writes it
        if output.derived is not None:
            with about("output", number, "derived"):
                return as_constant(self._derived(output.derived, number))
        if output.formula is None:
            return subject_formula(output, number, self.model)
        with about("output", number, "formula"):
            return self._parse(output.formula, number)

    def _statistic(self, number: int) -> Statistic | None:
        output = self.config.output[number]
        if not output.statistic:
            return None
        with about("output", number, "between"):
            levels = [
                self._parse(x, number) if isinstance(x, str) else x for x in output.between or ()
            ]
        start, reaction = output.start or 0.0, output.reaction or ""
        if output.statistic in OF_CYCLES and not levels:
            levels += self._own_levels(self.formulas[number], start, max(output.times))
        return Statistic(output.statistic, start, tuple(levels), reaction, start in output.times)

    def _own_levels(self, formula: Expr, start: float, end: float) -> tuple[Expr, Expr]:
        """Return the levels that each trajectory sets, over the whole window."""
        hidden = [self.add_hidden(formula, Statistic(x, start)) for x in STATISTICS_FOR_LEVELS]
        return cycle_levels(*(self.value_of(output, end) for output in hidden))

    def _derived(self, text: str, number: int) -> Expr:
        formula, model = self._parse(text, number), self.model
        changing = {name for event in model.events for name in event.assignments}
        changing |= model.rules.keys() | model.rate_rules.keys()
        changing |= set(self._changed_by_conditions(number, {*changing, *model.species}))
        for name in sorted(formula.names("symbol")):
            if not is_hidden(name) and (name not in model.values or name in changing):
                raise InputError(
                    f'`derived` takes outputs and parameters, and "{name}" changes with time. Make '
                    "it an output with a `time`, a `name` and `report: false`, and use that name."
                )
        if not formula.names("symbol") or formula.has_time:
            raise InputError("`derived` takes other outputs' names and parameters, and no `time`.")
        return formula

    def _changed_by_conditions(self, number: int, moving: Set[str]) -> Iterator[str]:
        """Yield what an output's conditions dose, or set from the state that `before` leaves."""
        own = self.names.coverage(number).conditions
        for i, condition in enumerate((self.config.conditions or {}).values()):
            if i in own:
                yield from (name for dose in condition.doses for name in dose.add | dose.set)
            if i in own and condition.before:
                yield from (k for k, x in condition.set.items() if moving & {*ID.findall(str(x))})

    def _parse(self, text: str, reader: int) -> Expr:
        """A model's id comes before an output's name, except in `derived`."""
        is_derived = self.config.output[reader].derived is not None
        ids, values = self.model.ids, dict[str, Expr]()
        named = [output.name for output in self.config.output if output.name]

        def with_stand_in(found: re.Match[str]) -> str:
            word = word_of(found)
            if found["bare"] and not is_derived and (word in ids or is_built_in(word)):
                return word
            if mention := self.names.find(word, reader):
                stand_in = word if found["bare"] else f"_output_{len(values)}"
                values[stand_in] = self._mentioned(mention, word, is_derived)
                return stand_in
            is_unknown = word not in ids and not is_built_in(word)
            if is_unknown and (found["quoted"] or near_names(word, named)):
                hint = suggest(word, named)
                if found["bare"] and not all(map(ID.fullmatch, near_names(word, named))):
                    hint += " A name of several words needs double quotes."
                raise InputError(f'there is no output or id "{word}". {hint}')
            return found[0]

        plain = WORD.sub(with_stand_in, text)
        formula = model_formula(plain, self.model, values)
        if formula.names("symbol") & {RATE_OF + word for word in values}:
            raise InputError("rateOf() takes an id of the model, and no output's name.")
        self.warnings += formula_warnings(plain, {*ids, *values}, self.model.functions)
        return substitute(formula, lambda leaf: values.get(leaf.name, leaf))

    def _mentioned(self, mention: Mention, word: str, is_derived: bool) -> Expr:
        coverage, condition = self.names.coverage(mention.output), mention.condition
        if len(coverage.times) > 1 and not is_derived:
            raise InputError(f'"{word}" has several times, so it has no one value to use here.')
        if condition is None and not coverage.is_for_each:
            (condition,) = coverage.conditions
        time = coverage.times[0] if len(coverage.times) == 1 else None
        return self.value_of(mention.output, time, condition)

    def _check_for_cycles(self) -> None:
        uses = {}
        for number, (formula, statistic) in enumerate(
            zip(self.formulas, self.statistics, strict=True)
        ):
            levels = [x for x in statistic.between if isinstance(x, Expr)] if statistic else []
            names = {name for x in (formula, *levels) for name in x.names("symbol")}
            uses[number] = sorted(
                {self.references[x].output for x in names & self.references.keys()}
            )
        try:
            graphlib.TopologicalSorter(uses).prepare()
        except graphlib.CycleError as error:
            cycle = [number for number in error.args[1][:0:-1] if number < len(self.config.output)]
            raise self.names.cycle_error([*cycle, cycle[0]]) from None
