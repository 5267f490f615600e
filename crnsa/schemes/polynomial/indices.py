"""Every quantity of the polynomial scheme, read off an expansion's coefficients.

The terms are orthonormal, so each adds its squared coefficient to V, and an index is the sum over
some of them:

    main          the terms in the factor alone; for a pair, those in no other factor
    total         every term that involves the factor, or either of the pair
    interaction   the terms in both of the pair and in no other factor
"""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from crnsa.noise import Array
from crnsa.schemes.polynomial.basis import Basis
from crnsa.schemes.polynomial.expansion import Expansion
from crnsa.schemes.question import Question
from crnsa.schemes.scheme import Quantity
from crnsa.schemes.sobol_indices.linearity import coefficient_estimates, nonlinearity_estimates
from crnsa.schemes.statistics.sums import Flags


def expansion_estimates(
    question: Question, basis: Basis, expansions: Iterable[tuple[str, Expansion]]
) -> Iterator[Quantity]:
    """`expansions` pairs each with its moment."""
    has_parameter = _parameters_in_terms(basis)
    is_varying = _varying_terms(has_parameter)
    linear_weights = _linear_weights(question, basis)
    for moment, expansion in expansions:
        variance = expansion.partial_variance(is_varying, is_whole=True)
        yield Quantity(moment, "average", expansion.weighted_sum(np.eye(1, len(basis.terms))))
        yield Quantity(moment, "variance", variance)

        error = expansion.truncation_error()
        yield Quantity(moment, "approximation_error", error)
        yield Quantity(moment, "relative_approximation_error", expansion.share_of(error, variance))

        for name, members, columns in _terms_of_indices(question, has_parameter):
            index = expansion.partial_variance(members)
            if name == "interaction":  # without a term, nothing was estimated
                index = index * np.where(members.any(axis=1), 1, np.nan)
            yield Quantity(moment, name, index, columns)
            yield Quantity(moment, f"sobol_{name}", index.divided_by(variance), columns)
        yield from _linear_estimates(question, moment, expansion, linear_weights, has_parameter)


def _parameters_in_terms(basis: Basis) -> Flags:
    """Whether a term involves a parameter, with shape (parameter, term)."""
    has_parameter = np.zeros((len(basis.families), len(basis.terms)), bool)
    for number, term in enumerate(basis.terms):
        for parameter, _ in term:
            has_parameter[parameter, number] = True
    return has_parameter


def _varying_terms(has_parameter: Flags) -> Flags:
    """The terms of V, which are all but the constant, with shape (1, term)."""
    return np.asarray(has_parameter.any(axis=0, keepdims=True))


def _terms_of_indices(
    question: Question, has_parameter: Flags
) -> Iterator[tuple[str, Flags, Sequence[str]]]:
    """Each index's name, its terms with shape (factor or pair, term), and its columns' names."""
    factors = question.factors
    has_factor = np.array([has_parameter[members].any(axis=0) for members in factors.values()])
    factor_count = has_factor.sum(axis=0)
    yield "main", has_factor & (factor_count == 1), list(factors)
    yield "total", has_factor, list(factors)
    if question.factor_pairs:
        pairs = list(question.factor_pairs)
        has_first, has_second = has_factor[question.pair_members]
        has_either = has_first | has_second
        has_no_other = has_first.astype(int) + has_second == factor_count
        yield "main", has_either & has_no_other, pairs
        yield "total", has_either, pairs
        yield "interaction", has_first & has_second & has_no_other, pairs


def _linear_weights(question: Question, basis: Basis) -> Array:
    """E[z p] for each standardised parameter z and term p, with shape (parameter, term).

    z is its family's first polynomial, unless the family is in the parameter's logarithm.
    """
    weights = np.zeros((len(basis.families), len(basis.terms)))
    for parameter, distribution in enumerate(question.parameters.values()):
        by_degree = np.ones(1)
        if distribution.is_logarithmic:
            values, probabilities = distribution.nodes()
            weighted_z = probabilities * (values - distribution.mean) / distribution.sd
            by_degree = np.array(basis.families[parameter](values)) @ weighted_z
        for degree, weight in enumerate(by_degree, 1):
            term = ((parameter, degree),)
            if term in basis.terms:
                weights[parameter, basis.terms.index(term)] = weight
    return weights


def _linear_estimates(
    question: Question, moment: str, expansion: Expansion, weights: Array, has_parameter: Flags
) -> Iterator[Quantity]:
    """The quantities that `linearity` defines. Weighted sets of outputs have none."""
    coefficient = expansion.weighted_sum(weights)
    is_varying = _varying_terms(has_parameter)
    variance = expansion.partial_variance(is_varying, is_whole=True, output_sets=False)
    total = expansion.partial_variance(has_parameter, output_sets=False)
    yield from coefficient_estimates(moment, coefficient, question)
    yield Quantity(moment, "correlation", coefficient.divided_by(variance, 0.5), question.names)
    yield from nonlinearity_estimates(moment, total, [coefficient], list(question.names))
    one_by_one = [expansion.weighted_sum(of_parameter[None]) for of_parameter in weights]
    yield from nonlinearity_estimates(moment, variance, one_by_one, None)
