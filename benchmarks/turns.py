"""Let crnsa and its peers run in short turns, so that all meet the same machine.

On a shared host, even CPU time can double from one minute to the next.
"""

import contextlib
import json
import os
import signal
import subprocess
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Self

from benchmarks.measure import CRNSA, Setting

_TURN = 1.0  # seconds of crnsa; each peer then gets a tenth of that
_POLL = 0.01


class PeerFailed(Exception):
    """It refused the model, failed, or took too long."""


class Peer:
    """A process of peer.py, on the model that was last exported. `report` covers all its turns."""

    def __init__(self, setting: Setting, name: str) -> None:
        self.name, self.report = name, {}
        command = [setting.peer_python, Path(__file__).with_name("peer.py"), name, setting.folder]
        pipe, nowhere = subprocess.PIPE, subprocess.DEVNULL
        self._process = subprocess.Popen(
            command, stdin=pipe, stdout=pipe, stderr=nowhere, bufsize=0
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._process.kill()
        self._process.communicate()

    def take_turn(self, seconds: float) -> dict[str, Any]:
        with contextlib.suppress(BrokenPipeError):
            self._process.stdin.write(f"{seconds}\n".encode())
        if not (answer := self._process.stdout.readline()):
            raise PeerFailed(self.name)
        self.report = json.loads(answer)
        return self.report

    @property
    def per_second(self) -> float:
        return self.report["runs"] / self.report["seconds"]


class Run:
    """A whole `crnsa run` on one thread, which is stopped between its turns."""

    def __init__(self, config: Path, *options: object, checkout: Path | None = None) -> None:
        """`checkout` holds another version of crnsa to run."""
        arguments = ["run", config.resolve(), "--format", "json", "--jobs", 1, *options]
        self._command, self._checkout = [*CRNSA, *map(str, arguments)], checkout
        self._process: subprocess.Popen[bytes] | None = None
        self.simulations, self.seconds = 0, 0.0

    def __enter__(self) -> Self:
        self._output, self._errors = tempfile.TemporaryFile(), tempfile.TemporaryFile()
        return self

    def __exit__(self, *_: object) -> None:
        if self._process and not self.simulations:
            self._process.kill()
        self._output.close()
        self._errors.close()

    def take_turn(self, seconds: float) -> bool:
        """Returns whether the run has ended."""
        if self._process:
            os.kill(self._process.pid, signal.SIGCONT)
        else:
            self._process = subprocess.Popen(
                self._command, stdout=self._output, stderr=self._errors, cwd=self._checkout
            )
        for _ in range(round(seconds / _POLL)):
            time.sleep(_POLL)
            pid, status, used = os.wait4(self._process.pid, os.WNOHANG)
            if pid:
                self._process.returncode = os.waitstatus_to_exitcode(status)
                self._finish(used.ru_utime + used.ru_stime)
                return True
        os.kill(self._process.pid, signal.SIGSTOP)
        return False

    def _finish(self, seconds: float) -> None:
        for file in (self._output, self._errors):
            file.seek(0)
        if self._process.returncode:
            raise SystemExit(f"{self._command} failed:\n{self._errors.read().decode()}")
        self.seconds = seconds
        self.simulations = json.load(self._output)["run"]["simulations"]

    @property
    def per_second(self) -> float:
        return self.simulations / self.seconds


def in_turns(runs: Sequence[Run], peers: Sequence[Peer]) -> None:
    """Until every run has ended. The peers stop with the first run, which they are compared to."""
    going = list(runs)
    while going:
        if runs[0] in going:
            for peer in peers:
                peer.take_turn(_TURN / 10)
        going = [run for run in going if not run.take_turn(_TURN)]
