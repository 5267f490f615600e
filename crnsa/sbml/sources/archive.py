"""Read files out of a COMBINE archive, or any zip, in memory.

A file inside has the path `archive.omex/folder/model.xml`, as if the archive were a folder.
"""

import contextlib
import gzip
import zipfile
import zlib
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

from crnsa import files, limits
from crnsa.errors import InputError, listing, suggest
from crnsa.sbml.sources.member_names import MemberNames, as_utf8, normalise_name

_SIGNATURES = (b"PK\x03\x04", b"PK\x05\x06")  # the second begins an empty archive
_ENCRYPTED, _UTF8 = 0x1, 0x800  # among an entry's flags
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, ValueError, NotImplementedError)


def holding_archive(path: Path) -> Path | None:
    """The archive that `path` is, or leads into."""
    for candidate in (path, *path.parents):
        with contextlib.suppress(OSError, ValueError):
            if candidate.is_file():  # and so not a pipe, which can be read only once
                with candidate.open("rb") as file:
                    return candidate if file.read(4) in _SIGNATURES else None
    return None


class Archive:
    def __init__(self, path: Path, zipped: zipfile.ZipFile) -> None:
        self.path, self._zipped = path, zipped
        self._entries: dict[str, list[zipfile.ZipInfo]] = defaultdict(list)
        spellings = []
        for entry in zipped.infolist():
            given = normalise_name(entry.filename)
            name = given if entry.flag_bits & _UTF8 else as_utf8(given)
            if not (entry.filename.endswith(("/", "\\")) or name.startswith("__MACOSX/")):
                self._entries[name].append(entry)
                spellings.append((name, given))
        self.names = list(self._entries)
        self.matches = MemberNames(spellings).matches

    def __contains__(self, name: str) -> bool:
        return name in self._entries

    def find(self, name: str) -> str:
        """The archive's own name for a file that may be spelled otherwise."""
        found = self.matches(name) or [name]
        if len(found) > 1:
            raise InputError(
                f'in {self.path}, "{name}" could mean {listing(found, "or")}, whose names differ '
                "only in letter case or encoding. Unpack the one that you mean."
            )
        return found[0]

    def read(self, name: str, limit: int) -> bytes:
        data = self.start_of(name, limit + 1)  # the size that an entry states may be false
        if len(data) > limit:
            raise InputError(f"{self.path / name} is larger than the limit of {limit // 2**20} MB.")
        return data

    def start_of(self, name: str, size: int) -> bytes:
        entry = self._entry(name)
        try:
            with self._zipped.open(entry) as file:
                is_gzipped = file.read(2) == b"\x1f\x8b"
                file.seek(0)
                return (gzip.GzipFile(fileobj=file) if is_gzipped else file).read(size)
        except _DAMAGE as error:
            raise _damage_error(self.path, error) from None

    def has_versions(self, name: str) -> bool:
        """A tool that updates an archive may append a file, and leave the old one in it."""
        return len({entry.CRC for entry in self._entries.get(name, ())}) > 1

    def _entry(self, name: str) -> zipfile.ZipInfo:
        if name not in self:
            raise InputError(f'{self.path} holds no file "{name}". {suggest(name, self.names)}')
        entry = self._entries[name][-1]
        if entry.flag_bits & _ENCRYPTED:
            raise InputError(f"{self.path / name} is encrypted. Pack it without a password.")
        # zipfile expands the other methods a whole block at a time, past any limit.
        if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise InputError(
                f"{self.path / name} is not compressed by deflate. Pack it as an ordinary zip."
            )
        return entry


@contextlib.contextmanager
def open_archive(path: Path) -> Iterator[Archive]:
    if path.stat().st_size > limits.ARCHIVE_BYTES:
        raise InputError(f"{path} is larger than the limit of {limits.ARCHIVE_BYTES // 2**20} MB.")
    try:
        zipped = zipfile.ZipFile(path)
    except _DAMAGE as error:
        raise _damage_error(path, error) from None
    with zipped:
        if len(zipped.infolist()) > limits.ARCHIVE_FILES:
            raise InputError(f"{path} is past the limit of {limits.ARCHIVE_FILES:,} files.")
        yield Archive(path, zipped)


def _damage_error(path: Path, error: Exception) -> InputError:
    return InputError(f"{path} is a damaged archive ({files.reason(error)}). Fetch it again.")
