"""How many times fewer simulations `polynomial` needs for the same σ: than SVar, and than it would
with independent steps. `python -m benchmarks.gains CONFIG...` gives the second for any study."""

import argparse
import logging
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

import numpy as np

import crnsa
from benchmarks.measure import Setting, markdown
from crnsa.config.reading.source import read_source
from crnsa.config.study import ResolvedStudy
from crnsa.noise import Array, Noise, Simulate
from crnsa.runner.blocks import Job
from crnsa.runner.engines.engine_choice import open_engine
from crnsa.runner.preparation import load_study
from crnsa.schemes.polynomial.pilot import PilotFit, pilot_batches
from crnsa.schemes.polynomial.polynomial_scheme import Polynomial
from crnsa.schemes.scheme import Pilot
from validation import references

SIMULATIONS = 1_000_000  # for polynomial; SVar gets more, to steady its σ
MODELS = (*references.MODELS, "gene")
MOMENTS = ("mean", "variance")
# Each is measured on the least certain of its estimates, but for the coefficients' median.
MEASURES = {"sobol_total": np.max, "coefficient": np.median, "average": np.max}


def gains(setting: Setting) -> Iterator[str]:
    yield from against_svar()
    yield ""
    configs = {model: references.config(model) for model in MODELS}
    yield from against_independent_steps(configs, ("rtc", "gd"), steps=20_000, seeds=8)


def against_svar() -> Iterator[str]:
    """On the least certain Sobol main index. The pilot's simulations are counted."""

    def costs(model: str, scheme: str, steps: int) -> list[float]:
        options = {"scheme": scheme, "steps": steps, "channels": False}
        result = crnsa.load(references.config(model), **options).run()
        simulations = result.run["simulations"] + result.run["pilot_simulations"]
        worst = (result.arrays("sobol_main", moment=moment)[1].max() for moment in MOMENTS)
        return [sigma**2 * simulations for sigma in worst]

    def row(model: str) -> list[str]:
        pairs = zip(
            costs(model, "SVar", 200_000), costs(model, "polynomial", SIMULATIONS // 8), strict=True
        )
        return [model, *(f"{before / after:.1f}" for before, after in pairs)]

    yield from markdown(("Model", "Mean", "Variance"), map(row, MODELS))


def against_independent_steps(
    configs: Mapping[str, Path], simulators: Iterable[str], steps: int, seeds: int
) -> Iterator[str]:
    """The ratio of σ² after the same steps, for the mean and for the variance. The pilots are
    shown, and not counted."""

    def row(name: str, simulator: str) -> list[str]:
        changes = {"scheme": "polynomial", "simulator": simulator, "moments": list(MOMENTS)}
        changes |= {"channels": False, "pairs": False}
        study = load_study(read_source(configs[name]).changed(changes))
        engine = open_engine(study)
        shared = study.analysis().run_pilot(engine)
        before, after = (
            _variances(study, engine, first_fit, steps, seeds)
            for first_fit in (_independent_pilot(study, engine), shared)
        )
        savings = [
            ", ".join(f"{pick(before[m, x]) / pick(after[m, x]):.2f}" for m in MOMENTS)
            for x, pick in MEASURES.items()
        ]
        return [name, simulator, str(shared["group size"]), f"{shared['simulations']:,}", *savings]

    header = ("Model", "Simulator", "Group", "Pilot", "Total share", "Coefficient", "Average")
    yield from markdown(header, (row(name, x) for x in simulators for name in configs))


def _independent_pilot(study: ResolvedStudy, simulate: Simulate) -> Pilot:
    """That of crnsa 0.1.0, whose steps the scheme still runs when it is given such a pilot."""
    scheme = Polynomial(study.question)
    draws = scheme.draws(0, pilot_batches(len(scheme.families), has_noise=False)[0], "pilot")
    parameters = draws.parameters(1)
    outputs = simulate(parameters, Noise(draws.noise(scheme.simulations)))
    targets = np.concatenate([scheme.replicates.estimate(moment, outputs) for moment in MOMENTS])
    fit = PilotFit.of(
        scheme.families, scheme.max_degree, scheme.max_terms, parameters, targets, False
    )
    return fit.as_data(study.question)


def _variances(
    study: ResolvedStudy, simulate: Simulate, first_fit: Pilot, steps: int, seeds: int
) -> dict[tuple[str, str], Array]:
    """σ² by moment and quantity, added up over the seeds."""
    analysis = study.analysis()
    analysis.scheme.pilot = first_fit
    found: dict[tuple[str, str], Array] = {}
    for seed in range(seeds):
        sums = Job(study, analysis, seed).sample(simulate, range(steps))
        for quantity in analysis.estimates(sums):
            key = quantity.moment, quantity.name
            found[key] = found.get(key, 0) + quantity.estimate.variance
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("configs", nargs="+", type=Path)
    parser.add_argument("--simulator", action="append", choices=("rtc", "gd"))
    parser.add_argument("--steps", type=int, default=20_000)
    parser.add_argument("--seeds", type=int, default=8)
    arguments = parser.parse_args()
    logging.getLogger("crnsa").setLevel(logging.ERROR)
    configs = {path.stem: path for path in arguments.configs}
    simulators = arguments.simulator or ["rtc"]
    for line in against_independent_steps(configs, simulators, arguments.steps, arguments.seeds):
        print(line, flush=True)


if __name__ == "__main__":
    main()
