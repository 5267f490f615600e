"""Run a study: start or resume, collect blocks, save as it goes, and stop."""

import dataclasses
import math
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

from crnsa.config.asking import schemes_with
from crnsa.config.study import Study
from crnsa.errors import InputError, RunError, log
from crnsa.result import Outcome
from crnsa.runner import precision
from crnsa.runner.blocks import Blocks, Job
from crnsa.runner.cluster import Cluster
from crnsa.runner.coverage import Share, parse_shard
from crnsa.runner.engines import open_engine
from crnsa.runner.saved import Saved, difference, read_saved, saved_text
from crnsa.runner.savefile import SaveFile
from crnsa.runner.signals import HeldSignals
from crnsa.runner.tally import Tally, describe
from crnsa.runner.workers import Threads, Workers, in_order
from crnsa.schemes.catalogue import SCHEMES
from crnsa.schemes.sums import NO_SUMS, Sums

SAVE_SECONDS = 30


Progress = Callable[[int, int], None]  # (steps done, steps in all)


@dataclass(frozen=True)
class Options:
    jobs: int | None = None
    precision: float | None = None
    save: Path | None = None
    shard: str | None = None
    scheduler: str | None = None


def run(study: Study, options: Options, progress: Progress) -> Outcome:
    share = _own_share(study, options)
    for notice in study.notices:
        log.warning(notice)
    with HeldSignals() as signals, ExitStack() as stack:
        file = stack.enter_context(SaveFile(options.save)) if options.save else None
        work = _Run(study, options, progress, signals, file, share)
        if file and file.exists:
            saved = read_saved(file.name)
            work.resume(saved)
            if work.is_finished(saved):
                return saved.outcome
        try:
            work.collect(stack)
        except BaseException:
            work.save_before_leaving()
            raise
        return work.finish()


def _own_share(study: Study, options: Options) -> Share:
    index, shards = (1, 1) if options.shard is None else parse_shard(str(options.shard))
    if options.shard:
        if not study.seed_is_stated:
            raise InputError("--shard needs one seed for all shards: set `seed`, or pass --seed.")
        if shards > study.settings.steps:
            raise InputError(f"{study.settings.steps} steps cannot be cut into {shards} shards.")
        if options.precision is not None:
            raise InputError("a shard cannot know the precision of the whole. Drop --precision.")
        if not options.save:
            log.warning("Without --save, this shard cannot be merged with the others.")
    if options.scheduler and options.jobs:
        log.warning("--jobs is not used: with --scheduler, the workers' own threads do the work.")
    if options.precision is not None:
        if not 0 < options.precision < math.inf:
            raise InputError("--precision must be a positive number, such as 0.01.")
        if "precision" not in SCHEMES[study.scheme].features and not study.question.channels:
            raise InputError(
                f"--precision watches Sobol indices, which scheme {study.scheme} does not give. "
                f"Use {schemes_with('precision')}."
            )
    return Share(study.seed, shards, index, 0, study.settings.steps)


class _Run:
    def __init__(
        self,
        study: Study,
        options: Options,
        progress: Progress,
        signals: HeldSignals,
        file: SaveFile | None,
        share: Share,
    ) -> None:
        self.study, self.options, self.progress = study, options, progress
        self.signals, self.file = signals, file
        self.tally = Tally(describe(study), study.analysis(), [share], NO_SUMS)
        self.saved_at, self.saved_steps, self.is_precise = time.monotonic(), 0, False

    @property
    def share(self) -> Share:
        return self.tally.shares[0]

    def resume(self, saved: Saved) -> None:
        ours, theirs = self.share, saved.shares[0]
        problem = None
        if found := difference(saved.outcome.run, self.tally.description):
            problem = f"belongs to another study: {found}"
        elif len(saved.shares) > 1:
            problem = "is a merge of several seeds or of only some shards, and cannot be continued"
        elif (theirs.index, theirs.shards) != (ours.index, ours.shards):
            problem = f"holds shard {theirs.index}/{theirs.shards}, not {ours.index}/{ours.shards}"
        elif self.study.seed_is_stated and theirs.seed != ours.seed:
            problem = f"was run under seed {theirs.seed}, not {ours.seed}"
        if problem:
            raise InputError(f"{saved.path} {problem}. It is left as it is; save to another file.")
        self.tally.shares = [dataclasses.replace(theirs, planned=ours.planned)]
        self.tally.sums, self.tally.analysis.main.pilot = saved.sums, saved.pilot
        self.tally.description["config"]["seed"], self.saved_steps = theirs.seed, theirs.done
        log.info(f"{saved.path} holds {theirs.done:,} steps of seed {theirs.seed}.")

    def is_finished(self, saved: Saved) -> bool:
        """Whether the saved run already answers this command, just as it stands."""
        run, wanted = saved.outcome.run, self.options.precision
        if wanted is not None and (run.get("stopped_by"), run.get("precision")) == (
            "precision",
            wanted,
        ):
            return True
        is_same = run["complete"] and run.get("precision") == wanted
        return bool(is_same and self.share.done >= len(self.share.steps))

    def collect(self, stack: ExitStack) -> None:
        tally, target = self.tally, self.options.precision
        self.is_precise = target is not None and not precision.obstacle(tally, target)
        if self.is_precise or self.share.done >= len(self.share.steps):
            return
        for steps, sums in self._blocks(stack):
            tally.sums = tally.sums.merge(sums)
            tally.shares = [dataclasses.replace(self.share, done=self.share.done + len(steps))]
            if target is not None and not precision.obstacle(tally, target):
                self.is_precise = True
                break

    def _blocks(self, stack: ExitStack) -> Iterator[tuple[range, Sums]]:
        analysis, engine = self.tally.analysis, open_engine(self.study)
        threads = stack.enter_context(Threads(engine, self.options.jobs))
        workers: Workers = threads
        if self.options.scheduler:
            workers = stack.enter_context(Cluster(self.options.scheduler))
        blocks = Blocks.for_cost(analysis.simulations, threads.call(engine.seconds, self._attend))
        if not self.tally.steps:
            analysis.main.pilot = threads.call(
                lambda: analysis.main.run_pilot(engine), self._attend
            )
        job = Job(self.study, analysis, self.share.seed)
        for block in in_order(workers, job, blocks.cut(self.share.steps, self.share.done)):
            if block:
                yield block
            self._attend()

    def _attend(self) -> None:
        self.progress(self.share.done, len(self.share.steps))
        self.signals.check()
        if time.monotonic() - self.saved_at >= SAVE_SECONDS:
            try:
                self._save()
            except RunError as error:  # the disk may have room again by the next time
                log.warning(f"The run goes on, but {error}")

    def _save(self, outcome: Outcome | None = None) -> None:
        tally, self.saved_at = self.tally, time.monotonic()
        if self.file and (outcome or tally.steps > self.saved_steps):
            outcome = outcome or tally.outcome()
            self.file.write(
                saved_text(outcome, tally.shares, tally.analysis.main.pilot, tally.sums)
            )
            self.saved_steps = tally.steps

    def save_before_leaving(self) -> None:
        try:
            self._save()
        except RunError as error:
            log.warning(str(error))
        if self.file and self.saved_steps:
            log.info(
                f"{self.saved_steps:,} steps are in {self.file.name}; the same command continues."
            )

    def finish(self) -> Outcome:
        ending: dict[str, object] = {}
        if self.options.precision is not None:
            ending = {"precision": self.options.precision, "complete": True}
            ending["stopped_by"] = "precision" if self.is_precise else "steps"
        if self.is_precise:  # nothing more is planned, should it be merged
            self.tally.shares = [dataclasses.replace(self.share, planned=self.share.done)]
        outcome = self.tally.outcome(**ending)
        if self.options.precision is not None and not self.is_precise:
            why = precision.obstacle(self.tally, self.options.precision)
            outcome.warnings.append(f"The precision was not reached: {why}. Raise `steps`.")
        try:
            self._save(outcome)
        except RunError as error:
            raise Unsaved(str(error), outcome) from None
        return outcome


class Unsaved(RunError):
    """The run finished but could not be saved. Its result is here, so that it is not lost."""

    def __init__(self, message: str, outcome: Outcome) -> None:
        super().__init__(message)
        self.outcome = outcome
