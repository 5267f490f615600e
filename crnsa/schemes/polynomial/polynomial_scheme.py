"""The polynomial scheme: project each moment on orthonormal polynomials, and read the indices
off the coefficients.

A short pilot fits the moment by least squares. Each step then draws one parameter vector, runs
eight replicates, and projects what the pilot's fit leaves over. That is as precise as least
squares on all the steps, but each coefficient is a plain mean: unbiased, and mergeable.
Where it pays, groups of steps run under the same replicates; see `sharing`.

Replicates give no unbiased cv or Fano factor, so `ratios` estimates those around a fit.
"""

import functools
import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from crnsa import limits
from crnsa.diagnostics.diagnostic import Diagnostic
from crnsa.distributions import Distribution
from crnsa.noise import Array, Noise, OutputForm, Simulate
from crnsa.schemes.near_zero import NEAR_ZERO
from crnsa.schemes.polynomial import ratios
from crnsa.schemes.polynomial.basis import Basis, Polynomials, total_degree
from crnsa.schemes.polynomial.expansion import Expansion
from crnsa.schemes.polynomial.fit_doubts import diagnose_fit
from crnsa.schemes.polynomial.folds import FoldMeans
from crnsa.schemes.polynomial.indices import expansion_estimates
from crnsa.schemes.polynomial.log_fit import LogFit
from crnsa.schemes.polynomial.noise_free_expansion import NoiseFreeExpansion
from crnsa.schemes.polynomial.pilot import PilotFit, pilot_batches
from crnsa.schemes.polynomial.shared_noise_expansion import SharedNoiseExpansion
from crnsa.schemes.polynomial.sharing import GROUP_SIZE, Design, Sharing
from crnsa.schemes.polynomial.surrogate import Surrogate, terms_from_data
from crnsa.schemes.question import Question
from crnsa.schemes.sampling.draws import Draws
from crnsa.schemes.sampling.replicates import replicates_for
from crnsa.schemes.scheme import Pilot, Quantity, Scheme
from crnsa.schemes.statistics.delta_method import SampleMeans
from crnsa.schemes.statistics.relative_noise import relative_moments
from crnsa.schemes.statistics.sums import Statistics, Sums

REPLICATES = 8
_PILOT_REPLICATES = 4  # the fewest that give every moment
HIGHEST_DEGREE = 12
HIGHEST_UNBOUNDED_DEGREE = 6  # beyond it, rare draws in the tails carry the variance
_MAX_SUMS = 2_000_000  # outputs × moments × terms × folds
# A table's σ is for independent steps, so these are also summed by fold.
_ERRORS, _MISFIT = "errors by fold", "misfit by fold"
_MISFIT_NAMES = (*ratios.MISFIT_POWERS, *ratios.SILENCE)


class Polynomial(Scheme):
    """Sums the residuals here. `expansion` makes coefficients of them, and `indices` the rest."""

    def __init__(self, question: Question, moment_degree: int = 1) -> None:
        super().__init__(question, moment_degree)
        self.max_degree = question.degree or HIGHEST_DEGREE
        self.families = [self._family(prior) for prior in question.parameters.values()]
        self.replicates = replicates_for(question, REPLICATES)
        self.simulations = self.replicates.count
        self.has_noise = question.model_gives is OutputForm.SAMPLES
        self.by_series = relative_moments(question.moments) if self.has_noise else []
        self.subsets = {
            moment: self.replicates.subsets(moment)
            for moment in question.moments
            if moment not in self.by_series
        }
        fits = len(question.outputs) * len(question.moments)
        self.folds = 128 if fits * 128 * limits.POLYNOMIAL_TERMS <= _MAX_SUMS else 32
        wanted_terms = limits.POLYNOMIAL_TERMS + len(question.factor_pairs)
        affordable_terms = _MAX_SUMS // (fits * self.folds)
        essential_terms = 1 + 2 * len(self.families)  # the constant, linear and square ones
        self.max_terms = max(min(wanted_terms, affordable_terms), essential_terms)
        self.floats_per_output = 60 + self.max_terms // (4 * len(question.outputs))
        if self.by_series:
            self.floats_per_output += 3 * ratios.HALVES.size

    def _family(self, distribution: Distribution) -> Polynomials:
        degree = self.max_degree
        if not self.question.degree and not math.isfinite(distribution.high - distribution.low):
            degree = HIGHEST_UNBOUNDED_DEGREE
        return Polynomials.of(distribution, degree, distribution.is_logarithmic)

    @functools.cached_property
    def basis(self) -> Basis:
        return Basis(self.families, terms_from_data(self.pilot["terms"]))

    @functools.cached_property
    def first_fit(self) -> dict[str, Array]:
        """The pilot's coefficients for each moment, with shape (output, leading term)."""
        return {moment: np.array(fit) for moment, fit in self.pilot["fit"].items()}

    @functools.cached_property
    def log_fit(self) -> LogFit:
        return LogFit.from_data(self.families, self.pilot["log fit"])

    @property
    def sharing(self) -> Sharing | None:
        return Sharing.in_pilot(self.pilot)

    @property
    def group_size(self) -> int:
        return self.sharing.group_size if self.sharing else 1

    def run_pilot(self, simulate: Simulate) -> Pilot:
        """Fit one batch of groups, and a second if the fit needs it. A poor fit only costs steps;
        but it biases a ratio, so those get both batches at once, and every replicate."""
        batches = pilot_batches(len(self.families), self.has_noise)
        all_groups = range(batches[-1].stop)
        members, replicates = (GROUP_SIZE, _PILOT_REPLICATES) if self.has_noise else (1, 1)
        if self.by_series:
            batches, replicates = [all_groups], REPLICATES
        parameters = self.draws(0, all_groups, "pilot").parameters(members)
        batch_outputs = []
        for groups in batches:
            keys = self.draws(0, groups, "pilot").noise(replicates)
            batch_outputs.append(simulate(parameters[..., groups], Noise(keys)))
            so_far, outputs = parameters[..., : groups.stop], np.concatenate(batch_outputs, axis=-1)
            targets, for_ratios = self._pilot_targets(so_far, outputs)
            fit = PilotFit.of(
                self.families, self.max_degree, self.max_terms, so_far, targets, self.question.pairs
            )
            if not fit.needs_more:
                break
        simulations = replicates * so_far[0].size
        return {"simulations": simulations} | fit.as_data(self.question) | for_ratios

    def _pilot_targets(self, parameters: Array, outputs: Array) -> tuple[Array, Pilot]:
        """The estimates of each moment of each output, and what the steps need for the ratios.

        Shapes: (parameter, member, group) and (output, replicate, member, group) →
        (target, member, group).
        """
        outputs = outputs.reshape(*outputs.shape[:2], -1)
        estimates = {moment: self._pilot_estimates(moment, outputs) for moment in self.subsets}
        for_ratios: Pilot = {}
        if self.by_series:
            vectors = parameters.reshape(len(parameters), -1)
            of_ratios, for_ratios = self._pilot_of_ratios(vectors, outputs)
            estimates |= of_ratios
        targets = np.concatenate([estimates[moment] for moment in self.question.moments])
        return targets.reshape(-1, *parameters.shape[1:]), for_ratios

    def _pilot_estimates(self, moment: str, outputs: Array) -> Array:
        """One output at a time, to bound the memory."""
        return np.array([self.replicates.estimate(moment, output[None])[0] for output in outputs])

    def _pilot_of_ratios(self, parameters: Array, outputs: Array) -> tuple[dict[str, Array], Pilot]:
        """Each ratio's estimates at the pilot's steps, and the fit that they are made around."""
        mean, variance = (self._pilot_estimates(moment, outputs) for moment in ("mean", "variance"))
        log_fit = LogFit.of(self.families, parameters, mean, variance)
        estimates = {moment: np.empty_like(mean) for moment in self.by_series}
        is_near_zero = []
        for number, of_output in enumerate(zip(outputs, *log_fit(parameters), strict=True)):
            series = ratios.RatioSeries(*(array[None] for array in of_output))
            is_near_zero.append(bool(series.is_near_zero.any()))
            for moment in self.by_series:
                estimates[moment][number] = series.estimates(moment).mean(axis=1)[0]
        return estimates, {"log fit": log_fit.as_data(), NEAR_ZERO: is_near_zero}

    def sample(self, simulate: Simulate, draws: Draws) -> Sums:
        design = Design.of(draws, self.group_size, self.simulations, self.folds, self.basis)
        outputs = simulate(design.parameters[:, None], Noise(design.keys))[:, :, 0]
        tables, residuals, plain = {}, [], {"counts": design.folds.counts.astype(float)}
        if self.by_series:
            series = ratios.RatioSeries(outputs, *self.log_fit(design.parameters))
            tables["misfit"] = series.misfit()
            plain[NEAR_ZERO] = series.is_near_zero.sum(axis=1, dtype=float)
            measures = tables["misfit"] | series.silence()
            plain[_MISFIT] = design.folds.sums(np.array([measures[x] for x in _MISFIT_NAMES]))
        for moment in self.question.moments:
            if moment in self.by_series:
                u, square = series.estimates(moment), ratios.unbiased_square
            else:
                subsets = self.subsets[moment]
                u, square = subsets.estimates(outputs), subsets.unbiased_square
            statistics = self._residual_statistics(moment, u, square, design.z)
            residuals.append(statistics["residual"])
            tables[moment] = {
                name: self.question.with_output_sets(values) for name, values in statistics.items()
            }
        if self.sharing:
            errors = [tables[moment]["error"] for moment in self.question.moments]
            plain[_ERRORS] = design.folds.sums(np.array(errors))
        projections = design.projections(np.concatenate(residuals), self.sharing)
        return Sums.of(tables, projections=projections, **plain)

    def _residual_statistics(
        self, moment: str, u: Array, unbiased_square: Callable[[Array], Array], z: Array
    ) -> Statistics:
        """With a the first fit, and a₀ its constant term:

            residual   u − a, averaged over the subsets
            pull       residual × (a − a₀): a step's part in V, which shows if a few steps carry V
            error      (u − a)(v − a), as in scheme SErr

        Shapes: u (output, subset, step) and z (term, step) → (output, step).
        """
        fit = self.first_fit[moment]
        fitted_terms = z[: fit.shape[1]]
        by_subset = u - (fit @ fitted_terms)[:, None]
        residual = by_subset.mean(axis=1)
        return {
            "residual": residual,
            "pull": residual * (fit[:, 1:] @ fitted_terms[1:]),
            "error": unbiased_square(by_subset),
        }

    def _unsampled_fractions(self, steps: float) -> Array:
        """For each term, the largest fraction of a parameter's variance that lies beyond the
        highest value expected in so many steps."""
        tails = [
            prior.tail_variance_fraction(1 / steps) for prior in self.question.parameters.values()
        ]
        return np.array(
            [max((tails[p] for p, _ in term), default=0.0) for term in self.basis.terms]
        )

    def _expansions(self, sums: Sums) -> Iterator[tuple[str, Expansion]]:
        moments = self.question.moments
        by_moment = np.split(sums.plain["projections"], len(moments), axis=1)
        fold_steps = sums.plain["counts"]
        degrees = np.array([total_degree(term) for term in self.basis.terms])
        unsampled_fractions = self._unsampled_fractions(fold_steps.sum())
        for number, (moment, projections) in enumerate(zip(moments, by_moment, strict=True)):
            kind: Callable[..., Expansion] = Expansion if self.has_noise else NoiseFreeExpansion
            if self.sharing:
                errors = FoldMeans.of(sums.plain[_ERRORS][:, number], fold_steps)
                kind = functools.partial(
                    SharedNoiseExpansion, group_size=self.group_size, first_error=errors
                )
            first_fit = self.first_fit[moment]
            expansion = kind(
                self.question,
                degrees,
                np.pad(first_fit, [(0, 0), (0, len(degrees) - first_fit.shape[1])]),
                FoldMeans.of(projections, fold_steps),
                SampleMeans(sums.centred[moment]),
                unsampled_fractions,
                self._remainder(moment, sums) if moment in self.by_series else None,
            )
            yield moment, expansion

    def _remainder(self, moment: str, sums: Sums) -> ratios.Remainder:
        by_name = zip(_MISFIT_NAMES, sums.plain[_MISFIT].swapaxes(0, 1), strict=True)
        misfit = {name: FoldMeans.of(by_fold, sums.plain["counts"]) for name, by_fold in by_name}
        has_unfitted_noise = sums.centred["misfit"].was_nonzero("unfitted noise")
        return ratios.Remainder.of(moment, misfit, has_unfitted_noise)

    def estimates(self, sums: Sums) -> Iterator[Quantity]:
        return expansion_estimates(self.question, self.basis, self._expansions(sums))

    def surrogate(self, sums: Sums) -> Surrogate:
        fits = {
            moment: expansion.significant_coefficients()
            for moment, expansion in self._expansions(sums)
        }
        is_used = np.concatenate(list(fits.values())).any(axis=0)
        used = np.union1d([0], np.flatnonzero(is_used))  # always with the constant
        basis = Basis(self.families, [self.basis.terms[number] for number in used])
        coefficients = {moment: fit[:, used] for moment, fit in fits.items()}
        return Surrogate(self.question.names, self.question.outputs, basis, coefficients)

    def diagnose(self, quantities: Sequence[Quantity], sums: Sums) -> Iterator[Diagnostic]:
        remainders = {moment: self._remainder(moment, sums) for moment in self.by_series}
        return diagnose_fit(self.question, quantities, remainders)
