"""What one variable does in a survey: it cycles, peaks, switches, settles or keeps growing.

The thresholds are rules of thumb, set by eye on curated BioModels.
"""

import enum
from dataclasses import dataclass, replace

import numpy as np

from crnsa.guide.planning.survey.time_scales import Course, Survey
from crnsa.noise import Array

GUESSED_TIME = 1.0  # where nothing shows a time scale
CYCLES_SHOWN = 3.5
# As parts of a variable's size:
_LEAST_EFFECT = 0.01  # of the parameters; a study of less is idle
_FLAT = 0.05  # a course that changes less is at rest, or on a plateau
_LEAST_SWING = 0.1  # of a cycle; less is a ripple
# As parts of its change:
_PLAIN = 0.2  # a rise of less is no peak, and no response
_FALLEN = 0.6  # below which a peak is over
_EARLY, _LATE, _DONE = 0.1, 0.9, 0.97  # how far a transient has come
_NOTHING_LEFT, _SAME_END = 0.02, 0.005  # where it ends, and how much the parameters move that
_CYCLE_LEVELS = 0.25, 0.6  # a cycle is a rise from under the one to over the other
# As multiples of a time:
_LONGEST_PEAK = 40  # of the rise; a later fall ends a plateau, and no peak
_PLATEAU = 10  # of the way to it; what comes after so long is another story, such as a slow leak
_LONGEST_SWITCH = 0.8  # of the wait for it
_LONGEST_GAP = 1.6  # periods; a grid that misses spikes shows fewer of them, at uneven gaps
_FEWEST_CYCLES, _POINTS_A_CYCLE = 4, 25  # to tell cycles from a transient, and from the grid's own
_GROWTH = 100  # times the start or, from nothing, the amount at which it is plainly there


class Kind(enum.Enum):
    CYCLES = enum.auto()
    SWITCHES = enum.auto()  # waits, and then changes quickly
    PEAKS = enum.auto()
    SETTLES = enum.auto()
    RESTS = enum.auto()  # starts in its steady state, and moves only when the parameters do
    STAYS = enum.auto()  # starts in a steady state that is computed from the parameters
    COMPLETES = enum.auto()  # runs out or fills up, to an end that no parameter moves
    GROWS = enum.auto()


@dataclass(frozen=True)
class Behaviour:
    name: str
    kind: Kind
    onset: float  # 0, or the time of the stimulus that it responds to
    moment: float  # when it peaks or is half way; for cycles, when the first is over
    end: float  # when it has shown all this
    first: float  # its value at the onset; for cycles, the least
    last: float  # where it peaks or ends; for cycles, the most
    rise: float = 0  # when it is first half way up to a peak
    period: float = 0
    stops: bool = False  # its cycles do, at some nearby parameter values

    @property
    def size(self) -> float:
        return max(abs(self.first), abs(self.last))


def classify(survey: Survey, variable: int) -> Behaviour | None:
    """The behaviour of one of a survey's variables, or None if it does nothing."""
    name, course = survey.names[variable], survey.whole.of(variable)
    if not np.isfinite(course.values).all() or not course.values.any():
        return None
    for close_up in survey.close_ups:  # the finest first, since a coarse grid shows false cycles
        if cycles := _find_cycles(name, close_up.of(variable)):
            return cycles
    if np.ptp(course.values) < _FLAT * abs(course.values).max():
        return _classify_rest(name, course)
    return _classify_transient(name, course, _start_of_response(course, survey))


def _find_cycles(name: str, course: Course) -> Behaviour | None:
    times, x, late = course.times, course.values, slice(len(course.times) // 2, None)
    low, swing = x[late].min(), np.ptp(x[late])
    if not swing > _LEAST_SWING * max(abs(x[late]).max(), np.ptp(x) / 2):
        return None
    lower, upper = low + swing * np.array(_CYCLE_LEVELS)
    outside = np.flatnonzero((x < lower) | (x > upper))
    is_high = x[outside] > upper
    rises = times[outside[1:][is_high[1:] & ~is_high[:-1]]]
    if not _FEWEST_CYCLES <= len(rises) <= len(times) / _POINTS_A_CYCLE:
        return None
    period = float(np.diff(rises[1:]).mean())
    if rises[-1] < times[-1] - 2 * period or np.diff(rises[1:]).max() > _LONGEST_GAP * period:
        return None
    swings = np.ptp(course.nearby[late], axis=0)  # NaN where a solve did not get that far
    stops = bool((swings < _LEAST_SWING * swing).any())
    start = float(rises[0]) + period / 2
    end = start + CYCLES_SHOWN * period
    return Behaviour(name, Kind.CYCLES, 0, start, end, low, low + swing, rises[0], period, stops)


def _classify_rest(name: str, course: Course) -> Behaviour | None:
    """A model that starts in its steady state has another when its parameters change."""
    is_reached = np.isfinite(course.nearby).all(axis=1)
    times, x, nearby = course.times[is_reached], course.values, course.nearby[is_reached]
    if not nearby.size:
        return None
    offsets, least = nearby - x[is_reached, None], _LEAST_EFFECT * abs(x).max()
    apart, moved = (np.sqrt((y**2).mean(axis=1)) for y in (offsets, offsets - offsets[0]))
    if not moved.max() > least:
        stays = Behaviour(name, Kind.STAYS, 0, GUESSED_TIME, GUESSED_TIME, x[0], x[0] + apart[0])
        return stays if apart[0] > least else None
    moved = moved[: _end_of_first_plateau(times, moved)]
    half, full = (times[_first(moved >= part * moved.max())] for part in (0.5, 1 - _FLAT))
    has_returned = apart[len(moved) - 1] < apart[0] / 2  # and then shows nothing at the end
    last = x[0] + apart[: len(moved)].max()
    return Behaviour(name, Kind.RESTS, 0, half, half if has_returned else full, x[0], last)


def _start_of_response(course: Course, survey: Survey) -> int:
    """The last point before the first stimulus, if the variable responds to that; or else 0."""
    if not survey.stimuli:
        return 0
    times, x = course.times, course.values
    before = int(np.searchsorted(times, survey.stimuli[0])) - 1
    recent = x[np.searchsorted(times, times[before] / 2) : before + 1]
    response, plain = x[before:] - x[before], _PLAIN * np.ptp(x)
    has_waited = np.ptp(recent) < _EARLY * abs(response).max()
    # After a stimulus that ends, the fall is only the second half of the response.
    is_new = response.max() > plain or np.ptp(x[: before + 1]) < plain
    return before if has_waited and is_new else 0


def _classify_transient(name: str, course: Course, start: int) -> Behaviour | None:
    times, x, nearby = course.times[start:], course.values[start:], course.nearby[start:]
    onset = float(f"{times[0]:.6g}")
    count = _end_of_first_plateau(times - times[0], x - x[0])
    elapsed, change = (times - times[0])[:count], (x - x[0])[:count]

    def found(kind: Kind, moment: int, end: int, last: int) -> Behaviour:
        moment_time, end_time = onset + elapsed[[moment, end]]
        return Behaviour(name, kind, onset, moment_time, end_time, x[0], x[last])

    top = int(change.argmax())
    has_fallen = change[top:] < _FALLEN * change[top]
    if change[top] > _PLAIN * np.ptp(change) and has_fallen.any():
        fall, rise = top + _first(has_fallen), elapsed[_first(change >= change[top] / 2)]
        if elapsed[fall] < _LONGEST_PEAK * rise:
            return replace(found(Kind.PEAKS, top, fall, top), rise=onset + rise)
    extreme = int(abs(change).argmax())
    progress, most = change / change[extreme], abs(change[extreme])
    early, half, late, done = (_first(progress >= part) for part in (_EARLY, 0.5, _LATE, _DONE))
    if done <= 2:  # an event sets it, and that is all
        return None
    if elapsed[done] > elapsed[-1] / 2:
        has_grown = abs(change) >= (_GROWTH * abs(x[0]) or min(_GROWTH, most / 2))
        at = _first(has_grown) if has_grown.any() else half
        return found(Kind.GROWS, at, at, at)
    if elapsed[late] - elapsed[early] < _LONGEST_SWITCH * elapsed[half]:
        return found(Kind.SWITCHES, half, done, extreme)
    has_same_end = nearby.size and nearby[extreme].std() < _SAME_END * most
    is_fixed = has_same_end or abs(x[extreme]) < _NOTHING_LEFT * most
    return found(Kind.COMPLETES if is_fixed else Kind.SETTLES, half, done, extreme)


def _end_of_first_plateau(elapsed: Array, change: Array) -> int:
    """The number of points up to there: all of them, if there is no plateau."""
    ends = np.searchsorted(elapsed, _PLATEAU * elapsed)
    is_well_on = abs(change) > 0.3 * abs(change).max()  # a pause before that is only a first phase
    for i in np.flatnonzero(is_well_on & (ends < len(elapsed))):
        if i and np.ptp(change[i : ends[i] + 1]) < _FLAT * abs(change[i]):
            return int(ends[i]) + 1
    return len(elapsed)


def _first(flags: Array) -> int:
    return int(np.argmax(flags))
