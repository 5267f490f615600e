"""Measure whole commands, and write the studies that they run."""

import json
import subprocess
import sys
import time
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from crnsa.config.reading.source import read_source
from crnsa.config.study import NetworkStudy
from crnsa.formulas.expression import number, state, symbol
from crnsa.network.network import Network, Reaction, Variable
from crnsa.noise import Array, Noise
from crnsa.runner.blocks import Job
from crnsa.runner.engines.sampling_engine import SamplingEngine
from crnsa.runner.preparation import load_study

CRNSA = [sys.executable, "-m", "crnsa"]


@dataclass(frozen=True)
class Setting:
    peer_python: str
    published: Path
    baseline: Path | None  # a checkout of another version, to run beside this one
    folder: Path  # for scratch files

    def published_file(self, name: str) -> Path:
        return (self.published / name).resolve()


@dataclass(frozen=True)
class Usage:
    cpu: float
    wall: float
    megabytes: float
    output: str

    @property
    def simulations(self) -> int:
        return json.loads(self.output)["run"]["simulations"]


# A child inherits its parent's peak memory, so a small process stands between.
_MEASURE = """
import os, subprocess, sys, time
start = time.perf_counter()
_, status, used = os.wait4(subprocess.Popen(sys.argv[1:]).pid, 0)
print(used.ru_utime + used.ru_stime, time.perf_counter() - start, used.ru_maxrss, file=sys.stderr)
sys.exit(status != 0)
"""


def usage(*command: object, folder: Path | None = None) -> Usage:
    arguments = [sys.executable, "-S", "-c", _MEASURE, *map(str, command)]
    done = subprocess.run(arguments, capture_output=True, encoding="utf-8", cwd=folder)
    if done.returncode:
        sys.exit(f"{command} failed:\n{done.stderr}")
    cpu, wall, peak = map(float, done.stderr.split()[-3:])
    return Usage(cpu, wall, peak / (2**20 if sys.platform == "darwin" else 2**10), done.stdout)


def run(config: Path, *options: object, checkout: Path | None = None) -> Usage:
    """Python imports crnsa from the folder that it starts in, if that is a `checkout`."""
    return usage(*CRNSA, "run", config, "--format", "json", *options, folder=checkout)


def written(folder: Path, name: str, config: dict[str, Any]) -> Path:
    path = folder / f"{name}.yaml"
    path.write_text(json.dumps(config | {"seed": 1}, default=str))
    return path


@dataclass(frozen=True)
class Inside:
    """Where one thread's time goes, after start-up."""

    seconds_a_step: float
    nanoseconds_an_event: float
    lanes_in_use: float
    outside_the_simulator: float


def inside(config: Path, seconds: float = 1.5) -> Inside:
    study: NetworkStudy = load_study(read_source(config))
    engine, analysis, spent = SamplingEngine(study), study.analysis(), []

    def timed(parameters: Array, noise: Noise) -> Array:
        start = time.process_time()
        outputs = engine.simulator(parameters, noise)
        spent.append(time.process_time() - start)
        return outputs

    steps = max(1, round(seconds / engine.seconds() / analysis.simulations))
    start = time.process_time()
    Job(study, analysis, 1).sample(timed, range(steps))
    total, used = time.process_time() - start, engine.simulator.usage
    return Inside(
        total / steps,
        1e9 * sum(spent) / used.events,
        used.events / used.lane_passes,
        1 - sum(spent) / total,
    )


def ring(size: int, parameters: int) -> Network:
    """Each species turns into the next, at one of some rate constants `k0`, `k1`, …"""
    names = [f"X{i}" for i in range(size)]
    reactions = [
        Reaction(name, symbol(f"k{i % parameters}") * state(name), {name: 1}, {name: -1, after: 1})
        for i, (name, after) in enumerate(zip(names, names[1:] + names[:1], strict=True))
    ]
    variables = tuple(Variable(name, number(10), True) for name in names)
    constants = tuple(f"k{i}" for i in range(parameters))
    return Network(constants, variables, tuple(reactions), (), (), (), False)


def say(text: str) -> None:
    """Beside the tables, which alone go to standard output."""
    print(text, file=sys.stderr, flush=True)


def markdown(header: Sequence[str], rows: Iterable[Sequence[object]]) -> Iterator[str]:
    yield f"| {' | '.join(header)} |\n| --- |{' ---: |' * (len(header) - 1)}"
    yield from (f"| {' | '.join(map(str, row))} |" for row in rows)
