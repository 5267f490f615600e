"""Run a study: start or resume, collect blocks, save as it goes, and stop."""

import dataclasses
import time
from contextlib import ExitStack
from typing import Any, cast

from crnsa.config.sections.precision import Precision
from crnsa.config.study import ResolvedStudy
from crnsa.diagnostics import kinds
from crnsa.errors import InputError, RunError, log
from crnsa.records import Run
from crnsa.result import ResultData
from crnsa.runner.blocks import Blocks, Job
from crnsa.runner.checks.approximation_checks import check_approximation
from crnsa.runner.checks.obstacles import choose_gravest
from crnsa.runner.engines.engine import Engine
from crnsa.runner.engines.engine_choice import NetworkEngine, open_engine
from crnsa.runner.progress import AUDIT, PILOT, SET_UP, STEPS, Forecaster, Outlook
from crnsa.runner.progress import Progress as Progress
from crnsa.runner.run_options import Options, own_shard, wanted_precision
from crnsa.runner.stopping.precision_rule import PrecisionWatch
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
        if self._lacks_checks:
            return False
        if wanted is not None and run.stopped_by == "precision" and run.precision == wanted:
            return True
        is_same = run.complete and run.precision == wanted
        return bool(is_same and self.shard.done >= len(self.shard.steps))

    def collect(self, stack: ExitStack, threads: Threads | None) -> None:
        tally = self.tally
        if self.precision and self.resumed:
            self.precision.resume(tally, self.resumed)
        if self._has_all_steps and not self._lacks_checks:
            return
        threads = threads or stack.enter_context(
            Threads(open_engine(self.study), self.options.jobs)
        )
        engine = cast(Engine, threads.engine)
        if isinstance(engine, NetworkEngine) and self._lacks_checks:
            self.stage, seed = AUDIT if engine.study.settings.audit else SET_UP, self.shard.seed
            tally.checks = check_approximation(engine, seed, threads, self._between_blocks)
        if not self._has_all_steps:
            self._run_steps(engine, threads, stack)

    @property
    def _is_precise(self) -> bool:
        return bool(self.precision and self.precision.is_reached)

    @property
    def _has_all_steps(self) -> bool:
        return self._is_precise or self.shard.done >= len(self.shard.steps)

    @property
    def _lacks_checks(self) -> bool:
        return bool(self.tally.study.approximation) and self.tally.checks.audit is None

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
        for block in in_order(workers, job, blocks.cut(self.shard.steps, self.shard.done)):
            if block:
                steps, sums = block
                tally.sums = tally.sums.merge(sums)
                tally.shards = [dataclasses.replace(self.shard, done=self.shard.done + len(steps))]
                if self.precision and not self._has_all_steps:  # `finish` checks the last
                    self.precision.after_block(tally, analysis.simulations * seconds)
                if self._is_precise:
                    self._tell_progress()
                    return
            self._between_blocks()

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
            result = result or tally.result(**(self.precision.as_data() if self.precision else {}))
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
        try:
            self._save(result)
        except RunError as error:
            raise Unsaved(str(error), result) from None
        return result

    def _finished_result(self) -> ResultData:
        if not self.precision:
            return self.tally.result()
        short = None if self._is_precise else self.precision.check(self.tally)
        if not short:  # nothing more is planned, should it be merged
            self.tally.shards = [dataclasses.replace(self.shard, planned=self.shard.done)]
        result = self.tally.result(
            precision=self.precision.target,
            complete=True,
            stopped_by="steps" if short else "precision",
            **self.precision.as_data(),
        )
        return result.with_diagnostics([choose_gravest(short.reasons, result)]) if short else result

    def _unfinished_result(self) -> ResultData:
        """At the time limit."""
        if self._lacks_checks and self.resumed and self.resumed.audit:  # which stands for now
            self._record_setting(audit=self.resumed.config.audit)
            self.tally.checks = self.resumed.checks
        ending = {"complete": False, "stopped_by": "time_limit"}
        if self.precision:
            ending |= {"precision": self.precision.target, **self.precision.as_data()}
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
