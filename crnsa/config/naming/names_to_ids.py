"""Turn the names that a config uses into the model's ids, before anything else reads it."""

import contextlib
import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from enum import Enum, auto
from typing import Any

from crnsa.config.reading.source import ConfigSource, Location
from crnsa.config.sections.output_names import Mention, OutputNames, word_of
from crnsa.errors import InputError, SettingError, listing, suggest
from crnsa.network.model import Model
from crnsa.network.names import BUILT_IN, DIRECTIONS, ID, WORD, Names, is_built_in, tidy
from crnsa.sbml.config_formulas import parse_formula


class _Holds(Enum):
    SETTABLE = auto()
    SPECIES = auto()
    REACTION = auto()
    FORMULA = auto()


_KEYS, _VALUES = "<keys>", "<values>"
# Every place in a config that holds an id. A list on the way stands for each of its items.
_PLACES = {
    ("parameters", _KEYS): _Holds.SETTABLE,
    ("groups", _VALUES): _Holds.SETTABLE,
    ("correlations", "between"): _Holds.SETTABLE,
    ("interventions", "shift", _KEYS): _Holds.SETTABLE,
    ("interventions", "from", _KEYS): _Holds.SETTABLE,
    ("output", "species"): _Holds.SPECIES,
    ("output", "reaction"): _Holds.REACTION,
    ("output", "formula"): _Holds.FORMULA,
    ("output", "derived"): _Holds.FORMULA,
    ("output", "between"): _Holds.FORMULA,
    **{
        ("conditions", _VALUES, *changes, part): holds
        for changes in (("set",), ("before", "set"), ("doses", "add"), ("doses", "set"))
        for part, holds in ((_KEYS, _Holds.SETTABLE), (_VALUES, _Holds.FORMULA))
    },
    ("approximation",): _Holds.FORMULA,
    ("approximation", _VALUES): _Holds.FORMULA,
    ("split", _KEYS): _Holds.REACTION,
    ("reaction_order",): _Holds.REACTION,
}


def with_ids(
    source: ConfigSource, model: Model, names: Names, outputs: OutputNames
) -> tuple[dict[str, Any], list[str]]:
    """The data of a valid config with an id for each name, and the notices about that.

    A word that is neither is left for the checks that follow. `source` learns the ids' lines.
    """
    resolver = _Resolver(source, model, names, outputs)
    data = source.data
    for steps, holds in _PLACES.items():
        data = resolver.within(data, steps, holds, ())
    return data, list(dict.fromkeys(resolver.notices))


class _Resolver:
    def __init__(
        self, source: ConfigSource, model: Model, names: Names, outputs: OutputNames
    ) -> None:
        self.source, self.model, self.names, self.outputs = source, model, names, outputs
        self.notices: list[str] = []
        self.valid: dict[_Holds, Collection[str]] = {
            _Holds.SETTABLE: {*model.values, *model.species},
            _Holds.SPECIES: model.species,
            _Holds.REACTION: model.reactions,
            _Holds.FORMULA: model.ids,
        }

    def within(self, value: Any, steps: tuple[str, ...], holds: _Holds, at: Location) -> Any:
        if isinstance(value, list | tuple):
            return [self.within(item, steps, holds, (*at, i)) for i, item in enumerate(value)]
        if not steps and isinstance(value, str):
            return self.formula(value, at) if holds is _Holds.FORMULA else self.id(value, holds, at)
        if not steps or not isinstance(value, Mapping):
            return value
        if steps[0] == _KEYS:
            return self.keyed_by_id(value, holds, at)
        return {
            key: self.within(item, steps[1:], holds, (*at, key))
            if steps[0] in (key, _VALUES)
            else item
            for key, item in value.items()
        }

    def keyed_by_id(self, entries: Mapping[str, Any], holds: _Holds, at: Location) -> Any:
        keys: dict[str, str] = {}
        for key in entries:
            id = self.id(key, holds, (*at, key))
            if id in keys:
                raise SettingError(f'"{keys[id]}" and "{key}" are the same. Give one.', *at, key)
            keys[id] = key
            if id != key:
                self.source.alias((*at, key), (*at, id))
        return {id: entries[key] for id, key in keys.items()}

    def id(self, word: str, holds: _Holds, at: Location) -> str:
        valid = self.valid[holds]
        owners = [id for id in self.names.owners(word) if id in valid]
        if word in valid:
            if owners := [id for id in owners if not id.endswith(f".{word}")]:
                self.notices.append(
                    f'"{word}" is read as the id that it is, though it is also the name of '
                    f"{listing(owners)}."
                )
            return word
        if len(owners) > 1:
            described = listing(map(self.described, owners), most=20)
            raise SettingError(f'"{word}" is the name of {described}. Use the id.', *at)
        reaction, _, direction = word.rpartition(".")
        if not owners and holds is _Holds.REACTION and direction in DIRECTIONS:
            return f"{self.id(reaction, holds, at)}.{direction}"
        return owners[0] if owners else word

    def described(self, id: str) -> str:
        if species := self.model.species.get(id):
            home = self.names.shown.get(species.compartment, species.compartment)
            return f'the species "{id}" in {home}'
        if id in self.model.compartments:
            return f'the compartment "{id}"'
        return f'the {"reaction" if id in self.model.reactions else "parameter"} "{id}"'

    def formula(self, text: str, at: Location) -> str:
        """A name that is not one word goes in double quotes, unless it is the whole formula."""
        if at == ("approximation",) and text.lower().endswith(".json"):
            return text
        if not ID.search(text) and at[0] != "approximation" and "formula" not in at:
            return text  # a number
        if self.names.owners(text) and not self.is_arithmetic(text):
            return self.id(text, _Holds.FORMULA, at)
        written = WORD.sub(lambda word: self.word(word, at), text)
        for name in self.unquoted_names(text):
            problem = f'"{name}" is a name in the model, and in a formula needs double quotes'
            if written != text or not self.is_arithmetic(text):
                raise SettingError(
                    f"{problem}, as in formula: '2 * \"{name}\"'. If arithmetic is meant, write it "
                    "with ids.",
                    *at,
                )
            self.notices.append(f"{problem}. Without them, it is read as arithmetic.")
        return written

    def word(self, found: re.Match[str], at: Location) -> str:
        if mention := self.mention(word_of(found), at):
            return self.relabelled(found, mention)
        if (name := found["quoted"]) is not None:
            known = self.valid[_Holds.FORMULA]
            is_name = self.names.owners(name)
            id = self.id(name, _Holds.FORMULA, at)
            if not is_name and id not in known:
                raise SettingError(f'the model has no "{name}". {suggest(name, self.names)}', *at)
            return id
        word = found["bare"]
        if word in BUILT_IN and word not in self.valid[_Holds.FORMULA]:
            if owners := self.names.owners(word):
                self.notices.append(
                    f"In a formula, {word} is the built-in one, though it is also the name of "
                    f"{listing(owners)}."
                )
            return word
        return self.id(word, _Holds.FORMULA, at)

    def mention(self, word: str, at: Location) -> Mention | None:
        """Of an output. The model's own words come first, except in `derived`."""
        is_the_models = word in self.model.ids or self.names.owners(word) or is_built_in(word)
        if at[0] != "output" or (is_the_models and at[-1] != "derived"):
            return None
        return self.outputs.find(word, at[1] if isinstance(at[1], int) else 0)

    def relabelled(self, found: re.Match[str], mention: Mention) -> str:
        """An output without a `name` goes by its subject, which is about to be written in ids."""
        output = self.outputs.outputs[mention.output]
        own = output.observable
        if output.name or output.is_derived or not self.names.owners(own.subject):
            return found[0]
        key = "species" if output.species else "reaction" if output.reaction else "formula"
        id = self.within(own.subject, (), _PLACES["output", key], ("output", mention.output, key))
        label = replace(own, subject=id).label
        return f'"{label}{word_of(found).removeprefix(own.label)}"'

    def is_arithmetic(self, text: str) -> bool:
        """Whether it can be read as a formula of ids and one-word names."""
        words = {*self.valid[_Holds.FORMULA], *filter(self.names.owners, ID.findall(text))}
        with contextlib.suppress(InputError):
            formula = parse_formula(text, words, self.model.functions)
            return {name.rpartition(" ")[2] for name in formula.names("symbol")} <= words
        return False

    def unquoted_names(self, text: str) -> list[str]:
        """Such as that of a complex A-B, which would be read as a difference."""
        bare = tidy(re.sub(r'"[^"]*"', '""', text))
        return [
            name
            for name in self.names
            if name in bare
            and ID.search(name)
            and not ID.fullmatch(name)
            and re.search(rf"(?<![\w.]){re.escape(name)}(?![\w.])", bare)
        ]
