"""Wait for compiled code in a way that hears Ctrl-C."""

from collections.abc import Callable
from concurrent import futures
from typing import TypeVar

from crnsa.runner.workers.worker_pool import POLL_SECONDS

T = TypeVar("T")


def interruptibly(work: Callable[[], T], cancel: Callable[[], None]) -> T:
    with futures.ThreadPoolExecutor(1) as pool:
        future = pool.submit(work)
        try:
            while not futures.wait([future], POLL_SECONDS).done:
                pass
        except BaseException:
            cancel()
            raise
        return future.result()
