"""A result for pandas and for xarray, neither of which crnsa needs otherwise."""

import copy
import importlib
import json
import math
from typing import Any

import numpy as np

from crnsa import limits
from crnsa.errors import InputError, MissingPackage, log
from crnsa.result import ResultData

_NUMBERS = ("time", "value", "sigma")
_COLUMNS_OF_VALUES = ("value", "sigma")


def _imported(package: str) -> Any:
    try:
        return importlib.import_module(package)
    except ModuleNotFoundError as error:
        if error.name != package:
            raise
        raise MissingPackage(f"to_{package}()", package) from None


def _repeat_warnings(result: ResultData) -> None:
    """A frame does not show its attributes, and its numbers must not pass for sound."""
    for warning in result.warnings:
        log.warning(warning)


def data_frame(result: ResultData) -> Any:
    pandas = _imported("pandas")
    _repeat_warnings(result)
    frame = pandas.DataFrame(result.records(), columns=[*result.columns, *result.derived_columns])
    frame = frame.astype(dict.fromkeys(_NUMBERS, float))
    frame["doubtful"] = np.array([estimate.doubtful for estimate in result.estimates], bool)
    if result.approximation:  # as in the CSV
        frame["simulator"] = result.run.simulator
    frame.attrs = {"run": copy.deepcopy(result.run_data), "warnings": list(result.warnings)}
    return frame


def dataset(result: ResultData) -> Any:
    xarray = _imported("xarray")
    dimensions = [column for column in result.columns if column not in _COLUMNS_OF_VALUES]
    axes = {dimension: _axis(result, dimension) for dimension in dimensions}
    shape = [len(axis) for axis in axes.values()]
    if math.prod(shape) > limits.DATASET_CELLS:
        raise InputError(
            f"as one array, this result has {math.prod(shape):,} cells, which is past the limit of "
            f"{limits.DATASET_CELLS:,}. Use to_pandas(), or arrays() for one quantity."
        )
    _repeat_warnings(result)
    cells = tuple(
        np.array([axis[getattr(estimate, dimension)] for estimate in result.estimates], int)
        for dimension, axis in axes.items()
    )
    variables = {}
    for name, absent in (("value", np.nan), ("sigma", np.nan), ("doubtful", False)):
        array = np.full(shape, absent)
        array[cells] = np.array([getattr(e, name) for e in result.estimates], array.dtype)
        variables[name] = dimensions, array
    # As text, since netCDF keeps no nested attributes.
    attributes = {"run": json.dumps(result.run_data), "warnings": "\n".join(result.warnings)}
    if result.approximation:
        attributes["approximation"] = result.approximation.name
    return xarray.Dataset(variables, _coordinates(result, axes), attributes)


def _axis(result: ResultData, dimension: str) -> dict[Any, int]:
    """The position of each label. Times rise, and None comes last."""
    labels = dict.fromkeys(getattr(estimate, dimension) for estimate in result.estimates)
    present = [label for label in labels if label is not None]
    if dimension == "time":
        present.sort()
    return {label: i for i, label in enumerate(present + [None] * (None in labels))}


def _coordinates(result: ResultData, axes: dict[str, dict[Any, int]]) -> dict[str, Any]:
    coordinates: dict[str, Any] = {
        dimension: [label or "" for label in axis] for dimension, axis in axes.items()
    }
    coordinates["time"] = np.array(list(axes["time"]), float)
    if result.has_names:
        labels = result.labels
        for dimension, shown in (("output", labels.outputs), ("parameter", labels.parameters)):
            names = [shown.get(label, label or "") for label in axes[dimension]]
            coordinates[f"{dimension}_name"] = dimension, names
    return coordinates
