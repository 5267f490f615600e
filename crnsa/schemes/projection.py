"""P1, C1 and C2: the coefficients of a moment on orthonormal polynomials of the parameters.

Each estimates c = E[Q z] for every term z but the constant (thesis section 2.14). The linear
terms are the standardised parameters. Below, h is the estimate of Q from all r replicates.
"""

from abc import abstractmethod
from collections.abc import Iterator

import numpy as np

from crnsa.noise import Array, Noise, Simulate
from crnsa.schemes.polynomial.basis import Basis
from crnsa.schemes.question import Question
from crnsa.schemes.sampling.draws import Draws
from crnsa.schemes.sampling.replicates import replicates_for
from crnsa.schemes.scheme import Pilot, Quantity, Scheme
from crnsa.schemes.statistics.delta_method import DeltaEstimate, SampleMeans
from crnsa.schemes.statistics.sums import Statistics, Sums


class _Projection(Scheme):
    sides = 1

    def __init__(self, question: Question, moment_degree: int = 1) -> None:
        super().__init__(question, moment_degree)
        self.basis = Basis.complete(list(question.parameters.values()), question.degree or 1)
        self.replicates = replicates_for(question, self.moment_degree)
        self.simulations = self.sides * self.replicates.count
        self.floats_per_output = 3 * len(self.basis.terms)

    @abstractmethod
    def statistics(self, moment: str, h: Array, z: Array) -> Statistics:
        """Shapes: h (output, 1, side, step) and z (term, side, step) → (output, term, step)."""

    def coefficient(self, means: SampleMeans) -> DeltaEstimate:
        return means["product"]

    def sample(self, simulate: Simulate, draws: Draws) -> Sums:
        parameters = draws.parameters(self.sides)
        outputs = simulate(parameters, Noise(draws.noise(self.replicates.count)))
        z = self.basis(parameters)[1:]
        tables = {}
        for moment in self.question.moments:
            h = self.replicates.estimate(moment, outputs)
            tables[f"{moment} average"] = {"average": h.mean(axis=1)}
            tables[f"{moment} terms"] = self.statistics(moment, h[:, None], z)
        return Sums.of(tables)

    def estimates(self, sums: Sums) -> Iterator[Quantity]:
        names = self.question.names
        term_names = self.basis.term_names(names)[1:]
        # Only the linear terms, which come first, have a slope.
        higher_terms = len(term_names) - len(names)
        slope_names = names + [None] * higher_terms
        slope_scales = np.concatenate([1 / self.question.sds, np.ones(higher_terms)])
        for moment in self.question.moments:
            average = SampleMeans(sums.centred[f"{moment} average"])["average"]
            coefficient = self.coefficient(SampleMeans(sums.centred[f"{moment} terms"]))
            yield Quantity(moment, "average", average)
            yield Quantity(moment, "coefficient", coefficient, term_names)
            yield Quantity(moment, "slope", coefficient * slope_scales, slope_names)


class P1(_Projection):
    """The mean of h z, from one parameter vector a step."""

    def statistics(self, moment: str, h: Array, z: Array) -> Statistics:
        return {"product": h[:, :, 0] * z[:, 0]}


class C2(_Projection):
    """The mean of ½ (h[0] − h[1]) (z[0] − z[1]), from two sides that share their noise."""

    sides = 2

    def statistics(self, moment: str, h: Array, z: Array) -> Statistics:
        return {"product": (h[:, :, 0] - h[:, :, 1]) * (z[:, 0] - z[:, 1]) / 2}


class C1(_Projection):
    """The sample covariance over all n steps: (mean(h z) − mean(h) mean(z)) n / (n − 1)."""

    def run_pilot(self, simulate: Simulate) -> Pilot:
        """A covariance does not depend on where h is measured from, but its rounding does."""
        draws = self.draws(0, range(1), "pilot")
        outputs = simulate(draws.parameters(1), Noise(draws.noise(self.replicates.count)))[
            ..., 0, 0
        ]
        origins = {
            moment: self.replicates.estimate(moment, outputs).tolist()
            for moment in self.question.moments
        }
        return {"simulations": self.replicates.count, "origins": origins}

    def statistics(self, moment: str, h: Array, z: Array) -> Statistics:
        centred = h[:, :, 0] - np.array(self.pilot["origins"][moment])[:, None, None]
        return {"product": centred * z[:, 0], "h": centred, "z": z[:, 0]}

    def coefficient(self, means: SampleMeans) -> DeltaEstimate:
        h, z, n = means["h"], means["z"], means.table.count
        # The two middle terms give the gradient of mean(h) mean(z), but twice its value. The
        # last term adds one back.
        covariance = means["product"] - h * z.value - z * h.value + h.value * z.value
        return covariance * (n / (n - 1))
