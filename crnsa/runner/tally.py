"""The work done so far on a study, and the result that it amounts to."""

import itertools
import platform
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from crnsa.config.study import NetworkStudy, ResolvedStudy
from crnsa.network.names import explained
from crnsa.noise import Gives
from crnsa.records import Checks, Extent, Run, SavedConfig, StudyRecord
from crnsa.result import Estimate, ResultData
from crnsa.runner.checks.approximation_checks import (
    approximation_warnings,
    with_solver_doubts,
    with_spot_checks,
)
from crnsa.runner.checks.censoring import censored_shares, censoring_warnings
from crnsa.runner.checks.estimate_doubts import estimate_warnings
from crnsa.runner.storage.shards import Shard, gap_warnings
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
    outputs = study.settings.output if isinstance(study, NetworkStudy) else []
    statistics = {output.label: output.statistic for output in outputs if output.statistic}
    optional: dict[str, Any] = {
        "channels": list(study.question.channels),
        "histograms": histograms,
        "statistics": statistics,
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
        elif gap_warnings(self.shards):
            extent = extent.changed(complete=False)
        censored = censored_shares(self.sums, self.analysis.question.outputs)
        return extent.changed(censored=censored) if censored else extent

    def result(self, **ending: Any) -> ResultData:
        analysis = self.analysis
        checks = with_spot_checks(self.checks, self.sums, analysis.question.outputs)
        run = Run.of(self.study, self.extent(**ending), checks)
        notes = [] if run.shard else gap_warnings(self.shards)
        if self.steps < 2:
            return ResultData(run, [], ["No estimates yet: they need at least two steps."])
        quantities = analysis.estimates(self.sums)
        estimates = estimates_of(quantities, analysis.question.labels, self.steps)
        with np.errstate(all="ignore"):
            bins = {x for names in run.histograms.values() for x in names}
            warnings = [*notes, *run.formula_warnings, *run.petab_warnings]
            warnings += run.samples_warnings
            warnings += analysis.warnings(quantities, self.sums)
            contradicted = _contradicted(quantities, analysis.question.labels, self.steps)
            names, question = run.names, analysis.question
            warnings = [explained(warning, names) for warning in warnings]
            # Known moments of a fixed model have a σ of zero, and rightly so.
            if question.parameters or question.model_gives is Gives.SAMPLES:
                labels = ResultData(run, estimates).labels
                warnings += estimate_warnings(
                    estimates, contradicted, self.sums, self.steps, bins, labels
                )
            about_outputs = *censoring_warnings(run), *approximation_warnings(run)
            warnings += [explained(warning, names) for warning in about_outputs]
            estimates = with_solver_doubts(estimates, run)
            return ResultData(run, estimates, warnings, analysis.surrogate(self.sums))


def estimates_of(quantities: Sequence[Quantity], labels: list[Label], steps: int) -> list[Estimate]:
    """One estimate for each entry of each quantity, in the order of the outputs."""
    by_output: list[list[Estimate]] = [[] for _ in labels]
    for quantity in quantities:
        for (output, _), estimate in _unpack(quantity, labels, steps):
            by_output[output].append(estimate)
    return list(itertools.chain.from_iterable(by_output))


def _contradicted(
    quantities: Sequence[Quantity], labels: list[Label], steps: int
) -> list[Estimate]:
    """The estimates that rest on a σ of zero which the run itself contradicts."""
    found = []
    for quantity in quantities:
        if np.any(quantity.estimate.is_contradicted):
            is_contradicted = np.reshape(quantity.estimate.is_contradicted, _grid(quantity))
            for place, estimate in _unpack(quantity, labels, steps):
                if is_contradicted[place] and estimate.value is not None:
                    found.append(estimate)
    return found


def _grid(quantity: Quantity) -> tuple[int, int]:
    """Its shape as (output, column), where one without parameters has a single column."""
    return len(quantity.estimate.value), -1


def _unpack(
    quantity: Quantity, labels: list[Label], steps: int
) -> Iterator[tuple[tuple[int, int], Estimate]]:
    """Each entry of a quantity, with its place in the grid."""
    with np.errstate(all="ignore"):
        value, sigma = quantity.estimate.value, quantity.estimate.sigma
        is_doubtful = quantity.estimate.is_doubtful
    is_defined = np.isfinite(value) & np.isfinite(sigma)
    is_doubtful = (is_doubtful | ((steps < FEWEST_STEPS) & (sigma > 0))) & is_defined
    missing, grid = np.array(None), _grid(quantity)
    values = np.where(is_defined, value + 0.0, missing).reshape(grid).tolist()  # −0.0 becomes 0.0
    sigmas = np.where(is_defined, sigma, missing).reshape(grid).tolist()
    doubts = is_doubtful.reshape(grid).tolist()
    for output in range(len(values)):
        for column, parameter in enumerate(quantity.parameters or [None]):
            if parameter is None and quantity.parameters is not None:
                continue
            numbers = values[output][column], sigmas[output][column], doubts[output][column]
            estimate = Estimate(
                *labels[output], quantity.moment, quantity.name, parameter, *numbers
            )
            yield (output, column), estimate
