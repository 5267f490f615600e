"""The cv and the Fano factor from replicates, by a series around the fitted mean and variance.

A ratio of sample moments is biased, however many steps are averaged. But with the pilot's fits M₀
and W₀, the true mean is M₀ (1 + a) and the true variance W₀ (1 + b), for some small a and b, and

    Wᵖ / M = W₀ᵖ / M₀ × (1 + p b − a + a² − p a b + ½ p (p − 1) b² + …)

Four replicates estimate each term shown without bias. So the ratio is projected like any other
moment, and only the third powers of the fits' errors are left over. `Remainder` measures those.
"""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from crnsa.noise import Array
from crnsa.schemes.polynomial.folds import FoldMeans
from crnsa.schemes.statistics.moments import mean_product
from crnsa.schemes.statistics.relative_noise import VARIANCE_POWERS, is_near_zero, relative_noise
from crnsa.schemes.statistics.sums import Flags, Statistics

# 14 of the 70 halves of eight replicates, in which every three replicates meet exactly once (the
# Steiner system S(3, 4, 8)). In this order, the complements are the halves reversed.
HALVES = np.array([h for h in itertools.combinations(range(8), 4) if h[0] ^ h[1] == h[2] ^ h[3]])
MISFIT_POWERS = ("a2", "b2", "a4", "b4")
SILENCE = ("silent", "b if silent")
_POOR_REMAINDER = 0.002  # of the ratio: about that of a variance which is fitted 25% wrong


class RatioSeries:
    """Each half's estimates of the series' terms, with shape (output, half, step).

    With Fisher's k-statistics of n = 4 replicates, unbiased estimates are

        M²: k₁² − k₂ / n      M W: k₁ k₂ − k₃ / n      W²: (k₂² − k₄ / n) (n − 1) / (n + 1)

    Shapes: `outputs` (output, replicate, step); the fits (output, step).
    """

    def __init__(self, outputs: Array, fitted_mean: Array, fitted_variance: Array) -> None:
        self.is_near_zero = is_near_zero(fitted_mean, fitted_variance)
        self._mean, self._variance = fitted_mean[:, None], fitted_variance[:, None]
        is_defined, has_noise = ~self.is_near_zero[:, None], self._variance > 0
        # Infinite units make the terms zero, where there is nothing to expand around.
        mean = np.where(is_defined, self._mean, np.inf)
        variance = np.where(is_defined & has_noise, self._variance, np.inf)
        k1, k2, k3, k4 = _k_statistics((outputs - self._mean)[:, HALVES])
        self._is_silent = (k2 == 0) & np.isfinite(variance)
        self._unfitted_noise = k2 * (is_defined & ~has_noise)
        self.a = k1 / mean
        self.b = k2 / variance - np.isfinite(variance)
        self.aa = (k1 * k1 - k2 / 4) / mean / mean
        self.ab = self.a * self.b - k3 / 4 / mean / variance
        self.bb = self.b * self.b - (0.4 * k2 * k2 + 0.15 * k4) / variance / variance

    def estimates(self, moment: str) -> Array:
        p = VARIANCE_POWERS[moment]
        series = 1 + p * self.b - self.a + self.aa - p * self.ab + p * (p - 1) / 2 * self.bb
        estimates: Array = relative_noise(moment, self._mean, self._variance) * series
        if self._unfitted_noise.any():  # biased, and `Remainder` says so; but 0 ± 0 would be worse
            estimates += relative_noise(moment, self._mean, self._unfitted_noise)
        return estimates

    def misfit(self) -> Statistics:
        """Powers of the fits' relative errors, each with shape (output, step)."""
        return {
            "a2": self.aa.mean(axis=1),
            "b2": self.bb.mean(axis=1),
            "a4": unbiased_square(self.aa),
            "b4": unbiased_square(self.bb),
            "unfitted noise": self._unfitted_noise.any(axis=1).astype(float),
        }

    def silence(self) -> Statistics:
        """How many halves show no noise where the fit has some, and b from their complements.

        The complement is independent, so that b averages 0 under a good fit, however often
        replicates tie by chance. Where the noise vanishes it is −1, which shows a region too small
        to move the powers in `misfit`. Shapes: (output, step).
        """
        return {
            "silent": self._is_silent.mean(axis=1),
            "b if silent": mean_product(self._is_silent.astype(float), self.b[:, ::-1]),
        }


def unbiased_square(u: Array) -> Array:
    """The mean over the halves of one's estimate times its complement's."""
    return mean_product(u, u[:, ::-1])


def _k_statistics(x: Array) -> tuple[Array, Array, Array, Array]:
    """k₁ to k₄ of four replicates, which lie on axis 2."""
    k1 = x.mean(axis=2)
    e = x - k1[:, :, None]
    squares = e * e
    m2, m3, m4 = (values.mean(axis=2) for values in (squares, squares * e, squares * squares))
    return k1, m2 * (4 / 3), m3 * (8 / 3), (5 * m4 - 9 * m2 * m2) * (8 / 3)


@dataclass(frozen=True)
class Remainder:
    """What the series leaves out. Arrays have shape (output,)."""

    size: Array  # as a part of the ratio
    is_poor: Flags  # too large for its third-order estimate to be relied on

    @classmethod
    def of(
        cls, moment: str, misfit: Mapping[str, FoldMeans], has_unfitted_noise: Flags
    ) -> "Remainder":
        """The series' next terms, all taken as positive, at the typical sizes of a and b.

        `misfit` has the means of `MISFIT_POWERS` and of `SILENCE`.
        """
        p = VARIANCE_POWERS[moment]
        a, b = _typical_error(misfit, "a"), _typical_error(misfit, "b")
        second, third = abs(p * (p - 1)) / 2, abs(p * (p - 1) * (p - 2)) / 6
        size = a**3 + p * a * a * b + second * a * b * b + third * b**3
        is_poor = (size > _POOR_REMAINDER) | has_unfitted_noise
        silent, b_if_silent = (misfit[name] for name in SILENCE)
        is_poor |= b_if_silent.value < -np.maximum(silent.value / 3, 3 * b_if_silent.sigma)
        return cls(size, is_poor)


def _typical_error(misfit: Mapping[str, FoldMeans], name: str) -> Array:
    """The fourth root of the mean fourth power, as far as the steps show it beyond their noise.

    The fourth power shows an error that is large in a small region. The square is measured better,
    and gives the fourth power of an error that is spread out like a normal one.
    """
    square, fourth = (misfit[f"{name}{power}"] for power in (2, 4))
    if_normal = 3 * np.maximum(square.value - 2 * square.sigma, 0) ** 2
    typical: Array = np.maximum(fourth.value - 2 * fourth.sigma, if_normal) ** 0.25
    return typical
