"""Where an output's mean comes near zero, its cv and its Fano factor are undefined.

One such place is enough: a ratio has no bound there, and so no variance to share out. The steps
report those that they meet. A pilot tries the ends of each parameter's range, where steps are few.
"""

import functools
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from crnsa.diagnostics import kinds
from crnsa.diagnostics.diagnostic import Diagnostic, MomentAt
from crnsa.noise import Array, Noise, OutputForm, Simulate
from crnsa.schemes.polynomial.surrogate import Surrogate
from crnsa.schemes.question import Question
from crnsa.schemes.sampling.draws import Draws
from crnsa.schemes.sampling.replicates import replicates_for
from crnsa.schemes.scheme import Pilot, Quantity
from crnsa.schemes.statistics.relative_noise import (
    LARGEST_CV,
    VARIANCE_POWERS,
    is_near_zero,
    relative_moments,
)
from crnsa.schemes.statistics.sums import Flags, Sums

NEAR_ZERO = "near zero"  # names the pilot's flags, and the steps' count, for each output
# The outer and the inner quantile at each end. A run of 10,000 steps goes as far out anyway.
_ENDS = np.array([[1e-4, 1e-2], [1 - 1e-4, 1 - 1e-2]])
# From the inner to the outer, a mean that is on its way to zero falls by more than this factor.
# One in proportion to a parameter that is uniform from 0 falls by 100.
_STEEP_FALL = 8
_SCREENING_REPLICATES, _CONFIRMING_REPLICATES = 8, 1024


def search_ends(question: Question, simulate: Simulate, known: Flags) -> Pilot:
    """Move each parameter in turn to either end of its range, with the others at their medians.

    With noise, a few replicates pick each output's most suspicious end, and many then decide.
    `known` holds the outputs whose mean is already known to come near zero.
    """
    vectors = _end_vectors(question)
    simulations = 0

    def try_ends(ends: slice, count: int) -> tuple[Flags, Array]:
        """Whether the mean nears zero, and its outer value. Shapes: (output, end)."""
        nonlocal simulations
        replicates, parameters = replicates_for(question, count), vectors[..., ends]
        keys = Draws(question, 0, "ends", range(parameters.shape[-1])).noise(replicates.count)
        outputs = simulate(parameters, Noise(keys))
        simulations += 2 * keys.size
        outer, inner = replicates.estimate("mean", outputs).swapaxes(0, 1)
        variance = replicates.estimate("variance", outputs)[:, 0]
        return is_near_zero(outer, variance) | (_STEEP_FALL * outer < inner), outer

    @functools.cache
    def confirmed(end: int) -> Flags:
        return try_ends(slice(end, end + 1), _CONFIRMING_REPLICATES)[0][:, 0]

    is_suspicious, means = try_ends(slice(None), _SCREENING_REPLICATES)
    found = known.copy()
    if question.model_gives is not OutputForm.SAMPLES:
        found |= is_suspicious.any(axis=1)
    for output, suspicious_means in enumerate(np.where(is_suspicious, means, np.inf)):
        if is_suspicious[output].any() and not found[output]:
            found |= confirmed(int(suspicious_means.argmin()))
    return {NEAR_ZERO: found.tolist(), "simulations": simulations}


def _end_vectors(question: Question) -> Array:
    """The vectors at each parameter's two ends. Shape: (parameter, outer or inner, end)."""
    priors = list(question.parameters.values())
    vectors = np.empty((len(priors), 2, len(priors), 2))
    for number, prior in enumerate(priors):
        vectors[number] = prior.median
        vectors[number, :, number] = prior.quantile(_ENDS.ravel()).reshape(2, 2).T
    for joint in question.joints:  # the medians may be a vector that is never drawn
        vectors[joint.members] = joint.centre()[:, None, None, None]
        for place, number in enumerate(joint.members):
            vectors[joint.members, :, number] = joint.at_ends(place, _ENDS.T)
    return vectors.reshape(len(priors), 2, -1)


class NearZeroCounter:
    """Wraps a model that gives its moments, and counts each output's means near zero."""

    def __init__(self, question: Question, simulate: Simulate) -> None:
        self.simulate = simulate
        self.counts = np.zeros(len(question.outputs))

    def __call__(self, parameters: Array, noise: Noise) -> Array:
        outputs = self.simulate(parameters, noise)
        self.counts += is_near_zero(outputs[:, 0], outputs[:, 1]).sum(axis=(1, 2))
        return outputs


class UndefinedRatios:
    """Takes the cv and the Fano factor out of a result, wherever the mean came near zero."""

    def __init__(self, question: Question, pilot: Pilot, sums: Sums) -> None:
        self.question = question
        is_undefined = np.zeros(len(question.outputs), bool)
        if NEAR_ZERO in sums.plain:
            is_undefined = (sums.plain[NEAR_ZERO] > 0) | pilot.get(NEAR_ZERO, False)
        self.outputs: Flags = is_undefined
        self.labels: Flags = question.in_any_output(is_undefined)

    def masked(self, quantity: Quantity) -> Quantity:
        if quantity.moment not in VARIANCE_POWERS or not self.outputs.any():
            return quantity
        estimate = quantity.estimate
        is_defined = ~self.labels[: len(estimate.value)].reshape(
            -1, *[1] * (estimate.value.ndim - 1)
        )
        estimate = replace(
            estimate * np.where(is_defined, 1, np.nan),
            is_undecided=estimate.is_undecided & is_defined,  # more steps would not help
        )
        return replace(quantity, estimate=estimate)

    def masked_fit(self, surrogate: Surrogate) -> Surrogate:
        coefficients = dict(surrogate.coefficients)
        for moment in relative_moments(coefficients):
            coefficients[moment] = np.where(self.outputs[:, None], np.nan, coefficients[moment])
        return replace(surrogate, coefficients=coefficients)

    def diagnose(self) -> Iterator[Diagnostic]:
        if self.outputs.any():
            subjects = [
                MomentAt(*self.question.labels[number], moment)
                for number in np.flatnonzero(self.outputs)
                for moment in relative_moments(self.question.moments)
            ]
            is_in_sets = bool(self.labels[len(self.outputs) :].any())
            yield kinds.mean_near_zero(subjects, largest_cv=LARGEST_CV, is_in_sets=is_in_sets)
