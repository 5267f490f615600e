"""A formula of the config, in SBML Level 3 infix → an expression."""

import itertools
import re
from collections.abc import Collection, Iterator, Mapping
from typing import Any

import libsbml

from crnsa import limits
from crnsa.errors import InputError
from crnsa.formulas.expression import Expr
from crnsa.network.model import Function
from crnsa.network.names import BUILT_IN, is_built_in
from crnsa.sbml.mathml import FormulaReader
from crnsa.sbml.stand_ins import StandIns, nodes

_NAME = re.compile(r"(?<![\w.])[^\W\d]\w*+(?:\.[^\W\d]\w*+)?+(?=(?P<call>\s*+\()?)")
# Functions that people expect to look along a trajectory, and the `statistic` that would.
_OVER_TIME = {"max": "max", "min": "min", "peak": "max", "integral": "integral"} | dict.fromkeys(
    ("mean", "average", "avg"), "average"
)


def parse_formula(
    text: str, ids: Collection[str], functions: Mapping[str, Function | None] | None = None
) -> Expr:
    """An id such as `pi`, `time` or `reaction.k`, and any of `functions`, means the model's."""
    functions = functions or {}
    tree = _tree(text, ids, functions)
    for node in nodes(tree):
        if node.getType() == libsbml.AST_FUNCTION and node.getName() not in functions:
            for problem in _over_time(node):
                raise InputError(problem)
    return FormulaReader({}, functions).read(tree, "the formula")


def formula_warnings(text: str, ids: Collection[str], functions: Collection[str] = ()) -> list[str]:
    """Where a valid formula may not mean what its writer thinks. It is read as SBML defines it."""
    tree = _tree(text, ids, functions)
    found = [*_letter_case(text, ids), *_logic(text)]
    for node in nodes(tree):
        if node.getType() in (libsbml.AST_FUNCTION_MAX, libsbml.AST_FUNCTION_MIN):
            found += _over_time(node)
        found += [*_piecewise(node), *_negation(node)]
    if not found:
        return []
    written, read = " ".join(text.split())[:200], libsbml.formulaToL3String(tree)
    reading = f' is read as "{read[:400]}"' if read != written else " may not mean what it seems to"
    return [f'The formula "{written}"{reading}: {problem}' for problem in dict.fromkeys(found)]


def _tree(text: str, ids: Collection[str], functions: Collection[str]) -> Any:
    _check_size(text)
    stand_ins = StandIns()

    def written(name: re.Match[str]) -> str:
        return stand_ins.write(name[0], is_own=name[0] in (functions if name["call"] else ids))

    tree = _parse(_NAME.sub(written, text), text)
    stand_ins.restore(tree)
    return tree


def _check_size(text: str) -> None:
    if len(text) > limits.FORMULA_CHARACTERS:
        raise InputError(f"a formula may have at most {limits.FORMULA_CHARACTERS:,} characters.")
    depths = itertools.accumulate((c == "(") - (c == ")") for c in text)
    if max(depths, default=0) > limits.FORMULA_DEPTH or re.search(r"[-!\s]{1000}", text):
        raise InputError(f"the formula is nested deeper than {limits.FORMULA_DEPTH} levels.")


def _parse(safe: str, text: str) -> Any:
    settings = libsbml.L3ParserSettings()
    settings.setParseUnits(False)
    settings.setParseLog(libsbml.L3P_PARSE_LOG_AS_ERROR)
    tree = libsbml.parseL3FormulaWithSettings(safe, settings) if safe.isascii() else None
    if tree is None and safe.isascii() and "log(x)" in libsbml.getLastParseL3Error():
        raise InputError(
            "log(x) is base 10 to some tools and natural to others. Write ln or log10."
        )
    if tree is None:
        raise InputError(
            f'"{text[:200]}" is not a formula. Write it in SBML Level 3 infix, with '
            "+ - * / ^, == != < >, && || ! and piecewise(a, condition, b)."
        )
    return tree


# The rest finds what is valid infix, but hardly what its writer meant.


def _letter_case(text: str, ids: Collection[str]) -> Iterator[str]:
    for name in (found[0] for found in _NAME.finditer(text) if not found["call"]):
        if name in ids or name in BUILT_IN or not is_built_in(name):
            continue
        if similar := sorted(other for other in ids if other.lower() == name.lower()):
            yield (
                f'the model has no id "{name}", so that is a built-in constant. '
                f'Did you mean "{similar[0]}"?'
            )


def _logic(text: str) -> Iterator[str]:
    follows_or = [False]  # within each open parenthesis
    for sign in re.findall(r"\|\||&&|[(),]", text):
        if sign == "(":
            follows_or.append(False)
        elif sign == ")":
            follows_or.pop()
        elif sign != "&&":
            follows_or[-1] = sign == "||"
        elif follows_or[-1]:
            yield (
                "SBML reads a || b && c from left to right, unlike most languages. "
                "Write (a || b) && c, or a || (b && c)."
            )


def _over_time(call: Any) -> Iterator[str]:
    name = call.getName().lower()
    if call.getNumChildren() == 1 and name in _OVER_TIME:
        yield (
            f"{name}() of one value cannot look along the trajectory, since a formula sees one "
            f"moment. Write the value alone, and add `statistic: {_OVER_TIME[name]}` to the output."
        )


def _piecewise(node: Any) -> Iterator[str]:
    if node.getType() != libsbml.AST_FUNCTION_PIECEWISE or not node.getNumChildren():
        return
    first, *rest = (node.getChild(i) for i in range(node.getNumChildren()))
    is_swapped = bool(rest) and first.isBoolean() and not any(part.isBoolean() for part in rest)
    is_indicator = [part.getValue() for part in rest] == [1, 0]  # the same in either order
    if not rest or (is_swapped and not is_indicator):
        yield (
            "piecewise takes each value before its condition, so piecewise(a, X > 5, b) is a where "
            "X > 5, and otherwise b."
        )


def _negation(node: Any) -> Iterator[str]:
    if not node.isRelational() or node.getNumChildren() < 2:
        return
    left, right = node.getChild(0), node.getChild(1)
    if left.getType() != libsbml.AST_LOGICAL_NOT or left.getChild(0).isBoolean():
        return
    is_equality = node.getType() in (libsbml.AST_RELATIONAL_EQ, libsbml.AST_RELATIONAL_NEQ)
    if not (is_equality and right.getValue() == 0):  # !X == 0 is the same either way
        yield "!X > 5 negates X, and not the comparison. For that, write !(X > 5)."
