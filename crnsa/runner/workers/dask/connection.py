"""The connection to a scheduler. One that refuses connections is dead, and ends the run. One that
takes them and says nothing is stalled, by a large graph or a swapping host, and is waited for."""

import asyncio
import contextlib
from collections.abc import Awaitable, Callable
from typing import Any, TypeVar

import distributed

from crnsa import files
from crnsa.errors import InputError, RunError
from crnsa.runner.workers.dask.wait_notices import TICK_SECONDS, Waiting

REFUSED_SECONDS = 10  # Dask tries again for this long when a connection is refused
STALL_NOTICE_SECONDS = 5
STALL_SECONDS = 300  # as long as Dask itself waits for a silent worker
_CLOSE_SECONDS = 1

T = TypeVar("T")


class Connection:
    def __init__(self, address: str, listeners: dict[str, Callable[[Any], None]]) -> None:
        """`listeners` are called with the scheduler's events, by topic."""
        self.address, self._listeners = address, listeners
        self.client: Any = None
        self._subscribed_stream: Any = None

    async def open(self) -> None:
        hint = " Check that this is its own port, and not its dashboard's."
        await self._await_answer(self._connect(), hint)

    async def _connect(self) -> None:
        while True:
            try:
                self.client = distributed.Client(
                    self.address, timeout=REFUSED_SECONDS, set_as_default=False, asynchronous=True
                )
                await self.client
                return
            except TimeoutError:  # it stalled after taking the connection
                await self.close()
            except (ValueError, TypeError) as error:
                raise InputError(f"{self.address} is not a scheduler's address: {error}.") from None
            except OSError:
                raise RunError(f"no Dask scheduler answers at {self.address}.") from None
            except Exception as error:
                raise RunError(
                    f"what answers at {self.address} cannot serve as a Dask scheduler: "
                    f"{files.reason(error)}."
                ) from None

    async def close(self) -> None:
        if self.client is None:
            return
        try:
            with contextlib.suppress(Exception):  # the scheduler may be gone
                if self.is_open and self._subscribed_stream is not None:
                    # Or the scheduler logs an error, on failing to tell us of our own leaving.
                    for topic in self._listeners:
                        self.client.unsubscribe_topic(topic)
                await self.client.close(timeout=_CLOSE_SECONDS)
        finally:
            self.client.status = "closed"  # or it would try again when it is collected

    @property
    def is_open(self) -> bool:
        """Dask opens a broken connection again by itself, if it can."""
        stream = self.client.scheduler_comm
        return self.client.status == "running" and stream is not None and not stream.closed()

    async def workers(self) -> dict[str, Any]:
        """What the scheduler knows of each worker, by address."""
        return await self._await_answer(self._ask_for_workers())

    async def _ask_for_workers(self) -> dict[str, Any]:
        failures = 0
        # The first failure may be only that of a connection which had broken while idle.
        while self.client.status != "closed" and (failures < 2 or self.is_open):
            try:
                self._subscribe()
                return dict((await self.client.scheduler.identity())["workers"])
            except (OSError, RuntimeError):  # the second, if Dask closes the client meanwhile
                failures += 1
                await asyncio.sleep(TICK_SECONDS)
        raise RunError(f"the Dask scheduler at {self.address} was lost.")

    def _subscribe(self) -> None:
        """Once for each connection, since subscriptions end with it."""
        if self.is_open and self.client.scheduler_comm is not self._subscribed_stream:
            self._subscribed_stream = self.client.scheduler_comm
            for topic, listener in self._listeners.items():
                self.client.subscribe_topic(topic, listener)

    async def _await_answer(self, request: Awaitable[T], hint: str = "") -> T:
        answer, waiting = asyncio.ensure_future(request), Waiting(STALL_NOTICE_SECONDS)
        while not (await asyncio.wait([answer], timeout=TICK_SECONDS))[0]:
            waiting.tick(
                f"The Dask scheduler at {self.address} does not answer; waiting for it.{hint}"
            )
            if waiting.seconds >= STALL_SECONDS:
                answer.cancel()
                raise RunError(
                    f"the Dask scheduler at {self.address} was lost: it has not answered for "
                    f"{STALL_SECONDS} seconds."
                )
        result = answer.result()
        waiting.end()
        return result
