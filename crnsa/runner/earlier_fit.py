"""The fit in an earlier result, as the approximation whose error SErr measures."""

import hashlib
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeVar

import numpy as np

from crnsa.config.question_building import distributions
from crnsa.config.reading.fields import validated
from crnsa.config.reading.source import about
from crnsa.config.schema import Settings
from crnsa.config.study import ResolvedStudy
from crnsa.errors import InputError, listing
from crnsa.files import located
from crnsa.noise import Array
from crnsa.result import ResultData
from crnsa.runner.storage.result_files import read_result
from crnsa.schemes.polynomial.basis import Basis
from crnsa.schemes.polynomial.surrogate import Surrogate
from crnsa.schemes.question import Label, Question

S = TypeVar("S", bound=ResolvedStudy)


@dataclass(frozen=True)
class AlignedFit:
    """One moment's fit, as a function of this study's parameters."""

    surrogate: Surrogate
    moment: str
    parameters: list[int]  # ours, in the order of the fit
    outputs: list[int]  # the fit's, in our order

    def __call__(self, parameters: Array) -> Array:
        return self.surrogate(self.moment, parameters[self.parameters])[self.outputs]


def with_earlier_fit(study: S, folder: Path) -> S:
    """The study with the fit that its config names, if any, and with that fit's hash."""
    file, question = study.settings.approximation, study.question
    if not isinstance(file, str):
        return study
    with about("approximation"):
        earlier = read_result(located(file, folder))
        surrogate = _fit_of(earlier, file)
        fits = {moment: _aligned(surrogate, moment, question, file) for moment in question.moments}
    data = surrogate.as_data()
    if not _has_portable_polynomials(earlier):  # they follow from these, in all but the last digit
        data["families"] = earlier.run.config.parameters
    return replace(
        study,
        question=replace(question, approximations=fits),
        provenance=study.provenance | {"approximation_sha256": fit_digest(data)},
    )


def fit_digest(data: object) -> str:
    return hashlib.sha256(repr(data).encode()).hexdigest()


def _has_portable_polynomials(earlier: ResultData) -> bool:
    """Whether they are in the file, or are straight lines that need no quadrature."""
    config = earlier.run.config
    priors = [entry for entry in config.parameters.values() if isinstance(entry, dict)]
    are_uniform = all(prior["distribution"] in ("uniform", "discrete_uniform") for prior in priors)
    return earlier.surrogate is not None or (are_uniform and config.degree == 1)


def _fit_of(earlier: ResultData, file: str) -> Surrogate:
    """A polynomial result's surrogate, or else the best linear fit."""
    if earlier.surrogate:
        return earlier.surrogate
    if earlier.is_comparison:
        raise InputError(f"{file} is a comparison, not the result of one run.")
    config = earlier.run.config
    if config.samples or config.correlations:
        raise InputError(
            f"{file} has dependent parameters, and so no coefficients for them. Give a formula, or "
            "a fit that was made with independent parameters."
        )
    parameters = distributions(validated(Settings, {"parameters": config.parameters}))
    basis = Basis.complete(list(parameters.values()), config.degree)
    terms = {label: j for j, label in enumerate(basis.term_names(list(parameters)))}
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


def _aligned(surrogate: Surrogate, moment: str, question: Question, file: str) -> AlignedFit:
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
    return AlignedFit(
        surrogate,
        moment,
        [question.names.index(name) for name in surrogate.parameters],
        [surrogate.outputs.index(label) for label in question.outputs],
    )
