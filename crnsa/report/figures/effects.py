"""How a moment changes along one parameter, read off a polynomial's coefficients."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from crnsa.config.reading.fields import validated
from crnsa.config.schema import Settings
from crnsa.distributions import Distribution, Summarised
from crnsa.noise import Array
from crnsa.report.subjects import Subject
from crnsa.result import ResultData
from crnsa.schemes.polynomial.basis import Term
from crnsa.schemes.polynomial.surrogate import Surrogate

_POINTS = 101
_TAIL = 0.01  # of an unbounded distribution, in which the fit has seen little


@dataclass(frozen=True)
class Effect:
    """A moment Q at each of some values of one parameter."""

    values: Array
    curve: Array  # E[Q | the parameter]
    spread: Array  # the standard deviation of Q over the other parameters
    margin: Array  # roughly, the curve's own error
    is_discrete: bool
    is_logarithmic: bool


def effect(result: ResultData, subject: Subject, moment: str, id: str) -> Effect:
    """The terms are orthonormal. So with this parameter fixed, gather them by their factor in the
    others: the sum that goes with none is the curve, and the rest add their squares to the spread.
    """
    fit = result.surrogate
    assert fit
    parameter = fit.parameters.index(id)
    distribution = _distribution(result, id)
    values = _values(distribution)
    family = fit.basis.families[parameter]
    polynomials = [np.ones_like(values), *family(values)]
    sums: dict[Term, Array] = defaultdict(lambda: np.zeros_like(values))
    highest_degree = 2
    for term, coefficient in zip(fit.basis.terms, _coefficients(fit, subject, moment), strict=True):
        degree = dict(term).get(parameter, 0)
        others = tuple(factor for factor in term if factor[0] != parameter)
        sums[others] += coefficient * polynomials[degree]
        if coefficient and not others:
            highest_degree = max(highest_degree, degree)
    curve = sums.pop(())
    spread = np.sqrt(sum((x**2 for x in sums.values()), np.zeros_like(values)))
    name = result.labels.parameters[id]
    margin = _margin(subject, moment, name, polynomials[1 : highest_degree + 1])
    return Effect(values, curve, spread, margin, distribution.is_discrete, family.is_logarithmic)


def _coefficients(fit: Surrogate, subject: Subject, moment: str) -> Array:
    coefficients: Array = fit.coefficients[moment][
        fit.outputs.index((subject.output, subject.time))
    ]
    return coefficients


def _margin(subject: Subject, moment: str, name: str, polynomials: list[Array]) -> Array:
    """A result keeps the σ of the constant and of the linear coefficient. The higher ones are
    means over the same steps, so each is taken to have the latter's. What the fit clearly misses
    may lie along this parameter, and is added in full."""
    constant, linear = subject.get(moment, "average"), subject.get(moment, "coefficient", name)
    first, each = ((e and e.margin) or 0 for e in (constant, linear))
    missed = subject.get(moment, "approximation_error")
    misfit = (missed.value or 0) if missed and missed.bounds[0] > 0 else 0
    margin: Array = np.sqrt(misfit + first**2 + each**2 * np.square(polynomials).sum(axis=0))
    return margin


def _distribution(result: ResultData, id: str) -> Distribution:
    entry = result.run.config.parameters[id]
    return validated(Settings, {"parameters": {"x": entry}}).priors["x"].build()


def _values(distribution: Distribution) -> Array:
    if isinstance(distribution, Summarised):  # a column of samples, of which the range is kept
        return np.linspace(distribution.low, distribution.high, _POINTS)
    tail = 1e-9 if np.isfinite(distribution.high - distribution.low) else _TAIL
    return np.unique(distribution.quantile(np.linspace(tail, 1 - tail, _POINTS)))
