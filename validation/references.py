"""Look up the figures in reference/."""

import csv
import functools
import math
import re
from pathlib import Path
from typing import Any

ROOT = Path(__file__).parent.parent
MODELS = ("sb", "gts", "mbmd")

Record = dict[str, Any]


def config(name: str) -> Path:
    return ROOT / "configs" / f"{name}.yaml"


@functools.cache
def rows(name: str) -> list[dict[str, str]]:
    with (ROOT / "validation" / "reference" / f"{name}.csv").open() as file:
        return list(csv.DictReader(file))


@functools.cache
def _index(name: str) -> dict[tuple[str, ...], dict[str, str]]:
    return {(r["model"], r["moment"], r["quantity"], r["parameter"]): r for r in rows(name)}


def _find(name: str, model: str, record: Record) -> dict[str, str] | None:
    parameter = re.sub(r"^(K[bd])\d$", r"\g<1>1", record["parameter"] or "")  # MBMD's are alike
    return _index(name).get((model, record["moment"], record["quantity"], parameter))


def exact(model: str, record: Record) -> float | None:
    def whole(moment: str, quantity: str) -> float:
        return float(_index("exact")[model, moment, quantity, ""]["value"])

    if (record["moment"], record["quantity"]) == ("mean", "noise_total"):
        return whole("variance", "average")
    if (record["moment"], record["quantity"]) == ("mean", "output_variance"):
        return whole("variance", "average") + whole("mean", "variance")
    row = _find("exact", model, record)
    return float(row["value"]) if row else None


def thesis(model: str, record: Record) -> tuple[float, float] | None:
    row = _find("thesis-estimates", model, record)
    return (float(row["value"]), float(row["sigma"])) if row else None


def z_score(record: Record, value: float, sigma: float = 0) -> float:
    """The error in σ. A reference value has six digits, which adds an error of its own."""
    return (record["value"] - value) / math.hypot(record["sigma"], sigma, 3e-6 * value, 1e-12)


def linear_fit(model: str, means: dict[str, float]) -> dict[str, str]:
    """The exact best linear approximation of each moment, as formulas for `approximation`."""

    def value(moment: str, quantity: str, name: str | None = None) -> float | None:
        return exact(model, {"moment": moment, "quantity": quantity, "parameter": name})

    return {
        moment: f"{value(moment, 'average')}"
        + "".join(f" + {value(moment, 'slope', k)} * ({k} - {mean})" for k, mean in means.items())
        for moment in ("mean", "variance")
    }
