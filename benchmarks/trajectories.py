"""What a statistic of the trajectory, or a rate that varies smoothly, adds to an event of GTS."""

import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import libsbml

import crnsa
from benchmarks.measure import Setting, markdown
from crnsa.config.reading.source import read_source
from crnsa.noise import Noise
from crnsa.runner.engines.sampling_engine import SamplingEngine
from crnsa.runner.preparation import load_study
from validation import references

GTS = references.config("gts")
END, SIMULATIONS, ROUNDS = 10, 10_000, 25


def _with_sinusoid(folder: Path) -> Path:
    """U's production swings by half, three times in the run."""
    document = libsbml.readSBMLFromFile(str(references.ROOT / "models/gts.xml"))
    law = document.getModel().getReaction(0).getKineticLaw()
    steady = libsbml.formulaToL3String(law.getMath())
    law.setMath(libsbml.parseL3Formula(f"({steady}) * (1 + 0.5 * sin(2 * time))"))
    libsbml.writeSBMLToFile(document, str(folder / "sinusoid.xml"))
    return folder / "sinusoid.xml"


def _timer(changes: dict[str, Any]) -> Callable[[], float]:
    """Gives the nanoseconds of the simulator for each reaction that fires."""
    study = load_study(read_source(GTS).changed(changes))
    counted = [{"reaction": r, "statistic": "firings", "time": END} for r in study.model.reactions]
    firings = crnsa.simulate(GTS, SIMULATIONS, **changes | {"output": counted}).records()
    events = sum(r["value"] for r in firings if r["quantity"] == "average" and r["time"])
    simulator, draws = (
        SamplingEngine(study).simulator,
        study.analysis().scheme.draws(1, range(SIMULATIONS)),
    )
    parameters, noise = draws.parameters(1), Noise(draws.noise(1))

    def timed() -> float:
        start = time.process_time()
        simulator(parameters, noise)
        return 1e9 * (time.process_time() - start) / SIMULATIONS / events

    return timed


def trajectories(setting: Setting) -> Iterator[str]:
    """The cases take turns, and each keeps its best round."""
    cases: dict[str, dict[str, Any]] = {"The state at the end": {}}
    for statistic in ("max", "integral"):
        cases[f"`{statistic}`"] = {"output": {"species": "U", "statistic": statistic, "time": END}}
    cases["A sinusoidal rate"] = {"model": str(_with_sinusoid(setting.folder))}
    costs: dict[str, list[str]] = {name: [] for name in cases}
    for simulator in ("rtc", "gd"):
        timers = [_timer(changes | {"simulator": simulator}) for changes in cases.values()]
        rounds = [[timed() for timed in timers] for _ in range(ROUNDS)]
        best = list(map(min, zip(*rounds, strict=True)))
        for name, cost in zip(cases, best, strict=True):
            costs[name] += [f"{cost:.1f}", f"{cost / best[0]:.2f}"]
    header = "GTS", "`rtc`, ns an event", "Ratio", "`gd`, ns an event", "Ratio"
    yield from markdown(header, ([name, *cells] for name, cells in costs.items()))
