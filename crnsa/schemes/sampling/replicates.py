"""How a scheme gets at a model's moments: from replicates of its noise, or by being told them.

A scheme asks for the replicates that its estimators need, and is written in terms of subsets of
them. Where the model knows its moments there is one subset, which is its own partner, since an
exact value can be squared without bias. So no scheme has to tell the two kinds of model apart.
"""

from typing import Protocol

import numpy as np

from crnsa.noise import Array, OutputForm
from crnsa.schemes.question import Question
from crnsa.schemes.statistics.moments import ESTIMATORS, ReplicateSubsets, mean_product
from crnsa.schemes.statistics.relative_noise import COLUMNS
from crnsa.schemes.statistics.sums import Statistics

KNOWN_MOMENTS = {OutputForm.MEAN: ("mean",), OutputForm.MOMENTS: (*COLUMNS, "raw2")}


class Subsets(Protocol):
    """The subsets of replicates that each estimate a moment; see `ReplicateSubsets`."""

    def __len__(self) -> int: ...

    def estimates(self, x: Array) -> Array: ...

    def partners(self, u: Array) -> Array: ...

    def unbiased_square(self, u: Array) -> Array: ...


class Replicates(Protocol):
    count: int  # simulations for each parameter vector

    def subsets(self, moment: str) -> Subsets: ...

    def estimate(self, moment: str, outputs: Array) -> Array:
        """A moment from all the replicates. Shapes: (output, replicate, ...) → (output, ...)."""

    def noise_indices(self, outputs: Array, side_difference: Array) -> Statistics:
        """The indices of the noise, as one input beside the parameters (thesis section 1.8).

        Its total index is the variance within a side. Its main index is the covariance of the
        sides a and b, which share their noise: ½ (Var a + Var b − Var(a − b)).
        Shapes: (output, replicate, row, side, step), and the same without sides → (output, step).
        """


def replicates_for(question: Question, count: int) -> Replicates:
    """`count` replicates, unless the model needs none."""
    if question.model_gives is OutputForm.SAMPLES:
        return _SimulatedReplicates(count)
    return _KnownMoments(has_noise=question.model_gives is OutputForm.MOMENTS)


class _SimulatedReplicates:
    def __init__(self, count: int) -> None:
        self.count = count

    def subsets(self, moment: str) -> Subsets:
        return ReplicateSubsets(moment, self.count)

    def estimate(self, moment: str, outputs: Array) -> Array:
        return ESTIMATORS[moment].estimate(outputs)

    def noise_indices(self, outputs: Array, side_difference: Array) -> Statistics:
        within_side = _variance_over_noise(outputs)
        between_sides = within_side - _variance_over_noise(side_difference) / 2
        return {"noise_total": within_side, "noise_main": between_sides}


def _variance_over_noise(values: Array) -> Array:
    """The sample variance over n replicates, (Σ d² − (Σ d)² / n) / (n − 1), where d is the distance
    from the first replicate.

    Shapes: (output, replicate, ..., step) → (output, step), averaged over the axes between.
    """
    outputs, n, *_, steps = values.shape
    d = (values[:, 1:] - values[:, :1]).reshape(outputs, n - 1, -1, steps)
    parameter_vectors = d.shape[2]
    sum_of_d = d.sum(axis=1)
    variance: Array = np.einsum("orvs,orvs->os", d, d)
    variance -= np.einsum("ovs,ovs->os", sum_of_d, sum_of_d) / n
    variance /= (n - 1) * parameter_vectors
    return variance


class _KnownMoments:
    count = 1

    def __init__(self, has_noise: bool) -> None:
        self.has_noise = has_noise

    def subsets(self, moment: str) -> Subsets:
        return _ExactSubset(moment)

    def estimate(self, moment: str, outputs: Array) -> Array:
        return _ExactSubset(moment).estimates(outputs)[:, 0]

    def noise_indices(self, outputs: Array, side_difference: Array) -> Statistics:
        if not self.has_noise:
            return {}
        variances = outputs[:, 1]
        return {
            "noise_total": variances.mean(axis=(1, 2)),
            "noise_main": shared_variance(variances[:, :, 0], variances[:, :, 1]).mean(axis=1),
        }


def shared_variance(a: Array, b: Array) -> Array:
    """The covariance of two normal noises with these variances, if they are the same noise.

    Under the linear noise approximation, "the same" means the same number of standard deviations.
    """
    return np.where(a == b, a, np.sqrt(a) * np.sqrt(b))


class _ExactSubset:
    def __init__(self, moment: str) -> None:
        self.moment = moment

    def __len__(self) -> int:
        return 1

    def estimates(self, x: Array) -> Array:
        if self.moment == "raw2":
            mean, variance = x[:, :1], x[:, 1:2]
            return mean * mean + variance
        column = COLUMNS.index(self.moment)
        return x[:, column : column + 1]

    def partners(self, u: Array) -> Array:
        return u

    def unbiased_square(self, u: Array) -> Array:
        return mean_product(u, u)
