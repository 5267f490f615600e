"""Join saved runs of one study."""

import itertools
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

from crnsa.config.question_building import build_question
from crnsa.config.reading.fields import validated
from crnsa.config.schema import Config
from crnsa.config.sections.coordinates import Coordinates
from crnsa.errors import InputError
from crnsa.records import Checks, Run
from crnsa.result import ResultData
from crnsa.runner.storage.earlier_releases import check_same_design, with_any_names
from crnsa.runner.storage.identity import difference
from crnsa.runner.storage.locked_file import LockedFile
from crnsa.runner.storage.saved_run import SavedRun, read_saved, saved_text
from crnsa.runner.storage.shards import Shard, joined
from crnsa.runner.tally import Tally
from crnsa.schemes.analysis import Analysis
from crnsa.schemes.statistics.sums import NO_SUMS

_ROUNDING = 1e-9
_SOLVER_TOLERANCES = 100  # its steps differ between machines and releases, and their errors add up


def merge(paths: Sequence[Path], save: Path | None) -> ResultData:
    if not paths:
        raise InputError("there are no files to merge.")
    with ExitStack() as stack:
        target = stack.enter_context(LockedFile(save)) if save else None
        tally = _merged(paths)
        if target and target.exists:
            _check_replaceable(read_saved(target.name), tally)
        result = tally.result()
        if target:
            target.write(saved_text(result, tally.shards, tally.analysis.scheme.pilot, tally.sums))
        return result


def _merged(paths: Sequence[Path]) -> Tally:
    first, sums = read_saved(paths[0]), NO_SUMS
    config = validated(Config, first.result.run.config.as_data())
    rounding = max(_ROUNDING, _SOLVER_TOLERANCES * config.model_error)
    held: list[tuple[Shard, Path]] = []
    runs = []
    for saved in itertools.chain([first], map(read_saved, paths[1:])):  # one in memory at a time
        _check_same_study(first, saved, rounding)
        if saved.pilot and not first.pilot:  # a time limit stopped the first within its pilot
            first = saved
        _check_no_overlap(saved, held)
        held += [(shard, saved.path) for shard in saved.shards]
        sums = sums.merge(saved.sums)
        runs.append(saved.result.run)
    study = with_any_names(first.result.run.study, runs)
    shards = joined([shard for shard, _ in held])
    return Tally(study, _analysis_of(first, config), shards, sums, _gravest_checks(runs))


def _gravest_checks(runs: Sequence[Run]) -> Checks:
    """Return the checks whose audit objects, or else was asked for the most simulations. Among
    audits of the same effort, one that warns is not outvoted."""

    def weight(run: Run) -> tuple[int, ...]:
        if not (audit := run.audit):
            return ()
        asked = 0 if run.config.audit is True or audit.is_of_0_2 else int(run.config.audit or 0)
        return audit.objects, asked, audit.is_warning, audit.simulations

    checks, tried = max(runs, key=weight).checks, [run.corners for run in runs if run.corners]
    return checks.changed(corners=max(tried, key=lambda x: len(x.rare))) if tried else checks


def _check_same_study(first: SavedRun, saved: SavedRun, rounding: float) -> None:
    if found := difference(first.result.run, saved.result.run):
        raise InputError(f"{first.path} and {saved.path} are different studies: {found}.")
    if any(not (run.pilot or run.result.run.steps) for run in (first, saved)):
        return  # it has no pilot yet, and nothing that rests on one
    check_same_design(first, saved)
    if not _nearly_equal(first.pilot, saved.pilot, rounding):
        raise InputError(f"{first.path} and {saved.path} were made from different pilot fits.")


def _check_no_overlap(saved: SavedRun, held: list[tuple[Shard, Path]]) -> None:
    for shard, (other, path) in itertools.product(saved.shards, held):
        if (step := shard.common_step(other)) is not None:
            raise InputError(
                f"{path} and {saved.path} overlap: both hold step {step + 1:,} of seed "
                f"{shard.seed}, which would be counted twice."
            )


def _analysis_of(saved: SavedRun, config: Config) -> Analysis:
    """From the saved config alone, so that merging needs no model file."""
    run = saved.result.run
    coordinates = Coordinates(config.output, config.conditions)
    question = build_question(config, coordinates.labels, coordinates.output_sets, run.channels)
    analysis = Analysis(run.scheme, question)
    analysis.scheme.pilot = saved.pilot
    return analysis


def _nearly_equal(first: Any, second: Any, rounding: float) -> bool:
    """Equal but for rounding, which differs between machines' linear algebra."""
    if isinstance(first, dict):
        if first.keys() != second.keys():
            return False
        return all(_nearly_equal(first[key], second[key], rounding) for key in first)
    try:
        first_array, second_array = np.array(first, float), np.array(second, float)
    except ValueError:  # ragged, like the terms
        return bool(first == second)
    if first_array.ndim == second_array.ndim == 2:  # a fit ends where its terms become rounding
        width = max(first_array.shape[1], second_array.shape[1])
        first_array, second_array = (
            np.pad(x, [(0, 0), (0, width - x.shape[1])]) for x in (first_array, second_array)
        )
    if first_array.shape != second_array.shape:
        return False
    floor = rounding / 100 * abs(first_array).max()
    return np.allclose(first_array, second_array, rtol=rounding, atol=floor)


def _contains(outer: Shard, inner: Shard) -> bool:
    """Steps are evenly spaced, so the first two and the last stand for all of them."""
    telling_steps = (*inner.finished[:2], *inner.finished[-1:])
    return outer.seed == inner.seed and all(step in outer.finished for step in telling_steps)


def _check_replaceable(existing: SavedRun, tally: Tally) -> None:
    """A rerun script may overwrite its earlier merge, but no finished step may be lost."""

    def is_kept(shard: Shard) -> bool:
        return any(_contains(merged, shard) for merged in tally.shards)

    if difference(existing.result.run, tally.study) or not all(map(is_kept, existing.shards)):
        raise InputError(
            f"{existing.path} holds steps that are not in the files to merge, and would lose them. "
            "Merge it too, or save under another name."
        )
