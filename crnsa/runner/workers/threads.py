"""Run blocks on this machine's threads."""

import weakref
from collections.abc import Callable, Iterator, Sequence
from concurrent import futures
from types import TracebackType
from typing import Protocol, Self, TypeVar

from threadpoolctl import threadpool_limits

from crnsa.errors import InputError
from crnsa.noise import Simulate
from crnsa.runner.blocks import Job
from crnsa.runner.workers.cores import available_cores
from crnsa.runner.workers.worker_pool import POLL_SECONDS
from crnsa.schemes.statistics.sums import Sums

T = TypeVar("T")


class Cancellable(Simulate, Protocol):
    def cancel(self) -> None: ...


class Threads:
    """Compiled code releases the GIL, so threads serve the cores. The main thread only waits,
    which leaves it free to hear signals."""

    def __init__(self, engine: Cancellable, jobs: int | None) -> None:
        if jobs is not None and not 1 <= jobs <= 4096:
            raise InputError("--jobs must be between 1 and 4096.")
        self.engine, self.jobs = engine, jobs or available_cores()
        self._cancels = [engine.cancel]
        self.capacity = 2 * self.jobs + 1
        self._blocks: weakref.WeakSet[futures.Future[Sums]] = weakref.WeakSet()

    def __enter__(self) -> Self:
        self._blas = threadpool_limits(1)
        self._pool = futures.ThreadPoolExecutor(self.jobs)
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, _: TracebackType | None
    ) -> None:
        for cancel in self._cancels:
            cancel()
        self._pool.shutdown(cancel_futures=True)
        self._blas.restore_original_limits()

    def call(self, function: Callable[[], T], meanwhile: Callable[[], None] = lambda: None) -> T:
        return self.call_all([function], meanwhile)[0]

    def call_all(
        self, functions: Sequence[Callable[[], T]], meanwhile: Callable[[], None]
    ) -> list[T]:
        return list(self.results(functions, meanwhile))

    def results(
        self, functions: Sequence[Callable[[], T]], meanwhile: Callable[[], None]
    ) -> Iterator[T]:
        """In order. `meanwhile` is called while waiting, and between them however quick."""
        for number, future in enumerate([self._pool.submit(function) for function in functions]):
            if number:
                meanwhile()
            while not futures.wait([future], POLL_SECONDS).done:
                meanwhile()
            yield future.result()

    def also_cancel(self, cancel: Callable[[], None]) -> None:
        """For another simulator that runs on these threads, and must stop with them."""
        self._cancels.append(cancel)

    def drop_waiting_blocks(self) -> None:
        """Cancel those that no thread has begun, which would delay the next call."""
        for future in list(self._blocks):
            future.cancel()

    def submit(self, job: Job, steps: range) -> Callable[[], Sums | None]:
        future = self._pool.submit(job.sample, self.engine, steps)
        self._blocks.add(future)
        return lambda: future.result() if futures.wait([future], POLL_SECONDS).done else None
