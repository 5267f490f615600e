"""Forecast a run by making its beginning: the pilot, and as many steps as can be afforded."""

import functools
import itertools
import time
from dataclasses import dataclass

from crnsa.config.study import NetworkStudy
from crnsa.noise import Array, Noise
from crnsa.runner.blocks import Blocks, Job
from crnsa.runner.engines.engine import Engine
from crnsa.runner.stopping.precision_rule import FEWEST_STEPS, PrecisionWatch
from crnsa.runner.storage.shards import Shard
from crnsa.runner.tally import Tally, describe
from crnsa.runner.threaded_pilot import SplitOverThreads
from crnsa.runner.workers.threads import Threads
from crnsa.schemes.statistics.sums import NO_SUMS

# Seconds of each core. To time the steps takes few; to see how many a precision needs takes more.
_FOR_THE_PACE, _FOR_A_PRECISION = 0.5, 10
_MOST_BUDGETS = 4  # that the pilot and the fewest steps may take
_STEADY_STEPS = 800  # a forecast from fewer can be out by a factor of three
_TELLING_PART = 0.1  # of the steps that a precision needs: a σ from these says enough
_IDLE_LANES = 1.1


@dataclass(frozen=True)
class Rehearsal:
    """In CPU seconds. Where a precision ends the run at a step that cannot be told, `steps` is
    the least that it takes."""

    pilot_simulations: int
    pilot_seconds: float
    step_seconds: float
    steps: int
    is_lower_bound: bool = False
    serial_seconds: float = 0  # of estimating, which only one core does


def rehearse(study: NetworkStudy, engine: Engine, threads: Threads, each: float) -> Rehearsal:
    """`each` is the CPU seconds of one simulation. Where they are too dear to rehearse with, they
    are also all that counts."""
    settings, pilot = study.settings, _pilot_simulations(study)
    step_seconds = _IDLE_LANES * each * study.analysis().simulations
    fewest = min(FEWEST_STEPS, settings.steps) if settings.precision else 1
    budget = threads.jobs * (_FOR_A_PRECISION if settings.precision else _FOR_THE_PACE)
    if pilot * each + fewest * step_seconds <= _MOST_BUDGETS * budget:
        return _begin(study, engine, threads, budget)
    steps = fewest if settings.precision else settings.steps
    return Rehearsal(pilot, _IDLE_LANES * each * pilot, step_seconds, steps, steps < settings.steps)


class _Asked(Exception):
    """Holds the number of simulations."""


def _pilot_simulations(study: NetworkStudy) -> int:
    """Those of its first request. A polynomial's pilot may go on to ask for as many again."""

    def count(parameters: Array, noise: Noise) -> Array:
        raise _Asked(parameters.shape[1] * noise.keys.size)

    try:
        study.analysis().run_pilot(count)
    except _Asked as asked:
        return int(asked.args[0])
    return 0


def _begin(study: NetworkStudy, engine: Engine, threads: Threads, budget: float) -> Rehearsal:
    analysis, cap, precision = study.analysis(), study.settings.steps, study.settings.precision
    counted_seconds = threads.call(engine.seconds)
    start = time.process_time()
    split = SplitOverThreads(threads, counted_seconds, lambda: None)
    analysis.scheme.pilot = analysis.run_pilot(split)
    pilot_seconds = time.process_time() - start

    job = Job(study, analysis, study.seed)
    watch = PrecisionWatch(precision) if precision else None
    blocks = Blocks.for_cost(analysis.simulations, counted_seconds).cut(range(cap), 0)
    tally = Tally(describe(study), analysis, [], NO_SUMS)
    sampling = estimating = 0.0
    # In rounds, so that no block is under way when the clock is read.
    while round_ := list(itertools.islice(blocks, threads.jobs)):
        start = time.process_time()
        work = [functools.partial(job.sample, engine, steps) for steps in round_]
        for sums in threads.results(work, lambda: None):
            tally.sums = tally.sums.merge(sums)
        tally.shards = [Shard(study.seed, 1, 1, round_[-1].stop, cap)]
        sampling += time.process_time() - start
        start = time.process_time()
        if watch:
            watch.after_block(tally, analysis.simulations * counted_seconds)
        estimating += time.process_time() - start
        if _has_seen_enough(tally.steps, watch, sampling / budget):
            break

    start, steps, is_lower_bound = time.process_time(), cap, False
    if watch and tally.steps < cap:
        watch.check(tally)
        expected = watch.expected_steps(tally.steps)
        steps = min(cap, expected or tally.steps)
        is_lower_bound = not (expected or watch.is_reached)
    elif tally.steps >= 2:
        analysis.estimates(tally.sums)
    estimating += 2 * (time.process_time() - start)  # the result and its tables take as long again
    return Rehearsal(
        split.done, pilot_seconds, sampling / tally.steps, steps, is_lower_bound, estimating
    )


def _has_seen_enough(done: int, watch: PrecisionWatch | None, budget_spent: float) -> bool:
    if watch is None:
        return budget_spent >= 1
    expected = watch.expected_steps(done)
    if done < _STEADY_STEPS:
        return watch.is_reached or (budget_spent >= 2 and done >= FEWEST_STEPS)
    is_telling = expected is not None and done >= _TELLING_PART * expected
    return watch.is_reached or is_telling or budget_spent >= 1
