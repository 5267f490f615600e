"""Running sums over steps. Threads, resuming, shards and clusters are all their one merge."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from crnsa.noise import Array

Flags = NDArray[np.bool_]
Statistics = dict[str, Array]  # what goes into one table: by name, with the steps on the last axis


@dataclass(frozen=True)
class CentredSums:
    """A table: the means of some statistics, and sums of products of their deviations.

    Leading axes hold separate cells, such as one for each output and parameter. Only statistics
    in one cell can be combined, which keeps the sums linear in the number of cells.
    """

    names: tuple[str, ...]
    count: int  # of steps
    mean: Array  # (..., statistic)
    products: Array  # (..., statistic, statistic)
    cubes: Array  # (..., statistic); needed only to merge the fourth powers
    fourths: Array  # (..., statistic)

    @classmethod
    def of(cls, statistics: Mapping[str, Array]) -> "CentredSums":
        """Reduce arrays that broadcast to one shape, (..., step)."""
        *cells, steps = np.broadcast_shapes(*(values.shape for values in statistics.values()))
        deviations = np.empty((*cells, len(statistics), steps))
        first_step = np.empty(deviations.shape[:-1])
        for position, values in enumerate(statistics.values()):
            # Measuring from the first step makes a constant's σ exactly zero.
            first_step[..., position] = values[..., 0]
            np.subtract(values, values[..., :1], out=deviations[..., position, :])
        mean_offset = deviations.mean(axis=-1)
        deviations -= mean_offset[..., None]
        squares = deviations * deviations
        return cls(
            names=tuple(statistics),
            count=steps,
            mean=first_step + mean_offset,
            products=deviations @ deviations.swapaxes(-1, -2),
            cubes=np.vecdot(squares, deviations),
            fourths=np.vecdot(squares, squares),
        )

    @property
    def squares(self) -> Array:
        return np.diagonal(self.products, axis1=-2, axis2=-1)

    def was_nonzero(self, name: str) -> Flags:
        """The cells in which some step gave this statistic a value other than zero."""
        position = self.names.index(name)
        nonzero: Flags = (self.mean[..., position] != 0) | (self.squares[..., position] != 0)
        return nonzero

    @property
    def is_in_range(self) -> bool:
        """Whether doubles could hold the fourth powers of the statistics."""
        sizes = np.maximum(abs(self.mean), np.sqrt(self.squares))
        return bool(((sizes == 0) | ((sizes > 1e-75) & (sizes < 1e75))).all())

    def merge(self, other: "CentredSums") -> "CentredSums":
        """The pairwise update of Chan, Golub and LeVeque, with Pébay's for higher powers.

        Two parts hold the fractions a and b of n steps, and the second's mean is higher by δ. With
        w = n a b, and Mₖ and Mₖ′ their sums of kth powers, the whole has

            M₂ + M₂′ + w δ²
            M₃ + M₃′ + w (a − b) δ³ + 3 δ (a M₂′ − b M₂)
            M₄ + M₄′ + w (1 − 3ab) δ⁴ + 6 δ² (a² M₂′ + b² M₂) + 4 δ (a M₃′ − b M₃)
        """
        n = self.count + other.count
        a, b = self.count / n, other.count / n
        w = n * a * b
        delta = other.mean - self.mean
        delta2 = delta * delta
        products = self.products + other.products + w * delta[..., None] * delta[..., None, :]
        cubes = (
            self.cubes
            + other.cubes
            + delta * (w * (a - b) * delta2 + 3 * (a * other.squares - b * self.squares))
        )
        fourths = (
            self.fourths
            + other.fourths
            + delta2 * (w * (1 - 3 * a * b) * delta2)
            + delta2 * 6 * (a * a * other.squares + b * b * self.squares)
            + delta * 4 * (a * other.cubes - b * self.cubes)
        )
        return CentredSums(self.names, n, self.mean + b * delta, products, cubes, fourths)


@dataclass(frozen=True)
class Sums:
    """All that a run keeps of its steps.

    `missed_effects` is for a table with one statistic, a product that a rare effect can leave at
    zero. It flags the cells where a step saw an effect and the product is still zero throughout.
    A table without such a cell has no entry.
    """

    centred: Mapping[str, CentredSums]
    plain: Mapping[str, Array]  # for statistics that are already centred
    missed_effects: Mapping[str, Flags] = field(default_factory=dict)

    @classmethod
    def of(cls, tables: Mapping[str, Mapping[str, Array]], **plain: Array) -> "Sums":
        return cls({name: CentredSums.of(statistics) for name, statistics in tables.items()}, plain)

    def noting_effects(self, effects: Mapping[str, Flags]) -> "Sums":
        """Record the cells of each table that saw an effect, unless their sums show it."""
        missed_effects = {}
        for name, has_effect in effects.items():
            table = self.centred[name]
            (product,) = table.names
            was_missed = has_effect & ~table.was_nonzero(product)
            if was_missed.any():
                missed_effects[name] = was_missed
        return Sums(self.centred, self.plain, missed_effects)

    def effects(self, name: str) -> Flags:
        """The cells of a table in which some step saw an effect; see `noting_effects`."""
        table = self.centred[name]
        (product,) = table.names
        return table.was_nonzero(product) | self.missed_effects.get(name, False)

    def merge(self, other: "Sums") -> "Sums":
        """Join the sums of two sets of steps. Empty sums stand for no steps."""
        if not self.centred or not other.centred:
            return self if self.centred else other
        plain = dict(other.plain)  # a run that an earlier release began may lack a table
        with np.errstate(over="ignore", invalid="ignore"):
            centred = {name: x.merge(other.centred[name]) for name, x in self.centred.items()}
            for name, sums in self.plain.items():
                plain[name] = sums + plain[name] if name in plain else sums
        effects = {
            name: self.effects(name) | other.effects(name)
            for name in self.centred
            if name in self.missed_effects or name in other.missed_effects
        }
        return Sums(centred, plain).noting_effects(effects)

    def beside(self, other: "Sums") -> "Sums":
        """Join different statistics of the same steps."""
        return Sums(
            {**self.centred, **other.centred},
            {**self.plain, **other.plain},
            {**self.missed_effects, **other.missed_effects},
        )


NO_SUMS = Sums({}, {})
