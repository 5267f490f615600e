"""How often does value ± 1.96σ cover the exact value? Every scheme, three models, many seeds.

A σ that crnsa marks as doubtful has been warned about, so the table gives the coverage of the
estimates that were printed calmly, and how many were not.
"""

import argparse
import dataclasses
import logging
from collections import defaultdict
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor

from threadpoolctl import threadpool_limits

from crnsa.config.reading.source import ConfigSource, read_source
from crnsa.runner.blocks import Job
from crnsa.runner.engines.engine_choice import open_engine
from crnsa.runner.preparation import load_study
from crnsa.runner.tally import estimates_of
from crnsa.runner.workers.cores import available_cores
from crnsa.schemes.catalogue import SCHEMES
from validation import closed_forms, references, shapley

STEPS = (300, 5_000)
STEPS_WITHOUT_NOISE = (300, 1_000)
# Further runs, for the cv and the Fano factor. Each moment gets rows of its own.
RATIOS = ["cv", "fano"]
RELATIVE_NOISE = {
    "relative-exact": {"scheme": "polynomial", "simulator": "rtc"},
    "relative-lna": {"scheme": "SQ", "simulator": "lna"},
}
KINDS = {
    "index": ("main", "total", "variance", "output_variance", "noise_total", "shapley"),
    "ratio": ("sobol_main", "sobol_total", "correlation", "sobol_shapley"),
    "linear": ("average", "coefficient"),
    "rest": ("nonlinearity", "approximation_error"),
}


@dataclasses.dataclass
class Count:
    calm: int = 0
    covered: int = 0  # of the calm ones
    warned: int = 0

    def __add__(self, other: "Count") -> "Count":
        return Count(
            self.calm + other.calm, self.covered + other.covered, self.warned + other.warned
        )

    def __str__(self) -> str:
        if not self.calm + self.warned:
            return ""
        coverage = f"{100 * self.covered / self.calm:.1f}" if self.calm >= 100 else "–"
        warned = round(100 * self.warned / (self.calm + self.warned))
        return coverage + f" ({warned}% warned)" * (warned > 0)


Key = tuple[str, str, str | None]  # moment, quantity, parameter


def counts(model: str, scheme: str, steps: int, seeds: Iterable[int]) -> dict[Key, Count]:
    case = shapley.cases()[model] if scheme == "Shapley" else None
    source = ConfigSource(case.config) if case else read_source(references.config(model))
    changes: dict[str, object] = {"scheme": scheme}
    if scheme in RELATIVE_NOISE:
        changes = RELATIVE_NOISE[scheme] | {"moments": RATIOS, "channels": False, "pairs": False}
    elif scheme.endswith("Q"):
        changes["moments"] = ["mean", "variance", "central3"]  # exact values exist for two
    if scheme.startswith("SErr"):
        means = {k: d.mean for k, d in load_study(source).question.parameters.items()}
        fit = references.linear_fit(model, means)
        changes["approximation"] = fit["mean"] if scheme == "SErrE" else fit | {"central3": "0"}
        if scheme == "SErrVar":
            changes["approximation"] = fit
    study = load_study(source.changed(changes))
    analysis, engine = study.analysis(), open_engine(study)
    analysis.scheme.pilot = analysis.run_pilot(engine)
    found: dict[Key, Count] = defaultdict(Count)
    with threadpool_limits(1), ThreadPoolExecutor(available_cores()) as pool:
        for sums in pool.map(lambda s: Job(study, analysis, s).sample(engine, range(steps)), seeds):
            for e in estimates_of(analysis.estimates(sums), study.question.labels, steps):
                record = dataclasses.asdict(e)
                if scheme.startswith("SErr") and e.quantity == "approximation_error":
                    record["quantity"] = "nonlinearity"
                if case:
                    value = case.exact(record)
                elif scheme in RELATIVE_NOISE:
                    value = closed_forms.exact(model).get((e.moment, e.quantity, e.parameter))
                else:
                    value = references.exact(model, record)
                if value is None or e.sigma == 0:  # an exact zero is no test of a σ
                    continue
                count = found[e.moment, e.quantity, e.parameter]
                if e.doubtful or e.value is None:
                    count.warned += 1
                else:
                    count.calm += 1
                    count.covered += abs(references.z_score(record, value)) <= 1.96
    return found


def table(schemes: Iterable[str], seeds: int) -> Iterator[str]:
    yield "| Scheme | Steps | Indices | Ratios | Coefficients | Nonlinearity, error | Lowest |"
    yield "| --- | ---: | --- | --- | --- | --- | --- |"
    for scheme in schemes:
        for steps in STEPS_WITHOUT_NOISE if scheme == "relative-lna" else STEPS:
            # Each model gets seeds of its own, so that their errors are independent.
            found = {
                model: counts(model, scheme, steps, range(i * seeds, (i + 1) * seeds))
                for i, model in enumerate(_models(scheme))
            }
            rows = {scheme: ["mean", "variance"]}
            if scheme in RELATIVE_NOISE:
                how = ", ".join(RELATIVE_NOISE[scheme].values())
                rows = {f"{how}: {moment}": [moment] for moment in RATIOS}
            for name, moments in rows.items():
                yield f"| {' | '.join([name, f'{steps:,}', *_cells(found, moments, seeds)])} |"


def _models(scheme: str) -> Iterable[str]:
    """Those that have exact values for what the scheme gives."""
    if scheme == "Shapley":
        return shapley.cases()
    return closed_forms.NODES if scheme in RELATIVE_NOISE else references.MODELS


def _cells(found: dict[str, dict[Key, Count]], moments: list[str], seeds: int) -> list[str]:
    """The coverage of each kind of quantity over all the models, and the lowest of any one."""
    pooled: dict[str, Count] = defaultdict(Count)
    each: dict[str, Count] = defaultdict(Count)
    for model, of_model in found.items():
        for (moment, quantity, _), count in of_model.items():
            for kind, names in KINDS.items():
                if quantity in names and moment in moments:
                    pooled[kind] += count
                    each[f"{model} {moment} {quantity}"] += count
    tested = {name: c.covered / c.calm for name, c in each.items() if c.calm >= seeds / 2}
    lowest = min(tested, key=lambda name: tested[name], default=None)
    worst = f"{100 * tested[lowest]:.1f}: {lowest}" if lowest else ""
    return [*(str(pooled[kind]) for kind in KINDS), worst]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("schemes", nargs="*", default=[*SCHEMES, *RELATIVE_NOISE])
    parser.add_argument("--seeds", type=int, default=200)
    arguments = parser.parse_args()
    logging.getLogger("crnsa").setLevel(logging.ERROR)
    for line in table(arguments.schemes, arguments.seeds):
        print(line, flush=True)


if __name__ == "__main__":
    main()
