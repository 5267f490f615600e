"""The parameter vectors of an audit: some as they come, and more where trouble is likeliest.

The approximation is cheap, so it is run at a large pool of vectors, and these are put in order of
risk. That order is cut into strata, which grow from one vector to hundreds, and each is audited at
least once. A vector's weight is the part of the ranges that it stands for, so the rare ones are
seen without counting for more than they are.
"""

from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import NDArray

from crnsa.noise import Array
from crnsa.schemes.statistics.sums import Flags

STRATA, MOST_ENDS = 24, 8


@dataclass(frozen=True)
class Pool:
    """Random vectors first, and then some at the edges and corners. The last axis is theirs."""

    parameters: Array
    moments: Array  # of the approximation, as from `sample_moments`
    risks: Array  # (kind of risk, vector): the larger, the likelier is a failure
    drawn: int  # how many are random


@dataclass(frozen=True)
class AuditVectors:
    """The last axis of each array is the vectors'."""

    parameters: Array
    moments: Array
    weights: Array
    is_plain: Flags  # drawn with no regard to risk
    is_at_end: Flags  # at an edge or a corner

    def __len__(self) -> int:
        return len(self.weights)

    def only(self, kept: Flags | slice) -> "AuditVectors":
        return AuditVectors(*(getattr(self, each.name)[..., kept] for each in fields(self)))


def choose_vectors(pool: Pool, plain: int) -> AuditVectors:
    """Return the riskiest at the ends, one of each stratum, and last the pool's first `plain`."""
    order = _riskiest_first(pool.risks[:, : pool.drawn])
    cuts = np.unique(np.geomspace(1, pool.drawn, STRATA + 1).astype(int))[:-1]
    weights = np.zeros(pool.parameters.shape[1])
    for stratum in np.split(order, cuts):
        # The pool's own order is random, so its first in a stratum is a fair draw from that.
        members = stratum[stratum <= max(stratum.min(), plain - 1)]
        weights[members] = len(stratum) / len(members) / pool.drawn
    ends = pool.drawn + _riskiest_first(pool.risks[:, pool.drawn :])[:MOST_ENDS]
    weights[ends] = 1 / pool.drawn  # as much as the pool could have missed
    chosen = np.flatnonzero(weights)[::-1]
    return AuditVectors(
        pool.parameters[:, chosen],
        pool.moments[..., chosen],
        weights[chosen],
        is_plain=chosen < plain,
        is_at_end=chosen >= pool.drawn,
    )


def _riskiest_first(risks: Array) -> NDArray[np.intp]:
    """Order the vectors by their best rank in any kind of risk."""
    ranks = np.argsort(np.argsort(-np.nan_to_num(risks), axis=1, kind="stable"), axis=1)
    return np.argsort(ranks.min(axis=0, initial=risks.shape[1]), kind="stable")
