"""Which of a cluster's workers can take blocks."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from crnsa.errors import RunError, log
from crnsa.runner.workers.dask.wait_notices import TICK_SECONDS

STUCK_SECONDS = 10  # a worker's heart beats twice a second, and every 5 s in a large cluster
PAUSED_SECONDS = 60

Placement = frozenset[str]  # the addresses of the workers that may run a task
ANYWHERE: Placement = frozenset()


@dataclass
class _Worker:
    last_seen: float | None = None
    silent_seconds: float = 0
    paused_seconds: float = 0

    def tick(self, report: Mapping[str, Any]) -> None:
        is_silent = report["last_seen"] == self.last_seen
        # A worker that pauses in the middle of a task may free its memory when that ends.
        is_busy = report["metrics"].get("task_counts", {}).get("executing")
        is_paused = report["status"] == "paused" and not is_busy
        self.last_seen = report["last_seen"]
        self.silent_seconds = self.silent_seconds + TICK_SECONDS if is_silent else 0
        self.paused_seconds = self.paused_seconds + TICK_SECONDS if is_paused else 0

    @property
    def trouble(self) -> str | None:
        if self.silent_seconds >= STUCK_SECONDS:
            return "does not answer"
        if self.paused_seconds >= STUCK_SECONDS:
            return "is paused, too near its memory limit"
        return None


class Roster:
    """Dask keeps sending tasks to a frozen worker for five minutes or more, and leaves tasks with
    a paused one for ever. Blocks are merged in order, so one such task would hold up the run."""

    def __init__(self) -> None:
        self._workers: dict[str, _Worker] = {}
        self._had_workers = False
        self.ready: Placement = frozenset()
        self.stuck: Placement = frozenset()
        self.threads = 0

    def tick(self, reports: Mapping[str, Mapping[str, Any]]) -> None:
        """`reports` is what the scheduler knows of each worker, by address."""
        self._workers = {address: self._workers.get(address, _Worker()) for address in reports}
        for address, worker in self._workers.items():
            worker.tick(reports[address])
            if worker.trouble and address not in self.stuck:
                log.warning(f"The worker {address} {worker.trouble}; others get its blocks.")
        self.stuck = frozenset(address for address, w in self._workers.items() if w.trouble)
        self.ready = frozenset(reports) - self.stuck
        self.threads = sum(report["nthreads"] for report in reports.values())
        self._had_workers |= bool(reports)
        if reports and all(w.paused_seconds >= PAUSED_SECONDS for w in self._workers.values()):
            raise RunError(
                f"every Dask worker has been paused for {PAUSED_SECONDS} seconds, too near its "
                "memory limit. Give the workers more memory, or fewer threads."
            )

    @property
    def placement(self) -> Placement:
        """Where to send a task now."""
        return self.ready if self.stuck and self.ready else ANYWHERE

    def is_sound(self, placement: Placement) -> bool:
        """Whether a task that was sent there can still be expected to finish."""
        if placement == ANYWHERE:
            return not self.stuck
        return bool(placement & self.ready) and not placement & self.stuck

    @property
    def reason_to_wait(self) -> str | None:
        if self.ready:
            return None
        if self.stuck:
            return "No worker of the cluster can take blocks; waiting for one."
        if self._had_workers:
            return "The cluster has no workers left; waiting for one."
        return "The cluster has no workers yet; waiting for one."
