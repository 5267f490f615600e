"""What concerns the whole process: its environment, signals, errors and exit status."""

import atexit
import contextlib
import ctypes
import gc
import io
import logging
import os
import signal
import sys
from types import FrameType
from typing import Any

import click

from crnsa.cli.console import Messages, say
from crnsa.errors import CrnsaError, Stopped, log
from crnsa.runner.stopping.signals import STOPPING, stopping_signals

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3
_BLAS_THREADS = (
    "OPENBLAS_NUM_THREADS",
    "OMP_NUM_THREADS",
    "MKL_NUM_THREADS",
    "BLIS_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",  # Apple's Accelerate
)


def set_up_process() -> None:
    # Our own threads use the cores. BLAS would start one more for each, when NumPy is imported.
    os.environ.update(dict.fromkeys(_BLAS_THREADS, "1"))
    _keep_freed_memory()
    # Imports make many objects and no garbage; searching them is a third of a short run.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # the same bytes in any locale and system
            stream.reconfigure(encoding="utf-8", errors="backslashreplace", newline="\n")
    # A shell starts background jobs with SIGINT ignored, but `kill -INT` should still stop them.
    for number in {signal.SIGINT, *stopping_signals()}:
        signal.signal(number, _stop)
    log.addHandler(Messages())
    log.setLevel(logging.INFO)
    log.propagate = False


def _keep_freed_memory() -> None:
    """glibc would hand each batch's arrays back to the system, and fault them in again."""
    # Other C libraries have no mallopt, and Windows cannot even be asked.
    with contextlib.suppress(AttributeError, OSError, TypeError):
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_M_MMAP_THRESHOLD, 2**24)
        mallopt(_M_TRIM_THRESHOLD, 2**26)


def _stop(number: int, _: FrameType | None) -> None:
    raise Stopped(number)


def _replace_stop(handler: signal.Handlers) -> None:
    """Once the command is over, nothing is left to catch `Stopped`."""
    for number in STOPPING:
        if signal.getsignal(number) is _stop:
            signal.signal(number, handler)


class Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)  # in the order of use, not of the alphabet

    def main(self, *arguments: Any, **options: Any) -> Any:
        try:
            return super().main(*arguments, **options)
        except Stopped as stop:
            _replace_stop(signal.SIG_IGN)  # more may follow: SIGXCPU comes again every second
            say(f"crnsa was {stop}.")
            sys.exit(stop.exit_status)
        finally:
            _replace_stop(signal.SIG_DFL)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except CrnsaError as error:
            say(f"Error: {error}")
            sys.exit(error.exit_status)
        except MemoryError:
            say("Error: out of memory. Use fewer --jobs, output times or pairs.")
            sys.exit(1)
