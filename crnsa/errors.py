"""The errors that users see, and help with wording them."""

import difflib
import logging
import signal
from collections.abc import Iterable

# Notices are warnings, which Python prints unless told otherwise. News of a run is info.
log = logging.getLogger("crnsa")


class CrnsaError(Exception):
    """A problem that is reported as a message, never as a traceback."""

    exit_status = 1


class InputError(CrnsaError):
    """The config, the model or a saved run cannot be used as given."""

    exit_status = 2


class RunError(CrnsaError):
    """The run began but could not finish."""


class SettingError(InputError):
    """An input error that belongs to one config key; the config reader adds file and line."""

    def __init__(self, message: str, *path: str | int) -> None:
        super().__init__(message)
        self.path = path


class Stopped(BaseException):
    """A signal asked the run to stop. Like KeyboardInterrupt, `except Exception` misses it."""

    def __init__(self, number: int) -> None:
        super().__init__(f"stopped by {signal.Signals(number).name}")
        self.exit_status = 128 + number


def suggest(name: str, valid: Iterable[str]) -> str:
    """Return a sentence that names the nearest valid name, and lists the others if none is near."""
    names = list(valid)
    if not names:
        return "There are none."
    folded = {other.lower(): other for other in reversed(names)}
    near = difflib.get_close_matches(name.lower()[:200], folded, n=1, cutoff=0.5)
    if near:
        return f'Did you mean "{folded[near[0]]}"?'
    return f"Choose from {listing(names, 'or', most=20)}."


def listing(names: Iterable[str], word: str = "and", most: int = 6) -> str:
    """Join names as in prose, cutting a long list short."""
    items = list(names)
    if len(items) > most:
        items = [*items[: most - 1], f"{len(items) - most + 1} more"]
    if len(items) < 2:
        return "".join(items)
    return f"{', '.join(items[:-1])} {word} {items[-1]}"
