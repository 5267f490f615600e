"""Shapley effects: each parameter's own part of V, whether or not they depend on each other.

Let c(U) = ½ E (Q(θ) − Q(θ′))², where θ′ draws the parameters in U again, given the others. A
parameter's effect is the mean, over all orders, of what it adds to c when it joins those before
it (Owen, SIAM/ASA JUQ 2, 245; Song, Nelson and Staum, ibid. 4, 1060).
"""

from collections.abc import Iterator, Sequence

import numpy as np

from crnsa.diagnostics import kinds
from crnsa.diagnostics.diagnostic import Diagnostic, MomentAt
from crnsa.noise import Array, Noise, Simulate
from crnsa.schemes.question import Question
from crnsa.schemes.sampling import joint_draws
from crnsa.schemes.sampling.draws import Draws
from crnsa.schemes.sampling.joint_draws import Copula, Turns
from crnsa.schemes.sampling.replicates import replicates_for
from crnsa.schemes.scheme import Quantity, Scheme
from crnsa.schemes.sobol_indices import contradicted_zeros, exchange
from crnsa.schemes.statistics.delta_method import SampleMeans
from crnsa.schemes.statistics.sums import Flags, Statistics, Sums

# A copula may change V by this part of it without a warning.
TOLERATED_CHANGE = 0.05
_FALSE_ALARMS = 0.002  # for all the outputs and moments together


class Shapley(Scheme):
    """A step gives each of the d factors a turn, in a random order, and runs a chain of d + 1
    vectors under 2r replicates. Vector j has the factors of the first j turns drawn again.

    With u[j] and v[j] the estimates at vector j from independent noise, a step gives

        c[j]       ½ (u[0] − u[j]) (v[0] − v[j]); a square would count the noise too
        shapley    c[j] − c[j − 1], for the factor whose turn is j
        variance   c[d], which is V, and the sum of the effects in every step

    Where a copula stands in for a table, two vectors from the table's rows give its V as well.
    """

    def __init__(self, question: Question, moment_degree: int = 1) -> None:
        super().__init__(question)  # only the replicates that the moments asked for need
        self.replicates = replicates_for(question, 2 * self.moment_degree)
        self.subsets = {moment: self.replicates.subsets(moment) for moment in question.moments}
        self.chain_length = 1 + len(question.factors)
        vectors = self.chain_length + 2 * (question.fitted_to is not None)
        self.simulations = self.replicates.count * vectors
        self.floats_per_output = 3 * vectors * max(map(len, self.subsets.values()))
        self.factor_of_parameter = np.zeros(len(question.parameters), int)
        for factor, members in enumerate(question.factors.values()):
            self.factor_of_parameter[members] = factor

    def sample(self, simulate: Simulate, draws: Draws) -> Sums:
        uniforms, turns = draws.uniforms(2), draws.turns(len(self.question.factors))
        vectors = self._chain(uniforms, turns[self.factor_of_parameter])
        if table := self.question.fitted_to:
            from_rows = vectors[:, [0, -1]]  # the rest as at the chain's ends, so errors cancel
            from_rows[table.members] = table.draw(uniforms[table.members])
            vectors = np.concatenate([vectors, from_rows], axis=1)
        outputs = simulate(vectors, Noise(draws.noise(self.replicates.count)))
        tables: dict[str, Statistics] = {}
        for moment in self.subsets:
            tables |= self._tables(moment, outputs, turns)
        return Sums.of(tables)

    def _chain(self, uniforms: Array, turns: Turns) -> Array:
        """Shapes: (parameter, side, step) and (parameter, step) → (parameter, vector, step)."""
        marginals, joints = list(self.question.parameters.values()), self.question.joints
        is_redrawn = turns[:, None] <= np.arange(self.chain_length)[:, None]
        chain = np.empty(is_redrawn.shape)
        for parameter in joint_draws.independent_parameters(len(marginals), joints):
            old, new = marginals[parameter].quantile(uniforms[parameter])
            chain[parameter] = np.where(is_redrawn[parameter], new, old)
        for copula in joints:
            assert isinstance(copula, Copula)  # rows have no conditional distributions
            members = copula.members
            stages = copula.redraw_in_turn(uniforms[members], turns[members])
            stage_of_vector = is_redrawn[members].sum(axis=0, keepdims=True)
            chain[members] = np.take_along_axis(stages, stage_of_vector, axis=1)
        return chain

    def _tables(self, moment: str, outputs: Array, turns: Turns) -> dict[str, Statistics]:
        """Shapes: outputs (output, replicate, vector, step) and turns (factor, step)."""
        subsets, with_output_sets = self.subsets[moment], self.question.with_output_sets
        estimates = subsets.estimates(outputs)  # (output, subset, vector, step)
        u, from_rows = np.split(estimates, [self.chain_length], axis=2)
        c = subsets.unbiased_square(u[:, :, :1] - u) / 2

        def by_factor(by_turn: Array) -> Array:
            return with_output_sets(np.take_along_axis(by_turn, turns[None] - 1, axis=1))

        whole = {"variance": with_output_sets(c[:, -1])}
        if self.question.fitted_to:
            difference = from_rows[:, :, 0] - from_rows[:, :, 1]
            whole["table_variance"] = with_output_sets(subsets.unbiased_square(difference) / 2)
        return {
            f"{moment} average": {"average": u.mean(axis=(1, 2))},
            f"{moment} whole variation": whole,
            f"{moment} factors": {
                "shapley": by_factor(np.diff(c, axis=1)),
                "variance": whole["variance"][:, None],
            },
            # One replicate shows in this, whereas a product needs a change under two.
            f"{moment} changes": {"change": by_factor(abs(np.diff(u, axis=2)).max(axis=1))},
        }

    def _effects(self, sums: Sums) -> dict[str, Flags]:
        """For each moment, where a factor was seen to change it. Shape: (label, factor)."""
        seen = {m: sums.centred[f"{m} changes"].was_nonzero("change") for m in self.subsets}
        missed = [seen[m] & ~sums.centred[f"{m} factors"].was_nonzero("shapley") for m in seen]
        return {moment: has_effect | np.any(missed, axis=0) for moment, has_effect in seen.items()}

    def estimates(self, sums: Sums) -> Iterator[Quantity]:
        names = list(self.question.factors)
        for moment, has_effect in self._effects(sums).items():
            average = SampleMeans(sums.centred[f"{moment} average"])["average"]
            yield Quantity(moment, "average", average)
            whole = SampleMeans(sums.centred[f"{moment} whole variation"])
            any_has_effect = contradicted_zeros.any_along(has_effect, 1)
            for name in whole.table.names:
                yield Quantity(moment, name, whole[name].known_to_vary(any_has_effect))
            means = SampleMeans(sums.centred[f"{moment} factors"])
            effect = means["shapley"].known_to_vary(has_effect)
            share = exchange.share_of(effect, means["variance"], has_effect)
            yield Quantity(moment, "shapley", effect, names)
            yield Quantity(moment, "sobol_shapley", share, names)

    def diagnose(self, quantities: Sequence[Quantity], sums: Sums) -> Iterator[Diagnostic]:
        """Yield a diagnostic if the copula clearly changes some V by more than is tolerated."""
        if not self.question.fitted_to:
            return
        changes = {}
        found = {(quantity.moment, quantity.name): quantity.estimate for quantity in quantities}
        tests = len(self.question.labels) * len(self.subsets)
        clearly = -joint_draws.normal_scores(np.array(_FALSE_ALARMS / 2 / tests))
        for moment in self.subsets:
            fitted, true = found[moment, "variance"], found[moment, "table_variance"]
            change = fitted - true
            limit = np.maximum(clearly * change.sigma, TOLERATED_CHANGE * true.value)
            for label in np.flatnonzero(abs(change.value) > limit):
                subject = MomentAt(*self.question.labels[label], moment)
                changes[subject] = fitted.value[label], true.value[label]
        if changes:
            of_copula, of_table = next(iter(changes.values()))
            yield kinds.copula_misfit(changes, fitted=of_copula, true=of_table)
