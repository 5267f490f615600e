"""Watch a model over every time scale, at its own parameter values and at some near them."""

import contextlib
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from crnsa.formulas.expression import BREAKPOINT_TIME, TIME, evaluator, state, symbol
from crnsa.guide.planning.survey.courses import LATEST, TIMES, Courses
from crnsa.noise import Array, draw, uniform
from crnsa.simulation.failures import SimulationFailure
from crnsa.simulation.kernel import Status

SPREAD = 0.2  # of every parameter around the model's value: modest, and yet it shows
_EARLIEST = 1e-7  # earlier than any process that is modelled, even in hours
_SMALLEST_PART = 1e-6  # of a stretch of time, where its logarithmic grid begins
_NEARBY = 8  # parameter vectors, which cost no more than one
_RETREATS = 0.8, 0.8, 0.5, 0.1, 0.01  # the part of the way to a failure that is tried next
_CLOSE_UPS = (
    0.001,
    0.003,
    0.01,
    0.03,
    0.1,
    0.3,
    0.9,
)  # of the time reached; one shows 4 to 24 cycles


@dataclass(frozen=True)
class Course:
    times: Array
    values: Array  # (variable, time)
    nearby: Array  # (variable, time, vector) at any other parameter values; NaN if not reached

    def of(self, variable: int) -> "Course":
        return Course(self.times, self.values[variable], self.nearby[variable])


@dataclass(frozen=True)
class Survey:
    names: Sequence[str]  # of the variables
    whole: Course  # on a logarithmic grid, as far as it could be followed
    rate: Array  # of all reactions together, along `whole`
    stimuli: Sequence[float]  # the times at which the model itself switches something
    failure: SimulationFailure | None  # what ended `whole`
    close_ups: Sequence[Course]  # ever longer, on linear grids, if the solver never came to rest

    @property
    def end(self) -> float:
        return float(self.whole.times[-1])

    @property
    def fault(self) -> SimulationFailure | None:
        """The failure, if it is the model's own and no limit on the work."""
        is_at_limit = self.failure and self.failure.status == Status.TOO_MANY_EVENTS
        return None if is_at_limit else self.failure

    def firings(self, time: float) -> float:
        """Of all reactions up to a time, for one molecule in a unit of amount."""
        times = np.append(self.whole.times[self.whole.times < time], time)
        return float(np.trapezoid(np.interp(times, self.whole.times, self.rate), times))


def take_survey(courses: Courses, names: Sequence[str]) -> Survey:
    """Raises SimulationFailure if the model cannot leave time 0."""
    stimuli = _find_stimuli(courses)
    times, values, failure = _follow(courses, lambda end: _grid(end, stimuli), courses.nominal)
    never_rests = failure is not None and failure.status == Status.TOO_MANY_EVENTS
    return Survey(
        names,
        _with_nearby(courses, times, values),
        np.nan_to_num(values[-1, :, 0]),
        [time for time in stimuli if time < times[-1]],
        failure,
        list(_close_ups(courses, times[-1])) if never_rests else [],
    )


def _find_stimuli(courses: Courses) -> list[float]:
    system = courses.system
    parameters = dict(zip(map(symbol, system.parameters), courses.nominal[:, 0], strict=True))
    at_start = evaluator(parameters)
    initial = {state(variable.name): at_start(variable.initial) for variable in system.variables}
    evaluate = evaluator(parameters | initial | {TIME: 0, BREAKPOINT_TIME: 0})
    times = {float(evaluate(switch)) for switch in system.switches}
    return sorted(time for time in times if _EARLIEST < time < LATEST)


def _grid(end: float, stimuli: Sequence[float]) -> Array:
    """Logarithmic, and anew from the first stimulus, since a response may be very quick."""
    if not stimuli or stimuli[0] >= end / 1.01:  # that leaves no room for a response
        return np.append(0, np.geomspace(min(_EARLIEST, end * _SMALLEST_PART), end, TIMES - 1))
    onset, before = stimuli[0], TIMES // 3
    just_before, soon = onset * (1 - 1e-9), min(onset, end - onset) * 10 * _SMALLEST_PART
    up_to = np.geomspace(min(_EARLIEST, onset * _SMALLEST_PART), just_before, before - 1)
    return np.concatenate([[0], up_to, onset + np.geomspace(soon, end - onset, TIMES - before)])


def _follow(
    courses: Courses, grid: Callable[[float], Array], parameters: Array
) -> tuple[Array, Array, SimulationFailure | None]:
    """The times and the values, as far as they can be had, and what first stopped them."""
    end, failures = LATEST, list[SimulationFailure]()
    for retreat in _RETREATS:
        try:
            return grid(end), courses(grid(end), parameters), next(iter(failures), None)
        except SimulationFailure as failure:
            failures.append(failure)
            end = retreat * min(failure.time, end)
            if not end > _EARLIEST * _SMALLEST_PART:
                break
    raise failures[0]


def _with_nearby(courses: Courses, times: Array, own: Array) -> Course:
    nominal, nearby = courses.nominal, own[..., :0]
    if len(nominal) and courses.affords(_NEARBY, "time courses at other parameter values"):
        bits = draw(np.ones(1, np.uint64), np.arange(len(nominal) * _NEARBY))
        parameters = nominal * (1 + SPREAD * (2 * uniform(bits).reshape(-1, _NEARBY) - 1))
        with contextlib.suppress(SimulationFailure):
            reached, values, _ = _follow(courses, lambda end: np.minimum(times, end), parameters)
            nearby = np.where((reached == times)[:, None], values, math.nan)
    return Course(times, own[:-1, :, 0], nearby[:-1])


def _close_ups(courses: Courses, end: float) -> Iterator[Course]:
    for part in _CLOSE_UPS:
        if not courses.affords(1, "a closer look for cycles"):
            return
        times = np.linspace(0, part * end, TIMES)
        with contextlib.suppress(SimulationFailure):
            yield _with_nearby(courses, times, courses(times, courses.nominal))
