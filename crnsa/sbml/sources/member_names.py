"""Which file of an archive a name means, where two tools spell it differently."""

import contextlib
import posixpath
import unicodedata
from collections import defaultdict
from collections.abc import Iterable
from urllib.parse import unquote

# How a name was decoded, and how it may have been encoded. zipfile takes a name for code page 437
# unless a flag says UTF-8, but `zip` sets no flag, and Windows writes its own code page.
_MISREADINGS = (("cp437", "utf-8"), ("cp437", "cp850"), ("cp437", "cp1252"), ("cp1252", "utf-8"))


def normalise_name(name: str) -> str:
    """Spell a name one way: tools write `./model.xml`, `/model.xml` and `folder\\model.xml`."""
    return posixpath.normpath(name.strip().replace("\\", "/").lstrip("/"))


def as_utf8(name: str) -> str:
    """A name that zipfile took for code page 437, if it is valid UTF-8."""
    with contextlib.suppress(UnicodeError):
        return name.encode("cp437").decode("utf-8")
    return name


class MemberNames:
    def __init__(self, spellings: Iterable[tuple[str, str]]) -> None:
        """Each file's name as it is shown, and as zipfile gives it."""
        self._exact: set[str] = set()
        self._composed: dict[str, set[str]] = defaultdict(set)
        self._caseless: dict[str, set[str]] = defaultdict(set)
        for name, given in spellings:
            self._exact.add(name)
            for reading in _readings(given):
                self._composed[reading].add(name)
                self._caseless[reading.casefold()].add(name)

    def matches(self, name: str) -> list[str]:
        """The files that fit it most closely: as it is, in another encoding, or in any case."""
        if name in self._exact:
            return [name]
        composed = _composed(name)
        return sorted(self._composed.get(composed) or self._caseless.get(composed.casefold()) or ())


def _readings(name: str) -> set[str]:
    found = {name, normalise_name(unquote(name))}
    for decoded_as, encoded_as in _MISREADINGS:
        with contextlib.suppress(UnicodeError):
            found.add(name.encode(decoded_as).decode(encoded_as))
    return set(map(_composed, found))


def _composed(name: str) -> str:
    """macOS writes é as an e and an accent."""
    return unicodedata.normalize("NFC", name)
