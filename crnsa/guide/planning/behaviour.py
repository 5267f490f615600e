"""What one variable does in a survey: it cycles, peaks, switches, settles or keeps growing."""

import enum
from dataclasses import dataclass, replace

import numpy as np

from crnsa.guide.planning.survey import Course, Survey
from crnsa.noise import Array

_LEAST_CHANGE = 0.01  # of a variable's size
_FEWEST_CYCLES, _POINTS_A_CYCLE = 4, 25
_CYCLES_SHOWN = 3.5  # so that a much slower trajectory still rises twice
_LONGEST_PEAK = 40  # a fall that takes more times as long as the rise ends a plateau, not a peak


class Kind(enum.Enum):
    CYCLES = enum.auto()
    SWITCHES = enum.auto()  # waits, and then changes quickly
    PEAKS = enum.auto()
    SETTLES = enum.auto()
    RESTS = enum.auto()  # starts in its steady state, and moves only when the parameters do
    COMPLETES = enum.auto()  # runs out or fills up, to an end that no parameter moves
    GROWS = enum.auto()


@dataclass(frozen=True)
class Behaviour:
    name: str
    kind: Kind
    onset: float  # 0, the time of a stimulus, or the end of the transient before cycles
    moment: float  # when it peaks or is half way; for cycles, the period
    end: float  # when it has shown all this
    first: float  # its value at the onset; for cycles, the least
    last: float  # where it peaks or ends; for cycles, the most
    rise: float = 0  # when it is first half way up to a peak
    band: tuple[float, float] | None = None  # that its cycles cross at all nearby parameter values

    @property
    def size(self) -> float:
        return max(abs(self.first), abs(self.last))


def behaviour_of(survey: Survey, variable: int) -> Behaviour | None:
    """None if it does nothing."""
    name, x = survey.names[variable], survey.whole.values[variable]
    if not np.isfinite(x).all() or not x.any():
        return None
    for close_up in survey.close_ups:  # the finest first, since a coarse grid shows false cycles
        if cycles := _cycles(name, close_up, variable):
            return cycles
    nearby = None if survey.whole.nearby is None else survey.whole.nearby[variable]
    if np.ptp(x) < 5 * _LEAST_CHANGE * abs(x).max():
        return _at_rest(name, survey.whole.times, x, nearby)
    start = _start_of_response(survey, x)
    return _transient(
        name, survey.whole.times[start:], x[start:], None if nearby is None else nearby[start:]
    )


def _rises(times: Array, x: Array, low: float, high: float) -> Array:
    """The times at which x has risen from below `low` to above `high`."""
    outside = np.flatnonzero((x < low) | (x > high))
    is_high = x[outside] > high
    return times[outside[1:][is_high[1:] & ~is_high[:-1]]]


def _cycles(name: str, close_up: Course, variable: int) -> Behaviour | None:
    times, x = close_up.times, close_up.values[variable]
    late = x[len(x) // 2 :]
    low, swing = late.min(), np.ptp(late)
    if not swing > 10 * _LEAST_CHANGE * max(abs(late).max(), np.ptp(x) / 2):
        return None
    rises = _rises(times, x, low + 0.25 * swing, low + 0.6 * swing)
    if not _FEWEST_CYCLES <= len(rises) <= len(times) / _POINTS_A_CYCLE:
        return None
    period = float(np.diff(rises[1:]).mean())
    # A grid that misses spikes shows fewer of them, at uneven gaps.
    if rises[-1] < times[-1] - 2 * period or np.diff(rises[1:]).max() > 1.6 * period:
        return None
    onset = float(rises[0]) + period / 2
    end, band = onset + _CYCLES_SHOWN * period, _common_band(close_up, variable, swing)
    return Behaviour(name, Kind.CYCLES, onset, period, end, low, low + swing, rises[0], band)


def _common_band(close_up: Course, variable: int, swing: float) -> tuple[float, float] | None:
    late = close_up.values[variable, len(close_up.times) // 2 :, None]
    if close_up.nearby is not None:
        others = close_up.nearby[variable, len(close_up.times) // 2 :]
        late = np.hstack([late, others[:, np.isfinite(others).all(axis=0)]])
    low, high = late.min(axis=0).max(), late.max(axis=0).min()
    return (low, high) if high - low > 0.1 * swing else None


def _at_rest(name: str, times: Array, x: Array, nearby: Array | None) -> Behaviour | None:
    """A model that starts in its steady state moves to another when its parameters change."""
    if nearby is None:
        return None
    distance = np.sqrt(((nearby - x[:, None]) ** 2).mean(axis=1))
    distance = distance[np.isfinite(distance)]
    distance = distance[: _end_of_first_plateau(times[: len(distance)], distance)]
    if not distance.max(initial=0) > _LEAST_CHANGE * abs(x).max():
        return None
    half, full = (times[_first(distance >= part * distance.max())] for part in (0.5, 0.95))
    if full == 0:  # it was moved from rest, and returns
        half = full = times[_first(distance <= 0.5 * distance[0]) or len(distance) // 2]
    return Behaviour(name, Kind.RESTS, 0, half, full, x[0], x[0] + distance.max())


def _start_of_response(survey: Survey, x: Array) -> int:
    """The last point before the first stimulus, if the variable responds to that; or else 0."""
    if not survey.stimuli:
        return 0
    times = survey.whole.times
    before = int(np.searchsorted(times, survey.stimuli[0])) - 1
    recent = x[np.searchsorted(times, times[before] / 2) : before + 1]
    response = x[before:] - x[before]
    has_waited = np.ptp(recent) < 0.1 * abs(response).max()
    # After a stimulus that ends, the fall is only the second half of the response.
    is_new = response.max() > 0.2 * np.ptp(x) or np.ptp(x[: before + 1]) < 0.2 * np.ptp(x)
    return before if has_waited and is_new else 0


def _first(flags: Array) -> int:
    return int(np.argmax(flags))


def _end_of_first_plateau(elapsed: Array, change: Array) -> int:
    """What comes after a plateau that lasts ten times as long as the way to it is another story,
    such as a slow leak. All the points, if there is no plateau."""
    ends = np.searchsorted(elapsed, 10 * elapsed)
    for i in np.flatnonzero((abs(change) > 0.3 * abs(change).max()) & (ends < len(elapsed))):
        if i and np.ptp(change[i : ends[i] + 1]) < 0.05 * abs(change[i]):
            return int(ends[i]) + 1
    return len(elapsed)


def _transient(name: str, times: Array, x: Array, nearby: Array | None) -> Behaviour | None:
    onset = float(f"{times[0]:.6g}")
    count = _end_of_first_plateau(times - times[0], x - x[0])
    elapsed, change = (times - times[0])[:count], (x - x[0])[:count]

    def found(kind: Kind, moment: float, end: float, last: float) -> Behaviour:
        return Behaviour(name, kind, onset, onset + moment, onset + end, x[0], last)

    top = int(change.argmax())
    has_fallen = change[top:] < 0.6 * change[top]
    if change[top] > 0.2 * np.ptp(change) and has_fallen.any():
        fall = elapsed[top + _first(has_fallen)]
        rise = elapsed[_first(change >= 0.5 * change[top])]
        if fall < _LONGEST_PEAK * rise:
            return replace(found(Kind.PEAKS, elapsed[top], fall, x[top]), rise=onset + rise)
    extreme = int(abs(change).argmax())
    progress = change / change[extreme]
    early, half, late, full = (_first(progress >= part) for part in (0.1, 0.5, 0.9, 0.97))
    if full <= 2:  # an event sets it, and that is all
        return None
    if elapsed[full] > elapsed[-1] / 2:
        # A hundredfold, or from nothing until it is plainly there.
        grown = abs(change) >= (100 * abs(x[0]) or min(100, abs(change[extreme]) / 2))
        at = _first(grown) if grown.any() else half
        return found(Kind.GROWS, elapsed[at], elapsed[at], x[at])
    if elapsed[late] - elapsed[early] < 0.8 * elapsed[half]:
        return found(Kind.SWITCHES, elapsed[half], elapsed[full], x[extreme])
    is_fixed = abs(x[extreme]) < 0.02 * abs(change[extreme])
    if nearby is not None:
        is_fixed |= nearby[extreme].std() < 0.005 * abs(change[extreme])
    kind = Kind.COMPLETES if is_fixed else Kind.SETTLES
    return found(kind, elapsed[half], elapsed[full], x[extreme])
