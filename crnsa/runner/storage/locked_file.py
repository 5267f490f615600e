"""The file of a saved run: locked while in use, and replaced atomically.

Some shared disks cannot lock, and on others a lock holds on one machine only. So saving does not
rely on the lock: it replaces only the content that this process found or wrote.
"""

import contextlib
import hashlib
import os
import re
import secrets
import time
from pathlib import Path
from types import TracebackType
from typing import Self

from crnsa import files
from crnsa.errors import InputError, RunError, log
from crnsa.runner.storage.lock import locked, remove

_ATTEMPTS = 5  # at saving while another process does
# Windows replaces no file that is open, and a virus scanner or `crnsa show` may have it a moment.
_WAITS_FOR_A_READER = (0.05, 0.2, 0.75, 2)  # seconds


class FileTaken(RunError):
    """Another process saves to the same file, so this one no longer can."""

    def __init__(self, name: Path) -> None:
        super().__init__(
            f"another process has written to {name} meanwhile. It is left as it is; "
            "give each run its own file."
        )


class LockedFile:
    def __init__(self, path: Path) -> None:
        self.name = path
        self.path = Path(os.path.realpath(path))  # a link's target is what must be replaced
        self._draft = self.path.with_name(f".{self.path.name}.{secrets.token_hex(4)}.tmp")
        self._any_draft = re.compile(rf"\.{re.escape(self.path.name)}\.[0-9a-f]{{8}}\.tmp")

    @property
    def exists(self) -> bool:
        return self.path.exists()

    def __enter__(self) -> Self:
        """Taking the lock also proves that the folder can be written to."""
        if self.name.suffix.lower() in (".csv", ".html", ".tex", ".md", ".txt"):
            log.warning(f"--save writes JSON. For another format, use --format and > {self.name}.")
        with contextlib.ExitStack() as stack:
            try:
                if self.exists and not (self.path.is_file() and os.access(self.path, os.W_OK)):
                    raise InputError(f"cannot save to {self.name}: it is not a writable file.")
                stack.enter_context(locked(self.path, self.name))
                self._known_digest = self._digest()
            except OSError as error:
                raise InputError(f"cannot save to {self.name}: {files.reason(error)}.") from None
            self._release = stack.pop_all()
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, _: TracebackType | None
    ) -> None:
        self._release.close()

    def write(self, text: str) -> None:
        content = text.encode()
        try:
            if not any(self._try_replace_patiently(content) for _ in range(_ATTEMPTS)):
                raise FileTaken(self.name)
        except OSError as error:
            kept = " The earlier file is whole." if self.exists else ""
            if self.exists and isinstance(error, PermissionError):
                kept += " If another program has it open, close it there."
            raise RunError(f"cannot save to {self.name}: {files.reason(error)}.{kept}") from None
        finally:
            remove(self._draft)
        self._known_digest = hashlib.sha256(content).digest()

    def _try_replace_patiently(self, content: bytes) -> bool:
        for seconds in _WAITS_FOR_A_READER:
            with contextlib.suppress(PermissionError):
                return self._try_replace(content)
            time.sleep(seconds)
        return self._try_replace(content)

    def _try_replace(self, content: bytes) -> bool:
        """Write a draft, remove all other drafts, check the file, and rename, in that order.

        Of two processes that save at once, the later one to look for drafts either removes the
        other's before it is renamed, or finds the file changed. They cannot both succeed.
        """
        with self._draft.open("wb") as draft:
            draft.write(content)
            draft.flush()
            os.fsync(draft.fileno())
        self._remove_other_drafts()
        if self._digest() not in (self._known_digest, None):
            raise FileTaken(self.name)
        try:
            if self.exists:
                self._draft.chmod(self.path.stat().st_mode)
            self._draft.replace(self.path)
        except FileNotFoundError:  # another process has removed our draft
            return False
        return True

    def _remove_other_drafts(self) -> None:
        """That also clears away those of killed runs."""
        for path in self.path.parent.glob(".*.tmp"):
            if self._any_draft.fullmatch(path.name) and path != self._draft:
                remove(path)

    def _digest(self) -> bytes | None:
        """Of the content, since a shared disk may cache a file's size and times."""
        try:
            with self.path.open("rb") as file:
                return hashlib.file_digest(file, "sha256").digest()
        except FileNotFoundError:
            return None
