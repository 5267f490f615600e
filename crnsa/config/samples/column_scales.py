"""Warn of a column of samples that lies far from the model's own value, as a logarithm would."""

import contextlib
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace

import numpy as np

from crnsa.config.parameters.priors import Sampled
from crnsa.config.samples.sample_table import BASES, SampleTable
from crnsa.config.samples.samples_section import Sampling
from crnsa.errors import InputError
from crnsa.network.building.builder import Builder, BuildOptions
from crnsa.network.model import Model

_FAR = 10  # a column is far from the model's value if its median is off by this factor
_NEAR = 2  # or by this one, if on another scale it would come as near


def with_scale_warning(sampling: Sampling, model: Model, molecules_per_unit: float) -> Sampling:
    """Add a warning about columns that lie far from the model's own values, as logarithms would."""
    if sampling.table is None:
        return sampling
    nominal = Builder(model, BuildOptions(molecules_per_unit=molecules_per_unit)).initial_value
    far = list(_far_columns(sampling.table, sampling.entries, nominal))
    if not far:
        return sampling
    more = f"; and so do {len(far) - 5} more" if len(far) > 5 else ""
    warning = (
        f"The samples lie far from the model's own values: {'; '.join(far[:5])}{more}. Check their "
        "units, and that `scale` says whether they are logarithms, as in samples: "
        "{file: …, scale: log10}."
    )
    return replace(sampling, warnings=[*sampling.warnings, warning])


def _far_columns(
    table: SampleTable, entries: Mapping[str, Sampled], nominal: Callable[[str], float]
) -> Iterator[str]:
    for name, entry in entries.items():
        value = 0.0
        with contextlib.suppress(InputError):  # the model may leave it without a value
            value = nominal(name)
        if name in table.constants:
            low = median = high = table.constants[name]
        else:
            low, median, high = table.marginals[name].quantile(np.array([0.005, 0.5, 0.995]))
        if _is_far(value, low, median, high, entry.scale or "linear"):
            yield f"{name} is {value:.4g} in the model, and {low:.3g} to {high:.3g} in the table"


def _is_far(value: float, low: float, median: float, high: float, scale: str) -> bool:
    """Whether the model's `value` is far from a column that has these quantiles on its `scale`."""
    if value == 0 or not np.isfinite(value):  # which has no size to compare with
        return False
    if low <= value <= high:
        return low < 0 < value  # as the logarithms of a rate near 1 would be
    if median * value <= 0:
        return True
    ends = np.array([low, high])
    with np.errstate(all="ignore"):
        written = np.log(ends) / np.log(BASES[scale]) if scale in BASES else ends
        readings = {"linear": written, "ln": np.exp(written), "log10": 10**written}
        others = [ends for other, ends in readings.items() if other != scale]
        another_fits = any(low / _NEAR <= value <= high * _NEAR for low, high in others)
        return bool(max(median / value, value / median) > (_NEAR if another_fits else _FAR))
