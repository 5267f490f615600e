"""EM and ET: only the main, or only the total, index of the mean, from half of SE's design."""

from collections.abc import Iterator

from crnsa.noise import Simulate
from crnsa.schemes.question import Question
from crnsa.schemes.sampling.draws import Draws
from crnsa.schemes.sampling.replicates import replicates_for
from crnsa.schemes.scheme import Quantity, Scheme
from crnsa.schemes.sobol_indices import contradicted_zeros, exchange
from crnsa.schemes.statistics.sums import Sums


class _OneIndex(Scheme):
    """Each of two replicates runs the rows of one side. `exchange` defines Δu and Δv."""

    index: str
    side_of_replicate: tuple[int, int]

    def __init__(self, question: Question, moment_degree: int = 1) -> None:
        super().__init__(question, moment_degree)
        count = replicates_for(question, 2).count
        # The replicate and the side of Δu, and of Δv. Without noise, the two can be one.
        self.halves = [(i % count, side) for i, side in enumerate(self.side_of_replicate)]
        self.simulations = len(set(self.halves)) * (1 + len(question.factors))
        self.floats_per_output = self.simulations + 2 * len(question.factor_pairs)

    def sample(self, simulate: Simulate, draws: Draws) -> Sums:
        parameters = draws.parameters(2)
        factors = list(self.question.factors.values())
        keys, differences = draws.noise(2), {}
        for replicate, side in dict.fromkeys(self.halves):
            outputs = exchange.simulate_rows(
                simulate, parameters, factors, keys[[replicate]], [side]
            )
            differences[replicate, side] = exchange.row_differences(outputs[:, :1])
        du, dv = (differences[half] for half in self.halves)
        tables = exchange.index_tables(self.question, "mean", du, dv, [self.index])
        changed = contradicted_zeros.any_along((du != 0) | (dv != 0), axis=(1, 3, 4))
        has_effect = self.question.in_any_output(changed)
        return Sums.of(tables).noting_effects({"mean factors": has_effect})

    def estimates(self, sums: Sums) -> Iterator[Quantity]:
        return exchange.index_estimates(self.question, "mean", sums, sums.effects("mean factors"))


class EM(_OneIndex):
    """The main index of factor k, as the mean of −½ Δu[k, 0] Δv[k, 1] (the thesis's scheme EM)."""

    index = "main"
    side_of_replicate = (0, 1)


class ET(_OneIndex):
    """The total index of factor k, as the mean of ½ Δu[k, 0] Δv[k, 0] (the thesis's scheme ET)."""

    index = "total"
    side_of_replicate = (0, 0)
