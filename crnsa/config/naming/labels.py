"""The labels of a result's rows, and what they stand for, from its config alone."""

import itertools
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from crnsa.config.observable import Observable, common_to
from crnsa.config.reading.fields import validated
from crnsa.config.schema import Output
from crnsa.config.sections.coordinates import Coordinates
from crnsa.errors import InputError, SettingError
from crnsa.network.names import ID, name_of
from crnsa.records import SavedConfig


def names_in_use(
    config: Mapping[str, Any], channels: Iterable[str], shown: Mapping[str, str]
) -> dict[str, str]:
    """The names that a result keeps, so that it can be shown without its model."""
    ids = [*config["parameters"], *channels]
    for output in config["output"]:
        for key in ("species", "formula", "derived", "reaction"):
            ids += ID.findall(output.get(key, ""))
    return {id: name for id in ids if (name := name_of(id, shown)) != id}


class Labels:
    """Says each label of a result for people, with the model's names. No two become one."""

    def __init__(
        self, configs: Sequence[SavedConfig], names: Mapping[str, str], parameters: Iterable[str]
    ) -> None:
        """A comparison has several `configs`. `parameters` is the result's column of that name."""
        self._namesakes: dict[str, dict[float | None, list[Observable]]] = {}
        for each in itertools.chain(*map(_observables, configs)):
            self._namesakes.setdefault(each.label, {}).setdefault(each.time, []).append(each)
        outputs = [output for config in configs for output in config.output]
        self.misfits = [validated(Output, each).label for each in outputs if "misfit" in each]
        # A misfit has a weight of 0 only to keep it out of the sum of all outputs.
        self.is_weighted = any("weight" in each for each in outputs if "misfit" not in each)
        # A comma does not tell a pair, since a group's name may itself hold one.
        self.pairs = {",".join(pair): pair for config in configs for pair in _pairs(config)}
        parameters = set(parameters)
        for config in configs:
            parameters |= {*config.parameters, *config.groups}
        self._chosen = {label for config in configs for label in _chosen_labels(config)}
        with_ids = {id: f"{name} ({id})" for id, name in names.items()}
        for tried in (names, with_ids, {}):  # a name may equal a label of the user's
            self._names = tried
            self.parameters = {label: self._parameter(label) for label in parameters}
            self.outputs = {label: self.over_time(label).shown_label for label in self._namesakes}
            if _is_one_to_one(self.outputs) and _is_one_to_one(self.parameters):
                break

    def output(self, label: str) -> str:
        """An output at any of its times, as in the column `output_name`."""
        return self.outputs.get(label, label)

    def observable(self, label: str, time: float | None) -> Observable:
        """What the rows of this output and time are about. Its `title` suits a sentence."""
        namesakes = self._namesakes.get(label, {}).get(time) or [Observable(name=label)]
        is_whole_course = any(each.is_whole_course for each in namesakes)
        is_steady = any(each.is_steady for each in namesakes)
        named = common_to(namesakes).with_names(self._names)
        return replace(named, time=time, is_steady=is_steady, is_whole_course=is_whole_course)

    def title(self, label: str, time: float | None) -> str:
        return self.observable(label, time).title

    def over_time(self, label: str) -> Observable:
        """What the rows of this output are about at all their times."""
        namesakes = list(itertools.chain(*self._namesakes.get(label, {}).values()))
        return common_to(namesakes or [Observable(name=label)]).with_names(self._names)

    def _parameter(self, label: str) -> str:
        """The user's own stay. The rest are formulas of ids, as `a*b^2` and `a +0.5` are."""
        if label in self.pairs:
            return ",".join(map(self._parameter, self.pairs[label]))
        if label in self._chosen:
            return label
        return ID.sub(lambda id: self._names.get(id[0], id[0]), label)


def _observables(config: SavedConfig) -> list[Observable]:
    """A function's config lists none: its outputs have only their names."""
    if not config.output:
        return []
    try:
        coordinates = Coordinates([validated(Output, x) for x in config.output], config.conditions)
    except SettingError as error:
        raise InputError(
            f"the outputs in the result's config cannot be read: {error.problem}",
            remedy="If a later crnsa wrote it, upgrade.",
        ) from None
    return [*coordinates.observables, *coordinates.sets]


def _pairs(config: SavedConfig) -> Iterable[tuple[str, str]]:
    if not config.pairs:
        return ()
    group_of = {id: group for group, members in config.groups.items() for id in members}
    uncertain = [id for id, entry in config.parameters.items() if isinstance(entry, dict)]
    return itertools.combinations(dict.fromkeys(group_of.get(id, id) for id in uncertain), 2)


def _chosen_labels(config: SavedConfig) -> list[str]:
    """Of groups and interventions, but for those that crnsa made of their members' ids."""
    labelled = list(config.groups.items())
    labelled += [(item["name"], item["shift"]) for item in config.interventions]
    return [label for label, ids in labelled if not set(ID.findall(label)) <= {*ids, "more"}]


def _is_one_to_one(labels: Mapping[str, str]) -> bool:
    return len(set(labels.values())) == len(labels)
