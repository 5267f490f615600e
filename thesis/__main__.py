"""python -m thesis TABLE FILE…"""

import argparse
import sys
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

import crnsa
from crnsa.config.reading.source import read_source
from crnsa.report.document import Block, Heading, Numeric, Paragraph, Table
from crnsa.report.formats.terminal import text
from crnsa.report.numbers import plus_minus
from crnsa.runner.blocks import Job
from crnsa.runner.engines.engine_choice import open_engine
from crnsa.runner.preparation import load_study

TIMED_SCHEMES = ("SE", "SVar", "C1E", "C2E")
REPEATS = 20


def exact_sb(files: list[Path], steps: int) -> Iterator[Block]:
    """X(t) is C plus a Poisson count with mean t (K1 + K2 + K3), so both moments are linear."""
    question = load_study(read_source(files[0])).question
    t = question.outputs[0][1] or 0
    is_rate = np.array([name != "C" for name in question.names])
    slopes = {"mean": np.where(is_rate, t, 1), "variance": np.where(is_rate, t, 0)}
    yield Heading("Exact values for SB", 1)
    for moment, slope in slopes.items():
        indices = (slope * question.sds) ** 2
        rows = zip(question.names, indices, indices / indices.sum(), slope, strict=True)
        yield Heading(moment.capitalize())
        yield Table(
            ["Parameter", "Main = total", "Sobol index", "Slope"],
            [[name, *(f"{x:.4g}" for x in numbers)] for name, *numbers in rows]
            + [["all", f"{indices.sum():.4g}", "1", ""]],
        )
    parts = ((slopes["mean"] * question.sds) ** 2).sum(), slopes["variance"] @ question.means
    names = ("parameters (main)", "noise (total)", "both")
    yield Heading("Parameters against noise")
    yield Table(
        ["Source", "Index", "Sobol index"],
        [
            [n, f"{x:.4g}", f"{x / sum(parts):.3g}"]
            for n, x in zip(names, [*parts, sum(parts)], strict=True)
        ],
    )


def _by_model(files: list[Path], quantity: str, headings: list[str]) -> Table:
    rows = []
    for path in files:
        result = crnsa.read(path)
        pairs = (result.arrays(quantity, moment=moment) for moment in ("mean", "variance"))
        cells = [Numeric(plus_minus(float(value), float(sigma))) for value, sigma in pairs]
        rows.append([result.run["model_name"], *cells, f"{result.run['steps']:,}"])
    return Table(["Model", *headings, "Steps"], rows)


def averages(files: list[Path], steps: int) -> Iterator[Block]:
    yield Heading("Averages", 1)
    yield _by_model(files, "average", ["Mean", "Variance"])


def errors(files: list[Path], steps: int) -> Iterator[Block]:
    yield Heading("Mean squared error of the linear fits", 1)
    yield _by_model(files, "approximation_error", ["Of the mean", "Of the variance"])


def timings(files: list[Path], steps: int) -> Iterator[Block]:
    yield Heading("Time of the same number of simulations", 1)
    yield Paragraph(
        f"CPU milliseconds for the simulations of {steps:,} SVar steps, with estimators."
    )
    rows = []
    for simulator in ("rtc", "gd"):
        for path in files:
            source = read_source(path).changed({"simulator": simulator})
            studies = {s: load_study(source.changed({"scheme": s})) for s in TIMED_SCHEMES}
            simulations = steps * studies["SVar"].analysis().simulations
            engine, cells = open_engine(studies["SVar"]), []
            for study in studies.values():
                analysis = study.analysis()
                analysis.scheme.pilot, clock = (
                    analysis.scheme.run_pilot(engine),
                    [time.process_time()],
                )
                for seed in range(REPEATS):
                    Job(study, analysis, seed).sample(
                        engine, range(simulations // analysis.simulations)
                    )
                    clock.append(time.process_time())
                times = 1000 * np.diff(clock)
                cells.append(Numeric(plus_minus(times.mean(), times.std(ddof=1) / REPEATS**0.5)))
            rows.append([f"{path.stem} {simulator}", *cells])
    yield Table(["Model", *TIMED_SCHEMES], rows)


TABLES = {table.__name__: table for table in (exact_sb, averages, errors, timings)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", choices=TABLES)
    parser.add_argument("files", nargs="+", type=Path)
    parser.add_argument("--steps", type=lambda x: min(int(float(x)), 500), default=500)
    arguments = parser.parse_args()
    threadpool_limits(1)  # as in a run
    sys.stdout.buffer.write(
        text(TABLES[arguments.table](arguments.files, arguments.steps)).encode()
    )
