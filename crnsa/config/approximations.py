"""The fixed functions whose error SErr measures: formulas, or the fit of an earlier result."""

import hashlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from crnsa.config.asking import distributions
from crnsa.config.fields import validated
from crnsa.config.schema import Settings
from crnsa.config.source import about
from crnsa.errors import InputError, SettingError, listing, suggest
from crnsa.network.expression import TIME, Expr, evaluator, symbol
from crnsa.network.mathml import parse_formula
from crnsa.noise import Array
from crnsa.result import Outcome, read_outcome
from crnsa.schemes.basis import Basis
from crnsa.schemes.question import Approximation, Label, Question
from crnsa.schemes.surrogate import Surrogate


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


@dataclass(frozen=True)
class _Fit:
    surrogate: Surrogate
    moment: str
    parameters: list[int]  # ours, in the order of the fit
    outputs: list[int]  # the fit's, in our order

    def __call__(self, parameters: Array) -> Array:
        return self.surrogate(self.moment, parameters[self.parameters])[self.outputs]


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


def approximations(
    settings: Settings, question: Question, folder: Path
) -> tuple[dict[str, Approximation], str]:
    """The functions by moment, and a hash of any file that they came from."""
    written = settings.approximation
    if isinstance(written, str):
        with about("approximation"):
            surrogate = _fit_of(read_outcome(folder / written), written)
            digest = hashlib.sha256(repr(surrogate.as_data()).encode()).hexdigest()
            return {m: _aligned(surrogate, m, question, written) for m in question.moments}, digest
    if written and len({name for name, _ in question.outputs}) > 1:
        message = "a formula approximates one output. For several, give an earlier JSON result."
        raise SettingError(message, "approximation")
    functions: dict[str, Approximation] = {}
    times = np.array([time or 0.0 for _, time in question.outputs])
    for moment, text in (written or {}).items():
        with about("approximation", moment):
            formula = parse_formula(text, set(settings.parameters))
            for name in sorted(formula.names("symbol") - settings.parameters.keys()):
                hint = suggest(name, settings.parameters)
                raise InputError(
                    f'the formula uses "{name}", which is not under `parameters`. {hint}'
                )
        functions[moment] = _Formula(formula, question.names, settings.fixed, times)
    return functions, ""


def _fit_of(earlier: Outcome, file: str) -> Surrogate:
    """A polynomial result's surrogate, or else the best linear fit."""
    if earlier.surrogate:
        return earlier.surrogate
    if "config" not in earlier.run:
        raise InputError(f"{file} is a comparison, not the result of one run.")
    parameters = distributions(
        validated(Settings, {"parameters": earlier.run["config"]["parameters"]})
    )
    basis = Basis.complete(list(parameters.values()), earlier.run["config"].get("degree", 1))
    terms = {label: j for j, label in enumerate(basis.labels(list(parameters)))}
    rows = [e for e in earlier.estimates if e.quantity in ("average", "coefficient")]
    labels: dict[Label, int] = {}
    for e in rows:
        labels.setdefault((e.output, e.time), len(labels))
    moments = dict.fromkeys(e.moment for e in rows if e.quantity == "coefficient")
    coefficients = {moment: np.zeros((len(labels), len(terms))) for moment in moments}
    for e in rows:
        if e.moment in moments:
            coefficients[e.moment][labels[e.output, e.time], terms[e.parameter or "1"]] = e.value
    return Surrogate(list(parameters), list(labels), basis, coefficients)


def _aligned(surrogate: Surrogate, moment: str, question: Question, file: str) -> _Fit:
    if moment not in surrogate.coefficients:
        raise InputError(
            f"{file} has no coefficients of the {moment}. SVar, SQ, P1, C1, C2 and polynomial give "
            "them."
        )
    if lacking := [name for name in surrogate.parameters if name not in question.parameters]:
        raise InputError(f"the fit in {file} uses {listing(lacking)}, not uncertain here.")
    for name, time in question.outputs:
        if (name, time) not in surrogate.outputs:
            raise InputError(f'{file} has no output "{name}" at time {time}.')
    return _Fit(
        surrogate,
        moment,
        [question.names.index(name) for name in surrogate.parameters],
        [surrogate.outputs.index(label) for label in question.outputs],
    )
