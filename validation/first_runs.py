"""`crnsa init` and then `crnsa run`, as a newcomer would type them, on a folder of SBML files.

A file is answered if every total share has σ ≤ 0.02 for the mean and 0.05 for the variance, none is
doubtful, the audit has no objection, and the run takes at most 150 CPU seconds. Each file's config
and saved run are kept, to be read.
"""

import argparse
import functools
import json
import os
import subprocess
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from validation.public_files import files_in

PRECISION = {"mean": 0.02, "variance": 0.05}
MOST_SECONDS = 150
ANSWERED, RUNS, REFUSED, FAILS = "answered", "runs", "refused", "fails"


@dataclass(frozen=True)
class FirstRun:
    outcome: str
    details: str
    init_seconds: float
    run_seconds: float = 0


def command(*arguments: str | Path) -> tuple[subprocess.CompletedProcess[str], float]:
    """Also its CPU seconds."""
    before = os.times()
    done = subprocess.run(
        [sys.executable, "-m", "crnsa", *arguments], capture_output=True, encoding="utf-8"
    )
    after = os.times()
    return done, sum(after[2:4]) - sum(before[2:4])


def last_words(done: subprocess.CompletedProcess[str]) -> str:
    return " ".join(done.stderr.rpartition("Error: ")[2].split())[-240:]


def shortfalls(result: dict[str, Any], seconds: float) -> list[str]:
    shares = [
        (row, place in result.get("doubtful", ()))
        for place, row in enumerate(result["estimates"])
        if row["quantity"] in ("sobol_total", "sobol_channel_total")
    ]
    found = []
    if not shares or any(row["sigma"] is None for row, _ in shares):
        found.append("a share is undefined")
    elif (worst := max(row["sigma"] / PRECISION[row["moment"]] for row, _ in shares)) > 1:
        found.append(f"a σ is {worst:.2g} times its target")
    if doubtful := sum(is_doubtful for _, is_doubtful in shares):
        found.append(f"{doubtful} doubtful")
    if result["run"].get("audit", {}).get("is_warning"):
        found.append("the audit objects")
    if seconds > MOST_SECONDS:
        found.append("too slow")
    return found


def first_run(kept: Path, time_limit: str, model: Path) -> FirstRun:
    name = model.name.partition(".")[0]
    config, saved = kept / f"{name}.yaml", kept / f"{name}.json"
    saved.unlink(missing_ok=True)
    init, init_seconds = command("init", model.resolve())
    if init.returncode:
        outcome = FAILS if "Traceback" in init.stderr else REFUSED
        return FirstRun(outcome, last_words(init).rpartition(f"{model.name}: ")[2], init_seconds)
    config.write_text(init.stdout, "utf-8")
    options = ("--jobs", "1", "--time-limit", time_limit, "--save", saved, "--format", "json")
    run, seconds = command("run", config, *options)
    if not run.stdout:
        return FirstRun(FAILS, last_words(run), init_seconds, seconds)
    result, settings = json.loads(run.stdout), yaml.safe_load(init.stdout)
    asked = " and ".join(output.get("statistic", "level") for output in settings["output"])
    faults = shortfalls(result, seconds)
    details = "; ".join([f"{settings['simulator']}, {asked}", *faults])
    return FirstRun(RUNS if faults else ANSWERED, details, init_seconds, seconds)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("only", nargs="*", help="parts of file names; by default, all files")
    parser.add_argument("--keep", type=Path, default=Path("build/first-runs"))
    parser.add_argument("--time-limit", default="3m", help="of each run, on the clock")
    parser.add_argument("--jobs", type=int, default=1, help="files at once")
    arguments = parser.parse_args()
    files = files_in(arguments.folder, "MODELS")
    files = [file for file in files if any(part in file.name for part in arguments.only or [""])]
    arguments.keep.mkdir(parents=True, exist_ok=True)
    counts: Counter[str] = Counter()
    slowest = 0.0
    attempt = functools.partial(first_run, arguments.keep, arguments.time_limit)
    with ProcessPoolExecutor(arguments.jobs) as pool:
        for file, found in zip(files, pool.map(attempt, files), strict=True):
            counts[found.outcome] += 1
            slowest = max(slowest, found.init_seconds)
            seconds = f"init {found.init_seconds:.0f} s, run {found.run_seconds:.0f} s"
            print(f"{file.name}: {found.outcome} ({seconds}). {found.details}", flush=True)
    running = counts[ANSWERED] + counts[RUNS]
    print(
        f"Of {len(files)} files, {running} get a config that runs, and {counts[ANSWERED]} an "
        f"answer. {counts[REFUSED]} are refused, and {counts[FAILS]} fail. The slowest `init` "
        f"takes {slowest:.0f} CPU seconds."
    )


if __name__ == "__main__":
    main()
