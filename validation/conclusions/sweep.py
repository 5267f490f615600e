"""Run a catalogue's studies under many seeds, and set their shares beside the true ones."""

import argparse
import logging
import multiprocessing
import statistics
import sys
import time
from collections.abc import Iterable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

import yaml

import crnsa
from validation import references
from validation.conclusions import catalogue
from validation.conclusions.catalogue import Case
from validation.conclusions.truths import Share, Shares, read_truths
from validation.public_files import source_of

LARGE_ERROR = 0.1
MOST_SILENTLY_WRONG, MOST_FALSE_ALARMS = 0.02, 0.05  # the targets, as shares of runs
_TRUTHS_ERROR = 0.003  # what the last refinement of the quadrature changed, at most
_STUDIES = references.ROOT / "build" / "conclusions"
_PUBLISHED = references.ROOT / "public" / "published"
_COLUMNS = (
    "Network",
    "Runs",
    "Warn",
    "Worst error",
    "Median bound",
    "Beyond the bound",
    "Silently wrong",
    "CPU seconds",
)


class Outcome(NamedTuple):
    """How one run compares with the truth."""

    warnings: list[str]  # their kinds
    worst_error: float | None
    bounds: list[float]
    is_beyond_bound: bool  # of those stated, by more than the sampling error
    is_silently_wrong: bool
    seconds: float


def judge(result: crnsa.Result, truth: Shares, seconds: float) -> Outcome:
    stated = (result.run.get("audit") or {}).get("bounds") or []
    bounds = {
        (row["output"], row["time"], row["moment"]): row["bound"]
        for row in stated
        if row["bound"] is not None
    }
    rows = {Share(*(row[k] for k in Share._fields)): row for row in result.records()}
    # An undefined share claims nothing.
    printed = {share: rows[share] for share in truth if rows[share]["value"] is not None}
    errors = [
        (abs(row["value"] - truth[share]), bounds.get((share.output, share.time, share.moment)))
        for share, row in printed.items()
    ]
    chance = [3 * (row.get("sigma") or 0) + _TRUTHS_ERROR for row in printed.values()]
    warnings = [found["kind"] for found in result.diagnostics if found["severity"] == "warning"]
    is_wrong = any(error > max(LARGE_ERROR, bound or 0) for error, bound in errors)
    return Outcome(
        warnings=warnings,
        worst_error=max((error for error, _ in errors), default=None),
        bounds=list(bounds.values()),
        is_beyond_bound=any(
            bound is not None and error > bound + slack
            for (error, bound), slack in zip(errors, chance, strict=True)
        ),
        is_silently_wrong=is_wrong and not warnings,
        seconds=seconds,
    )


def run(config: Path, changes: dict[str, Any], truth: Shares) -> Outcome:
    logging.getLogger("crnsa").setLevel(logging.ERROR)
    started = time.process_time()
    result = crnsa.load(config, **changes).run(jobs=1)
    return judge(result, truth, time.process_time() - started)


def write_study(case: Case, folder: Path, published: Path) -> Path | None:
    """A config that `crnsa run` takes too, or None if its public model is missing."""
    study = dict(case.study)
    if case.example:
        example = references.config(case.example)
        study = yaml.safe_load(example.read_text("utf-8")) | study
        study["model"] = str((example.parent / study["model"]).resolve())
    elif case.public:
        if not (published / case.public).is_file():
            print(
                f"Skipping {case.name}: {published} lacks {case.public}, which is "
                f"{source_of(case.public)}. Save it there, or name another folder: "
                "make … PUBLISHED=folder",
                file=sys.stderr,
            )
            return None
        study["model"] = str((published / case.public).resolve())
    else:
        study["model"] = f"{case.name}.ant"
        (folder / study["model"]).write_text(case.antimony, "utf-8")
    config = folder / f"{case.name}.yaml"
    config.write_text(yaml.safe_dump(study, sort_keys=False), "utf-8")
    return config


def _line(cells: Iterable[object]) -> str:
    return f"| {' | '.join(map(str, cells))} |"


def _row(name: str, outcomes: list[Outcome]) -> str:
    errors = [o.worst_error for o in outcomes if o.worst_error is not None]
    bounds = [bound for o in outcomes for bound in o.bounds]
    return _line(
        [
            name,
            len(outcomes),
            sum(bool(o.warnings) for o in outcomes),
            f"{max(errors):.3f}" if errors else "",
            f"{statistics.median(bounds):.3f}" if bounds else "none",
            sum(o.is_beyond_bound for o in outcomes) if errors and bounds else "",
            sum(o.is_silently_wrong for o in outcomes) if errors else "",
            f"{statistics.mean(o.seconds for o in outcomes):.1f}",
        ]
    )


def _details(name: str, seed: int, outcome: Outcome) -> str:
    error = "unknown" if outcome.worst_error is None else f"{outcome.worst_error:.3f}"
    bounds = ", ".join(f"{bound:.3f}" for bound in outcome.bounds) or "none"
    calm = "silently wrong" if outcome.is_silently_wrong else "no warning"
    warnings = ", ".join(outcome.warnings) or calm
    return f"{name}, seed {seed}: error {error}; bounds {bounds}; {warnings}"


def _print_total(what: str, failures: list[bool], target: float) -> bool:
    """Returns whether the target is met."""
    if not failures:
        return True
    share = statistics.mean(failures)
    print(
        f"{what}: {sum(failures)} of {len(failures)} runs, {share:.1%}. "
        f"The target is at most {target:.0%}."
    )
    return share <= target


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    catalogue.add_arguments(parser)
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--first-seed", type=int, default=1)
    parser.add_argument("--processes", type=int, default=2)
    parser.add_argument("--audit", type=int, help="the audit's effort, if not the default")
    parser.add_argument("--published", type=Path, default=_PUBLISHED)
    parser.add_argument("--studies", type=Path, default=_STUDIES, help="where to write them")
    parser.add_argument("--each", action="store_true", help="describe each run, on standard error")
    arguments = parser.parse_args()
    if min(arguments.seeds, arguments.processes) < 1:
        parser.error("--seeds and --processes must be at least 1")
    return arguments


def main() -> None:
    arguments = _arguments()
    cases = catalogue.read_cases(arguments.catalogue, arguments.networks)
    truths = read_truths(arguments.truths)
    if missing := [case.name for case in cases if case.antimony and case.name not in truths]:
        sys.exit(f"{arguments.truths} lacks {', '.join(missing)}. Run `make true-shares`.")
    arguments.studies.mkdir(parents=True, exist_ok=True)
    configs = [(case, write_study(case, arguments.studies, arguments.published)) for case in cases]
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.seeds)
    effort = {} if arguments.audit is None else {"audit": arguments.audit}

    print(_line(_COLUMNS), _line(["---", *["---:"] * (len(_COLUMNS) - 1)]), sep="\n", flush=True)
    silently_wrong, false_alarms = [], []
    pool = ProcessPoolExecutor(arguments.processes, multiprocessing.get_context("spawn"))
    try:
        runs = {
            (case.name, seed): pool.submit(
                run, config, {"seed": seed, **effort}, truths.get(case.name, {})
            )
            for case, config in configs
            if config
            for seed in seeds
        }
        for case in (case for case, config in configs if config):
            outcomes = []
            for seed in seeds:
                outcomes.append(runs[case.name, seed].result())
                if arguments.each:
                    print(_details(case.name, seed, outcomes[-1]), file=sys.stderr)
            print(_row(case.name, outcomes), flush=True)
            if case.should_be_calm:
                false_alarms += [bool(o.warnings) for o in outcomes]
            else:
                silently_wrong += [o.is_silently_wrong for o in outcomes]
    finally:
        pool.shutdown(cancel_futures=True)  # or an interrupt would wait for every run
    print()
    targets_met = [
        _print_total("Silently wrong, on nonlinear networks", silently_wrong, MOST_SILENTLY_WRONG),
        _print_total("Warned, where the approximation holds", false_alarms, MOST_FALSE_ALARMS),
    ]
    sys.exit(0 if all(targets_met) else 1)


if __name__ == "__main__":
    main()
