"""Inefficiency constants: one step's variance times its simulations, for each estimate.

For an estimate with standard error σ from N simulations, that is σ² N (thesis section 2.9).
"""

import dataclasses
import functools
import itertools
import time
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from crnsa.config.study import ResolvedStudy
from crnsa.diagnostics import kinds
from crnsa.errors import InputError, log
from crnsa.network.names import explaining
from crnsa.records import Choice, Comparison
from crnsa.result import Estimate, ResultData
from crnsa.runner.blocks import Job
from crnsa.runner.checks.estimate_doubts import link_estimates
from crnsa.runner.engines.engine_choice import open_engine
from crnsa.runner.running import Progress
from crnsa.runner.tally import describe, estimates_of
from crnsa.runner.workers.threads import Threads
from crnsa.runner.workers.worker_pool import in_order
from crnsa.schemes.analysis import Analysis
from crnsa.schemes.statistics.sums import NO_SUMS, Sums

JACKKNIFE_BLOCKS = 40  # of steps; leaving out each in turn gives the σ of a constant
# The constants of the linear coefficients and of the average, added up as in the thesis.
COEFFICIENT_SUM = "coefficient_sum"

Key = tuple[str, float | None, str, str, str | None]  # output, time, moment, quantity, parameter


class _Block(NamedTuple):
    steps: int
    sums: Sums


class _Constant(NamedTuple):
    value: float
    doubtful: bool


def compare(
    studies: Sequence[tuple[str, ResolvedStudy]],
    per: int | None,
    jobs: int | None,
    progress: Progress,
) -> ResultData:
    """`studies` pairs each with the name of its config."""
    if any(study.settings.steps < 2 * JACKKNIFE_BLOCKS for _, study in studies):
        raise InputError(f"a comparison needs at least {2 * JACKKNIFE_BLOCKS} steps.")
    if not studies or (per is not None and per < 1):
        raise InputError("a comparison needs a config, and --per must be at least 1.")
    for notice in dict.fromkeys(notice for _, study in studies for notice in study.notices):
        log.warning(notice)
    estimates, choices = [], []
    for name, study in studies:
        with explaining(study.names):
            choice, constants = _measure(name, study, per, jobs, progress)
        choices.append(choice)
        estimates += constants
    found = []
    if doubtful := [estimate.subject for estimate in estimates if estimate.doubtful]:
        steps = min(choice.steps for choice in choices)
        found.append(kinds.few_steps(doubtful, count=len(doubtful), steps=steps))
    if approximate := [choice.simulator for choice in choices if choice.study.approximation]:
        found.append(kinds.unaudited_comparison(simulators=approximate))
    result = ResultData(Comparison(per=per, choices=choices), estimates)
    return result.with_diagnostics(link_estimates(x, estimates) for x in found)


def _measure(
    name: str, study: ResolvedStudy, per: int | None, jobs: int | None, progress: Progress
) -> tuple[Choice, list[Estimate]]:
    """Run one choice. Returns its entry under `choices`, and its constants."""
    description, analysis = describe(study), study.analysis()
    columns: dict[str, Any] = {
        "config": name,
        "scheme": study.scheme,
        "simulator": description.simulator,
    }
    steps = study.settings.steps
    simulations = steps * analysis.simulations
    blocks, seconds = _run_blocks(study, analysis, jobs, progress)
    microseconds = seconds / simulations * 1e6
    log.info(f"{', '.join(columns.values())}: {microseconds:.3g} µs of CPU a simulation.")
    constants = [
        dataclasses.replace(constant, **columns) for constant in _jackknife(analysis, blocks, per)
    ]
    choice = Choice(
        **columns, steps=steps, simulations=simulations, seed=study.seed, study=description
    )
    return choice, constants


def _run_blocks(
    study: ResolvedStudy, analysis: Analysis, jobs: int | None, progress: Progress
) -> tuple[list[_Block], float]:
    """The sums of each block, and the seconds of CPU that they all took."""
    steps, engine = study.settings.steps, open_engine(study)
    blocks: list[_Block] = []

    def show_progress() -> None:
        progress(sum(block.steps for block in blocks), steps)

    with Threads(engine, jobs) as threads:
        analysis.scheme.pilot = threads.call(lambda: analysis.run_pilot(engine), show_progress)
        ranges = _jackknife_ranges(steps, analysis.scheme.group_size)
        started = time.process_time()
        for finished in in_order(threads, Job(study, analysis, study.seed), ranges):
            if finished:
                block_steps, sums = finished
                blocks.append(_Block(len(block_steps), sums))
            show_progress()
        return blocks, time.process_time() - started


def _jackknife_ranges(steps: int, group_size: int) -> Iterator[range]:
    """Blocks of whole groups, so that they are independent. Few steps leave fewer blocks."""
    groups = steps // group_size
    starts = {groups * n // JACKKNIFE_BLOCKS * group_size for n in range(JACKKNIFE_BLOCKS)}
    return itertools.starmap(range, itertools.pairwise([*sorted(starts), steps]))


def _constants(analysis: Analysis, blocks: list[_Block]) -> dict[Key, _Constant]:
    steps = sum(block.steps for block in blocks)
    simulations = steps * analysis.simulations
    sums = functools.reduce(Sums.merge, (block.sums for block in blocks), NO_SUMS)
    constants: dict[Key, _Constant] = {}
    linear_fits: dict[Key, list[Estimate]] = defaultdict(list)
    for estimate in estimates_of(analysis.estimates(sums), analysis.question.labels, steps):
        subject = estimate.output, estimate.time, estimate.moment
        quantity, parameter = estimate.quantity, estimate.parameter
        value = np.nan if estimate.sigma is None else estimate.sigma**2 * simulations
        constants[*subject, quantity, parameter] = _Constant(value, estimate.doubtful)
        is_linear = quantity == "coefficient" and parameter in analysis.question.parameters
        if is_linear or quantity == "average":
            linear_fits[*subject, COEFFICIENT_SUM, None].append(estimate)
    for key, fit in linear_fits.items():
        if len(fit) > 1 and not analysis.question.joints:  # a whole fit, and not just the average
            value = sum((estimate.sigma or 0) ** 2 for estimate in fit) * simulations
            constants[key] = _Constant(value, any(estimate.doubtful for estimate in fit))
    return constants


def _jackknife(analysis: Analysis, blocks: list[_Block], per: int | None) -> list[Estimate]:
    """Each constant over `per`. With n blocks, its σ is √(n − 1) times the standard deviation of
    the values that leave out one block."""
    leaving_one_out = []
    for left_out in range(len(blocks)):
        constants = _constants(analysis, blocks[:left_out] + blocks[left_out + 1 :])
        leaving_one_out.append([constant.value for constant in constants.values()])
    sigmas = np.std(leaving_one_out, axis=0) * np.sqrt(len(blocks) - 1)
    divisor = per or 1
    estimates = []
    constants = _constants(analysis, blocks)
    for (key, (value, doubtful)), sigma in zip(constants.items(), sigmas.tolist(), strict=True):
        if np.isfinite(value + sigma):
            doubt = kinds.few_steps.name if doubtful else None
            estimates.append(Estimate(*key, value / divisor, sigma / divisor, doubt))
        else:
            estimates.append(Estimate(*key, None, None))
    return estimates
