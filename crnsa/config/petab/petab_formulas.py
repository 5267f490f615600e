"""PEtab's formulas → expressions in the model's ids and units, and from those to a config's."""

import itertools
import math
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass

from crnsa.config.naming.ids import id_hint
from crnsa.config.petab.petab_rows import Row
from crnsa.errors import InputError
from crnsa.formulas.expression import ONE, Expr, apply, number, substitute, symbol
from crnsa.network.model import Function, Model
from crnsa.sbml.config_formulas import parse_formula
from crnsa.tables import is_number

_X, _BASE = symbol("x"), symbol("base")
# Those that SBML's infix lacks, or reads otherwise.
_FUNCTIONS = {
    "log": Function(["x", "base"], apply("log", _X) / apply("log", _BASE)),
    "log2": Function(["x"], apply("log", _X) / math.log(2)),
    "sign": Function(["x"], apply("lt", 0, _X) - apply("lt", _X, 0)),
}


@dataclass(frozen=True)
class Formulas:
    """Reads the cells that hold formulas."""

    model: Model  # with the rows of the parameter table among its values
    aliases: Mapping[str, str]  # from the mapping table: PEtab's id → the model's

    def read(self, row: Row, column: str, local: Collection[str] = ()) -> Expr:
        """`local` has the ids that only this cell may use, such as placeholders."""
        return self._parsed(row.text(column), row, column, local)

    def read_list(self, row: Row, column: str) -> tuple[Expr, ...]:
        return tuple(self._parsed(text, row, column, ()) for text in row.items(column))

    def _parsed(self, text: str, row: Row, column: str, local: Collection[str]) -> Expr:
        if is_number(text):
            return number(row.as_number(text, column))
        known = {*self.model.ids, *self.aliases, *local}
        try:
            formula = parse_formula(_with_ln(text.replace("**", "^")), known, _FUNCTIONS)
        except InputError as error:
            raise row.error(f"in `{column}`, {error}") from None
        for name in sorted(formula.names("symbol") - known):
            raise row.error(
                f'`{column}` uses "{name}", which is in neither the model nor the parameter '
                f"table. {id_hint(self.model, name, sorted(known))}"
            )
        return with_values(formula, {alias: symbol(id) for alias, id in self.aliases.items()})


def _with_ln(text: str) -> str:
    """In PEtab, a `log` without a base is natural."""

    def renamed(call: re.Match[str]) -> str:
        signs = re.findall(r"[(),]", text[call.end() :])
        depths = itertools.accumulate((sign == "(") - (sign == ")") for sign in signs)
        for sign, depth in zip(signs, depths, strict=True):
            if depth < 0:
                break
            if sign == "," and depth == 0:
                return call[0]
        return "ln("

    return re.sub(r"\blog\s*\(", renamed, text)


def with_values(formula: Expr, values: Mapping[str, Expr]) -> Expr:
    return substitute(formula, lambda leaf: values.get(leaf.name, leaf))


def volume_of(name: str, model: Model) -> Expr:
    """What turns an id's value into an amount: the compartment of a concentration, or else 1."""
    species = model.species.get(name)
    return symbol(species.compartment) if species and not species.is_amount else ONE


def in_config_units(formula: Expr, model: Model, molecules_per_unit: float) -> Expr:
    """The same value, where species and reactions' rates are read as molecules."""
    counted = formula.names("symbol") & {*model.species, *model.reactions}
    values = {id: symbol(id) / (volume_of(id, model) * molecules_per_unit) for id in counted}
    return with_values(formula, values)
