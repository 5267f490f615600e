"""How far an approximate moment m(θ) is from the exact one, Q(θ), across the parameters.

This is the thesis's scheme SErr, with m as the approximation. At each θ, R exact replicates give
an unbiased estimate h of Q, and an unbiased estimate w of h's own variance. With e = m − h,

    offset = E e,    missed = E[e² − w] − offset²,    V = E[(h − c)² − w] − (E h − c)²

are the constant part of the error, the variance of the rest of it, and the variance of Q. A
constant offset moves no index. `missed` / V is the share of Q's variation that m gets wrong.
"""

from dataclasses import dataclass

import numpy as np

from crnsa.noise import Array
from crnsa.schemes.statistics.delta_method import DeltaEstimate, SampleMeans
from crnsa.schemes.statistics.relative_noise import VARIANCE_POWERS
from crnsa.schemes.statistics.sums import CentredSums

FEWEST_REPLICATES, _FEWEST_FOR_A_RATIO = 4, 8


def sample_moments(outputs: Array) -> Array:
    """h and w, for the mean and the variance. With Fisher's k-statistics k₂ and k₄, they are x̄ and
    k₂ / R, and k₂ and (2R k₂² + (R − 1) k₄) / (R (R + 1)). The cv and the Fano factor follow.

    Shapes: (output, replicate, vector) → (output, moment, h or w, vector).
    """
    n = outputs.shape[1]
    shifted = outputs - outputs[:, :1]
    deviations = shifted - shifted.mean(axis=1, keepdims=True)
    squares = deviations**2
    m2, m4 = squares.mean(axis=1), (squares**2).mean(axis=1)
    k2 = m2 * n / (n - 1)
    k4 = n**2 * ((n + 1) * m4 - 3 * (n - 1) * m2**2) / ((n - 1) * (n - 2) * (n - 3))
    mean = [outputs[:, 0] + shifted.mean(axis=1), k2 / n]
    variance = [k2, (2 * n * k2**2 + (n - 1) * k4) / (n * (n + 1))]
    ratios = [_jackknifed(power, mean[0], k2, deviations) for power in VARIANCE_POWERS.values()]
    return np.array([mean, variance, *ratios]).transpose(2, 0, 1, 3)


def _jackknifed(power: float, mean: Array, variance: Array, deviations: Array) -> list[Array]:
    """h and w for the ratio r = varianceᵖ / mean, which has no unbiased estimate.

    With r[i] the ratio without replicate i, h = R r − (R − 1) mean r[i] has a bias that falls as
    1 / R², and w = (R − 1) Var r[i] (Efron and Stein, Ann. Statist. 9, 586). Both are NaN where
    the replicates are too few, or do not keep the mean above zero.
    """
    n = deviations.shape[1]
    means = mean[:, None] - deviations / (n - 1)
    variances = ((n - 1) * variance[:, None] - n / (n - 1) * deviations**2) / (n - 2)
    is_defined = (means > 0).all(axis=1) & (n >= _FEWEST_FOR_A_RATIO)
    without_one = np.maximum(variances, 0) ** power / np.where(is_defined[:, None], means, np.nan)
    ratio = variance**power / np.where(is_defined, mean, np.nan)
    return [n * ratio - (n - 1) * without_one.mean(axis=1), (n - 1) * without_one.var(axis=1)]


@dataclass(frozen=True)
class Discrepancy:
    """Of one moment, with an entry for each output."""

    level: DeltaEstimate  # E Q
    offset: DeltaEstimate
    missed: DeltaEstimate
    variation: DeltaEstimate  # V
    # The σ of `offset` and of `missed` at the vectors that were drawn: the replicates' noise alone.
    offset_noise: Array
    missed_noise: Array

    @classmethod
    def of(cls, approximate: Array, exact: Array) -> "Discrepancy":
        """Both have shape (output, estimate or its variance, vector). A solve has no variance."""
        (m, w_of_m), (h, w) = approximate.swapaxes(0, 1), exact.swapaxes(0, 1)
        e, w_of_e, centred = m - h, w + w_of_m, h - m.mean(axis=1, keepdims=True)
        statistics = {
            "h": h,
            "e": e,
            "e²": e * e - w_of_e,
            "centred": centred,
            "centred²": centred**2 - w,
        }
        means = SampleMeans(CentredSums.of(statistics))
        spread, vectors = e - e.mean(axis=1, keepdims=True), e.shape[1]
        return cls(
            level=means["h"],
            offset=means["e"],
            missed=means["e²"] - means["e"].unbiased_square(),
            variation=means["centred²"] - means["centred"].unbiased_square(),
            offset_noise=np.sqrt(abs(w_of_e).sum(axis=1)) / vectors,
            missed_noise=np.sqrt((4 * spread**2 * abs(w_of_e) + 2 * w_of_e**2).sum(axis=1))
            / vectors,
        )
