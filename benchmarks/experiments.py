"""What an experiment costs beside a plain study, in CPU time of the whole `crnsa run`."""

import json
from collections.abc import Iterator
from typing import Any

import yaml

from benchmarks import measure
from benchmarks.measure import Setting, markdown
from benchmarks.solvers import study_config
from validation import references

PUBLISHED = {"multistate": "kon", "multisite2": "kOnR"}  # with the rate that conditions scale
LATE = 1e6  # a safely late time, as one would pick it without knowing the slowest draw
_SECONDS = 2  # of CPU for the steps of the plain study, roughly


def _study(setting: Setting, name: str) -> tuple[dict[str, Any], str]:
    if name in PUBLISHED:
        return json.loads(study_config(setting, name).read_text()), PUBLISHED[name]
    path = references.config("pathway")
    example = yaml.safe_load(path.read_text("utf-8"))
    study = {"model": path.parent / example["model"], "parameters": example["parameters"]}
    return study | {"output": {"formula": "active", "time": 20}}, "ligand"


def _seconds(setting: Setting, study: dict[str, Any], steps: int) -> float:
    config = measure.written(setting.folder, "experiment", study)
    return measure.run(config, "--steps", steps, "--jobs", 1).cpu


def experiments(setting: Setting) -> Iterator[str]:
    """Under SVar, with no audit. The conditions scale one rate by 0.8 to 1.25."""

    def row(name: str, simulator: str) -> list[object]:
        plain, rate = _study(setting, name)
        plain |= {"simulator": simulator} | ({} if simulator == "rtc" else {"audit": False})
        start_up, steps = _seconds(setting, plain, 2), 10
        while (taken := _seconds(setting, plain, steps) - start_up) < _SECONDS / 4:
            steps *= 4
        steps = max(2, round(steps * _SECONDS / taken))

        def seconds(**changes: Any) -> float:
            return _seconds(setting, plain | changes, steps)

        ten = {f"c{n}": {"set": {rate: f"{0.8 + 0.05 * n:.2f} * {rate}"}} for n in range(10)}
        cells = [f"{seconds(conditions=ten) / seconds(conditions={'c4': ten['c4']}):.1f}", ""]
        if simulator != "rtc":
            steady, late = (seconds(output=plain["output"] | {"time": t}) for t in ("steady", LATE))
            cells[1] = f"{steady / late:.2f}"
        return [name, simulator, f"{steps:,}", *cells]

    cases = [(name, simulator) for name in ("pathway", *PUBLISHED) for simulator in ("ode", "lna")]
    header = ["Model", "Simulator", "Steps", "Ten conditions / one", f"Steady / time {LATE:g}"]
    yield from markdown(header, (row(*case) for case in [("pathway", "rtc"), *cases]))
