"""Distributions of parameters: quantiles to draw from, and quadrature for exact moments."""

import functools
import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from crnsa.noise import Array

_MOST_NODES = 100_000


@functools.cache
def _gauss_legendre() -> tuple[Array, Array]:
    x, weights = np.polynomial.legendre.leggauss(100)
    return (x + 1) / 2, weights / 2


@dataclass(frozen=True)
class Distribution(ABC):
    low: float
    high: float

    is_discrete = False
    is_uniform = False
    is_logarithmic = False  # whether polynomials of its logarithm suit it better

    @abstractmethod
    def quantile(self, u: Array) -> Array: ...

    def nodes(self) -> tuple[Array, Array]:
        """Values and weights that give expectations of smooth functions to rounding error."""
        u, weights = _gauss_legendre()
        return self.quantile(u), weights

    @functools.cached_property
    def mean(self) -> float:
        x, weights = self.nodes()
        return float(weights @ x)

    @functools.cached_property
    def sd(self) -> float:
        x, weights = self.nodes()
        return math.sqrt(weights @ (x - self.mean) ** 2)

    def tail_share(self, probability: float) -> float:
        """The share of the variance that lies in the highest values with this probability."""
        x, weights = self.nodes()
        is_tail = x > self.quantile(np.array([1 - probability]))
        return float(weights[is_tail] @ (x[is_tail] - self.mean) ** 2) / self.sd**2

    @property
    def median(self) -> float:
        return float(self.quantile(np.array([0.5]))[0])


class Uniform(Distribution):
    is_uniform = True

    def quantile(self, u: Array) -> Array:
        return self.low + (self.high - self.low) * u

    @functools.cached_property
    def mean(self) -> float:
        return (self.low + self.high) / 2

    @functools.cached_property
    def sd(self) -> float:
        return (self.high - self.low) / math.sqrt(12)


class DiscreteUniform(Uniform):
    is_discrete = True

    @property
    def count(self) -> float:
        return self.high - self.low + 1

    def quantile(self, u: Array) -> Array:
        return self.low + np.floor(self.count * u)

    def nodes(self) -> tuple[Array, Array]:
        if self.count > _MOST_NODES:  # the continuous limit is then within 1 / count²
            return Uniform(self.low - 0.5, self.high + 0.5).nodes()
        return self.low + np.arange(self.count), np.full(int(self.count), 1 / self.count)

    @functools.cached_property
    def sd(self) -> float:
        return math.sqrt((self.count**2 - 1) / 12)


class LogUniform(Distribution):
    is_logarithmic = True

    def quantile(self, u: Array) -> Array:
        return self.low * np.exp((math.log(self.high) - math.log(self.low)) * u)


@dataclass(frozen=True)
class Triangular(Distribution):
    mode: float

    def quantile(self, u: Array) -> Array:
        width, rise, fall = self.high - self.low, self.mode - self.low, self.high - self.mode
        below, above = np.sqrt(u * width * rise), np.sqrt((1 - u) * width * fall)
        return np.where(u * width < rise, self.low + below, self.high - above)

    def nodes(self) -> tuple[Array, Array]:
        t, weights = _gauss_legendre()
        ends = np.array([[self.low], [self.high]])
        mass = 2 * t * weights * abs(self.mode - ends) / (self.high - self.low)
        return (ends + (self.mode - ends) * t)[mass > 0], mass[mass > 0]


@dataclass(frozen=True)
class Poisson(Distribution):
    rate: float

    is_discrete = True

    @functools.cached_property
    def _table(self) -> tuple[Array, Array, Array]:
        peak, reach = min(max(self.rate, self.low), self.high), 15 * math.sqrt(self.rate) + 60
        x = np.arange(max(self.low, math.floor(peak - reach)), min(self.high, peak + reach) + 0.5)
        log_mass = np.concatenate([[0], np.cumsum(np.log(self.rate / x[1:]))])
        mass = np.exp(log_mass - log_mass.max())
        mass /= mass.sum()
        return x, mass, np.cumsum(mass)

    def quantile(self, u: Array) -> Array:
        x, _, cumulative = self._table
        return x[np.searchsorted(cumulative[:-1], u)]

    def nodes(self) -> tuple[Array, Array]:
        return self._table[:2]


@dataclass(frozen=True)
class Continuous(Distribution):
    """A SciPy distribution cut to [low, high], of the parameter or of its logarithm."""

    family: str
    shapes: tuple[float, ...]
    location: float
    scale: float
    is_logarithmic: bool = False

    @functools.cached_property
    def _frozen(self) -> Any:
        from scipy import stats  # slow to import, and most configs never need it

        return getattr(stats, self.family)(*self.shapes, loc=self.location, scale=self.scale)

    @functools.cached_property
    def _masses(self) -> tuple[float, float, float]:
        """The probability below, within and above the range, each to full precision."""
        with np.errstate(divide="ignore"):
            low, high = (np.log if self.is_logarithmic else np.array)([self.low, self.high])
        below, above = float(self._frozen.cdf(low)), float(self._frozen.sf(high))
        within = self._frozen.sf(low) - above if below > 0.5 else self._frozen.cdf(high) - below
        return below, float(within), above

    @property
    def mass(self) -> float:
        return self._masses[1]

    def _invert(self, u: Array, complement: Array) -> Array:
        below, within, above = self._masses
        left, right = below + within * u, above + within * complement
        x, is_left = np.empty_like(u), left < right
        x[is_left], x[~is_left] = self._frozen.ppf(left[is_left]), self._frozen.isf(right[~is_left])
        return np.clip(np.exp(x) if self.is_logarithmic else x, self.low, self.high)

    def quantile(self, u: Array) -> Array:
        return self._invert(u, 1 - u)

    def nodes(self) -> tuple[Array, Array]:
        # The tanh-sinh rule, which reaches as far into the tails as they can matter.
        reach = 5 if math.isinf(self.high - self.low) or self.is_logarithmic else 3.25
        t = np.arange(-reach, reach + 1e-9, 1 / 64)
        u, complement = (1 / (1 + np.exp(sign * np.pi * np.sinh(t))) for sign in (-1, 1))
        with np.errstate(over="ignore"):
            x = self._invert(u, complement)
        weights = np.cosh(t) * u * complement * np.isfinite(x)
        return x[weights > 0], weights[weights > 0] / weights.sum()
