"""Set `simulator: ode` beside libRoadRunner, far from each model's own parameter values.

Each file is solved at 64 draws, with all its rates loguniform within a factor of 10. Every species
and every variable with a rate rule is compared at 11 times, each value on its own scale, however
small. A solve is wrong if any value is off by 1%. libRoadRunner runs at relative tolerances of
1e-12 and 1e-9, and a value counts only where those two agree to 0.1%.
"""

import argparse
import functools
import hashlib
import json
import logging
import subprocess
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import crnsa
from crnsa.config.schema import Config
from crnsa.formulas.expression import descendants, symbol
from crnsa.guide.planning.rules.parameters import choose_parameters
from crnsa.network.building.build_equations import EquationsBuilder
from crnsa.network.building.builder import BuildOptions
from crnsa.network.model import Model
from crnsa.network.network import DEFAULT_TOLERANCE
from crnsa.noise import Array
from crnsa.runner.engines.solver_engine import FINER
from crnsa.runner.workers.cores import available_cores
from crnsa.sbml.reader import read_model
from crnsa.simulation.continuous.solver import Solver
from crnsa.simulation.failures import SimulationFailure
from validation.public_files import files_in

DRAWS, FOLD = 64, 10
TIMES = np.linspace(0, 100, 11).tolist()
WRONG_BY, REFERENCE_AGREES_TO = 1e-2, 1e-3
MAX_EVENTS = Config.model_fields["max_events"].default

RIGHT = "right"
SEEN = "wrong, and a finer solve shows it"
SILENT = "wrong, and a finer solve does not show it"
FAILS = "fails where the reference succeeds"
NO_REFERENCE = "without a reference"


@dataclass(frozen=True)
class Reference:
    names: list[str]
    values: Array  # (variable, time, draw); NaN where it cannot be trusted
    has_solved: Array  # (draw,)

    @classmethod
    def read(cls, file: Path) -> "Reference":
        with np.load(file) as saved:
            names, (fine, coarse) = saved["names"].tolist(), saved["courses"]
        with np.errstate(invalid="ignore"):
            is_trusted = abs(fine - coarse) < REFERENCE_AGREES_TO * abs(fine)
        has_solved = np.isfinite(fine).all(axis=(0, 1))
        return cls(names, np.where(is_trusted, fine, np.nan), has_solved)


def rates_of(model: Model) -> dict[str, float]:
    """The parameters that `init` would vary, but for exponents."""
    parameters, equations = choose_parameters(model)
    exponents = [node.args[1] for node in descendants(equations.followed) if node.op == "pow"]
    in_exponents = {name for exponent in exponents for name in exponent.names("symbol")}
    return {name: x for name, x in parameters.values.items() if name not in in_exponents}


def drawn(rates: dict[str, float]) -> Array:
    """(parameter, draw)"""
    powers = np.random.default_rng(0).uniform(-1, 1, (len(rates), DRAWS))
    return np.reshape(list(rates.values()), (-1, 1)) * float(FOLD) ** powers


def reference(
    python: str, folder: Path, file: Path, names: list[str], vectors: Array
) -> Reference | None:
    """It is slow, and so is kept in `folder` for the next run."""
    question = {"file": str(file.resolve()), "parameters": names, "times": TIMES}
    text = json.dumps(question | {"vectors": vectors.T.tolist()})
    asked = folder / f"{file.name}-{hashlib.sha256(text.encode()).hexdigest()[:12]}.json"
    answer = asked.with_suffix(".npz")
    if not answer.exists():
        asked.write_text(text)
        script = Path(__file__).with_name("roadrunner_draws.py")
        try:
            subprocess.run([python, script, asked, answer], capture_output=True, timeout=900)
        except subprocess.TimeoutExpired:
            return None
    return Reference.read(answer) if answer.exists() else None


def solved(solver: Solver, vectors: Array, tolerance: float) -> Array:
    """(variable, time, draw), with NaN for a draw that fails."""
    try:
        return solver(vectors, tolerance).reshape(-1, len(TIMES), vectors.shape[1])
    except SimulationFailure:
        if vectors.shape[1] == 1:
            return np.full((len(solver.points) // len(TIMES), len(TIMES), 1), np.nan)
    halves = np.array_split(vectors, 2, axis=1)
    return np.concatenate([solved(solver, half, tolerance) for half in halves], axis=-1)


def relative_errors(values: Array, right: Array) -> Array:
    """0 where `right` is unknown."""
    return np.where(np.isnan(right), 0, abs(values - right) / (abs(right) + 1e-300))


def outcomes(python: str, folder: Path, file: Path) -> tuple[Counter[str], str]:
    """How many draws had each outcome, and the worst value."""
    logging.getLogger("crnsa").setLevel(logging.ERROR)
    try:
        model = read_model(file)
        rates = rates_of(model)
    except crnsa.CrnsaError:
        return Counter({"in a model that crnsa refuses": DRAWS}), ""
    vectors = drawn(rates)
    theirs = reference(python, folder, file, list(rates), vectors)
    if theirs is None or not theirs.names or not theirs.has_solved.any():
        return Counter({NO_REFERENCE: DRAWS}), ""
    builder = EquationsBuilder(model, BuildOptions(list(rates)), with_noise=False)
    points = [(output, time) for output in range(len(theirs.names)) for time in TIMES]
    solver = Solver(builder.build([symbol(name) for name in theirs.names]), points, MAX_EVENTS)
    vectors, right = vectors[:, theirs.has_solved], theirs.values[..., theirs.has_solved]
    ours = solved(solver, vectors, DEFAULT_TOLERANCE)
    has_failed = ~np.isfinite(ours).all(axis=(0, 1))
    errors = np.where(has_failed, 0, relative_errors(ours, right))
    is_wrong = errors.max(axis=(0, 1)) > WRONG_BY
    counts = Counter({NO_REFERENCE: DRAWS - len(is_wrong), FAILS: int(has_failed.sum())})
    counts[RIGHT] = int((~is_wrong & ~has_failed).sum())
    if not is_wrong.any():
        return +counts, ""
    finer = solved(solver, vectors[:, is_wrong], DEFAULT_TOLERANCE * FINER)
    # It shows the fault if it moves some wrong value by a good part of the 1%.
    moves = ~(relative_errors(ours[..., is_wrong], finer) < WRONG_BY / 2) | np.isnan(finer)
    is_seen = (moves & (errors[..., is_wrong] > WRONG_BY)).any(axis=(0, 1))
    counts[SEEN], counts[SILENT] = int(is_seen.sum()), int((~is_seen).sum())
    worst = np.unravel_index(errors.argmax(), errors.shape)
    return +counts, (
        f" {theirs.names[worst[0]]} at time {TIMES[worst[1]]:g} is {ours[worst]:.6g}, "
        f"against {right[worst]:.6g}."
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("only", nargs="*", help="parts of file names; by default, all files")
    parser.add_argument("--peer-python", required=True)
    parser.add_argument("--references", type=Path, default=Path("build/hard-draws"))
    arguments = parser.parse_args()
    files = files_in(arguments.folder, "BIOMODELS")
    files = [file for file in files if any(part in file.name for part in arguments.only or [""])]
    if not files:
        sys.exit(f"{arguments.folder} has none of the files asked for.")
    arguments.references.mkdir(parents=True, exist_ok=True)
    total: Counter[str] = Counter()
    compare = functools.partial(outcomes, arguments.peer_python, arguments.references)
    with ProcessPoolExecutor(available_cores()) as pool:
        for file, (counts, worst) in zip(files, pool.map(compare, files), strict=True):
            total += counts
            if counts[RIGHT] < DRAWS:
                listed = "; ".join(f"{count} {kind}" for kind, count in counts.items())
                print(f"{file.name}: {listed}.{worst}", flush=True)
    print(*(f"{count:,} {kind}" for kind, count in total.most_common()), sep="\n")


if __name__ == "__main__":
    main()
