"""The schemes of one run: the one asked for and, if wanted, noise by reaction."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from crnsa.diagnostics.diagnostic import Diagnostic
from crnsa.noise import OutputForm, Simulate
from crnsa.schemes.catalogue import SCHEMES
from crnsa.schemes.independent_runs import IndependentRuns, IndependentSolves
from crnsa.schemes.near_zero import NEAR_ZERO, NearZeroCounter, UndefinedRatios, search_ends
from crnsa.schemes.polynomial.surrogate import Surrogate
from crnsa.schemes.question import Question
from crnsa.schemes.scheme import Pilot, Quantity, Scheme
from crnsa.schemes.sobol_indices.channels import Channels, KnownChannels
from crnsa.schemes.sobol_indices.contradicted_zeros import noise_effects
from crnsa.schemes.statistics.moments import ESTIMATORS
from crnsa.schemes.statistics.relative_noise import relative_moments
from crnsa.schemes.statistics.sums import NO_SUMS, Flags, Sums

INDEPENDENT_RUNS = "simulate"  # stands where a scheme's name would, for independent runs


class Analysis:
    """Runs its parts on the same step numbers. `scheme` is the first, which owns the pilot."""

    def __init__(self, name: str, question: Question) -> None:
        self.question = question
        self.parts: list[Scheme] = []
        gives_samples = question.model_gives is OutputForm.SAMPLES
        if name == INDEPENDENT_RUNS:
            self.parts.append((IndependentRuns if gives_samples else IndependentSolves)(question))
        elif question.parameters:
            entry = SCHEMES[name]
            degrees = [ESTIMATORS[moment].degree for moment in entry.moments]
            self.parts.append(entry.scheme(question, max(degrees, default=1)))
        if question.channels:
            self.parts.append((Channels if gives_samples else KnownChannels)(question))
        self.scheme = self.parts[0]
        self.simulations = sum(part.simulations for part in self.parts)
        self.floats_per_output = max(part.floats_per_output for part in self.parts)
        self._has_ratios = name != INDEPENDENT_RUNS and bool(relative_moments(question.moments))

    def run_pilot(self, simulate: Simulate) -> Pilot:
        """Run the scheme's pilot and, for a cv or a Fano factor, search for means near zero."""
        pilot = self.scheme.run_pilot(simulate)
        if not self._has_ratios:
            return pilot
        known = np.array(pilot.get(NEAR_ZERO, [False] * len(self.question.outputs)))
        ends = search_ends(self.question, simulate, known)
        return pilot | ends | {"simulations": pilot.get("simulations", 0) + ends["simulations"]}

    def sample(self, simulate: Simulate, seed: int, steps: range) -> Sums:
        if not self._has_ratios or self.question.model_gives is OutputForm.SAMPLES:
            return self._sample_parts(simulate, seed, steps)
        counter = NearZeroCounter(self.question, simulate)
        sums = self._sample_parts(counter, seed, steps)
        return sums.beside(Sums.of({}, **{NEAR_ZERO: counter.counts}))

    def _sample_parts(self, simulate: Simulate, seed: int, steps: range) -> Sums:
        sums = NO_SUMS
        with np.errstate(over="ignore", invalid="ignore"):  # reported with the estimates
            for part in self.parts:
                sums = sums.beside(part.sample(simulate, part.draws(seed, steps)))
        return sums

    def estimates(self, sums: Sums) -> list[Quantity]:
        quantities: list[Quantity] = []
        with np.errstate(all="ignore"):
            for part in self.parts:
                quantities.extend(map(self._undefined(sums).masked, part.estimates(sums)))
            noise_has_effect = noise_effects(self.question, sums)[: len(self.question.outputs)]
            return [_checked_against_noise(quantity, noise_has_effect) for quantity in quantities]

    def diagnose(self, quantities: Sequence[Quantity], sums: Sums) -> Iterator[Diagnostic]:
        yield from self._undefined(sums).diagnose()
        yield from self.scheme.diagnose(quantities, sums)

    def surrogate(self, sums: Sums) -> Surrogate | None:
        surrogate = self.scheme.surrogate(sums)
        return surrogate and self._undefined(sums).masked_fit(surrogate)

    def _undefined(self, sums: Sums) -> UndefinedRatios:
        return UndefinedRatios(self.question, self.scheme.pilot, sums)


def _checked_against_noise(quantity: Quantity, noise_has_effect: Flags) -> Quantity:
    """An average cannot have a σ of zero if any part of the run has seen noise in the output."""
    if quantity.name != "average":
        return quantity
    average = quantity.estimate
    where = noise_has_effect.reshape(average.value.shape)
    return replace(quantity, estimate=average.known_to_vary(where))
