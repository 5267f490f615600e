"""Ordinary Sobol analysis wrapped around the simulator, beside crnsa's, on the toggle switch.

It is Saltelli's design with Jansen's estimators, and with fresh noise in every simulation, as when
a sensitivity library calls a stochastic simulator.
"""

from collections.abc import Iterator

import numpy as np

import crnsa
from crnsa.config.reading.source import read_source
from crnsa.noise import Noise
from crnsa.runner.engines.engine_choice import open_engine
from crnsa.runner.preparation import load_study
from validation import references

SIMULATIONS = 10_000_000  # for each method


def ordinary() -> dict[str, tuple[float, float]]:
    study = load_study(read_source(references.config("gts")))
    engine, d = open_engine(study), len(study.question.names)
    draws = study.analysis().scheme.draws(1, range(SIMULATIONS // (d + 2)))
    pair, keys = draws.parameters(2), draws.noise(d + 2)
    a, b = pair[:, :1], pair[:, 1:]
    mixed = [np.where(np.arange(d)[:, None, None] == k, b, a) for k in range(d)]
    f_a, f_b, *f_mixed = (
        engine(p, Noise(key[None])).ravel() for p, key in zip([a, b, *mixed], keys, strict=True)
    )
    variance = np.var([f_a, f_b])
    return {
        name: (1 - np.mean((f_b - f) ** 2) / 2 / variance, np.mean((f_a - f) ** 2) / 2 / variance)
        for name, f in zip(study.question.names, f_mixed, strict=True)
    }


def table() -> Iterator[str]:
    result = crnsa.load(references.config("gts"), steps=SIMULATIONS // 40).run()
    ours = [result.arrays("sobol_main")[0]] + [
        result.arrays("sobol_total", moment=moment)[0] for moment in ("mean", "variance")
    ]
    yield "| Parameter | Ordinary S1 | Ordinary ST | Mean: main | Mean: total | Variance: total |"
    yield "| --- |" + " ---: |" * 5
    for k, (name, theirs) in enumerate(ordinary().items()):
        yield f"| {name} | {' | '.join(f'{x:.2f}' for x in (*theirs, *(row[k] for row in ours)))} |"


if __name__ == "__main__":
    print(*table(), sep="\n")
