"""Hold back the signals that stop a run, so that it stops where its sums are whole."""

import signal
import threading
from types import FrameType, TracebackType
from typing import Any, Self

from crnsa.errors import Stopped

_NAMES = (
    "SIGINT",
    "SIGTERM",
    "SIGHUP",
    "SIGUSR1",  # batch systems warn of a job's end with one of these two
    "SIGUSR2",
    "SIGXCPU",  # the soft limit on CPU time has passed
    "SIGBREAK",  # Ctrl-Break on Windows, which of the others has only the first two
)
STOPPING: tuple[int, ...] = tuple(getattr(signal, name) for name in _NAMES if hasattr(signal, name))


def stopping_signals() -> list[int]:
    """One that the caller ignores, as nohup does, stays ignored."""
    return [number for number in STOPPING if signal.getsignal(number) != signal.SIG_IGN]


class HeldSignals:
    """On leaving, a signal that came is passed to its earlier handler: in a notebook, Ctrl-C is
    still KeyboardInterrupt."""

    def __enter__(self) -> Self:
        self._received: int | None = None
        self._earlier: dict[int, Any] = {}
        if threading.current_thread() is threading.main_thread():
            self._earlier = {
                number: signal.signal(number, self._hold) for number in stopping_signals()
            }
        return self

    def _hold(self, number: int, _: FrameType | None) -> None:
        self._received = self._received or number

    def check(self) -> None:
        if self._received:
            raise Stopped(self._received)

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, _: TracebackType | None
    ) -> None:
        for number, handler in self._earlier.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)
        if self._received:
            signal.raise_signal(self._received)
