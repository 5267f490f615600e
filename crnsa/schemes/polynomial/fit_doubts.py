"""What the polynomial scheme says of its own fit."""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from crnsa.errors import listing
from crnsa.noise import Gives
from crnsa.schemes.polynomial.ratios import Remainder
from crnsa.schemes.question import Question, at_time
from crnsa.schemes.scheme import Quantity
from crnsa.schemes.statistics.delta_method import DeltaEstimate
from crnsa.schemes.statistics.relative_noise import VARIANCE_POWERS


def fit_warnings(
    question: Question, quantities: Sequence[Quantity], remainders: Mapping[str, Remainder]
) -> list[str]:
    """`remainders` has one for each moment that is estimated by a series."""
    warnings = []
    by_name = {(q.moment, q.name): q.estimate for q in quantities}
    for quantity in quantities:
        if quantity.name == "interaction" and _lacks_a_pair(quantity):
            warnings.append(
                "The polynomial has no term for some pairs, so their interaction is "
                "undefined. SVar estimates every pair."
            )
        if quantity.name == "relative_approximation_error":
            error, variance = (
                by_name[quantity.moment, x] for x in ("approximation_error", "variance")
            )
            warnings.extend(
                _truncation_warning(
                    question, quantity, error, variance, is_series=quantity.moment in remainders
                )
            )
        if quantity.name == "average" and quantity.moment in remainders:
            warnings.extend(_poor_fit_warning(question, quantity, remainders[quantity.moment]))
    return list(dict.fromkeys(warnings))


def _lacks_a_pair(interaction: Quantity) -> bool:
    is_missing = np.isnan(interaction.estimate.value)
    if interaction.moment in VARIANCE_POWERS:  # a ratio that is undefined lacks every pair
        is_missing = is_missing[~is_missing.all(axis=1)]
    return bool(is_missing.any())


def _poor_fit_warning(question: Question, average: Quantity, remainder: Remainder) -> Iterator[str]:
    is_defined = np.isfinite(average.estimate.value[:, 0])
    poor = np.flatnonzero(remainder.is_poor & is_defined)
    labels = [question.outputs[number] for number in poor]
    if names := [name + at_time(time) for name, time in labels]:
        yield (
            f"The mean and the variance of {listing(names, most=4)} are fitted too poorly for "
            f"their ratio, as with a threshold or rare events. Its `{average.moment}` may be "
            f"biased by more than σ, and more steps will not mend that. Narrow the ranges, or "
            f"ask SVar for the mean and the variance."
        )


def _truncation_warning(
    question: Question,
    relative_error: Quantity,
    error: DeltaEstimate,
    variance: DeltaEstimate,
    is_series: bool,
) -> Iterator[str]:
    """Names the output that the polynomial misses by most, if it clearly misses any."""
    share = relative_error.estimate.value[:, 0]
    sigma = relative_error.estimate.sigma[:, 0]
    # 3σ for one output. The more outputs, the likelier that one strays by chance.
    threshold = math.sqrt(9 + 2 * math.log(len(share)))
    # Without noise any error is clear, and σ holds it; only a large one is worth a warning.
    has_noise = question.model_gives is Gives.SAMPLES
    least = 1e-9 if has_noise else 0.01
    missed = np.where((share > threshold * sigma) & (share > least), share, 0)
    instead = "Scheme SVar (SQ for higher moments) has no such approximation error."
    if is_series:
        instead = "Narrower ranges are easier to fit."
        # A Fano factor is often constant, and an error of pure chance is then all of its V.
        is_real = [part.value[:, 0] > threshold * part.sigma[:, 0] for part in (error, variance)]
        missed *= np.logical_or(*is_real)
    if missed.any():
        worst = int(missed.argmax())
        name, time = question.labels[worst]
        yield (
            f"The polynomial misses {share[worst]:.2%} ± {sigma[worst]:.2%} of how "
            f"the {relative_error.moment} of {name}{at_time(time)} varies. Its indices can be "
            f"wrong by that share, which their σ {'leaves out' if has_noise else 'includes'}. "
            f"{instead}"
        )
