"""Run the stochastic cases of the SBML Test Suite under both simulators.

With μ and σ from the suite, √n (mean − μ) / σ must lie in (−3, 3), and √(n/2) (S² / σ² − 1) in
(−5, 5). Thousands of points are tested, so some miss by chance. A miss is reported and the case
is run again under the next seed; it fails if the same point keeps missing.
"""

import argparse
import csv
import logging
import sys
from pathlib import Path

import numpy as np

import crnsa
from validation.public_files import files_in

MEAN_LIMIT, VARIANCE_LIMIT = 3, 5
SEEDS = 3

Point = tuple[str, str, float]  # statistic, variable, time


def misses(model: Path, simulator: str, runs: int, seed: int) -> dict[Point, float]:
    stem = model.name.split("-")[0]
    with (model.parent / f"{stem}-results.csv").open() as file:
        table = [{k.strip(): float(v) for k, v in row.items()} for row in csv.DictReader(file)]
    names = [column.removesuffix("-mean") for column in table[0] if column.endswith("-mean")]
    times = [row["time"] for row in table]
    config = {"model": model, "output": [{"formula": name, "time": times} for name in names]}
    result = crnsa.simulate(config, runs, simulator=simulator, seed=1000 * int(stem) + seed)
    found = {}
    for name in names:
        mu, sd = (np.array([row[f"{name}-{kind}"] for row in table]) for kind in ("mean", "sd"))
        mean, variance = (result.arrays(q, output=name)[0] for q in ("average", "output_variance"))
        scale = np.where(sd > 0, sd, 1e-9)  # a value that cannot vary must be met exactly
        scores = {
            ("mean", MEAN_LIMIT): np.sqrt(runs) * (mean - mu) / scale,
            ("variance", VARIANCE_LIMIT): np.sqrt(runs / 2) * (variance - sd**2) / scale**2,
        }
        for (statistic, limit), z in scores.items():
            found |= {
                (statistic, name, t): x for t, x in zip(times, z, strict=True) if abs(x) >= limit
            }
    return found


def is_within_its_own_error(model: Path, simulator: str, runs: int, points: set[Point]) -> bool:
    """The suite's variance statistic assumes normal counts. Where nearly all runs have died out
    and a few are large, it is far wider than that, so judge by the variance's own σ."""
    stem = model.name.split("-")[0]
    with (model.parent / f"{stem}-results.csv").open() as file:
        table = {float(row["time"]): row for row in csv.DictReader(file)}
    for statistic, name, time in points:
        config = {"model": model, "output": {"formula": name, "time": time}}
        result = crnsa.simulate(config, 20 * runs, simulator=simulator, seed=0)
        variance, sigma = result.arrays("output_variance")
        if statistic == "mean" or abs(variance - float(table[time][f"{name}-sd"]) ** 2) > 4 * sigma:
            return False
    return True


def check(model: Path, simulator: str, runs: int) -> bool:
    label, persistent = f"{model.name[:5]} {simulator:3}", None
    for seed in range(1, SEEDS + 1):
        found = misses(model, simulator, runs, seed)
        if found:
            (statistic, name, time), z = max(found.items(), key=lambda item: abs(item[1]))
            worst = f"worst {z:+.1f}, the {statistic} of {name} at {time:g}"
            print(f"{label} seed {seed}: {len(found)} points miss; {worst}")
        persistent = set(found) if persistent is None else persistent & set(found)
        if not persistent:
            print(f"{label} passes" + f" (no point missed under all {seed} seeds)" * (seed > 1))
            return True
    is_sound = is_within_its_own_error(model, simulator, runs, persistent or set())
    verdict = f"passes: heavy tails, and within 4 of its own σ at {20 * runs:,} runs"
    print(f"{label} {verdict if is_sound else 'FAILS'}")
    return is_sound


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--runs", type=int, default=10_000)
    arguments = parser.parse_args()
    models = files_in(arguments.folder, "DSMTS")
    logging.getLogger("crnsa").setLevel(logging.ERROR)
    passed = [check(m, simulator, arguments.runs) for m in models for simulator in ("rtc", "gd")]
    print(f"conformance: {sum(passed)} passed, {len(passed) - sum(passed)} failed")
    sys.exit(not all(passed))


if __name__ == "__main__":
    main()
