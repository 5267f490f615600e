"""Lay the config's outputs out as numbered coordinates: times, bins, and weighted sets."""

import itertools
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from crnsa import limits
from crnsa.config.observable import Bin, Observable, common_to
from crnsa.config.schema import Histogram, Output
from crnsa.config.sections.output_names import OutputNames
from crnsa.errors import SettingError
from crnsa.network.experiment import Reading
from crnsa.noise import Array
from crnsa.schemes.question import Label, at_time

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

    def __init__(self, outputs: Sequence[Output], conditions: Iterable[str] | None = None) -> None:
        self.names = OutputNames(outputs, list(conditions or ()))
        reported = [number for number, output in enumerate(outputs) if output.report is not False]
        if not reported:
            raise SettingError("every output has `report: false`, so there is no result.", "output")
        _check_size(self.names, reported)
        self.readings: list[Reading] = []
        self.observables: list[Observable] = []
        weights: list[float] = []
        for number in reported:
            coverage = self.names.coverage(number)
            for condition in coverage.conditions:
                observable = self.observable(number, condition)
                self.readings += [Reading(number, time, condition) for time in coverage.times]
                self.observables += map(observable.at, coverage.times)
                weights += _weights(outputs[number], number, len(coverage.times))
        self.binnings: list[Binning] = []
        self.histograms: dict[str, list[str]] = {}  # the labels of each histogram's bins
        self.sets: dict[Observable, Members] = {}
        self._add_sets(outputs, weights)
        self.labels: list[Label] = [(each.label, each.time) for each in self.observables]
        _check_distinct([*self.labels, *((each.label, each.time) for each in self.sets)])

    @property
    def points(self) -> list[tuple[int, float]]:
        """The number of each reading's output, and its time."""
        return [(output, time) for output, time, _ in self.readings]

    def observable(self, number: int, condition: int) -> Observable:
        """Of any of the config's outputs, without a time."""
        names, output = self.names, self.names.outputs[number]
        coverage, own = names.coverage(number), output.observable
        if output.is_derived:
            own = replace(own, has_one_time=len(coverage.times) == 1)
        if not (coverage.is_for_each or output.condition):
            return own
        has_namesake = len(names.conditions_of(output.label)) > 1
        name = names.conditions[condition]
        return replace(own, condition=name, names_condition=coverage.is_for_each or has_namesake)

    @property
    def output_sets(self) -> dict[Label, Array]:
        """For each set, the weight of every coordinate."""
        weights = np.zeros((len(self.sets), len(self.observables)))
        for row, members in zip(weights, self.sets.values(), strict=True):
            row[list(members)] = list(members.values())
        return {(each.label, each.time): row for each, row in zip(self.sets, weights, strict=True)}

    def _add_sets(self, outputs: Sequence[Output], weights: list[float]) -> None:
        """A set for each time course, one for each histogram, and one for all the outputs."""
        courses: dict[str, list[int]] = {}
        for point, observable in enumerate(self.observables):
            course = courses.setdefault(observable.label, [])
            if not observable.is_steady:
                course.append(point)
        if ALL_OUTPUTS in courses:
            raise SettingError(f'the name "{ALL_OUTPUTS}" is taken. Choose another.', "output")
        for point, (number, _, _) in enumerate(self.readings):
            course = courses[self.observables[point].label]
            if len(course) > 1 and point == course[0]:
                common = common_to([self.observables[each] for each in course])
                self.sets[replace(common, is_whole_course=True)] = {i: weights[i] for i in course}
            if histogram := outputs[number].histogram:
                self._add_bins(histogram, point)
        is_one_weighted_point = outputs[self.readings[0].output].weight and len(weights) == 1
        if (
            len({(output, condition) for output, _, condition in self.readings}) > 1
            or is_one_weighted_point
        ):
            self.sets[Observable(name=ALL_OUTPUTS)] = dict(enumerate(weights))

    def _add_bins(self, histogram: Histogram, point: int) -> None:
        low, high, count = histogram.low, histogram.high, histogram.bins
        # Rounded, so that each edge is the number that the bin's label shows.
        edges = [float(f"{edge:.12g}") for edge in np.linspace(low, high, count + 1)]
        bins = [Bin(lower, upper, upper == edges[-1]) for lower, upper in itertools.pairwise(edges)]
        bins.append(Bin(low, high, includes_high=True, is_outside=True))
        binned, first = self.observables[point], len(self.observables)
        self.observables += [replace(binned, bin=each) for each in bins]
        self.binnings.append(Binning(point, np.array(edges)))
        whole = replace(binned, is_histogram=True)
        self.histograms[whole.label] = [each.label for each in self.observables[first:]]
        self.sets[whole] = dict.fromkeys(range(first, first + count), 1.0)


def _check_size(names: OutputNames, reported: Iterable[int]) -> None:
    size = 0
    for number in reported:
        histogram, coverage = names.outputs[number].histogram, names.coverage(number)
        indicators = histogram.bins + 1 if histogram else 0
        size += len(coverage.times) * len(coverage.conditions) * (1 + indicators)
    if size > limits.OUTPUT_POINTS:
        message = f"{size:,} output points are past the limit of {limits.OUTPUT_POINTS:,}."
        raise SettingError(message, "output")


def _check_distinct(labels: list[Label]) -> None:
    for (name, time), count in Counter(labels).items():
        if count > 1:
            message = f'the output "{name}"{at_time(time)} is asked for twice. Drop or rename one.'
            if time is None:
                message = f'"{name}" at steady state needs a `name` that no other output has.'
            raise SettingError(message, "output")


def _weights(output: Output, number: int, times: int) -> list[float]:
    """One for each of its times."""
    weights = output.weight or [1.0]
    if len(weights) == 1:
        return weights * times
    if len(weights) != times:
        message = f"give one `weight`, or one for each of the {times} times."
        raise SettingError(message, "output", number, "weight")
    return weights
