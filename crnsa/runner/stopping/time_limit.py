"""A limit on the time that a run takes."""

import datetime
import math
import numbers
import re
import time

from crnsa.errors import InputError

Duration = str | float | datetime.timedelta

_UNITS = {"s": 1, "m": 60, "h": 3600}


class OutOfTime(Exception):
    """No CrnsaError, which the audit would take for a finding."""


class TimeLimit:
    """Counts from its making. None is no limit."""

    def __init__(self, limit: Duration | None) -> None:
        self.seconds = math.inf if limit is None else _seconds(limit)
        self._end = time.monotonic() + self.seconds

    @property
    def seconds_left(self) -> float:
        return self._end - time.monotonic()

    def check(self) -> None:
        if self.seconds_left <= 0:
            raise OutOfTime


def _seconds(limit: Duration) -> float:
    """Text needs its unit, since batch systems read a bare number as minutes or as seconds."""
    seconds = math.nan
    if isinstance(limit, datetime.timedelta):
        seconds = limit.total_seconds()
    elif isinstance(limit, numbers.Real) and not isinstance(limit, bool):
        seconds = float(limit)
    elif written := re.fullmatch(r"(\d+\.?\d*|\.\d+) ?([smh])", str(limit).strip().lower()):
        seconds = float(written[1]) * _UNITS[written[2]]
    if not 0 < seconds < math.inf:
        raise InputError(
            "--time-limit must be a positive number and its unit, such as 90s, 10m or 1.5h, not "
            f'"{str(limit)[:60]}".'
        )
    return seconds
