"""The work done so far on a study, and the result that it amounts to."""

import itertools
import platform
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from crnsa.config.study import NetworkStudy, ResolvedStudy
from crnsa.diagnostics import kinds
from crnsa.noise import OutputForm
from crnsa.records import Checks, Extent, Run, SavedConfig, StudyRecord
from crnsa.result import Estimate, ResultData
from crnsa.runner.checks.approximation_checks import with_spot_checks
from crnsa.runner.checks.censoring import censored_extremes, censored_shares
from crnsa.runner.checks.estimate_doubts import (
    assign_doubts,
    diagnose_constants,
    diagnose_doubts,
    link_estimates,
)
from crnsa.runner.checks.obstacles import find_obstacles
from crnsa.runner.checks.patterns import pattern_shares
from crnsa.runner.checks.record_diagnostics import diagnose_inputs, diagnose_simulations
from crnsa.runner.storage.shards import Shard, diagnose_gaps
from crnsa.schemes.analysis import Analysis
from crnsa.schemes.question import Label
from crnsa.schemes.scheme import Quantity
from crnsa.schemes.statistics.sums import Sums
from crnsa.version import VERSION

FEWEST_STEPS = 30  # below this, every σ is itself too uncertain


def describe(study: ResolvedStudy) -> StudyRecord:
    """Return the record of what a study asks."""
    loaded = {
        "numpy": "__version__",
        "llvmlite": "__version__",
        "libsbml": "LIBSBML_DOTTED_VERSION",
    }
    config = study.settings.as_data()
    histograms = study.coordinates.histograms if isinstance(study, NetworkStudy) else {}
    outputs = study.coordinates.observables if isinstance(study, NetworkStudy) else []
    unreported = []
    if isinstance(study, NetworkStudy):
        unreported = [
            study.coordinates.observable(i, c).at(t) for i, t, c in study.unreported.values()
        ]
    statistics = {
        x.label: x.statistic for x in (*outputs, *unreported) if x.statistic and not x.bin
    }
    optional: dict[str, Any] = {
        "channels": list(study.question.channels),
        "histograms": histograms,
        "statistics": statistics,
        "unreported": [(x.label, x.time) for x in unreported],
    }
    versions = {"crnsa": VERSION, "python": platform.python_version()}
    return StudyRecord(
        scheme=study.scheme,
        simulator=config.get("simulator"),
        **(study.provenance | {key: value for key, value in optional.items() if value}),
        config=SavedConfig(**config),
        notices=study.notices,
        versions=versions | {name: getattr(sys.modules[name], key) for name, key in loaded.items()},
    )


@dataclass
class Tally:
    study: StudyRecord
    analysis: Analysis
    shards: list[Shard]
    sums: Sums
    checks: Checks = field(default_factory=Checks)

    @property
    def steps(self) -> int:
        return sum(shard.done for shard in self.shards)

    def extent(self, **ending: Any) -> Extent:
        """Say how far the run got. `ending` holds the fields that tell why it stopped."""
        seeds, first = sorted({shard.seed for shard in self.shards}), self.shards[0]
        extent = Extent(
            steps=self.steps,
            simulations=self.steps * self.analysis.simulations,
            seed=seeds[0] if len(seeds) == 1 else None,
        )
        if len(seeds) > 1:
            extent = extent.changed(seeds=seeds)
        is_done = all(shard.done >= len(shard.steps) for shard in self.shards)
        extent = extent.changed(
            pilot_simulations=self.analysis.scheme.pilot.get("simulations", 0), complete=is_done
        ).changed(**ending)
        if len(self.shards) == 1 and first.count > 1:
            extent = extent.changed(shard=f"{first.index}/{first.count}")
        elif any(diagnose_gaps(self.shards)):
            extent = extent.changed(complete=False)
        if self.analysis.question.parameters and self.steps >= FEWEST_STEPS:
            # The rule of three: n steps miss a probability of 3 / n with a chance of e⁻³, or 5%.
            extent = extent.changed(missable_probability=3 / self.steps)
        labels: list[Label] = [*self.analysis.question.outputs, *self.study.unreported]
        patterns = list(pattern_shares(self.sums, labels))
        censored = censored_shares(self.sums, labels)
        censored += censored_extremes(patterns, self.study)
        counted = {"censored": censored, "patterns": patterns}
        return extent.changed(**{key: found for key, found in counted.items() if found})

    def result(self, **ending: Any) -> ResultData:
        analysis = self.analysis
        checks = with_spot_checks(self.checks, self.sums, analysis.question.outputs)
        run = Run.of(self.study, self.extent(**ending), checks)
        found = [*diagnose_gaps(self.shards), *diagnose_inputs(run)]
        if self.steps < 2:
            found = [kinds.no_estimates(), *found, *diagnose_simulations(run)]
            return ResultData(run, []).with_diagnostics(found)
        with np.errstate(all="ignore"):
            quantities = analysis.estimates(self.sums)
            is_in_range = all(table.is_in_range for table in self.sums.centred.values())
            estimates = estimates_of(quantities, analysis.question.labels, self.steps)
            estimates = assign_doubts(estimates, run, is_in_range)
            result = ResultData(run, estimates, surrogate=analysis.surrogate(self.sums))
            found += analysis.diagnose(quantities, self.sums)
        found += diagnose_doubts(estimates, self.steps, find_obstacles(estimates, run))
        if not is_in_range:
            found.append(kinds.out_of_range())
        # Known moments of a fixed model have a σ of zero, and rightly so.
        elif analysis.question.parameters or run.gives is OutputForm.SAMPLES:
            found += diagnose_constants(estimates, run)
        if result.has_fitted_copula:
            found.append(kinds.fitted_copula())
        found += diagnose_simulations(run)
        return result.with_diagnostics(link_estimates(x, estimates) for x in found)


def estimates_of(quantities: Sequence[Quantity], labels: list[Label], steps: int) -> list[Estimate]:
    """One estimate for each entry of each quantity, in the order of the outputs."""
    by_output: list[list[Estimate]] = [[] for _ in labels]
    for quantity in quantities:
        for output, estimate in _unpack(quantity, labels, steps):
            by_output[output].append(estimate)
    return list(itertools.chain.from_iterable(by_output))


def _unpack(quantity: Quantity, labels: list[Label], steps: int) -> Iterator[tuple[int, Estimate]]:
    """Yield each entry of a quantity, with the number of its output."""
    with np.errstate(all="ignore"):
        value, sigma = quantity.estimate.value, quantity.estimate.sigma
        doubts = quantity.estimate.doubts
    is_defined = np.isfinite(value) & np.isfinite(sigma)
    missing = np.array(None)
    doubt = missing
    for kind, where in reversed(list(doubts.items())):  # so that the gravest is written last
        if kind == kinds.few_steps.name:
            where = where | ((steps < FEWEST_STEPS) & (sigma > 0))
        doubt = np.where(where, kind, doubt)
    values, sigmas, kinds_of_doubt = (
        np.where(is_defined, x, missing).reshape(len(value), -1).tolist()
        for x in (value + 0.0, sigma, doubt)  # −0.0 becomes 0.0
    )
    for output, label in enumerate(labels[: len(value)]):
        for column, parameter in enumerate(quantity.parameters or [None]):
            if parameter is None and quantity.parameters is not None:
                continue
            numbers = values[output][column], sigmas[output][column], kinds_of_doubt[output][column]
            yield output, Estimate(*label, quantity.moment, quantity.name, parameter, *numbers)
