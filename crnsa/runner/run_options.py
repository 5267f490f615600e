"""How a study is to be run, as opposed to what it asks."""

import math
import numbers
from dataclasses import dataclass
from pathlib import Path

from crnsa.config.question_building import schemes_with
from crnsa.config.sections.precision import Precision, watchable_moments, why_unwatchable
from crnsa.config.study import ResolvedStudy
from crnsa.errors import InputError, log
from crnsa.runner.stopping.time_limit import Duration
from crnsa.runner.storage.shards import Shard, parse_shard


@dataclass(frozen=True)
class Options:
    jobs: int | None = None
    precision: float | None = None
    save: Path | None = None
    shard: str | None = None
    scheduler: str | None = None
    time_limit: Duration | None = None
    is_trial: bool = False  # for a forecast: it stops as soon as σ allows, and tries no corners


def own_shard(study: ResolvedStudy, options: Options) -> Shard:
    index, count = (1, 1) if options.shard is None else parse_shard(str(options.shard))
    if options.shard:
        if not study.seed_is_stated:
            raise InputError("--shard needs one seed for all shards: set `seed`, or pass --seed.")
        if count > study.settings.steps:
            raise InputError(f"{study.settings.steps} steps cannot be cut into {count} shards.")
        if not options.save:
            log.warning("Without --save, this shard cannot be merged with the others.")
    return Shard(study.seed, count, index, 0, study.settings.steps)


def wanted_precision(study: ResolvedStudy, options: Options) -> Precision | None:
    """That of the option, or else of the config."""
    if options.precision is None:
        if options.shard and study.settings.precision:
            log.warning(
                "A shard cannot know the precision of the whole, so `precision` is not used: the "
                f"shards share all {study.settings.steps:,} steps."
            )
            return None
        return study.settings.precision
    if options.shard:
        raise InputError("a shard cannot know the precision of the whole. Drop --precision.")
    if not (isinstance(options.precision, numbers.Real) and 0 < options.precision < math.inf):
        raise InputError("--precision must be a positive number, such as 0.01.")
    if not watchable_moments(study.scheme, study.question):
        raise InputError(
            f"--precision {why_unwatchable(study.scheme)} Use {schemes_with('precision')}."
        )
    return options.precision
