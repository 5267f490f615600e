"""Run the PEtab test suite, and published problems, under `simulator: ode` at their nominal values.

A case of the suite must give its simulations, χ² and likelihood within its own tolerances, or be
refused by name. A published problem must give the simulated data that comes with it or,
where that is known to be at fault, the likelihood that another tool gives.
"""

import argparse
import csv
import logging
import math
import sys
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import yaml

import crnsa
from crnsa.noise import Array
from validation.public_files import files_in

Row = dict[str, str]

PASSED, WRONG, REFUSED, EXPLAINED = "passed", "WRONG", "refused", "explained"
# What crnsa lacks, by words of its refusal.
LACKING = {"a condition starts at 0": "an experiment that starts at another time than 0"}
TOLERANCE = 1e-4  # of a published value, as a part of the largest of its observable
# Problems whose table of simulations is at fault: how, and the log-likelihood by another tool.
# AMICI's are in its repository, in tests/benchmark-models/benchmark_models.yaml.
FAULTY_TABLES = {
    "Fujita_SciSignal2010": ("is not of its nominal values", "libRoadRunner 2.12", 53.08377),
    "Sneyd_PNAS2002": ("swaps the conditions Ca_dose_response__5 and 6", "AMICI", 319.79178),
    "Zheng_PNAS2012": ("repeats its measurements", "AMICI", 278.33353),
}
LIKELIHOOD_TOLERANCE = 1e-3  # as in the suite


def table(path: Path) -> list[Row]:
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file, delimiter="\t"))


def tables_of(problem: Path, kind: str) -> list[Row]:
    data = yaml.safe_load(problem.read_text("utf-8"))
    data |= data.get("problems", [{}])[0]
    names = data.get(f"{kind}_files") or data[f"{kind}_file"]
    return [row for name in np.atleast_1d(names) for row in table(problem.parent / name)]


def averages(problem: Path, **changes: Any) -> dict[tuple[str, float], float]:
    """By label and time."""
    nominal = {row["parameterId"]: row["nominalValue"] for row in tables_of(problem, "parameter")}
    config = {"petab": problem, "parameters": nominal, "simulator": "ode", "audit": False}
    result = crnsa.simulate(config, 2, jobs=1, tolerance=1e-8, **changes)
    return {
        (row["output"], math.inf if row["time"] is None else row["time"]): row["value"]
        for row in result.records()
        if row["quantity"] == "average"
    }


def misfits(problem: Path) -> tuple[float, float]:
    """χ² and the log-likelihood."""
    outputs = [{"misfit": "chi2"}, {"misfit": "negative_log_likelihood"}]
    chi2, negative = averages(problem, output=outputs).values()
    return chi2, -negative


def labels(row: Row) -> Iterator[str]:
    """That a measurement's output may have, from the most particular."""
    id, condition = row["observableId"], row.get("simulationConditionId") or row.get("experimentId")
    values = "; ".join((row.get("observableParameters") or "").split(";"))
    for name in (f"{id} [{values}]", id):
        yield f"{name} ({condition} after {row.get('preequilibrationConditionId')})"
        yield from (f"{name} ({condition})", name)


def simulated(problem: Path, measurements: list[Row]) -> Array:
    found = averages(problem)
    keys = ([(label, float(row["time"])) for label in labels(row)] for row in measurements)
    return np.array([next(found[key] for key in own if key in found) for own in keys])


def expected(measurements: list[Row], simulations: list[Row]) -> Array:
    """Some published tables are in another order, and others have older ids in the same order."""

    def key(row: Row) -> tuple[Any, ...]:
        condition = row.get("simulationConditionId") or row.get("experimentId")
        id, _, flattened = row["observableId"].partition("__")
        overrides = row.get("observableParameters") if flattened else None
        return id, condition, float(row["time"]), overrides

    by_key = {key(row): row for row in simulations}
    matched = [
        by_key.get(key(row)) or by_key.get((*key(row)[:3], row.get("observableParameters")))
        for row in measurements
    ]
    rows = [row for row in matched if row] if all(matched) else simulations
    assert [float(row["time"]) for row in rows] == [float(row["time"]) for row in measurements]
    return np.array([float(row["simulation"]) for row in rows])


def case_outcome(solution_file: Path) -> tuple[str, str]:
    solution = yaml.safe_load(solution_file.read_text("utf-8"))
    problem = solution_file.with_name(solution_file.name.replace("_solution", ""))
    measurements = tables_of(problem, "measurement")
    wanted = expected(measurements, table(problem.parent / solution["simulation_files"][0]))
    chi2, likelihood = misfits(problem)
    errors = {
        "simulations": abs(simulated(problem, measurements) - wanted).max(),
        "chi2": abs(chi2 - solution["chi2"]),
        "llh": abs(likelihood - solution["llh"]),
    }
    for what, error in errors.items():
        if not error <= solution[f"tol_{what}"]:
            return WRONG, f"{what} off by {error:.3g}"
    return PASSED, ""


def problem_outcome(problem: Path) -> tuple[str, str]:
    measurements = tables_of(problem, "measurement")
    wanted = expected(measurements, table(next(problem.parent.glob("simulat*.tsv"))))
    likelihood = misfits(problem)[1]
    details = f"{len(wanted)} measurements, log-likelihood {likelihood:.4f}"
    ids = np.array([row["observableId"] for row in measurements])
    sizes = [abs(wanted[ids == id]).max() for id in ids]
    error = (abs(simulated(problem, measurements) - wanted) / sizes).max()
    details += f", largest error {error:.1e}"
    if error <= TOLERANCE or problem.parent.name not in FAULTY_TABLES:
        return PASSED if error <= TOLERANCE else WRONG, details
    fault, tool, theirs = FAULTY_TABLES[problem.parent.name]
    details += f". Its table of simulations {fault}; the log-likelihood by {tool} is {theirs}"
    return EXPLAINED if abs(likelihood - theirs) <= LIKELIHOOD_TOLERANCE else WRONG, details


def outcome(path: Path) -> tuple[str, str]:
    try:
        return case_outcome(path) if path.stem.endswith("_solution") else problem_outcome(path)
    except crnsa.CrnsaError as error:
        message = str(error).splitlines()[0]
        lacking = [kind for words, kind in LACKING.items() if words in message]
        return (REFUSED, f"for {lacking[0]}") if lacking else (WRONG, message)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("cases", nargs="*", help="names of folders; by default, all")
    arguments = parser.parse_args()
    logging.getLogger("crnsa").setLevel(logging.ERROR)
    paths = [
        path
        for path in files_in(arguments.folder, "PETAB")
        if path.stem.endswith("_solution") or not list(path.parent.glob("*_solution.yaml"))
        if path.parent.name in (arguments.cases or [path.parent.name])
    ]
    if not paths:
        sys.exit(f"{arguments.folder} has none of the cases asked for.")
    counts: Counter[str] = Counter()
    for path in paths:
        kind, details = outcome(path)
        counts[kind] += 1
        if details:
            print(f"{path.parent.name} {kind}: {details}", flush=True)
    if counts[EXPLAINED]:
        print(
            f"{counts[EXPLAINED]} passed by their likelihood, since their simulations are at fault"
        )
    passed = counts[PASSED] + counts[EXPLAINED]
    print(f"petab: {passed} passed, {counts[WRONG]} failed, {counts[REFUSED]} skipped")
    sys.exit(counts[WRONG] > 0)


if __name__ == "__main__":
    main()
