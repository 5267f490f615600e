"""The numbers in a table of samples: its rows' weights, and each parameter's values."""

import hashlib
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from crnsa.config.parameters.priors import Sampled
from crnsa.config.samples.weights import are_log_weights, relative_weights
from crnsa.distributions import Choice
from crnsa.errors import InputError, listing
from crnsa.noise import Array

BASES = {"ln": math.e, "log10": 10.0, "log2": 2.0}


@dataclass(frozen=True, eq=False)
class SampleTable:
    marginals: Mapping[str, Choice]  # each holds its column in the order of the rows
    constants: Mapping[str, float]  # the columns that do not vary
    probabilities: Array  # of the rows; those with a weight of 0 are gone
    sha256: str

    @property
    def effective_rows(self) -> float:
        """Kish's count: as many equal rows would give a mean as precise."""
        return 1 / float(self.probabilities @ self.probabilities)


def sample_table(
    written: Array, entries: Mapping[str, Sampled], weight: str | None, files: Sequence[str]
) -> SampleTable:
    """`written` has a column for each of `entries`, and a last one if there is a `weight`."""
    if len(written) < 2:
        raise InputError(f"{listing(files)} needs at least two rows of samples below its header.")
    weights = np.ones(len(written))
    if weight:
        weights = relative_weights(written[:, -1], are_log_weights(weight))
        if not weights.any():
            raise InputError(f"{listing(files)}: every weight in `{weight}` is 0.")
    is_kept = weights > 0
    probabilities = weights[is_kept] / weights.sum()
    # Of the numbers as written, since powers differ in their last digit between machines.
    digest = hashlib.sha256(written[:, -1].astype("<f8").tobytes() if weight else b"")
    marginals, constants = {}, {}
    for (name, entry), column in zip(entries.items(), written.T, strict=False):
        digest.update(f"{name} {entry.scale}".encode() + column.astype("<f8").tobytes())
        values = on_linear_scale(column, entry.scale)[is_kept]
        if values.min() == values.max():
            constants[name] = float(values[0])
        else:
            marginals[name] = Choice.of(values, probabilities)
    if not marginals:
        raise InputError(f"{listing(files)}: all the rows that have a weight are the same.")
    return SampleTable(marginals, constants, probabilities, digest.hexdigest())


def on_linear_scale(column: Array, scale: str | None) -> Array:
    with np.errstate(over="ignore"):
        return BASES[scale] ** column if scale and scale in BASES else column
