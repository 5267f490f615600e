"""Independent runs, for `crnsa simulate`: the outputs' average and variance."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from crnsa.noise import Array, Noise, Simulate
from crnsa.schemes.sampling.draws import Draws
from crnsa.schemes.scheme import Pilot, Quantity, Scheme
from crnsa.schemes.statistics.delta_method import DeltaEstimate, Doubts, SampleMeans
from crnsa.schemes.statistics.sums import Sums


@dataclass(frozen=True)
class _SampleVarianceErrors:
    means: SampleMeans

    def variance(self, gradient: Array) -> Array:
        """Var(S²) = (μ₄ − μ₂² (n − 3) / (n − 1)) / n, for the sample variance S² of n runs with
        central moments μ₂ and μ₄."""
        table = self.means.table
        n = table.count
        per_run = table.fourths / n - (table.squares / n) ** 2 * (n - 3) / (n - 1)
        variance: Array = np.vecdot(gradient**2, per_run) / n
        return variance

    def doubts(self, gradient: Array) -> Doubts:
        return self.means.doubts(gradient)


class IndependentRuns(Scheme):
    """A step is one simulation. The estimates are the sample mean and the sample variance."""

    simulations = 1
    floats_per_output = 3

    def sample(self, simulate: Simulate, draws: Draws) -> Sums:
        outputs = simulate(draws.parameters(1), Noise(draws.noise(1)))
        return Sums.of({"runs": {"output": outputs[:, 0, 0]}})

    def estimates(self, sums: Sums) -> Iterator[Quantity]:
        means = SampleMeans(sums.centred["runs"])
        sample_variance = means.table.squares[:, 0] / (means.table.count - 1)
        variance = DeltaEstimate(sample_variance, np.ones(1), _SampleVarianceErrors(means))
        yield Quantity("mean", "average", means["output"])
        yield Quantity("mean", "output_variance", variance)


class IndependentSolves(Scheme):
    """For a model that gives its mean m, and any variance v, at each parameter vector.

    The output's variance is Var m + E v = E[(m − c)² + v] − (E m − c)², for any c. A pilot solve
    gives a c near the mean, which keeps the digits that the two terms have in common.
    """

    simulations = 1
    floats_per_output = 4

    def run_pilot(self, simulate: Simulate) -> Pilot:
        draws = self.draws(0, range(1), "pilot")
        outputs = simulate(draws.parameters(1), Noise(draws.noise(1)))
        return {"simulations": 1, "origin": outputs[:, 0, 0, 0].tolist()}

    def sample(self, simulate: Simulate, draws: Draws) -> Sums:
        outputs = simulate(draws.parameters(1), Noise(draws.noise(1)))[:, :, 0]
        shifted = outputs[:, 0] - np.array(self.pilot["origin"])[:, None]
        variance = outputs[:, 1:].sum(axis=1)  # zero for a model without noise
        statistics = {"output": outputs[:, 0], "shifted": shifted, "square": shifted**2 + variance}
        return Sums.of({"solves": statistics})

    def estimates(self, sums: Sums) -> Iterator[Quantity]:
        means = SampleMeans(sums.centred["solves"])
        yield Quantity("mean", "average", means["output"])
        yield Quantity(
            "mean", "output_variance", means["square"] - means["shifted"].unbiased_square()
        )
