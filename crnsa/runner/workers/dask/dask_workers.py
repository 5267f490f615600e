"""A Dask cluster as the run sees it.

Any call to Dask may block for as long as some other process is frozen. So all of them are made on
an event loop in another thread, and the main thread stays free to save and to hear signals.
"""

import asyncio
import logging
import threading
from collections.abc import Callable
from concurrent import futures
from typing import Self

from crnsa.errors import InputError, log
from crnsa.runner.blocks import Job
from crnsa.runner.workers.worker_pool import POLL_SECONDS
from crnsa.schemes.statistics.sums import Sums

_CLOSE_SECONDS = 3
_THREAD = "crnsa-dask"
_DASK_LOGS = ("distributed", "distributed.client", "distributed.comm", "distributed.batched")


class Cluster:
    def __init__(self, address: str, while_connecting: Callable[[], None]) -> None:
        try:
            from crnsa.runner.workers.dask.session import Session
        except ImportError:
            raise InputError('--scheduler needs Dask: pip install ".[cluster]"') from None
        _quieten_dask()
        self._session = Session(address)
        self._while_connecting = while_connecting
        self._latest_block = 0  # its steps

    def __enter__(self) -> Self:
        self._loop, self._closing = asyncio.new_event_loop(), asyncio.Event()
        # Calls that are abandoned on closing would each print a traceback.
        self._loop.set_exception_handler(lambda _, context: log.debug("Dask: %s", context))
        self._watch = self._loop.create_task(self._session.watch())
        self._thread = threading.Thread(target=self._run_loop, name=_THREAD, daemon=True)
        self._thread.start()
        try:
            while not self._session.connected.wait(POLL_SECONDS):
                self._raise_failure()
                self._while_connecting()
        except BaseException:
            self.__exit__()
            raise
        return self

    def _run_loop(self) -> None:
        with asyncio.Runner(loop_factory=lambda: self._loop) as runner:
            runner.run(self._serve())

    async def _serve(self) -> None:
        await self._closing.wait()
        # The session must take its leave before the runner cancels Dask's own tasks.
        self._watch.cancel()
        await asyncio.wait([self._watch])

    def __exit__(self, *_: object) -> None:
        self._loop.call_soon_threadsafe(self._closing.set)
        self._thread.join(_CLOSE_SECONDS)

    def _raise_failure(self) -> None:
        """The session's watch ends only with an error."""
        if self._watch.done():
            self._watch.result()

    @property
    def capacity(self) -> int:
        return self._session.backlog.blocks(self._session.roster.threads, self._latest_block)

    def submit(self, job: Job, steps: range) -> Callable[[], Sums | None]:
        self._latest_block = len(steps)
        block = asyncio.run_coroutine_threadsafe(self._session.sample(job, steps), self._loop)

        def wait() -> Sums | None:
            if futures.wait([block], POLL_SECONDS).done:
                return block.result()
            self._raise_failure()
            return None

        return wait


def _quieten_dask() -> None:
    """We say what matters, and without a traceback for each message that could not be sent."""
    for name in _DASK_LOGS:
        logging.getLogger(name).setLevel(logging.CRITICAL)
    logging.getLogger("tornado.application").addFilter(_is_of_another_thread)  # Jupyter uses it too


def _is_of_another_thread(record: logging.LogRecord) -> bool:
    return record.threadName != _THREAD
