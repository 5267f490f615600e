"""How far the shares of an approximate moment m(θ) can be from those of the exact one, Q(θ).

Take m and Q, less their averages, as vectors. A share is cos²α, where α is the angle between such a
vector and the functions of some parameters. If m and Q make an angle φ, then α differs between them
by at most φ, and so the share by at most sin φ. That holds for main, total and Shapley shares, and
neither an offset nor a factor changes it. With Q = b m + r, and r uncorrelated with m,

    sin²φ = Var r / (Var r + b² Var m).

The replicates' noise is subtracted from Var r. The bound takes that at its largest and b at its
least, each with about 95% confidence.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from crnsa.noise import Array

_CONFIDENCE = 2  # σ, to one side; Var r is skewed, so they give only about 95%
_SURELY = 3  # σ


@dataclass(frozen=True)
class Angle:
    """Between m and Q, for each label. The first three are in units of Var m."""

    residual: Array  # Var r
    residual_sigma: Array
    residual_noise: Array  # that σ at the vectors that were drawn: the replicates' noise alone
    slope: Array  # b
    slope_sigma: Array
    variation: Array  # Var m

    @classmethod
    def of(cls, approximate: Array, exact: Array, weights: Array, sets: Sequence[Array]) -> "Angle":
        """Both moments have shape (output, estimate or its variance, vector). The labels are the
        outputs, and then the `sets`, which each give a weight to every output."""
        weights = weights / weights.sum()
        m, h = (x[:, 0] - (x[:, 0] @ weights)[:, None] for x in (approximate, exact))
        products = np.array([m * m, m * h, h * h, approximate[:, 1], exact[:, 1]])
        in_sets = [np.tensordot(each, products, (0, 1))[:, None] for each in sets]
        mm, mh, hh, w_of_m, w_of_h = np.concatenate([products, *in_sets], axis=1)

        variation = (mm - w_of_m * (1 - weights)) @ weights
        slope = mh @ weights / variation
        b, unit = slope[:, None], variation[:, None]
        squares = np.maximum(hh - 2 * b * mh + b * b * mm, 0) / unit  # r² at each vector
        noise = abs(w_of_h + b * b * w_of_m) / unit
        leverage = weights * (1 + mm / unit)  # the part of its own noise that the fit takes up
        excess = squares - noise * (1 - leverage)
        residual = excess @ weights

        def sigma(variances: Array) -> Array:
            return np.asarray(np.sqrt(variances @ weights**2))

        return cls(
            residual,
            residual_sigma=np.maximum(
                sigma((excess - residual[:, None] * mm / unit) ** 2),  # that of a ratio
                sigma(2 * noise**2 + 4 * noise * np.maximum(residual, 0)[:, None]),
            ),
            residual_noise=sigma(2 * noise**2 + 4 * noise * squares),
            slope=slope,
            slope_sigma=np.maximum(sigma(mm / unit * squares), sigma(mm / unit * noise)),
            variation=variation,
        )

    @property
    def estimate(self) -> Array:
        """sin φ."""
        return _sine(self.residual, self.slope)

    def at_least(self, sigmas: float) -> Array:
        """sin φ at the vectors that were drawn, less so many σ."""
        return _sine(self.residual - sigmas * self.residual_noise, self.slope)

    def bound(self, shrink: float) -> Array:
        """Return the most that sin φ can be, in a system with `shrink` times more molecules.

        A small error falls in proportion to the molecules (van Kampen's expansion). Only its
        square root is claimed here, and nothing for an error that was plainly seen.
        """
        most = np.maximum(self.residual, 0) + _CONFIDENCE * self.residual_sigma
        seen = np.maximum(self.residual - _SURELY * self.residual_sigma, 0)
        least_slope = self.slope - _CONFIDENCE * self.slope_sigma
        bound = _sine(seen + (most - seen) / shrink, least_slope)
        return np.where(least_slope > 0, np.nan_to_num(bound, nan=1), 1)


def _sine(residual: Array, slope: Array) -> Array:
    residual = np.maximum(residual, 0)
    return np.asarray(np.sin(np.arctan2(np.sqrt(residual), abs(slope))))
