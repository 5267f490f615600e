"""The work on a Dask worker. It gets the study itself, so it needs no shared disk."""

import collections
import pickle
import threading
import time
from dataclasses import dataclass

from threadpoolctl import threadpool_limits

from crnsa.runner.blocks import Job
from crnsa.runner.engines.engine import Engine
from crnsa.runner.engines.engine_choice import open_engine
from crnsa.schemes.statistics.sums import Sums

_JOBS_KEPT = 8

# The last few jobs, each compiled once for all the worker's threads.
_compiled: collections.OrderedDict[str, tuple[Job, Engine]] = collections.OrderedDict()
_compiling = threading.Lock()


@dataclass(frozen=True)
class FinishedBlock:
    sums: Sums
    seconds: float  # decides only how many blocks are queued, never what is in them


def sample_block(key: str, payload: bytes, steps: range) -> FinishedBlock:
    """`payload` is a pickled Job, and `key` is its hash."""
    with _compiling:
        if key not in _compiled:
            job: Job = pickle.loads(payload)
            threadpool_limits(1)
            _compiled[key] = job, open_engine(job.study)
            if len(_compiled) > _JOBS_KEPT:
                _compiled.popitem(last=False)
        job, engine = _compiled[key]
    start = time.perf_counter()
    sums = job.sample(engine, steps)
    return FinishedBlock(sums, time.perf_counter() - start)
