"""Get one job's blocks run, whatever becomes of single workers."""

import asyncio
import hashlib
import operator
import pkgutil
import uuid
import weakref
from typing import Any

import distributed
from dask.task_spec import Task

from crnsa import files
from crnsa.errors import InputError
from crnsa.runner.blocks import Job
from crnsa.runner.workers.dask.connection import Connection
from crnsa.runner.workers.dask.remote import FinishedBlock
from crnsa.runner.workers.dask.roster import Placement, Roster
from crnsa.runner.workers.dask.wait_notices import TICK_SECONDS
from crnsa.version import VERSION

# Looked up by name as part of the task. Sent as a function, it would be imported while the message
# is read, and a worker without crnsa would die of that with no word to us.
_RUN_BLOCK = Task(None, pkgutil.resolve_name, "crnsa.runner.cluster:run_block")


class Dispatcher:
    def __init__(self, connection: Connection, roster: Roster, job: Job) -> None:
        self._connection, self._roster = connection, roster
        try:
            self._payload = distributed.protocol.pickle.dumps(job)  # it can send a lambda
        except Exception as error:
            raise InputError(f"the study cannot be sent to Dask: {files.reason(error)}.") from None
        self._payload_key = hashlib.sha256(self._payload).hexdigest()
        self._uploads: weakref.WeakValueDictionary[Placement, Any] = weakref.WeakValueDictionary()
        self._tag = uuid.uuid4().hex[:16]

    def owns(self, key: object) -> bool:
        return self._tag in str(key)

    async def run(self, steps: range) -> FinishedBlock:
        """A block that may be with a stuck worker is also sent to the others. The first copy
        stays in the race: a function that holds the GIL makes a working worker look frozen."""
        copies: dict[Placement, asyncio.Task[FinishedBlock]] = {}
        try:
            while True:
                placement = self._roster.placement
                if placement not in copies and not any(map(self._roster.is_sound, copies)):
                    copy = self._run_copy(steps, placement, is_late=bool(copies))
                    copies[placement] = asyncio.create_task(copy)
                done, _ = await asyncio.wait(
                    copies.values(), timeout=TICK_SECONDS, return_when=asyncio.FIRST_COMPLETED
                )
                if done:
                    return done.pop().result()
        finally:
            for task in copies.values():
                task.cancel()

    async def _run_copy(self, steps: range, placement: Placement, is_late: bool) -> FinishedBlock:
        while True:
            if self._connection.is_open:
                upload = self._upload(placement)
                call = operator.call, _RUN_BLOCK, VERSION, self._payload_key, upload, steps
                future = self._submit("block", call, placement, is_urgent=is_late)
                try:
                    if block := await self._fetch(future):
                        return block
                finally:
                    future.release()
            is_late = True
            await asyncio.sleep(TICK_SECONDS)

    def _upload(self, placement: Placement) -> Any:
        """As a task's result, the job is sent once, and made again if its workers are lost."""
        upload = self._uploads.get(placement)
        if upload is None or upload.status in ("error", "cancelled"):
            upload = self._submit("job", (bytes, self._payload), placement, is_urgent=True)
            self._uploads[placement] = upload
        return upload

    def _submit(
        self, kind: str, call: tuple[Any, ...], placement: Placement, is_urgent: bool
    ) -> Any:
        return self._connection.client.submit(
            *call,
            # Dask learns how long tasks take by their keys' words, up to the first digit.
            key=f"crnsa-{kind}-0{self._tag}-{uuid.uuid4().hex}",
            workers=sorted(placement) or None,
            priority=int(is_urgent),
            fifo_timeout="0 ms",  # in the order in which they are merged
        )

    async def _fetch(self, future: Any) -> FinishedBlock | None:
        """None if Dask has dropped the task, which is then to be sent again."""
        while True:
            error = await future.exception()
            if future.cancelled() or isinstance(error, distributed.KilledWorker):
                return None
            if error:
                raise error
            if block := await self._gather(future.key):
                return block
            await asyncio.sleep(TICK_SECONDS)  # its worker died with it, and Dask makes it again

    async def _gather(self, key: str) -> FinishedBlock | None:
        """Not by `Client.gather`, which makes all results wait for one from a frozen worker."""
        if not self._connection.is_open:
            return None
        try:
            reply = await self._connection.client.scheduler.gather(keys=[key])
        except OSError:
            return None
        block: FinishedBlock | None = reply.get("data", {}).get(key)
        return block
