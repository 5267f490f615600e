"""The moments that set the noise against the mean: varianceᵖ / mean.

Neither has an unbiased estimate from a fixed number of replicates, so `moments.py` lacks them.
"""

from collections.abc import Iterable

import numpy as np

from crnsa.noise import Array
from crnsa.schemes.statistics.sums import Flags

VARIANCE_POWERS = {"cv": 0.5, "fano": 1.0}  # p
# A mean is near zero if the standard deviation is this many times larger, as it is for a count
# that is zero in 99% of the trajectories.
LARGEST_CV = 10


def relative_moments(moments: Iterable[str]) -> list[str]:
    return [moment for moment in moments if moment in VARIANCE_POWERS]


def is_near_zero(mean: Array, variance: Array) -> Flags:
    """Where a mean is too small for its noise to be set against it, or is negative."""
    near: Flags = LARGEST_CV * mean <= np.sqrt(np.maximum(variance, 0))
    return near


def relative_noise(moment: str, mean: Array, variance: Array) -> Array:
    """The cv or the Fano factor. Where the mean is near zero this is 0, which keeps sums finite.
    Whoever uses it must ask `is_near_zero` too, and report nothing there."""
    spread = np.maximum(variance, 0) ** VARIANCE_POWERS[moment]
    ratio: Array = spread / np.where(is_near_zero(mean, variance), np.inf, mean)
    return ratio


def with_relative_noise(moments: Array) -> Array:
    """Append the cv and the Fano factor to the mean and the variance, on axis 1."""
    mean, variance = moments[:, :1], moments[:, 1:2]
    ratios = [relative_noise(moment, mean, variance) for moment in VARIANCE_POWERS]
    return np.concatenate([mean, variance, *ratios], axis=1)


# What `with_relative_noise` gives, in order.
COLUMNS = ("mean", "variance", *VARIANCE_POWERS)
