"""Run a study: start or resume, collect blocks, save as it goes, and stop."""

import dataclasses
import time
from contextlib import ExitStack
from typing import Any, cast

import numpy as np

from crnsa.config.sections.precision import Precision
from crnsa.config.study import ResolvedStudy
from crnsa.diagnostics import kinds
from crnsa.errors import InputError, RunError, log
from crnsa.records import Checks, Run
from crnsa.result import ResultData
from crnsa.runner.blocks import Blocks, Job
from crnsa.runner.checks.approximation_checks import check_approximation
from crnsa.runner.checks.obstacles import choose_gravest
from crnsa.runner.engines.engine import Engine
from crnsa.runner.engines.engine_choice import NetworkEngine, open_engine
from crnsa.runner.engines.sampling_engine import SamplingEngine
from crnsa.runner.progress import AUDIT, PILOT, SET_UP, STEPS, Forecaster, Outlook
from crnsa.runner.progress import Progress as Progress
from crnsa.runner.run_options import Options, own_shard, wanted_precision
from crnsa.runner.stopping.corner_check import CornerCheck
from crnsa.runner.stopping.corner_trials import CornerTrials
from crnsa.runner.stopping.precision_rule import FEWEST_STEPS, PrecisionWatch, fewest_steps
from crnsa.runner.stopping.signals import HeldSignals
from crnsa.runner.stopping.time_limit import OutOfTime, TimeLimit
from crnsa.runner.storage.earlier_releases import former_hashes, study_as_begun
from crnsa.runner.storage.identity import difference
from crnsa.runner.storage.locked_file import FileTaken, LockedFile
from crnsa.runner.storage.saved_run import SavedRun, read_saved, saved_text
from crnsa.runner.storage.shards import Shard
from crnsa.runner.tally import Tally, describe
from crnsa.runner.threaded_pilot import SplitOverThreads
from crnsa.runner.workers.threads import Threads
from crnsa.runner.workers.worker_pool import Workers, in_order
from crnsa.schemes.analysis import INDEPENDENT_RUNS
from crnsa.schemes.catalogue import SCHEMES
from crnsa.schemes.statistics.sums import NO_SUMS

SAVE_SECONDS = 30


def run(
    study: ResolvedStudy, options: Options, progress: Progress, threads: Threads | None = None
) -> ResultData:
    """A trial passes the `threads` on which it has compiled the study already."""
    time_limit = TimeLimit(options.time_limit)
    shard, precision = own_shard(study, options), wanted_precision(study, options)
    if options.scheduler and options.jobs:
        log.warning("--jobs is not used: with --scheduler, the workers' own threads do the work.")
    for notice in study.notices:
        log.warning(notice)
    with HeldSignals() as signals, ExitStack() as stack:
        file = stack.enter_context(LockedFile(options.save)) if options.save else None
        work = _Run(study, options, progress, signals, time_limit, file, shard, precision)
        if file and file.exists:
            saved = read_saved(file.name)
            work.resume(saved)
            if work.is_finished(saved):
                return saved.result
        workers = stack.enter_context(ExitStack())
        try:
            work.collect(workers, threads)
        except OutOfTime:
            workers.close()  # their unfinished blocks would only slow the estimating
        except FileTaken:
            raise
        except BaseException:
            work.save_before_leaving()
            raise
        return work.finish()


class _Run:
    def __init__(
        self,
        study: ResolvedStudy,
        options: Options,
        progress: Progress,
        signals: HeldSignals,
        time_limit: TimeLimit,
        file: LockedFile | None,
        shard: Shard,
        precision: Precision | None,
    ) -> None:
        self.study, self.options, self.progress = study, options, progress
        self.signals, self.time_limit, self.file = signals, time_limit, file
        self.precision = None if precision is None else PrecisionWatch(precision)
        self.tally = Tally(describe(study), study.analysis(), [shard], NO_SUMS)
        self.saved_at, self.saved_steps = time.monotonic(), 0
        self.resumed: Run | None = None  # the record of the file that this one continues
        self.has_new_target = False  # of precision, since that file was saved
        self.stage = SET_UP
        self.pilot: SplitOverThreads | None = None

    @property
    def shard(self) -> Shard:
        return self.tally.shards[0]

    def resume(self, saved: SavedRun) -> None:
        ours, theirs = self.shard, saved.shards[0]
        problem = None
        if begun := study_as_begun(self.study, saved):
            self.study, self.tally.study = begun, describe(begun)
        if found := difference(saved.result.run, self.tally.study, former_hashes(self.study)):
            problem = f"belongs to another study: {found}"
        elif len(saved.shards) > 1:
            problem = "is a merge of several seeds or of only some shards, and cannot be continued"
        elif (theirs.index, theirs.count) != (ours.index, ours.count):
            problem = f"holds shard {theirs.index}/{theirs.count}, not {ours.index}/{ours.count}"
        elif self.study.seed_is_stated and theirs.seed != ours.seed:
            problem = f"was run under seed {theirs.seed}, not {ours.seed}"
        if problem:
            raise InputError(f"{saved.path} {problem}. It is left as it is; save to another file.")
        self.tally.shards = [dataclasses.replace(theirs, planned=ours.planned)]
        self.tally.sums, self.tally.analysis.scheme.pilot = saved.sums, saved.pilot
        self.resumed, self.saved_steps = saved.result.run, theirs.done
        self._record_setting(seed=theirs.seed)
        # Another audit may be asked for, but turning it off does not undo the earlier one.
        if self.tally.study.config.audit in (False, self.resumed.config.audit):
            self.tally.checks = self.resumed.checks
        log.info(f"{saved.path} holds {theirs.done:,} steps of seed {theirs.seed}.")

    def _record_setting(self, **changes: Any) -> None:
        study = self.tally.study
        self.tally.study = study.changed(config=study.config.changed(**changes))

    def is_finished(self, saved: SavedRun) -> bool:
        """Whether the saved run already answers this command, just as it stands."""
        run, wanted = saved.result.run, self.precision and self.precision.target
        found = {diagnostic.kind for diagnostic in saved.result.diagnostics}
        if self._lacks_checks or kinds.corners_untried.name in found:
            return False
        if wanted is not None and run.stopped_by == "precision" and run.precision == wanted:
            return not run.next_check or self._has_all_steps
        is_same = run.complete and run.precision == wanted
        return bool(is_same and self.shard.done >= len(self.shard.steps))

    def collect(self, stack: ExitStack, threads: Threads | None) -> None:
        tally = self.tally
        if self.precision and self.resumed:
            self.has_new_target = not self.precision.resume(self.resumed)
        if self._has_outdated_audit and not self._has_all_steps:
            tally.checks = Checks()
        if self._has_all_steps and not self._lacks_checks and not self._lacks_corners:
            return
        threads = threads or stack.enter_context(
            Threads(open_engine(self.study), self.options.jobs)
        )
        engine = cast(Engine, threads.engine)
        if isinstance(engine, NetworkEngine) and self._lacks_checks:
            self.stage, seed = AUDIT if engine.study.settings.audit else SET_UP, self.shard.seed
            tally.checks = check_approximation(engine, seed, threads, self._between_blocks)
        if isinstance(engine, SamplingEngine) and not tally.checks.burn_in:
            found = threads.call(lambda: list(engine.timeline.burn_ins()), self._between_blocks)
            tally.checks = tally.checks.changed(burn_in=found) if found else tally.checks
        if not self._has_all_steps:
            self._run_steps(engine, threads, stack)
        if self._lacks_corners:
            self._try_corners(engine, threads)

    @property
    def _is_precise(self) -> bool:
        return bool(self.precision and self.precision.is_reached)

    @property
    def _has_all_steps(self) -> bool:
        return self._is_precise or self.shard.done >= len(self.shard.steps)

    @property
    def _has_outdated_audit(self) -> bool:
        """One that raised no objection, but bounded no share and never saw a corner."""
        audit, is_on = self.tally.checks.audit, self.tally.study.config.audit
        return bool(is_on and audit and audit.is_of_0_2 and not audit.objects)

    @property
    def _lacks_checks(self) -> bool:
        return bool(self.tally.study.approximation) and self.tally.checks.audit is None

    @property
    def _lacks_corners(self) -> bool:
        """Whether they are still to be tried, should the run end at this step."""
        study, is_whole = self.study, self.shard.count == 1 and not self.options.is_trial
        is_analysis = study.scheme != INDEPENDENT_RUNS and study.question.parameters
        has_shares = is_analysis and "precision" in SCHEMES[study.scheme].features
        corners, steps = self.tally.checks.corners, self.tally.steps
        is_tried = corners and corners.step == steps
        return bool(is_whole and has_shares and steps >= FEWEST_STEPS and not is_tried)

    def _try_corners(self, engine: Engine, threads: Threads) -> None:
        threads.drop_waiting_blocks()
        tally = self.tally
        trials = CornerTrials(
            self.study.question, self.shard.seed, engine, threads, self._between_blocks
        )
        with np.errstate(all="ignore"):
            tally.checks = tally.checks.changed(corners=CornerCheck(tally, trials).run())

    def _run_steps(self, engine: Engine, threads: Threads, stack: ExitStack) -> None:
        tally, analysis = self.tally, self.tally.analysis
        workers: Workers = threads
        self.stage = SET_UP
        if self.options.scheduler:
            from crnsa.runner.workers.dask.dask_workers import Cluster  # asyncio is slow to import

            workers = stack.enter_context(Cluster(self.options.scheduler, self._between_blocks))
        seconds = threads.call(engine.seconds, self._between_blocks)
        blocks = Blocks.for_cost(analysis.simulations, seconds)
        if not tally.steps and not analysis.scheme.pilot:
            self.stage, self.pilot = PILOT, SplitOverThreads(threads, seconds, self._between_blocks)
            analysis.scheme.pilot = analysis.run_pilot(self.pilot)
        self.stage = STEPS
        self._tell_progress()  # from here, a meter times the steps
        job = Job(self.study, analysis, self.shard.seed)
        watch, step_seconds = self.precision, analysis.simulations * seconds
        if watch and isinstance(engine, NetworkEngine) and not self.options.is_trial:
            watch.wait_until(fewest_steps(analysis, seconds))  # a function's cost is unknown
        # A run may have been interrupted within a check.
        is_at_a_check = self.has_new_target or blocks.has_edge_at(self.shard.done)
        is_met = watch and is_at_a_check and watch.is_met_after_block(tally, step_seconds)
        while not self._has_all_steps:
            if watch and is_met:
                if self._lacks_corners:
                    self._try_corners(engine, threads)
                watch.judge_corners(tally.steps, tally.checks.corners)
            if not self._is_precise:
                is_met = self._run_blocks(workers, job, blocks, step_seconds)
        self._tell_progress()

    def _run_blocks(self, workers: Workers, job: Job, blocks: Blocks, step_seconds: float) -> bool:
        """Run until every σ is small enough, and say so, or else to the last step."""
        tally, watch = self.tally, self.precision
        for block in in_order(workers, job, blocks.cut(self.shard.steps, self.shard.done)):
            if block:
                steps, sums = block
                tally.sums = tally.sums.merge(sums)
                tally.shards = [dataclasses.replace(self.shard, done=self.shard.done + len(steps))]
                # `finish` checks the last block.
                if (
                    watch
                    and not self._has_all_steps
                    and watch.is_met_after_block(tally, step_seconds)
                ):
                    return True
            self._between_blocks()
        return False

    def _tell_progress(self) -> None:
        if isinstance(self.progress, Forecaster):
            self.progress.outlook = Outlook(
                self.stage,
                (self.pilot.done, self.pilot.asked) if self.pilot else (0, 0),
                self.precision is not None,
                self.precision.expected_steps(self.shard.done) if self.precision else None,
                self.time_limit.seconds_left,
            )
        self.progress(self.shard.done, len(self.shard.steps))

    def _between_blocks(self) -> None:
        self._tell_progress()
        self.signals.check()
        self.time_limit.check()
        if time.monotonic() - self.saved_at >= SAVE_SECONDS:
            try:
                self._save()
            except FileTaken:
                raise
            except RunError as error:  # the disk may have room again by the next time
                log.warning(f"The run goes on, but {error}")

    def _save(self, result: ResultData | None = None) -> None:
        tally, self.saved_at = self.tally, time.monotonic()
        if self.file and (result or tally.steps > self.saved_steps):
            ending = self.precision.as_data(tally.steps) if self.precision else {}
            ending |= {"complete": False} if self._lacks_corners else {}
            result = result or tally.result(**ending)
            self.file.write(
                saved_text(result, tally.shards, tally.analysis.scheme.pilot, tally.sums)
            )
            self.saved_steps = tally.steps

    def save_before_leaving(self) -> None:
        try:
            self._save()
        except RunError as error:
            log.warning(str(error))
            if isinstance(error, FileTaken):
                return
        if self.file and self.saved_steps:
            log.info(
                f"{self.saved_steps:,} steps are in {self.file.name}; the same command continues."
            )

    def finish(self) -> ResultData:
        is_out_of_time = self._lacks_checks or not self._has_all_steps
        result = self._unfinished_result() if is_out_of_time else self._finished_result()
        if not is_out_of_time and self._lacks_corners:
            result = result.with_diagnostics([kinds.corners_untried()])
        try:
            self._save(result)
        except RunError as error:
            raise Unsaved(str(error), result) from None
        return result

    def _finished_result(self) -> ResultData:
        tally, watch = self.tally, self.precision
        if not watch:
            return tally.result()
        short = None if watch.is_reached else watch.check(tally)
        if not short:
            watch.judge_corners(tally.steps, tally.checks.corners)
        if watch.is_reached:  # nothing more is planned, should it be merged
            tally.shards = [dataclasses.replace(self.shard, planned=self.shard.done)]
        result = tally.result(
            precision=watch.target,
            complete=True,
            stopped_by="precision" if watch.is_reached else "steps",
            **watch.as_data(tally.steps),
        )
        return result.with_diagnostics([choose_gravest(short.reasons, result)]) if short else result

    def _unfinished_result(self) -> ResultData:
        """At the time limit."""
        if self._lacks_checks and self.resumed and self.resumed.audit:  # which stands for now
            self._record_setting(audit=self.resumed.config.audit)
            self.tally.checks = self.resumed.checks
        ending = {"complete": False, "stopped_by": "time_limit"}
        if self.precision:
            ending |= {
                "precision": self.precision.target,
                **self.precision.as_data(self.tally.steps),
            }
        result = self.tally.result(time_limit=self.time_limit.seconds, **ending)
        if self.tally.steps == (self.resumed.steps if self.resumed else 0):
            result = result.with_diagnostics([kinds.no_step_added(stage=self.stage)])
        if self.file:
            log.info(f"The time limit is reached. The same command continues {self.file.name}.")
        else:
            log.info("The time limit is reached. With --save, such a run can be continued.")
        return result


class Unsaved(RunError):
    """The run finished but could not be saved. Its result is here, so that it is not lost."""

    def __init__(self, message: str, result: ResultData) -> None:
        super().__init__(message)
        self.result = result
