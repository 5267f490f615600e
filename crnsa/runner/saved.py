"""The saved format: a JSON result, with the running sums under `state`."""

import base64
import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from crnsa.config.fields import validated
from crnsa.config.schema import Config
from crnsa.errors import InputError
from crnsa.noise import Array
from crnsa.result import Outcome, checksum, json_text, outcome_from, read_data
from crnsa.runner.coverage import Share
from crnsa.schemes.base import Pilot
from crnsa.schemes.sums import Moments, Sums, Totals

_ARRAYS = ("mean", "products", "cubes", "fourths")
# These may differ between runs of one study; the hashes stand for the files.
_FREE_KEYS = ("steps", "seed", "model", "max_events")
_HASHES = {"network_sha256": "the model", "approximation_sha256": "the fit under `approximation`"}


@dataclass(frozen=True)
class Saved:
    path: Path
    outcome: Outcome
    shares: list[Share]
    pilot: Pilot
    sums: Sums


def _encode(array: Array) -> dict[str, Any]:
    data = base64.b64encode(np.ascontiguousarray(array, "<f8").tobytes()).decode()
    return {"shape": list(array.shape), "float64": data}


def _decode(data: Mapping[str, Any]) -> Array:
    return np.frombuffer(base64.b64decode(data["float64"]), "<f8").reshape(data["shape"])


def saved_text(outcome: Outcome, shares: list[Share], pilot: Pilot, sums: Sums) -> str:
    data = outcome.as_data()
    data["state"] = {
        "shares": [dataclasses.asdict(share) for share in shares],
        "pilot": pilot,
        "moments": {
            name: {"names": table.names, "count": table.count}
            | {key: _encode(getattr(table, key)) for key in _ARRAYS}
            for name, table in sums.moments.items()
        },
        "totals": {name: _encode(table.values) for name, table in sums.totals.items()},
    }
    return json_text(data | {"checksum": checksum(data)})


def read_saved(path: Path) -> Saved:
    data = read_data(path)  # which has compared the checksum
    if "state" not in data:
        raise InputError(
            f"{path} is a printed result without running sums. Only --save keeps those."
        )
    state = data["state"]
    moments = {
        name: Moments(tuple(t["names"]), t["count"], *(_decode(t[key]) for key in _ARRAYS))
        for name, t in state["moments"].items()
    }
    sums = Sums(moments, {name: Totals(_decode(t)) for name, t in state["totals"].items()})
    shares = [Share(**share) for share in state["shares"]]
    return Saved(path, outcome_from(data, path), shares, state["pilot"], sums)


def difference(first: Mapping[str, Any], second: Mapping[str, Any]) -> str | None:
    """In words, the first thing that makes two results' `run` different studies."""
    # Through the schema, so that keys of a later release take their defaults in both.
    a, b = (validated(Config, run["config"]).as_data() for run in (first, second))
    for config, run in ((a, first), (b, second)):
        config["scheme"] = run["scheme"]
        if "approximation_sha256" in run:
            del config["approximation"]
    if found := _differing(a, b, _FREE_KEYS):
        return found
    if list(a["parameters"]) != list(b["parameters"]):
        return "the order of `parameters` differs"
    return next((f"{v} differs" for k, v in _HASHES.items() if first.get(k) != second.get(k)), None)


def _differing(a: Any, b: Any, ignored: tuple[str, ...] = (), path: str = "") -> str | None:
    if isinstance(a, list) and isinstance(b, list) and len(a) == len(b) == 1:
        return _differing(a[0], b[0], (), path)
    if isinstance(a, dict) and isinstance(b, dict):
        keys = [key for key in a | b if key not in ignored]
        found = (_differing(a.get(k), b.get(k), (), f"{path}.{k}".lstrip(".")) for k in keys)
        return next(filter(None, found), None)
    shown = ["absent" if value is None else str(value)[:120] for value in (a, b)]
    return None if a == b else f"`{path}` is {shown[0]} in one and {shown[1]} in the other"
