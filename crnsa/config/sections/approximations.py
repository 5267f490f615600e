"""The formulas whose error SErr measures."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from crnsa.config.reading.source import about
from crnsa.config.schema import Settings
from crnsa.errors import InputError, SettingError, suggest
from crnsa.formulas.expression import TIME, Expr, evaluator, symbol
from crnsa.noise import Array
from crnsa.sbml.config_formulas import parse_formula
from crnsa.schemes.question import Approximation, Question


@dataclass(frozen=True)
class _Formula:
    formula: Expr
    names: list[str]
    fixed: dict[str, float]
    times: Array

    def __call__(self, parameters: Array) -> Array:
        values = self.fixed | dict(zip(self.names, parameters, strict=True))
        leaves = {symbol(name): value for name, value in values.items()} | {
            TIME: self.times[:, None]
        }
        result = evaluator(leaves)(self.formula)
        if not np.isfinite(result).all():
            raise InputError("the `approximation` is undefined for some values of the parameters.")
        return np.broadcast_to(result, (len(self.times), parameters.shape[1]))


def names_a_file(settings: Settings) -> bool:
    return isinstance(settings.approximation, str) and settings.approximation.lower().endswith(
        ".json"
    )


def by_moment(settings: Settings, moments: tuple[str, ...]) -> Settings:
    """A bare formula is for the moment that the scheme is named after."""
    if not isinstance(settings.approximation, str) or names_a_file(settings):
        return settings
    if len(settings.moments or ()) > 1:
        raise SettingError("give a formula for each moment, as {mean: …}.", "approximation")
    formulas = {(settings.moments or moments)[-1]: settings.approximation}
    return settings.model_copy(update={"approximation": formulas})


def with_formulas(
    settings: Settings, question: Question, model_ids: Collection[str] = ()
) -> Question:
    """A file under `approximation` is left for runner/earlier_fit.py.

    None of `model_ids` is taken for a built-in constant, even if it is not under `parameters`.
    """
    written = settings.approximation
    if isinstance(written, str):
        return question
    if written and len({name for name, _ in question.outputs}) > 1:
        message = "a formula approximates one output. For several, give an earlier JSON result."
        raise SettingError(message, "approximation")
    functions: dict[str, Approximation] = {}
    times = np.array([time or 0.0 for _, time in question.outputs])
    for moment, text in (written or {}).items():
        with about("approximation", moment):
            formula = parse_formula(text, {*settings.parameters, *model_ids})
            for name in sorted(formula.names("symbol") - settings.parameters.keys()):
                hint = suggest(name, settings.parameters)
                raise InputError(
                    f'the formula uses "{name}", which is not under `parameters`. {hint}'
                )
        functions[moment] = _Formula(formula, question.names, settings.fixed, times)
    return replace(question, approximations=functions)
