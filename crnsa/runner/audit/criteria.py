"""Whether each discrepancy is clearly small, clearly large, or not known well enough to say."""

import math
from dataclasses import dataclass

import numpy as np

from crnsa.noise import Array
from crnsa.runner.audit.evidence import Evidence
from crnsa.schemes.statistics.delta_method import CLEAR_OF_ZERO, DeltaEstimate
from crnsa.schemes.statistics.relative_noise import VARIANCE_POWERS
from crnsa.schemes.statistics.sums import Flags

# What an approximation may get wrong, and still agree.
SHARE_BOUND = 0.25  # with a wider one, the order of the parameters is anyone's guess
MEAN_OFFSET = 0.2  # of the output's standard deviation, over parameters and noise together
NOISE_OFFSET = {"variance": 0.25, "cv": 0.125, "fano": 0.25}  # of the moment itself
MISSED_SHARE = {"mean": 0.05, "variance": 0.25, "cv": 0.25, "fano": 0.25}
# A variation below this has no indices worth the name: for the mean as a part of the noise, and for
# the rest of their own squares. A ratio varies far less than a variance does.
_SLIGHT_VARIATION = {"mean": 0.02, "variance": 0.02, "cv": 0.0005, "fano": 0.002}
FEWEST_VECTORS = 30  # with fewer, a σ is too uncertain to show that anything is small
_NOISE_MARGIN = 2  # since the replicates' own noise is only estimated
_FALSE_ALARMS = 0.002  # for all the outputs together, of each test


@dataclass(frozen=True)
class Test:
    """One discrepancy against its limit, for each output."""

    moment: str
    is_offset: bool
    shown: DeltaEstimate  # in the unit of its limit
    is_small: Flags
    is_large: Flags
    is_suspect: Flags  # it seems to be past its limit, though that is not clear
    is_doubtful: Flags  # that unit is not clear of zero


@dataclass(frozen=True)
class ShareTest:
    """How far one moment's shares can be off, for each output and then each set of outputs."""

    moment: str
    estimate: Array
    bound: Array  # NaN where the approximation gives no shares
    is_large: Flags
    is_suspect: Flags

    @property
    def is_small(self) -> Flags:
        return ~(self.bound > SHARE_BOUND)


def _clearly(evidence: Evidence) -> float:
    """The σ by which a difference must pass chance."""
    from scipy.special import stdtrit  # slow to import

    return -float(stdtrit(evidence.plain_vectors - 1, _FALSE_ALARMS / 2 / len(evidence.noise)))


def share_tests(evidence: Evidence, shrink: float) -> list[ShareTest]:
    """An edge or a corner can widen a bound, but never narrow it: its weight is only a guess."""
    found = []
    for moment, angles in evidence.angles.items():
        has_shares, clearly = evidence.has_shares[moment], _clearly(evidence)
        bound = np.max([angle.bound(shrink) for angle in angles], axis=0)
        if evidence.plain_vectors < FEWEST_VECTORS:
            bound = np.ones_like(bound)
        is_large = [
            (x.estimate > SHARE_BOUND) & (x.at_least(clearly) > SHARE_BOUND / 2) for x in angles
        ]
        is_suspect = [(x.estimate > SHARE_BOUND / 2) & (x.at_least(2) > 0) for x in angles]
        found.append(
            ShareTest(
                moment,
                np.fmax.reduce([angle.estimate for angle in angles]),
                np.where(has_shares, bound, np.nan),
                is_large=has_shares & np.any(is_large, axis=0),
                is_suspect=has_shares & np.any(is_suspect, axis=0),
            )
        )
    return found


def tests(evidence: Evidence) -> list[Test]:
    """A discrepancy is large if it is past its limit, and clearly past half of it. It is small if
    it is under its limit by 2σ.

    Where the approximation goes wild, so does σ, through the luck of which vectors were drawn. But
    the error at those vectors is then plain, and is reason enough to object.
    """
    clearly, has_power = _clearly(evidence), evidence.plain_vectors >= FEWEST_VECTORS
    mean = evidence.discrepancies["mean"]
    exact_variance = np.maximum(mean.variation.value, 0) + evidence.noise
    deviation = np.sqrt(np.where(exact_variance > 0, exact_variance, evidence.approximate_variance))
    # What no simulation showed may still happen once in about as many.
    unseen = evidence.molecule / (evidence.plain_vectors * evidence.exact.replicates)
    found = []

    def judge(
        moment: str, is_offset: bool, shown: DeltaEstimate, limit: Array, floor: Array
    ) -> None:
        discrepancy = evidence.discrepancies[moment]
        estimate = discrepancy.offset if is_offset else discrepancy.missed
        noise = discrepancy.offset_noise if is_offset else discrepancy.missed_noise
        size = abs(estimate.value) if is_offset else estimate.value
        sigma = np.hypot(estimate.sigma, floor)
        as_drawn = np.minimum(sigma, np.hypot(_NOISE_MARGIN * noise, floor))
        is_small = (np.maximum(size, 0) + 2 * sigma <= limit) & has_power
        is_large = (size > limit) & (size - clearly * as_drawn > limit / 2)
        is_suspect = (size > limit) & (size > 2 * np.minimum(sigma, np.hypot(noise, floor)))
        if moment in VARIANCE_POWERS:
            is_small |= evidence.has_no_ratio
        unit = discrepancy.level if is_offset else discrepancy.variation
        is_doubtful = (unit.value < CLEAR_OF_ZERO * unit.sigma) & (
            moment != "mean" or not is_offset
        )
        is_doubtful |= not has_power
        found.append(Test(moment, is_offset, shown, is_small, is_large, is_suspect, is_doubtful))

    for moment, discrepancy in evidence.discrepancies.items():
        offset, missed = discrepancy.offset, discrepancy.missed
        if moment == "mean":
            # Where nothing varies, there is no unit for an offset that is not zero.
            without_unit = np.where(abs(offset.value) > evidence.resolution, np.nan, 0)
            shown = offset * np.divide(1, deviation, where=deviation > 0, out=without_unit)
            limit = MEAN_OFFSET * deviation + evidence.resolution
            floor, scale, resolution = unseen, evidence.noise, evidence.resolution
        else:
            shown, level = offset.divided_by(discrepancy.level), discrepancy.level.value
            floor, scale, resolution = unseen * evidence.molecule, level**2, evidence.resolution**2
            if moment in VARIANCE_POWERS:  # what those two, of the variance, do to the ratio
                floor, resolution = (
                    _change_of_ratio(moment, evidence, change) for change in (floor, resolution)
                )
            limit = NOISE_OFFSET[moment] * level + resolution
        # Where nothing varies in either, as at time 0, there is nothing left to see.
        floor = np.where(deviation > evidence.resolution, 2 * floor, 0)
        judge(moment, True, shown, limit, floor)
        if len(evidence.exact.vectors.parameters):
            allowed = np.maximum(discrepancy.variation.value, 0) + _SLIGHT_VARIATION[moment] * scale
            limit = MISSED_SHARE[moment] * allowed + resolution**2
            share = missed.divided_by(discrepancy.variation)
            judge(moment, False, share, limit, floor**2 * math.sqrt(evidence.plain_vectors))
    return found


def _change_of_ratio(moment: str, evidence: Evidence, change: Array) -> Array:
    """How far a change of the variance moves the ratio, at the average mean and variance."""
    power, mean = VARIANCE_POWERS[moment], evidence.discrepancies["mean"].level.value
    moved: Array = ((evidence.noise + change) ** power - evidence.noise**power) / abs(mean)
    return moved
