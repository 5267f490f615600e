"""A lock between processes, on a hidden file beside the one that it guards.

The system drops the lock when its process dies, so a killed job never blocks its rerun.
"""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path

from crnsa import files
from crnsa.errors import InputError, log

_ATTEMPTS = 20


@contextlib.contextmanager
def locked(path: Path, name: Path) -> Iterator[None]:
    """`name` is `path` as the user gave it. Raises OSError if its folder cannot be written to."""
    lock = path.with_name(f".{path.name}.lock")
    with contextlib.ExitStack() as leaving, contextlib.ExitStack() as holding:
        for _ in range(_ATTEMPTS):  # not for ever: some network drives cannot tell files apart
            holding.close()
            if _try_lock(lock, name, holding):
                break
        try:
            yield
        finally:
            # While it is held, if the system allows that. Windows removes only a closed file.
            if not remove(lock):
                leaving.callback(remove, lock)


def _try_lock(lock: Path, name: Path, holding: contextlib.ExitStack) -> bool:
    import filelock  # slow to import, and most runs save nothing

    descriptor = os.open(lock, os.O_RDWR | os.O_CREAT, 0o666)
    holding.callback(os.close, descriptor)
    try:
        # Not FileLock, which turns to a marker file where the disk cannot lock. A killed job on
        # another machine would leave that behind.
        is_ours = filelock.lock_descriptor(descriptor, blocking=False)
    except OSError as error:
        log.warning(
            f"The file system cannot lock {name} ({files.reason(error)}). Saving is still "
            "safe: if another process writes to the file, this one stops."
        )
        return True
    if not is_ours:
        raise InputError(f"{name} is in use by another crnsa process.")

    @holding.callback
    def unlock() -> None:  # closing would do, but Windows may take its time
        with contextlib.suppress(OSError):
            filelock.unlock_descriptor(descriptor)

    try:  # its last owner may have removed the file between our opening and locking it
        return os.path.samestat(os.fstat(descriptor), lock.stat())
    except FileNotFoundError:
        return False


def remove(path: Path) -> bool:
    """Whether the file is gone."""
    try:
        path.unlink(missing_ok=True)
    except OSError:
        return False
    return True
