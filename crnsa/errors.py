"""The errors that users see, and help with wording them."""

import itertools
import logging
import re
import signal
from collections.abc import Iterable

# Notices are warnings, which Python prints unless told otherwise. News of a run is info.
log = logging.getLogger("crnsa")


class CrnsaError(Exception):
    """A problem that the command line reports as a message, never as a traceback.

    The message is "`place`: `problem` `remedy`", and each argument is kept as an attribute. Code
    that only quotes the problem, where the remedy would not apply, takes that part.

    Parameters
    ----------
    problem : str
        What is wrong.
    remedy : str, optional
        The way out, unless `problem` holds it.
    place : str, optional
        Such as a file and a line.
    details : str, optional
        They follow on a line of their own.

    Examples
    --------
    >>> import crnsa
    >>> print(crnsa.CrnsaError("it is empty.", remedy="Add a row.", place="samples.csv"))
    samples.csv: it is empty. Add a row.
    """

    exit_status = 1

    def __init__(
        self, *problem: object, remedy: str = "", place: str = "", details: str = ""
    ) -> None:
        super().__init__(*problem)  # as any exception takes them
        self.problem, self.remedy, self.place, self.details = str(self), remedy, place, details
        if remedy or place or details:
            message = " ".join(filter(None, [place and f"{place}:", self.problem, remedy]))
            self.args = (f"{message}\n{details}" if details else message,)


class InputError(CrnsaError):
    """The config, the model or a saved run cannot be used as given.

    Its arguments are those of `CrnsaError`.

    Examples
    --------
    >>> import crnsa
    >>> try:
    ...     crnsa.load({"model": "model.xml"})
    ... except crnsa.InputError as error:
    ...     print(error.problem)
    `output` is missing.
    """

    exit_status = 2


class RunError(CrnsaError):
    """The run began but could not finish.

    Its arguments are those of `CrnsaError`.

    Examples
    --------
    With the files that `crnsa example sb` writes:

    >>> import crnsa
    >>> try:
    ...     crnsa.load("sb.yaml", max_events=10).run()
    ... except crnsa.RunError as error:
    ...     print("max_events" in str(error))
    True
    """


class SettingError(InputError):
    """An input error that belongs to one config key; the config reader adds file and line."""

    def __init__(self, problem: str, *path: str | int, remedy: str = "") -> None:
        super().__init__(problem, remedy=remedy)
        self.path = path


class MissingPackage(InputError, ImportError):
    """An optional package is needed. Each has an extra of its own name."""

    def __init__(self, purpose: str, package: str) -> None:
        super().__init__(
            f"{purpose} needs the package {package}. Install it with `pip install {package}`, or "
            f"as the extra crnsa[{package}]."
        )


class Stopped(BaseException):
    """A signal asked the run to stop. Like KeyboardInterrupt, `except Exception` misses it."""

    def __init__(self, number: int) -> None:
        super().__init__(f"stopped by {signal.Signals(number).name}")
        self.exit_status = 128 + number


def suggest(name: str, valid: Iterable[str]) -> str:
    """Return a sentence that offers what `name` may be a slip for, or else lists the choices."""
    names = list(valid)
    if not names:
        return "There are none."
    if near := near_names(name, names):
        quoted = [f'"{other}"' for other in near]
        return f"Did you mean {listing(quoted, 'or', most=4)}?"
    return f"Choose from {listing(names, 'or', most=30)}."


def near_names(name: str, valid: Iterable[str]) -> list[str]:
    """The valid names that `name` is most likely a slip for. Sharing some letters is not enough."""
    typed, folded = _folded(name), {other: _folded(other) for other in valid}
    for slips in range(3):
        if near := [other for other, word in folded.items() if _is_slip(typed, word, slips)]:
            return near
    # Cut short, as `params` or `lognorm`; but `reaction` is not short for `reaction_order`.
    stem = name.casefold().removesuffix("s")
    abbreviated = re.compile(rf"{re.escape(stem[:200])}[^\W_]+")
    return [other for other in folded if len(stem) > 3 and abbreviated.fullmatch(other.casefold())]


def _folded(name: str) -> str:
    return re.sub(r"[-_.\s]", "", name[:200]).casefold()


def _is_slip(typed: str, word: str, slips: int) -> bool:
    """The longer a name is, the more slips it takes to make it another."""
    shorter, longer = sorted((typed, word), key=len)
    if slips == 1 and len(shorter) < 3:  # swapped, doubled or lengthened, as `kk` for `k`
        is_lengthened = len(longer) == len(shorter) + 1 and longer.startswith(shorter)
        return typed == word[::-1] or (is_lengthened and bool(shorter))
    return (slips < 2 or len(shorter) >= 8) and _is_within(typed, word, slips)


def _is_within(a: str, b: str, slips: int) -> bool:
    """Whether so many letters added, dropped, changed or swapped turn `a` into `b`."""
    if a == b or slips == 0 or abs(len(a) - len(b)) > slips:
        return a == b
    same = next(i for i, (x, y) in enumerate(itertools.zip_longest(a, b)) if x != y)
    a, b = a[same:], b[same:]
    rests = [(a[1:], b), (a, b[1:]), (a[1:], b[1:])]
    if a[:2] == b[:2][::-1]:
        rests.append((a[2:], b[2:]))
    return any(_is_within(*rest, slips - 1) for rest in rests)


def listing(names: Iterable[str], word: str = "and", most: int = 6) -> str:
    """Join names as in prose, cutting a long list short."""
    items = list(names)
    if len(items) > most:
        items = [*items[: most - 1], f"{len(items) - most + 1} more"]
    if len(items) < 2:
        return "".join(items)
    return f"{', '.join(items[:-1])} {word} {items[-1]}"
