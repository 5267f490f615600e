"""SQ, and its cases SE and SVar: every index of every moment, from the full exchange design."""

from collections.abc import Iterator

import numpy as np

from crnsa.noise import Array, Simulate
from crnsa.schemes.question import Question
from crnsa.schemes.sampling.draws import Draws
from crnsa.schemes.sampling.replicates import replicates_for
from crnsa.schemes.scheme import Quantity, Scheme
from crnsa.schemes.sobol_indices import contradicted_zeros, exchange
from crnsa.schemes.sobol_indices.linearity import Linearity
from crnsa.schemes.statistics.delta_method import SampleMeans
from crnsa.schemes.statistics.sums import Flags, Statistics, Sums


class SQ(Scheme):
    """Runs both sides of every row under 2r replicates (thesis sections 1.8 and 2.13).

    With u[l, i] and v[l, i] the estimates on side i of row l, a step gives

        average    the mean of every u
        variance   V, as the mean over the rows of ½ (u[l, 0] − u[l, 1]) (v[l, 0] − v[l, 1])

    and the indices of `exchange`, the coefficients of `linearity` and, for the mean, the indices of
    the noise. Each product is averaged over all choices of two disjoint subsets of replicates.
    """

    def __init__(self, question: Question, moment_degree: int = 1) -> None:
        super().__init__(question, moment_degree)
        self.linearity = Linearity(question)
        self.replicates = replicates_for(question, 2 * self.moment_degree)
        self.subsets = {moment: self.replicates.subsets(moment) for moment in question.moments}
        rows = 1 + len(self.linearity.exchanges)
        self.simulations = 2 * self.replicates.count * rows
        max_subsets = max(len(subsets) for subsets in self.subsets.values())
        self.floats_per_output = 2 * max_subsets * (rows + len(question.factor_pairs))

    def sample(self, simulate: Simulate, draws: Draws) -> Sums:
        parameters, keys = draws.parameters(2), draws.noise(self.replicates.count)
        outputs = exchange.simulate_rows(simulate, parameters, self.linearity.exchanges, keys)
        tables: dict[str, Statistics] = {}
        for moment in self.subsets:
            tables |= self._tables(moment, parameters, outputs)
        return Sums.of(tables)

    def _tables(self, moment: str, parameters: Array, outputs: Array) -> dict[str, Statistics]:
        """One moment's statistics, from outputs with shape (output, replicate, row, side, step)."""
        question, subsets = self.question, self.subsets[moment]
        u = subsets.estimates(outputs)
        du = exchange.row_differences(u)
        dv = subsets.partners(du)
        side_difference = u[..., 0, :] - u[..., 1, :]  # (output, subset, row, step)
        variance = subsets.unbiased_square(side_difference).mean(axis=1) / 2
        tables = exchange.index_tables(question, moment, du, dv, ("main", "total"), variance)

        totals = tables[f"{moment} factors"]["total"][: len(question.outputs)]
        factors = len(question.factors)
        if len(self.linearity.exchanges) > factors:
            of_interventions = exchange.total_index(du[:, :, factors:], dv[:, :, factors:])
            totals = np.concatenate([totals, of_interventions], axis=1)
        tables |= self.linearity.tables(
            moment, parameters, side_difference.mean(axis=1), totals, variance
        )

        tables[f"{moment} average"] = {"average": u.mean(axis=(1, 2, 3))}
        whole = {"variance": variance}
        if moment == "mean":
            whole |= self.replicates.noise_indices(outputs, side_difference)
        tables[f"{moment} whole"] = {
            name: question.with_output_sets(values) for name, values in whole.items()
        }
        return tables

    def estimates(self, sums: Sums) -> Iterator[Quantity]:
        question = self.question
        for moment, has_effect in contradicted_zeros.factor_effects(question, sums).items():
            parameters_have_effect = contradicted_zeros.any_along(has_effect, 1)
            average = SampleMeans(sums.centred[f"{moment} average"])["average"]
            whole = SampleMeans(sums.centred[f"{moment} whole"])
            variance = whole["variance"].known_to_vary(parameters_have_effect)
            yield Quantity(moment, "average", average)
            yield Quantity(moment, "variance", variance)
            if "noise_total" in whole.table.names:
                noise_has_effect = contradicted_zeros.noise_effects(question, sums)
                yield from noise_estimates(whole, parameters_have_effect, noise_has_effect)
            yield from exchange.index_estimates(question, moment, sums, has_effect)
            yield from self.linearity.estimates(moment, sums, has_effect[: len(question.outputs)])


def noise_estimates(
    whole: SampleMeans, parameters_have_effect: Flags, noise_has_effect: Flags
) -> Iterator[Quantity]:
    """Parameters against noise. One's main index and the other's total add up to the whole."""
    output_variance = whole["variance"] + whole["noise_total"]
    parameters_total = output_variance - whole["noise_main"]
    indices = {
        "parameters_main": whole["variance"].known_to_vary(parameters_have_effect),
        "noise_main": whole["noise_main"].known_to_vary(noise_has_effect),
        "noise_total": whole["noise_total"].known_to_vary(noise_has_effect),
        "parameters_total": parameters_total.known_to_vary(parameters_have_effect),
    }
    either_has_effect = parameters_have_effect | noise_has_effect
    yield Quantity("mean", "output_variance", output_variance.known_to_vary(either_has_effect))
    for name, index in indices.items():
        if name != "parameters_main":  # which is reported as `variance`
            yield Quantity("mean", name, index)
    # A share is exactly 0 or 1 only if one of the two has no effect.
    both_have_effect = parameters_have_effect & noise_has_effect
    for name, index in indices.items():
        share = index.divided_by(output_variance).known_to_vary(both_have_effect)
        yield Quantity("mean", f"sobol_{name}", share)
