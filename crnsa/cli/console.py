"""Results go to standard output; progress, timing and notices go to standard error."""

import contextlib
import errno
import logging
import math
import os
import sys
import time
from collections.abc import Iterator
from typing import Any

from crnsa.cli.meter import Reading, read_meter
from crnsa.errors import RunError
from crnsa.report.document import printable
from crnsa.runner.cost.stopwatch import Stopwatch
from crnsa.runner.progress import Outlook

_FIRST_LINE_SECONDS, _LINE_SECONDS = 10, 60
_BAR_DELAY_SECONDS = 0.3
_CLOSED_PIPE_STATUS = 141  # what a shell reports of a program that SIGPIPE ended


def say(message: str) -> None:
    with contextlib.suppress(OSError):  # a lost log is no reason to lose a run
        print("\n".join(map(printable, message.split("\n"))), file=sys.stderr, flush=True)


class Messages(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say("Notice: " * (record.levelno >= logging.WARNING) + record.getMessage())


def write(text: str) -> None:
    try:
        sys.stdout.write(text)
        sys.stdout.flush()
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # Python flushes at exit
        if error.errno == errno.EPIPE or (os.name == "nt" and error.errno == errno.EINVAL):
            sys.exit(_CLOSED_PIPE_STATUS)
        raise RunError(f"cannot write the result: {error.strerror}.") from None


class Meter:
    """A progress bar on a terminal, and an occasional plain line elsewhere."""

    def __init__(self) -> None:
        self._bar: Any = None
        self._has_bar = sys.stderr.isatty() and os.environ.get("TERM") != "dumb"
        self.outlook, self._stopwatch = Outlook(), Stopwatch()
        self._bar_due = math.inf  # counted from the first call, so that a quick run shows none
        self._line_due = time.monotonic() + _FIRST_LINE_SECONDS

    def __call__(self, done: int, steps: int) -> None:
        now = time.monotonic()
        self._bar_due = min(self._bar_due, now + _BAR_DELAY_SECONDS)
        self._stopwatch.outlook = self.outlook
        self._stopwatch(done, steps)
        reading = read_meter(self._stopwatch, done, steps)
        if self._has_bar and now >= self._bar_due:
            self._draw(reading)
        elif not self._has_bar and now >= self._line_due:
            self._line_due = now + _LINE_SECONDS
            say(reading.text)

    def _draw(self, reading: Reading) -> None:
        if self._bar is None:
            from rich import console, progress

            columns = progress.BarColumn(), progress.TaskProgressColumn(), "{task.description}"
            self._bar = progress.Progress(
                *columns,
                console=console.Console(stderr=True),
                transient=True,
                redirect_stdout=False,
            )
            self._task = self._bar.add_task(reading.text, total=reading.total)
            self._bar.start()
        self._bar.tasks[0].total = reading.total  # `update` cannot make it unknown again
        self._bar.update(self._task, completed=reading.done, description=reading.text)

    def close(self) -> None:
        if self._bar:
            self._bar.stop()


@contextlib.contextmanager
def watching() -> Iterator[Meter]:
    start = time.monotonic()
    with contextlib.closing(Meter()) as meter:
        yield meter
    say(f"Done in {time.monotonic() - start:.1f} s.")
