"""A run's time on a cluster: watch it, run blocks on it, and put its failures into words."""

import asyncio
import threading
from typing import NoReturn

import dask.config
from dask.utils import parse_timedelta
from distributed.scheduler import NoValidWorkerError, NoWorkerError

from crnsa import files
from crnsa.errors import CrnsaError, InputError, RunError
from crnsa.runner.blocks import Job
from crnsa.runner.cluster import mismatch
from crnsa.runner.workers.dask.backlog import Backlog
from crnsa.runner.workers.dask.connection import Connection
from crnsa.runner.workers.dask.dispatch import Dispatcher
from crnsa.runner.workers.dask.losses import Losses
from crnsa.runner.workers.dask.roster import Roster
from crnsa.runner.workers.dask.versions import Versions
from crnsa.runner.workers.dask.wait_notices import TICK_SECONDS, Waiting
from crnsa.schemes.statistics.sums import Sums
from crnsa.version import VERSION

NO_WORKER_NOTICE_SECONDS = 3  # a nanny restarts its worker sooner
NO_BLOCK_NOTICE_SECONDS = 120


class Session:
    """Its coroutines share one event loop. Other threads only read its public attributes."""

    def __init__(self, address: str) -> None:
        self.connected = threading.Event()
        self.roster = Roster()
        target = parse_timedelta(dask.config.get("distributed.adaptive.target-duration"))
        self.backlog = Backlog(target)
        self._dispatcher: Dispatcher | None = None
        self._losses = Losses(lambda key: bool(self._dispatcher and self._dispatcher.owns(key)))
        self._connection = Connection(address, self._losses.listeners)
        self._versions = Versions(self._connection)
        self._wait_for_worker = Waiting(NO_WORKER_NOTICE_SECONDS)
        self._wait_for_block = Waiting(NO_BLOCK_NOTICE_SECONDS)

    async def watch(self) -> NoReturn:
        """Connect, and look at the cluster until cancelled, or until the run must stop."""
        try:
            await self._connection.open()
            while True:
                await self._look()
                self.connected.set()
                await asyncio.sleep(TICK_SECONDS)
        finally:
            await self._connection.close()

    async def _look(self) -> None:
        self._versions.check()
        self._losses.check(self._wait_for_worker.seconds)
        workers = await self._connection.workers()
        self.roster.tick(workers)
        self._versions.ask(workers)
        if reason := self.roster.reason_to_wait:
            self._wait_for_worker.tick(reason)
            return
        self._wait_for_worker.end()
        if self._dispatcher:
            self._wait_for_block.tick(
                "No block has come back for a while. The workers answer, so they may be on long "
                "simulations or on other work; waiting for them."
            )

    async def sample(self, job: Job, steps: range) -> Sums:
        self._dispatcher = self._dispatcher or Dispatcher(self._connection, self.roster, job)
        try:
            block = await self._dispatcher.run(steps)
        except Exception as error:
            if isinstance(error, ImportError | InputError):
                await self._versions.check_now()  # which can name the worker
            raise _explain_failure(error) from None
        self._losses.block_finished()
        self._wait_for_block.end()
        self.backlog.measure(len(steps), block)
        return block.sums


def _explain_failure(error: Exception) -> CrnsaError:
    if isinstance(error, CrnsaError):
        return error
    if isinstance(error, ImportError) and error.name == "crnsa":
        return mismatch("a worker", None, VERSION)
    if isinstance(error, NoWorkerError | NoValidWorkerError):
        return RunError("the cluster has had no worker for as long as its `no-workers-timeout`.")
    return RunError(f"a Dask worker failed: {files.reason(error)}.")
