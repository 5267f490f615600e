"""What the polynomial scheme says of its own fit."""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from crnsa.diagnostics import kinds
from crnsa.diagnostics.diagnostic import Diagnostic, MomentAt
from crnsa.diagnostics.remedies import Remedy
from crnsa.noise import OutputForm
from crnsa.schemes.polynomial.ratios import Remainder
from crnsa.schemes.question import Question
from crnsa.schemes.scheme import Quantity
from crnsa.schemes.statistics.delta_method import DeltaEstimate
from crnsa.schemes.statistics.relative_noise import VARIANCE_POWERS


def diagnose_fit(
    question: Question, quantities: Sequence[Quantity], remainders: Mapping[str, Remainder]
) -> Iterator[Diagnostic]:
    """`remainders` has one for each moment that is estimated by a series."""
    if any(quantity.name == "interaction" and _lacks_a_pair(quantity) for quantity in quantities):
        yield kinds.missing_pairs()
    poor = []
    for moment in dict.fromkeys(q.moment for q in quantities if q.name == "approximation_error"):
        estimates = {q.name: q.estimate for q in quantities if q.moment == moment}
        yield from _diagnose_truncation(question, moment, estimates, moment in remainders)
        if moment in remainders:
            is_poor = remainders[moment].is_poor & np.isfinite(estimates["average"].value[:, 0])
            poor += [MomentAt(*question.outputs[i], moment) for i in np.flatnonzero(is_poor)]
    if poor:
        yield kinds.poor_ratio_fit(poor)


def _lacks_a_pair(interaction: Quantity) -> bool:
    is_missing = np.isnan(interaction.estimate.value)
    if interaction.moment in VARIANCE_POWERS:  # a ratio that is undefined lacks every pair
        is_missing = is_missing[~is_missing.all(axis=1)]
    return bool(is_missing.any())


def _diagnose_truncation(
    question: Question, moment: str, estimates: Mapping[str, DeltaEstimate], is_series: bool
) -> Iterator[Diagnostic]:
    """Name the output that the polynomial misses by most, if it clearly misses any."""
    relative_error = estimates["relative_approximation_error"]
    share, sigma = relative_error.value[:, 0], relative_error.sigma[:, 0]
    # 3σ for one output. The more outputs, the likelier that one strays by chance.
    threshold = math.sqrt(9 + 2 * math.log(len(share)))
    # Without noise any error is clear, and σ holds it; only a large one is worth a warning.
    has_noise = question.model_gives is OutputForm.SAMPLES
    least = 1e-9 if has_noise else 0.01
    missed = np.where((share > threshold * sigma) & (share > least), share, 0)
    if is_series:
        # A Fano factor is often constant, and an error of pure chance is then all of its V.
        parts = estimates["approximation_error"], estimates["variance"]
        is_real = [part.value[:, 0] > threshold * part.sigma[:, 0] for part in parts]
        missed *= np.logical_or(*is_real)
    if missed.any():
        worst = int(missed.argmax())
        yield kinds.poor_fit(
            [MomentAt(*question.labels[worst], moment)],
            share=share[worst],
            sigma=sigma[worst],
            is_in_sigma=not has_noise,
        ).advising(Remedy.for_poor_fit(is_series))
