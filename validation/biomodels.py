"""Set `simulator: ode` beside libRoadRunner, on a folder of SBML files.

Every species and every variable with a rate rule is compared at 11 times. They agree if they
differ by under 0.1% of the variable's largest value. libRoadRunner runs at a tolerance of 1e-10.
crnsa runs at its default, and again at 1e-10 if that differs.
"""

import argparse
import functools
import json
import logging
import subprocess
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

import crnsa
from crnsa.runner.workers.cores import available_cores
from validation.public_files import files_in
from validation.semantic import time_courses

POINTS = 11
AGREEMENT = 1e-3
AGREES = "agrees"


def peer_courses(python: str, file: Path, end: float) -> dict[str, list[float]] | None:
    command = [
        python,
        Path(__file__).with_name("roadrunner_courses.py"),
        file,
        str(end),
        str(POINTS),
    ]
    try:
        done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    except subprocess.TimeoutExpired:
        return None
    return None if done.returncode else json.loads(done.stdout.splitlines()[-1])


def outcome(python: str, end: float, file: Path) -> tuple[str, str]:
    """The kind of outcome, and its details."""
    logging.getLogger("crnsa").setLevel(logging.ERROR)
    peer = peer_courses(python, file, end)
    if not peer:
        return "libRoadRunner does not run it", ""
    times, theirs = np.linspace(0, end, POINTS), np.array(list(peer.values()))
    outputs = [{"formula": name, "name": name, "time": times} for name in peer]
    # A variable that stays far below the others is lost in either solver's absolute error.
    scales = abs(theirs).max(axis=1, keepdims=True) + 1e-9 * abs(theirs).max() + 1e-300
    for tolerance, kind in ((1e-6, AGREES), (1e-10, "agrees at a tolerance of 1e-10")):
        try:
            ours = np.array(list(time_courses(file, outputs, tolerance=tolerance)))
        except crnsa.CrnsaError as error:
            return "crnsa does not run it", str(error).replace(str(file), "").splitlines()[0]
        errors = np.nan_to_num(abs(ours - theirs) / scales, nan=np.inf)
        if errors.max() < AGREEMENT:
            return kind, ""
    i, k = np.unravel_index(errors.argmax(), errors.shape)
    return (
        "differs",
        f"{list(peer)[i]} at time {times[k]:g} is {ours[i, k]:.7g}, against {theirs[i, k]:.7g}",
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("only", nargs="*", help="parts of file names; by default, all files")
    parser.add_argument("--peer-python", required=True)
    parser.add_argument("--end", type=float, default=100)
    arguments = parser.parse_args()
    files = files_in(arguments.folder, "BIOMODELS")
    files = [file for file in files if any(part in file.name for part in arguments.only or [""])]
    if not files:
        sys.exit(f"{arguments.folder} has none of the files asked for.")
    counts: Counter[str] = Counter()
    compare = functools.partial(outcome, arguments.peer_python, arguments.end)
    with ProcessPoolExecutor(available_cores()) as pool:
        for file, (kind, details) in zip(files, pool.map(compare, files), strict=True):
            counts[kind] += 1
            if kind != AGREES:
                print(f"{file.name}: {kind}. {details}", flush=True)
    print(*(f"{count} {kind}" for kind, count in counts.most_common()), sep="\n")


if __name__ == "__main__":
    main()
