"""Distributions of parameters: quantiles to draw from, and quadrature for exact moments."""

import functools
import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from crnsa.errors import InputError
from crnsa.noise import Array

_MAX_NODES = 100_000


@functools.cache
def _gauss_legendre() -> tuple[Array, Array]:
    """Nodes and weights on (0, 1)."""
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
    def quantile(self, u: Array) -> Array:
        """The value x below which the probability is u."""

    def nodes(self) -> tuple[Array, Array]:
        """Values x and weights for which Σ weight f(x) is E f, to rounding error for a smooth f."""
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

    def tail_variance_fraction(self, probability: float) -> float:
        """The fraction of the variance that lies in the highest values with this probability."""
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
        if self.count > _MAX_NODES:  # the continuous limit is then within 1 / count²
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
        width = self.high - self.low
        rising, falling = self.mode - self.low, self.high - self.mode
        below_mode = self.low + np.sqrt(u * width * rising)
        above_mode = self.high - np.sqrt((1 - u) * width * falling)
        return np.where(u * width < rising, below_mode, above_mode)

    def nodes(self) -> tuple[Array, Array]:
        """A rule on each side of the mode, since the density has a corner there. At a fraction t of
        the way from an end to the mode, the density is 2 t / (high − low)."""
        t, weights = _gauss_legendre()
        ends = np.array([[self.low], [self.high]])
        x = ends + (self.mode - ends) * t
        mass = 2 * t * weights * abs(self.mode - ends) / (self.high - self.low)
        return x[mass > 0], mass[mass > 0]


class _Tabulated(Distribution):
    """A discrete distribution whose values can all be listed."""

    @functools.cached_property
    def _table(self) -> tuple[Array, Array, Array]:
        """The distinct values in order, their probabilities, and the running sum of those."""
        raise NotImplementedError

    def quantile(self, u: Array) -> Array:
        x, _, cumulative = self._table
        return x[np.searchsorted(cumulative[:-1], u)]

    def nodes(self) -> tuple[Array, Array]:
        x, mass, _ = self._table
        return x, mass


@dataclass(frozen=True)
class Poisson(_Tabulated):
    rate: float

    is_discrete = True

    @functools.cached_property
    def _table(self) -> tuple[Array, Array, Array]:
        """The values x that matter, their probabilities, and the running sum of those.

        P(x) = P(x − 1) rate / x, which needs no factorial.
        """
        peak = min(max(self.rate, self.low), self.high)
        reach = 15 * math.sqrt(self.rate) + 60
        x = np.arange(max(self.low, math.floor(peak - reach)), min(self.high, peak + reach) + 0.5)
        log_mass = np.concatenate([[0], np.cumsum(np.log(self.rate / x[1:]))])
        mass = np.exp(log_mass - log_mass.max())
        mass /= mass.sum()
        return x, mass, np.cumsum(mass)


@dataclass(frozen=True, eq=False)
class Choice(_Tabulated):
    """One of some values, such as those in a column of samples. They may repeat, in any order."""

    values: Array
    probabilities: Array  # positive, with a sum of 1

    is_discrete = True

    @classmethod
    def of(cls, values: Array, probabilities: Array) -> "Choice":
        return cls(float(values.min()), float(values.max()), values, probabilities)

    def __reduce__(self) -> tuple[Any, ...]:
        """A long column goes to a worker without its sorted copy."""
        return Choice.of, (self.values, self.probabilities)

    @functools.cached_property
    def _table(self) -> tuple[Array, Array, Array]:
        x, place = np.unique(self.values, return_inverse=True)
        mass = np.asarray(np.bincount(place, self.probabilities), float)
        return x, mass, np.cumsum(mass)


@dataclass(frozen=True)
class Summarised(Distribution):
    """What a result keeps of a column of samples: enough for its estimates, but not to draw."""

    mean: float = field()  # given, where other distributions compute it
    sd: float = field()

    def quantile(self, u: Array) -> Array:
        raise InputError("a result does not keep the table under `samples`.")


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
        ends = np.array([self.low, self.high])
        with np.errstate(divide="ignore"):
            low, high = np.log(ends) if self.is_logarithmic else ends
        below, above = float(self._frozen.cdf(low)), float(self._frozen.sf(high))
        within = self._frozen.sf(low) - above if below > 0.5 else self._frozen.cdf(high) - below
        return below, float(within), above

    @property
    def mass(self) -> float:
        """The probability of the range before truncation."""
        return self._masses[1]

    def _invert(self, u: Array, complement: Array) -> Array:
        """The quantile at u, given 1 − u too. Each is found from its nearer tail, whose probability
        keeps its precision."""
        below, within, above = self._masses
        lower_tail = below + within * u
        upper_tail = above + within * complement
        is_lower = lower_tail < upper_tail
        x = np.empty_like(u)
        x[is_lower] = self._frozen.ppf(lower_tail[is_lower])
        x[~is_lower] = self._frozen.isf(upper_tail[~is_lower])
        return np.clip(np.exp(x) if self.is_logarithmic else x, self.low, self.high)

    def quantile(self, u: Array) -> Array:
        return self._invert(u, 1 - u)

    def nodes(self) -> tuple[Array, Array]:
        """The tanh-sinh rule, which reaches as far into the tails as they can matter.

        For evenly spaced t, u = 1 / (1 + exp(−π sinh t)) has a weight in proportion to its
        derivative, u (1 − u) cosh t.
        """
        reach = 5 if math.isinf(self.high - self.low) or self.is_logarithmic else 3.25
        t = np.arange(-reach, reach + 1e-9, 1 / 64)
        u = 1 / (1 + np.exp(-np.pi * np.sinh(t)))
        complement = 1 / (1 + np.exp(np.pi * np.sinh(t)))
        with np.errstate(over="ignore"):
            x = self._invert(u, complement)
        weights = np.cosh(t) * u * complement * np.isfinite(x)
        return x[weights > 0], weights[weights > 0] / weights.sum()
