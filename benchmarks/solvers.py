"""`ode` and `lna` on published models: solves a CPU second beside libRoadRunner's, and the CPU time
of a whole answer. Every parameter that a rate reads is within ±20%."""

import json
import math
from collections.abc import Iterator
from pathlib import Path

import crnsa
from benchmarks import measure
from benchmarks.measure import Setting, markdown
from benchmarks.turns import Peer, PeerFailed
from crnsa.network.building.build import NetworkBuilder
from crnsa.network.building.builder import BuildOptions
from crnsa.sbml.reader import read_model

# name → (file, output, time)
STUDIES = {
    "repressilator": ("BIOMD0000000012_repressilator.xml", "PZ", 500),
    "multistate": ("bng_multistate.xml", "S5", 100),
    "Vilar": ("BIOMD0000000035_vilar.xml", "R", 100),
    "heat shock": ("stochkit_hsr.xml", "S16", 100),
    "apoptosis": ("BIOMD0000000220_albeck_apoptosis.xml", "CPARP", 14_000),
    "multisite2": ("bng_multisite2.xml", "A1P", 10),
    "egfr_net": ("bng_egfr_net.xml", "ShcP", 100),
}
ANSWERED = ("multistate", "multisite2", "heat shock", "egfr_net")
RUN_SECONDS = 20  # of CPU, roughly; three times that for the largest model


def study_config(setting: Setting, name: str, **more: object) -> Path:
    file, output, time = STUDIES[name]
    path = setting.published_file(file)
    builder = NetworkBuilder(read_model(path), BuildOptions())
    builder.build([])
    rates = builder.used - builder.counting - builder.model.compartments
    varied = [k for k, value in builder.model.values.items() if k in rates and value]
    study = {
        "model": path,
        "parameters": {k: {"distribution": "uniform", "spread": 0.2} for k in varied},
        "output": {"formula": output, "time": time},
    }
    return measure.written(setting.folder, "solvers", study | more)


def solvers(setting: Setting) -> Iterator[str]:
    """The whole of `crnsa run` under SVar, with no audit: the same steps under `ode` and `lna`."""

    def row(name: str) -> list[object]:
        file, output, time = STUDIES[name]
        model = {"sbml": str(setting.published / file), "output": output, "time": time}
        (setting.folder / "model.json").write_text(json.dumps(model))
        try:
            with Peer(setting, "roadrunner-ode") as peer:
                peer.take_turn(3)
        except PeerFailed:
            return [name, "libRoadRunner fails"]
        plain = {"model": setting.published / file, "output": {"formula": output, "time": time}}
        value = crnsa.simulate(plain, 2, simulator="ode", audit=False).arrays("average")[0]
        assert math.isclose(value, peer.report["mean"], rel_tol=0.01), (name, value, peer.report)
        config = study_config(setting, name, audit=False)
        species = len(read_model(setting.published / file).species)
        solves_a_step = 2 * (1 + len(json.loads(config.read_text())["parameters"]))
        seconds = RUN_SECONDS * (3 if species > 100 else 1)
        guess = peer.per_second * (4 if species > 50 else 12)  # solves a second
        steps = max(2, round(seconds * guess / solves_a_step))
        ours, theirs = [], []
        for simulator in ("ode", "lna"):
            options = "--simulator", simulator, "--steps", steps
            ours.append(measure.run(config, *options))
            if setting.baseline:
                theirs.append(measure.run(config, *options, checkout=setting.baseline))
        ode, lna = ours
        speed = ode.simulations / ode.cpu
        return [
            name,
            species,
            f"{float(f'{speed:.3g}'):,g}",
            f"{float(format(peer.per_second, '.3g')):,g}",
            f"{speed / peer.per_second:.1f}",
            f"{lna.cpu / ode.cpu:.1f}",
            f"{lna.megabytes:.0f}",
            *(f"{old.cpu / new.cpu:.2f}" for new, old in zip(ours, theirs, strict=False)),
        ]

    header = (
        "Model",
        "Species",
        "`ode`, a second",
        "libRoadRunner",
        "Ratio",
        "`lna` over `ode`",
        "Peak MB",
        *("Speed of `ode` over the baseline's", "Of `lna`") * bool(setting.baseline),
    )
    yield from markdown(header, map(row, STUDIES))


def answers(setting: Setting) -> Iterator[str]:
    """Every share of the mean and of the variance to ± 0.02, with the audit."""

    def row(name: str) -> list[object]:
        config = study_config(setting, name, simulator="lna", scheme="polynomial", steps=10**6)
        whole = measure.run(config, "--precision", 0.02)
        result = json.loads(whole.output)
        run = result["run"]
        worst = max(e["sigma"] for e in result["estimates"] if e["quantity"] == "sobol_total")
        audit = run["audit"]
        scope = f", {audit['shrink']:g} times smaller" if audit["shrink"] > 1 else ""
        scope += f", to time {audit['end']:g}" if audit["end"] else ""
        return [
            name,
            len(run["config"]["parameters"]),
            f"{run['simulations'] + run['pilot_simulations']:,}",
            f"{worst:.4f}",
            f"{whole.cpu:.0f}",
            f"{audit['verdict']} ({audit['simulations']:,}{scope})",
        ]

    header = (
        "Model",
        "Parameters",
        "Solves",
        "Largest σ",
        "CPU seconds",
        "Audit (exact simulations)",
    )
    yield from markdown(header, map(row, ANSWERED))
