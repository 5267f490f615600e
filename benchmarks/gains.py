"""How many times fewer simulations `polynomial` needs than SVar, for the same σ on the least
certain Sobol main index. The pilot's simulations are counted."""

from collections.abc import Iterator

import crnsa
from benchmarks.measure import Setting, markdown
from validation import references

SIMULATIONS = 1_000_000  # for polynomial; SVar gets more, to steady its σ


def gains(setting: Setting) -> Iterator[str]:
    def costs(model: str, scheme: str, steps: int) -> list[float]:
        options = {"scheme": scheme, "steps": steps, "channels": False}
        result = crnsa.load(references.config(model), **options).run()
        simulations = result.run["simulations"] + result.run["pilot_simulations"]
        worst = (result.arrays("sobol_main", moment=m)[1].max() for m in ("mean", "variance"))
        return [sigma**2 * simulations for sigma in worst]

    def row(model: str) -> list[str]:
        pairs = zip(
            costs(model, "SVar", 200_000), costs(model, "polynomial", SIMULATIONS // 8), strict=True
        )
        return [model, *(f"{before / after:.1f}" for before, after in pairs)]

    yield from markdown(("Model", "Mean", "Variance"), map(row, (*references.MODELS, "gene")))
