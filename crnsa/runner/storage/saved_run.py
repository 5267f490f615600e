"""The saved format: a JSON result, with the running sums under `state`."""

import base64
import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from crnsa.errors import InputError
from crnsa.noise import Array
from crnsa.result import ResultData, checksum, json_text
from crnsa.runner.storage.result_files import read_data, result_from_data
from crnsa.runner.storage.shards import Shard
from crnsa.schemes.scheme import Pilot
from crnsa.schemes.statistics.sums import CentredSums, Sums

_SHARD_KEYS = ("seed", "shards", "index", "done", "planned")  # the fields of Shard, as saved
_ARRAYS = ("mean", "products", "cubes", "fourths")


@dataclass(frozen=True)
class SavedRun:
    path: Path
    result: ResultData
    shards: list[Shard]
    pilot: Pilot
    sums: Sums


def _encode(array: Array) -> dict[str, Any]:
    data = base64.b64encode(np.ascontiguousarray(array, "<f8").tobytes()).decode()
    return {"shape": list(array.shape), "float64": data}


def _decode(data: Mapping[str, Any]) -> Array:
    return np.frombuffer(base64.b64decode(data["float64"]), "<f8").reshape(data["shape"])


def saved_text(result: ResultData, shards: list[Shard], pilot: Pilot, sums: Sums) -> str:
    data = result.as_data()
    data["state"] = {
        "shares": [
            dict(zip(_SHARD_KEYS, dataclasses.astuple(shard), strict=True)) for shard in shards
        ],
        "pilot": pilot,
        "moments": {
            name: {"names": table.names, "count": table.count}
            | {key: _encode(getattr(table, key)) for key in _ARRAYS}
            for name, table in sums.centred.items()
        },
        "totals": {name: _encode(table) for name, table in sums.plain.items()},
    }
    if sums.missed_effects:
        data["state"]["missed_effects"] = {
            name: flags.tolist() for name, flags in sums.missed_effects.items()
        }
    return json_text(data | {"checksum": checksum(data)})


def read_saved(path: Path) -> SavedRun:
    data = read_data(path)  # which has compared the checksum
    if "state" not in data:
        raise InputError(
            f"{path} is a printed result without running sums. Only --save keeps those."
        )
    state = data["state"]
    centred = {
        name: CentredSums(tuple(t["names"]), t["count"], *(_decode(t[key]) for key in _ARRAYS))
        for name, t in state["moments"].items()
    }
    plain = {name: _decode(t) for name, t in state["totals"].items()}
    missed = {name: np.array(x, bool) for name, x in state.get("missed_effects", {}).items()}
    sums = Sums(centred, plain, missed)
    shards = [Shard(*(shard[key] for key in _SHARD_KEYS)) for shard in state["shares"]]
    return SavedRun(path, result_from_data(data, path), shards, state["pilot"], sums)
