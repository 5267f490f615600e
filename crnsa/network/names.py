"""The names that people know a model's parts by, in the place of ids such as `species_1`.

Only ids enter a study. A name is turned into its id as the config is read, and back for people.
"""

import re
from collections import defaultdict
from collections.abc import Container, Iterator, Mapping
from contextlib import contextmanager

from crnsa.errors import CrnsaError
from crnsa.network.model import Model

# An id, or `reaction.local`, or `reaction.forward`; but not the e of 1e-3.
ID = re.compile(r"(?<![\w.])[^\W\d]\w*+(?:\.[^\W\d]\w*+)?+")
WORD = re.compile(rf'"(?P<quoted>[^"]*)"|(?P<bare>{ID.pattern})(?!\s*\()')  # but for a function
BUILT_IN = ("time", "pi", "exponentiale", "avogadro", "true", "false")
NOT_FINITE = ("inf", "infinity", "nan", "notanumber")
DIRECTIONS = ("forward", "backward")  # of a reaction that is split
_LONGEST = 100  # some files hold a whole description in a name
_MENTION = re.compile(
    rf"""
      `[^`\n]*` | [\w.~-]*+(?:/[\w.-]++)++  # config text and paths, which stay as they are
    | "(?P<quoted>[\w.]+)"
    | (?P<moment>\b(?:mean|variance|cv|fano)\ of\ )? (?P<bare>{ID.pattern})
    """,
    re.VERBOSE,
)


def is_built_in(word: str) -> bool:
    """A formula takes these in any letter case."""
    return word.lower() in (*BUILT_IN, *NOT_FINITE)


def tidy(name: str) -> str:
    return " ".join(name.split())


class Names:
    def __init__(self, model: Model) -> None:
        self._ids = model.ids | {event.id for event in model.events}
        self._written = dict(_written_names(model))
        self._owners: dict[str, list[str]] = defaultdict(list)
        for id, name in self._written.items():
            for spelling in dict.fromkeys(_spellings(id, name, self._written)):
                self._owners[spelling].append(id)
        for id in model.values:  # a local id is no name by itself, but it makes one ambiguous
            local = id.partition(".")[2]
            if local in self._owners and id not in self._owners[local]:
                self._owners[local].append(id)
        self.shown = self._distinct()  # id → a name that nothing else has

    def __iter__(self) -> Iterator[str]:
        return iter(self._owners)

    def owners(self, name: str) -> list[str]:
        """The ids of all that have this name."""
        return self._owners.get(tidy(name), [])

    def among(self, ids: Container[str]) -> dict[str, list[str]]:
        """Each name that some of these ids have, with those ids."""
        found = {name: [id for id in self._owners[name] if id in ids] for name in self}
        return {name: owners for name, owners in found.items() if owners}

    def _distinct(self) -> dict[str, str]:
        short = {id: _shortened(name) for id, name in self._written.items()}
        bearers = defaultdict(list)
        for id in self._ids:
            bearers[short.get(id, id)].append(id)
        return {
            id: f"{name} ({id})" if len(bearers[name]) > 1 or name in self._ids else name
            for id, name in short.items()
        }


def _written_names(model: Model) -> Iterator[tuple[str, str]]:
    """Of all that have one. A local parameter's begins with that of its reaction."""
    labels = {id: tidy(label) for id, label in model.labels.items()}
    for id in (*model.values, *model.species, *model.reactions, *(e.id for e in model.events)):
        reaction, dot, local = id.partition(".")
        name = labels.get(id) or local or id
        if dot:
            name = f"{labels.get(reaction) or reaction}.{name}"
        if name != id:
            yield id, name


def _spellings(id: str, name: str, written: Mapping[str, str]) -> Iterator[str]:
    yield name
    reaction, dot, local = id.partition(".")
    if dot:  # either half may be an id, and its own name may stand alone
        reaction_name = written.get(reaction, reaction)
        own_name = name.removeprefix(f"{reaction_name}.")
        yield f"{reaction_name}.{local}"
        if own_name != local:
            yield from (f"{reaction}.{own_name}", own_name)


def _shortened(name: str) -> str:
    return name if len(name) <= _LONGEST else name[: _LONGEST - 1] + "…"


def name_of(id: str, shown: Mapping[str, str]) -> str:
    reaction, _, direction = id.partition(".")
    if id not in shown and direction in DIRECTIONS and reaction in shown:
        return f"{shown[reaction]}.{direction}"
    return shown.get(id, id)


def with_id(id: str, shown: Mapping[str, str]) -> str:
    """For where people look up which id has which name."""
    name = name_of(id, shown)
    return name if name == id or f"({id.partition('.')[0]}" in name else f"{name} ({id})"


def in_formula(text: str, shown: Mapping[str, str]) -> str:
    """With names for its ids. One that could pass for arithmetic, as A-B, is put in quotes."""
    if ID.fullmatch(text):
        return name_of(text, shown)

    def named(id: re.Match[str]) -> str:
        name = name_of(id[0], shown)
        return name if ID.fullmatch(name) else f'"{name}"'

    return ID.sub(named, text)


def explained(message: str, shown: Mapping[str, str]) -> str:
    """A message with the name after the first mention of each id.

    An id may be a word such as `a` or `rate`, so it counts only where it cannot be prose: in
    quotes, with a digit or an underscore in it, or as the subject of a moment.
    """
    seen: set[str] = set()

    def with_name(found: re.Match[str]) -> str:
        id = found["quoted"] or found["bare"] or ""
        is_id = found["quoted"] or found["moment"] or re.search(r"[\d_]", id)
        is_key = message.startswith(": {", found.end())  # of a line to put in the config
        name = name_of(id, shown).replace(f" ({id.partition('.')[0]})", "")
        if not is_id or is_key or name == id or id in seen:
            return found[0]
        seen.add(id)
        is_said = f'"{name}"' in message or f"{found[0]} ({name})" in message
        return found[0] if is_said else f"{found[0]} ({name})"

    return _MENTION.sub(with_name, message) if shown else message


@contextmanager
def explaining(shown: Mapping[str, str]) -> Iterator[None]:
    """Add names to the message of any error."""
    try:
        yield
    except CrnsaError as error:
        error.args = (explained(str(error), shown),)
        error.problem = explained(error.problem, shown)  # for whoever quotes it
        raise
