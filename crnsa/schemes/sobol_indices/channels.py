"""Noise by reaction: each reaction's noise is exchanged between two sides, like a parameter.

Le Maître, Knio and Moraes (J. Chem. Phys. 142, 244115) do this at fixed parameters. Here the
sides differ in their parameters too, so the indices are parts of the output's whole variance.
"""

from collections.abc import Iterator

import numpy as np

from crnsa.noise import Array, Noise, OutputForm, Simulate
from crnsa.schemes.question import Question
from crnsa.schemes.sampling.draws import Draws
from crnsa.schemes.sampling.replicates import shared_variance
from crnsa.schemes.scheme import Quantity, Scheme
from crnsa.schemes.sobol_indices import contradicted_zeros, exchange
from crnsa.schemes.statistics.delta_method import SampleMeans
from crnsa.schemes.statistics.sums import Sums


class Channels(Scheme):
    """Runs beside another scheme, or alone if no parameter is uncertain.

    With f[k, i] the output of side i when reaction k takes the other side's noise, and
    Δf[k, i] = f[0, i] − f[k, i], a step estimates

        main      −½ Δf[k, 0] Δf[k, 1]
        total      ½ Δf[k, i]², averaged over the sides
        variance   ½ (f[k, 0] − f[k, 1])², averaged over the rows

    These are the formulas of `exchange` with u = v = f: the noise is now an input, and nothing
    random is left to average out.
    """

    purpose = "channels"

    def __init__(self, question: Question, moment_degree: int = 1) -> None:
        super().__init__(question, moment_degree)
        self.simulations = 2 * (1 + len(question.channels))
        self.floats_per_output = 2 * self.simulations

    def _simulate_rows(self, simulate: Simulate, draws: Draws) -> Array:
        """The outputs, with shape (output, row, side, step)."""
        parameters, keys = draws.parameters(2), draws.noise(2)
        borrower = np.arange(-1, len(self.question.channels))  # in row 0, no reaction borrows
        sides = []
        for side in (0, 1):
            own_keys = np.tile(keys[side], (len(borrower), 1))
            noise = Noise(own_keys, keys[1 - side], borrower)
            sides.append(simulate(parameters[:, [side]], noise))
        return np.concatenate(sides, axis=2)

    def sample(self, simulate: Simulate, draws: Draws) -> Sums:
        outputs = self._simulate_rows(simulate, draws)
        u = outputs[:, None]  # a single subset
        du = exchange.row_differences(u)
        side_difference = outputs[:, :, 0] - outputs[:, :, 1]
        variance = (side_difference * side_difference).mean(axis=1) / 2
        main, total = exchange.main_index(du, du), exchange.total_index(du, du)
        return self._sums(main, total, variance, u.mean(axis=(1, 2, 3)))

    def _sums(self, main: Array, total: Array, variance: Array, average: Array) -> Sums:
        """The indices have shape (output, reaction, step), and the others (output, step)."""
        with_output_sets = self.question.with_output_sets
        return Sums.of(
            {
                "channels": {
                    "main": with_output_sets(main),
                    "total": with_output_sets(total),
                    "variance": with_output_sets(variance[:, None]),
                },
                "channels average": {"average": average},
                "channels whole": {"variance": with_output_sets(variance)},
            }
        )

    def estimates(self, sums: Sums) -> Iterator[Quantity]:
        if not self.question.parameters:  # then no other scheme gives these
            noise_has_effect = contradicted_zeros.noise_effects(self.question, sums)
            average = SampleMeans(sums.centred["channels average"])["average"]
            variance = SampleMeans(sums.centred["channels whole"])["variance"]
            yield Quantity("mean", "average", average)
            yield Quantity("mean", "output_variance", variance.known_to_vary(noise_has_effect))
        means = SampleMeans(sums.centred["channels"])
        reactions = self.question.channels
        # The total index is a square, so it shows every change that an exchange makes. Rare noise
        # may have escaped all the exchanges. Common noise that did so is not a reaction's: it
        # breaks ties between events.
        rare_noise = contradicted_zeros.noise_effects(self.question, sums, only_rare=True)
        has_effect = contradicted_zeros.with_unattributed(
            means.table.was_nonzero("total"), rare_noise
        )
        has_effect &= (
            self.question.model_gives is OutputForm.SAMPLES
        )  # a known part can be constant
        for name in exchange.INDICES:
            index = means[name].known_to_vary(has_effect)
            share = exchange.share_of(index, means["variance"], has_effect)
            yield Quantity("mean", f"channel_{name}", index, reactions)
            yield Quantity("mean", f"sobol_channel_{name}", share, reactions)


class KnownChannels(Channels):
    """For a model that gives each reaction's part p of its variance. With m the mean, and v the
    sum of the parts, a step solves two sides and estimates

        main       √(p[0] p[1]), the covariance of the sides if they share that reaction's noise
        total      p, averaged over the sides
        variance   ½ (m[0] − m[1])², plus v averaged over the sides
    """

    def __init__(self, question: Question, moment_degree: int = 1) -> None:
        super().__init__(question, moment_degree)
        self.simulations = 2

    def sample(self, simulate: Simulate, draws: Draws) -> Sums:
        outputs = simulate(draws.parameters(2), Noise(draws.noise(1), by_reaction=True))
        means, variances, parts = outputs[:, 0], outputs[:, 1], outputs[:, 2:]
        main = shared_variance(parts[:, :, 0], parts[:, :, 1])
        variance = (means[:, 0] - means[:, 1]) ** 2 / 2 + variances.mean(axis=1)
        return self._sums(main, parts.mean(axis=2), variance, means.mean(axis=1))
