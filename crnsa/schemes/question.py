"""What a scheme is asked, in terms that know nothing of chemistry."""

import functools
import itertools
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from crnsa.distributions import Distribution
from crnsa.noise import Array, OutputForm
from crnsa.schemes.sampling.joint_draws import Joint, Rows
from crnsa.schemes.statistics.sums import Flags

Label = tuple[str, float | None]  # an output's name and time
Approximation = Callable[[Array], Array]  # (parameter, step) → (output, step)


def at_time(time: float | None) -> str:
    """What follows an output's name in a message."""
    return "" if time is None else f" at time {time:g}"


@dataclass(frozen=True)
class Shift:
    """An intervention, which moves some parameters by fixed amounts."""

    name: str
    shift: dict[int, float]  # by parameter number
    start_probability: float  # of the sub-range that it starts from
    stays_in_range: float  # the probability that the shifted vector does
    tolerance: float | None  # None asks only for the direction of the change


@dataclass(frozen=True)
class Question:
    parameters: Mapping[str, Distribution]
    outputs: list[Label]
    moments: tuple[str, ...] = ("mean",)
    groups: Mapping[str, list[str]] = field(default_factory=dict)
    pairs: bool = False
    output_sets: Mapping[Label, Array] = field(default_factory=dict)  # a weight for each output
    degree: int | None = None  # of the polynomials in the parameters
    interventions: tuple[Shift, ...] = ()
    approximations: Mapping[str, Approximation] = field(default_factory=dict)  # by moment
    channels: tuple[str, ...] = ()  # the reactions whose noise gets indices
    model_gives: OutputForm = OutputForm.SAMPLES
    model_error: float = 0  # relative: that of a solver, in the moments that it gives
    joints: tuple[Joint, ...] = ()  # each draws some parameters that depend on each other
    fitted_to: Rows | None = None  # the table that one of those, a copula, stands in for

    @property
    def dependent(self) -> set[int]:
        """The numbers of the parameters that depend on others."""
        return {member for joint in self.joints for member in joint.members}

    @property
    def names(self) -> list[str]:
        return list(self.parameters)

    @functools.cached_property
    def factors(self) -> dict[str, list[int]]:
        """The parameter numbers in each group, and in each parameter outside the groups."""
        group_of: dict[str, str] = {}
        for group, members in self.groups.items():
            group_of |= dict.fromkeys(members, group)
        factors: dict[str, list[int]] = {}
        for number, name in enumerate(self.parameters):
            factors.setdefault(group_of.get(name, name), []).append(number)
        return factors

    @functools.cached_property
    def factor_pairs(self) -> dict[str, tuple[int, int]]:
        """The two factor numbers in each pair, if pairs are asked for."""
        if not self.pairs:
            return {}
        names = list(self.factors)
        pairs = itertools.combinations(range(len(names)), 2)
        return {f"{names[first]},{names[second]}": (first, second) for first, second in pairs}

    @property
    def pair_members(self) -> NDArray[np.int64]:
        """The first and the second factor of every pair, with shape (2, pair)."""
        return np.array(list(self.factor_pairs.values())).T

    @property
    def means(self) -> Array:
        return np.array([distribution.mean for distribution in self.parameters.values()])

    @property
    def sds(self) -> Array:
        return np.array([distribution.sd for distribution in self.parameters.values()])

    @property
    def labels(self) -> list[Label]:
        return [*self.outputs, *self.output_sets]

    def in_any_output(self, flags: Flags) -> Flags:
        """Append each set's flag: whether any of its outputs has it. Shapes: as below."""
        return self.with_output_sets(flags.astype(float)).astype(bool)

    def with_output_sets(self, index: Array) -> Array:
        """Append each set's index, the weighted sum of its outputs' (thesis section 1.4).

        Shapes: (output, ...) → (label, ...).
        """
        if not self.output_sets:
            return index
        weights = list(self.output_sets.values())
        return np.concatenate([index, np.tensordot(weights, index, 1)])
