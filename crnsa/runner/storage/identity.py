"""Whether two runs are of one study, so that their sums may be joined."""

import math
from collections.abc import Mapping
from typing import Any

from crnsa.config.reading.fields import validated
from crnsa.config.schema import Config
from crnsa.records import StudyRecord
from crnsa.runner.storage.earlier_releases import may_differ_by_processor

# These may differ between runs of one study; the hashes stand for the files.
_FREE_KEYS = ("steps", "seed", "model", "max_events", "audit", "samples", "petab")
_HASHES = {
    "petab_sha256": "a table of the PEtab problem",
    "network_sha256": "the model",
    "approximation_sha256": "the fit under `approximation`",
    "samples_sha256": "the table under `samples`",
}
# A range that was worked out from the model's values has the last digits of its machine.
_SAME_NUMBER = 2e-14


def difference(
    first: StudyRecord, second: StudyRecord, former_hashes: Mapping[str, str] = {}
) -> str | None:
    """In words, the first thing that makes two runs different studies.

    `former_hashes` also count as those of `second`.
    """
    a, b = _comparable_config(first), _comparable_config(second)
    if found := _differing(a, b, _FREE_KEYS):
        return found
    for key in ("parameters", "conditions"):
        if list(a.get(key) or ()) != list(b.get(key) or ()):
            return f"the order of `{key}` differs"
    for key, what in _HASHES.items():
        if getattr(first, key) in (getattr(second, key), former_hashes.get(key, "")):
            continue
        is_same_file = first.model_sha256 == second.model_sha256
        if key != "network_sha256" or not is_same_file:
            return f"{what} differs"
        if not may_differ_by_processor(first, second):
            return "the model's file is the same, but a submodel or the way that it is read differs"
    return None


def _comparable_config(run: StudyRecord) -> dict[str, Any]:
    # Through the schema, so that keys of a later release take their defaults in both.
    config = validated(Config, run.config.as_data()).as_data()
    config["scheme"] = run.scheme
    if run.approximation_sha256:
        del config["approximation"]
    for name, entry in config["parameters"].items():
        if isinstance(entry, dict) and entry["distribution"] == "samples":
            config["parameters"][name] = f"a column of samples on the {entry['scale']} scale"
    return config


def _differing(a: Any, b: Any, ignored: tuple[str, ...] = (), path: str = "") -> str | None:
    if isinstance(a, list) and isinstance(b, list) and len(a) == len(b) == 1:
        return _differing(a[0], b[0], (), path)
    if isinstance(a, dict) and isinstance(b, dict):
        keys = [key for key in a | b if key not in ignored]
        found = (_differing(a.get(k), b.get(k), (), f"{path}.{k}".lstrip(".")) for k in keys)
        return next(filter(None, found), None)
    if isinstance(a, float) and isinstance(b, float) and math.isclose(a, b, rel_tol=_SAME_NUMBER):
        return None
    shown = ["absent" if value is None else str(value)[:120] for value in (a, b)]
    return None if a == b else f"`{path}` is {shown[0]} in one and {shown[1]} in the other"
