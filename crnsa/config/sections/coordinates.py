"""Lay the config's outputs out as numbered coordinates: times, bins, and weighted sets."""

import itertools
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from crnsa import limits
from crnsa.config.schema import Output
from crnsa.errors import SettingError
from crnsa.noise import Array
from crnsa.schemes.question import Label

ALL_OUTPUTS = "all outputs"

Members = dict[int, float]  # of a set of outputs: the weight of each coordinate in it


@dataclass(frozen=True)
class Binning:
    point: int  # the simulated value that is binned
    edges: Array

    def __call__(self, simulated: Array) -> Array:
        """One indicator for each bin, and a last one for a value outside them all.

        Shapes: (point, ...) → (bin + 1, ...).
        """
        values = simulated[self.point]
        outside = len(self.edges) - 1
        bin_numbers = np.searchsorted(self.edges, values, side="right") - 1
        bin_numbers -= values == self.edges[-1]  # the last bin includes its upper edge
        bin_numbers = np.where(bin_numbers < 0, outside, bin_numbers)
        indicators: Array = np.equal.outer(np.arange(outside + 1), bin_numbers)
        return indicators.astype(float)


class Coordinates:
    """First the points that are simulated, then the histogram bins that follow from them."""

    def __init__(self, outputs: Sequence[Output]) -> None:
        _check_size(outputs)
        self.points: list[tuple[int, float]] = []  # the number of an output, and a time
        weights: list[float] = []
        for number, output in enumerate(outputs):
            self.points += [(number, time) for time in output.times]
            weights += _weights(output, number)
        self.labels: list[Label] = [(outputs[number].label, time) for number, time in self.points]
        self.binnings: list[Binning] = []
        self.histograms: dict[str, list[str]] = {}  # the names of each histogram's bins
        sets = self._add_sets(outputs, weights)
        _check_distinct([*self.labels, *sets])
        self.output_sets = {label: np.zeros(len(self.labels)) for label in sets}
        for label, members in sets.items():
            self.output_sets[label][list(members)] = list(members.values())

    def _add_sets(self, outputs: Sequence[Output], weights: list[float]) -> dict[Label, Members]:
        """A set for each time course, one for each histogram, and one for all the outputs."""
        points_by_name = Counter(name for name, _ in self.labels)
        if ALL_OUTPUTS in points_by_name:
            raise SettingError(f'the name "{ALL_OUTPUTS}" is taken. Choose another.', "output")
        sets: dict[Label, Members] = {}
        for point, (number, time) in enumerate(self.points):
            output = outputs[number]
            if points_by_name[output.label] > 1:
                sets.setdefault((output.label, None), {})[point] = weights[point]
            if output.histogram:
                sets[f"{output.label} histogram", time] = self._add_bins(output, point, time)
        is_one_weighted_point = outputs[0].weight and len(self.points) == 1
        if len(outputs) > 1 or is_one_weighted_point:
            sets[ALL_OUTPUTS, None] = dict(enumerate(weights))
        return sets

    def _add_bins(self, output: Output, point: int, time: float) -> Members:
        assert output.histogram
        low, high, bins = output.histogram.low, output.histogram.high, output.histogram.bins
        # Rounded, so that each edge is the number that the bin's name shows.
        edges = [float(f"{edge:.12g}") for edge in np.linspace(low, high, bins + 1)]
        names = []
        for lower, upper in itertools.pairwise(edges):
            bracket = "]" if upper == edges[-1] else ")"
            names.append(f"{output.label} in [{lower:.12g}, {upper:.12g}{bracket}")
        names.append(f"{output.label} outside [{low:.12g}, {high:.12g}]")
        first = len(self.labels)
        self.labels += [(name, time) for name in names]
        self.binnings.append(Binning(point, np.array(edges)))
        self.histograms[f"{output.label} histogram"] = names
        return dict.fromkeys(range(first, first + bins), 1.0)


def _check_size(outputs: Sequence[Output]) -> None:
    size = 0
    for output in outputs:
        indicators = output.histogram.bins + 1 if output.histogram else 0
        size += len(output.times) * (1 + indicators)
    if size > limits.OUTPUT_POINTS:
        message = f"{size:,} output points are past the limit of {limits.OUTPUT_POINTS:,}."
        raise SettingError(message, "output")


def _check_distinct(labels: list[Label]) -> None:
    for (name, time), count in Counter(labels).items():
        if count > 1:
            message = (
                f'the output "{name}" at time {time:g} is asked for twice. Drop or rename one.'
            )
            raise SettingError(message, "output")


def _weights(output: Output, number: int) -> list[float]:
    """One for each of its times."""
    weights, times = output.weight or [1.0], len(output.times)
    if len(weights) == 1:
        return weights * times
    if len(weights) != times:
        message = f"give one `weight`, or one for each of the {times} times."
        raise SettingError(message, "output", number, "weight")
    return weights
