"""Run the deterministic cases of the SBML Test Suite under `simulator: ode`.

A case passes if every value is within its own tolerances: absolute + relative × |expected|. One
that needs what crnsa lacks must be refused by name. Any other outcome is listed, and a case that
runs to wrong values fails the whole.
"""

import argparse
import csv
import logging
import sys
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

import crnsa
from crnsa import limits
from crnsa.noise import Array
from crnsa.runner.workers.cores import available_cores
from crnsa.sbml.reader import read_model
from validation.public_files import files_in

PASSED, WRONG, OTHER = "passed", "WRONG", "refused for another reason"
# What crnsa lacks, by words of its refusal.
LACKING = {
    "algebraic rule": "an algebraic rule",
    "uses delay()": "delay()",
    "marked fast": "a fast reaction",
    "in random order": "random event order",
    "the output": "an output that is infinite or NaN",
}


def settings_of(case: Path) -> dict[str, list[str]]:
    lines = (case / f"{case.name}-settings.txt").read_text().splitlines()
    pairs = (line.split(":") for line in lines if ":" in line)
    return {key: [item.strip() for item in text.split(",") if item.strip()] for key, text in pairs}


def time_courses(model: Path, outputs: list[dict[str, Any]], **changes: Any) -> Iterator[Array]:
    """Of each output under `ode`, in as few runs as the limit on output points allows."""
    size = limits.OUTPUT_POINTS // len(outputs[0]["time"])
    for first in range(0, len(outputs), size):
        some = outputs[first : first + size]
        config = {"model": model, "output": some, "simulator": "ode", "audit": False}
        result = crnsa.simulate(config, 2, jobs=1, **changes)
        yield from (result.arrays("average", output=output["name"])[0] for output in some)


def outcome(case: Path) -> tuple[str, str]:
    """The kind of outcome, and its details."""
    logging.getLogger("crnsa").setLevel(logging.ERROR)
    settings = settings_of(case)
    with (case / f"{case.name}-results.csv").open() as file:
        times, *expected = np.array([row for row in csv.reader(file) if row][1:], float).T
    path = max(case.glob("*-sbml-l*.xml"))
    try:
        species = read_model(path).species
        outputs = []
        for name in settings["variables"]:
            is_concentration = name in settings["concentration"] and name in species
            formula = f"{name} / {species[name].compartment}" if is_concentration else name
            outputs.append({"formula": formula, "name": name, "time": times})
        found = list(time_courses(path, outputs))
    except crnsa.CrnsaError as error:
        message = str(error).replace(str(path), path.name).splitlines()[0]
        kind = next((kind for words, kind in LACKING.items() if words in message), OTHER)
        if kind == LACKING["the output"] and np.isfinite(expected).all():
            kind = OTHER
        return kind, message
    absolute, relative = (float(settings[key][0]) for key in ("absolute", "relative"))
    for name, ours, wanted in zip(settings["variables"], found, expected, strict=True):
        misses = np.flatnonzero(~(abs(ours - wanted) <= absolute + relative * abs(wanted)))
        if len(misses):
            i = misses[0]
            return WRONG, f"{name} at time {times[i]:g} is {ours[i]:.8g}, not {wanted[i]:.8g}"
    return PASSED, ""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("cases", nargs="*", help="numbers such as 00001; by default, all")
    arguments = parser.parse_args()
    cases = [path.parent for path in files_in(arguments.folder, "SEMANTIC")]
    cases = [case for case in cases if case.name in (arguments.cases or [case.name])]
    if not cases:
        sys.exit(f"{arguments.folder} has none of the cases asked for.")
    counts: Counter[str] = Counter()
    with ProcessPoolExecutor(available_cores()) as pool:
        for case, (kind, details) in zip(cases, pool.map(outcome, cases), strict=True):
            counts[kind] += 1
            if kind in (WRONG, OTHER, LACKING["the output"]):
                print(f"{case.name} {kind}: {details}", flush=True)
    for kind in (kind for kind in LACKING.values() if counts[kind]):
        print(f"{counts[kind]} refused for {kind}")
    failed = counts[WRONG] + counts[OTHER]
    print(
        f"semantic: {counts[PASSED]} passed, {failed} failed, "
        f"{len(cases) - counts[PASSED] - failed} skipped"
    )
    sys.exit(failed > 0)


if __name__ == "__main__":
    main()
