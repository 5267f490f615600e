"""Set the results of `make tables` beside the exact values and the thesis's figures."""

import json
from collections.abc import Iterator
from pathlib import Path

from crnsa.report.numbers import plus_minus
from validation import references
from validation.references import MODELS, ROOT, Record, z_score


def _estimates(name: str) -> list[Record]:
    return json.loads((ROOT / "build" / "results" / f"{name}.json").read_text())["estimates"]


def _name(model: str, r: Record) -> str:
    return " ".join(filter(None, [model, r["moment"], r["quantity"], r["parameter"]]))


def side_by_side() -> Iterator[str]:
    yield "| Estimate | crnsa | Thesis | Exact |\n| --- | ---: | ---: | ---: |"
    for model in MODELS:
        for r in _estimates(model):
            printed, exact = references.thesis(model, r), references.exact(model, r)
            is_shown = r["quantity"] in ("total", "average", "variance") and exact is not None
            if (
                printed
                and is_shown
                and r["parameter"] not in [f"K{k}{i}" for k in "bd" for i in range(2, 6)]
            ):
                ours = plus_minus(r["value"], r["sigma"])
                yield f"| {_name(model, r)} | {ours} | {plus_minus(*printed)} | {exact:.6g} |"


def main_tables() -> Iterator[str]:
    scores, ratios = {}, {}
    for model in MODELS:
        for r in _estimates(model):
            printed, exact = references.thesis(model, r), references.exact(model, r)
            if exact is not None or printed:
                scores[_name(model, r)] = abs(z_score(r, *(printed if exact is None else [exact])))
            if printed and (r["quantity"], r["parameter"]) != ("nonlinearity", None):
                ratios[_name(model, r)] = r["sigma"] / printed[1]
    for what, found in (("errors in σ", scores), ("σ over the thesis's", ratios)):
        worst = max(found, key=found.__getitem__)
        yield f"Of {len(found)} {what}, the largest is {found[worst]:.2f}: {worst}."


def comparisons() -> Iterator[str]:
    ours = {}
    for model in MODELS:
        for kind in ("indices", "coefficients"):
            name = f"{model}-compare-{kind}"
            per = json.loads((ROOT / f"build/results/{name}.json").read_text())["run"]["per"]
            for r in _estimates(name):
                order = "_reordered" * ("interleaved" in Path(r["config"]).stem)
                key = model, r["scheme"], r["simulator"] + order, r["moment"], r["quantity"]
                ours[*key, r["parameter"] or "", str(per)] = r
    columns = ("model", "scheme", "simulator", "moment", "quantity", "parameter", "simulations")
    scores = {}
    for row in references.rows("thesis-variances"):
        key = tuple(row[column] for column in columns)
        scores[key] = abs(
            z_score(ours[key], float(row["recomputed"]), float(row["recomputed_sigma"]))
        )
    worst = max(scores, key=scores.__getitem__)
    yield (
        f"Of {len(scores)} recomputed variances, {sum(z < 2 for z in scores.values())} are within "
        f"2σ; the largest error is {scores[worst]:.2f}σ: {' '.join(worst[:-1])}."
    )


def errors() -> Iterator[str]:
    for model in MODELS:
        for r in _estimates(f"{model}-error"):
            if r["quantity"] == "approximation_error":
                exact = references.exact(model, r | {"quantity": "nonlinearity"})
                yield f"{_name(model, r)}: {plus_minus(r['value'], r['sigma'])}, exact {exact}"


if __name__ == "__main__":
    print(*side_by_side(), "", *main_tables(), *comparisons(), *errors(), sep="\n")
