"""How time and memory grow: with threads, steps, reactions, parameters and outputs."""

import signal
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks import measure
from benchmarks.export import as_sbml
from benchmarks.measure import CRNSA, Setting, markdown
from validation import references

GTS, MBMD = references.config("gts"), references.config("mbmd")
LARGE = "bng_egfr_net.xml"
DEPENDENCIES = (
    "import libsbml, yaml, numpy, click, rich, llvmlite.binding, scipy, pydantic, matplotlib"
)


def _ring(setting: Setting, size: int, parameters: int, time: float, steps: int) -> Path:
    network = measure.ring(size, parameters)
    text = as_sbml(network, dict.fromkeys(network.parameters, 1.0))
    (setting.folder / "ring.xml").write_text(text, encoding="utf-8")
    spread = {name: {"distribution": "uniform", "spread": 0.2} for name in network.parameters}
    config = {"model": "ring.xml", "parameters": spread, "output": {"species": "X0", "time": time}}
    return measure.written(setting.folder, "ring", config | {"steps": steps})


def threads(setting: Setting) -> Iterator[str]:
    def row(name: str, steps: int) -> list[object]:
        one, two = (
            measure.run(references.config(name), "--steps", steps, "--jobs", j) for j in (1, 2)
        )
        return [
            name.upper(),
            f"{one.wall:.1f} s",
            f"{two.wall:.1f} s",
            f"{one.wall / two.wall:.2f}",
        ]

    rows = map(row, references.MODELS, (3_000_000, 250_000, 2_000_000))
    yield from markdown(("Model", "One thread", "Two", "Ratio"), rows)


def rings(setting: Setting) -> Iterator[str]:
    costs = {
        n: measure.inside(_ring(setting, n, 2, 10_000 / n, 2)).nanoseconds_an_event
        for n in (200, 2000)
    }
    rows = [[f"{n:,}", f"{ns:.0f}", f"{ns / costs[200]:.2f}"] for n, ns in costs.items()]
    yield from markdown(("Reactions in a ring", "ns an event", "Ratio"), rows)


def memory(setting: Setting) -> Iterator[str]:
    def row(name: str, config: Path, *options: object) -> list[object]:
        used = measure.run(config, *options)
        return [
            name,
            f"{used.megabytes:.0f}",
            f"{used.cpu:.1f}",
            f"{1e6 * used.cpu / used.simulations:.2f}",
        ]

    def course(points: int) -> Path:
        spread = {"distribution": "uniform", "spread": 0.2}
        config = {
            "model": references.ROOT / "models/gts.xml",
            "parameters": dict.fromkeys(("alpha1", "alpha2", "beta", "gamma"), spread),
            "output": {"species": "U", "time": {"stop": 10, "points": points}},
        }
        return measure.written(setting.folder, "course", config | {"steps": 10_000})

    def rows() -> Iterator[list[object]]:
        for steps in (1_000_000, 10_000_000):
            yield row(f"MBMD, {steps:,} steps", MBMD, "--steps", steps)
        for count in (20, 200):
            yield row(f"Ring of 200, {count} parameters", _ring(setting, 200, count, 0.02, 1500))
        for points in (100, 1000):
            yield row(f"GTS, {points:,} output points", course(points))

    yield from markdown(("Run", "Peak MB", "CPU seconds", "µs a simulation"), rows())


def start(setting: Setting) -> Iterator[str]:
    def least(*command: object) -> float:
        return min(measure.usage(*command).wall for _ in range(7))

    pairs = {
        "`crnsa --help`, against importing click": (["--help"], "import click"),
        "100 steps of GTS, against importing the dependencies": (
            ["run", GTS, "--steps", 100],
            DEPENDENCIES,
        ),
    }
    rows = []
    for name, (arguments, code) in pairs.items():
        ours, base = least(*CRNSA, *arguments), least(sys.executable, "-c", code)
        rows.append([name, f"{ours:.2f} s", f"{base:.2f} s", f"{ours / base:.1f}"])
    large = {"model": setting.published_file(LARGE), "output": {"species": "S9", "time": 1e-4}}
    seconds = least(
        *CRNSA, "simulate", measure.written(setting.folder, "large", large), "--runs", 2
    )
    rows.append(["Two short runs of egfr_net", f"{seconds:.1f} s", "", ""])
    rows.append(
        ["From Ctrl-C to exit, inside a long trajectory", f"{_interrupt(setting):.2f} s", "", ""]
    )
    yield from markdown(("What", "crnsa", "Baseline", "Ratio"), rows)


def _interrupt(setting: Setting) -> float:
    config = {"model": references.ROOT / "models/gts.xml", "output": {"species": "U", "time": 1e12}}
    path = measure.written(setting.folder, "endless", config | {"max_events": 10**17})
    with subprocess.Popen([*CRNSA, "simulate", path], stderr=subprocess.DEVNULL) as process:
        time.sleep(3)
        sent = time.perf_counter()
        process.send_signal(signal.SIGINT)
    return time.perf_counter() - sent
