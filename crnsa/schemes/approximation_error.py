"""SErr: the mean squared error of a fixed function of the parameters against a moment."""

import math
from collections.abc import Iterator

from crnsa.noise import Noise, Simulate
from crnsa.schemes.question import Question
from crnsa.schemes.sampling.draws import Draws
from crnsa.schemes.sampling.replicates import replicates_for
from crnsa.schemes.scheme import Quantity, Scheme
from crnsa.schemes.sobol_indices import contradicted_zeros
from crnsa.schemes.statistics.delta_method import SampleMeans
from crnsa.schemes.statistics.sums import Sums


class SErr(Scheme):
    """Estimates E (Q(θ) − a(θ))², for an approximation a, by the mean of (u − a)(v − a).

    A step runs one parameter vector under 2r replicates, and averages over their subsets.
    Squaring one difference instead would count the noise as error (thesis section 2.15).
    """

    # No other scheme draws from this stream, so it never meets the noise that made the fit.
    purpose = "approximation error"

    def __init__(self, question: Question, moment_degree: int = 1) -> None:
        super().__init__(question, moment_degree)
        replicates = replicates_for(question, 2 * self.moment_degree)
        self.simulations = replicates.count
        self.subsets = {moment: replicates.subsets(moment) for moment in question.moments}
        self.floats_per_output = 2 * math.comb(2 * self.moment_degree, self.moment_degree)

    def sample(self, simulate: Simulate, draws: Draws) -> Sums:
        question = self.question
        parameters = draws.parameters(1)
        outputs = simulate(parameters, Noise(draws.noise(self.simulations)))[:, :, 0]
        tables, effects = {}, {}
        for moment, subsets in self.subsets.items():
            u = subsets.estimates(outputs)  # (output, subset, step)
            approximation = question.approximations[moment](parameters[:, 0])
            residuals = u - approximation[:, None]
            squared_error = question.with_output_sets(subsets.unbiased_square(residuals))
            tables[f"{moment} average"] = {"average": u.mean(axis=1)}
            tables[f"{moment} error"] = {"approximation_error": squared_error}
            has_erred = contradicted_zeros.any_along(residuals != 0, axis=(1, 2))
            effects[f"{moment} error"] = question.in_any_output(has_erred)
        return Sums.of(tables).noting_effects(effects)

    def estimates(self, sums: Sums) -> Iterator[Quantity]:
        for moment in self.question.moments:
            average = SampleMeans(sums.centred[f"{moment} average"])["average"]
            error = SampleMeans(sums.centred[f"{moment} error"])["approximation_error"]
            # A constant error has a true σ of zero, so only a missed one counts against it.
            error = error.known_to_vary(sums.missed_effects.get(f"{moment} error", False))
            yield Quantity(moment, "average", average)
            yield Quantity(moment, "approximation_error", error)
