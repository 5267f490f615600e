"""Watch a model over every time scale, at its own parameter values and at some near them."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from crnsa.formulas.expression import BREAKPOINT_TIME, TIME, evaluator, state, symbol
from crnsa.guide.planning.courses import LATEST, TIMES, Courses
from crnsa.noise import Array, draw, uniform
from crnsa.simulation.failures import SimulationFailure
from crnsa.simulation.kernel import Status

SPREAD = 0.2  # of every parameter, around the model's value
_EARLIEST = 1e-7
_NEARBY = 8  # parameter vectors
_RETREATS = 0.8, 0.8, 0.5, 0.1, 0.01  # the part of the way to a failure that is tried next
_CLOSE_UPS = "a closer look for cycles"


@dataclass(frozen=True)
class Course:
    times: Array
    values: Array  # (variable, time)
    nearby: Array | None  # (variable, time, vector) at other parameter values; NaN if not reached


@dataclass(frozen=True)
class Survey:
    names: Sequence[str]  # of the variables
    whole: Course  # on a logarithmic grid, as far as it could be followed
    rate: Array  # of all reactions together, along `whole`
    stimuli: Sequence[float]  # the times at which the model itself switches something
    failure: SimulationFailure | None  # what ended `whole`
    # Where the solver never came to rest, ever longer stretches on a linear grid.
    close_ups: Sequence[Course]

    @property
    def end(self) -> float:
        return float(self.whole.times[-1])

    def firings(self, time: float) -> float:
        """Up to a time, for one molecule in a unit of amount."""
        times = np.append(self.whole.times[self.whole.times < time], time)
        return float(np.trapezoid(np.interp(times, self.whole.times, self.rate), times))


def surveyed(courses: Courses, names: Sequence[str], nominal: Array) -> Survey:
    """Raises SimulationFailure if the model cannot leave time 0."""
    stimuli = _stimuli(courses, nominal)
    times, values, failure = _as_far_as_possible(
        courses, lambda end: _logarithmic_grid(end, stimuli), nominal[:, None]
    )
    never_rests = failure is not None and failure.status == Status.TOO_MANY_EVENTS
    return Survey(
        names,
        Course(times, values[:-1, :, 0], _nearby(courses, times, nominal)),
        np.nan_to_num(values[-1, :, 0]),
        [time for time in stimuli if time < times[-1]],
        failure,
        list(_close_ups(courses, times[-1], nominal)) if never_rests else [],
    )


def _stimuli(courses: Courses, nominal: Array) -> list[float]:
    system = courses.system
    parameters = dict(zip(map(symbol, system.parameters), nominal, strict=True))
    at_start = evaluator(parameters)
    initial = {state(variable.name): at_start(variable.initial) for variable in system.variables}
    evaluate = evaluator(parameters | initial | {TIME: 0, BREAKPOINT_TIME: 0})
    times = {float(evaluate(switch)) for switch in system.switches}
    return sorted(time for time in times if _EARLIEST < time < LATEST)


def _logarithmic_grid(end: float, stimuli: Sequence[float]) -> Array:
    """Half of it follows the first stimulus, whose response may be quick beside its time."""
    first = min(_EARLIEST, end * 1e-6)
    if not stimuli or stimuli[0] >= end / 1.01:
        return np.append(0, np.geomspace(first, end, TIMES - 1))
    onset, before = stimuli[0], TIMES // 3
    up_to = np.geomspace(min(first, onset * 1e-6), onset * (1 - 1e-9), before - 1)
    after = onset + np.geomspace(min(onset, end - onset) * 1e-5, end - onset, TIMES - before)
    return np.concatenate([[0], up_to, after])


def _as_far_as_possible(
    courses: Courses, grid: Callable[[float], Array], parameters: Array
) -> tuple[Array, Array, SimulationFailure | None]:
    end, first_failure = LATEST, None
    for retreat in _RETREATS:
        try:
            return grid(end), courses(grid(end), parameters), first_failure
        except SimulationFailure as failure:
            first_failure = first_failure or failure
            end = retreat * min(failure.time, end)
            if not end > 1e-12:
                break
    assert first_failure
    raise first_failure


def _nearby(courses: Courses, times: Array, nominal: Array) -> Array | None:
    if not (len(nominal) and courses.affords(_NEARBY, "time courses at other parameter values")):
        return None
    bits = draw(np.ones(1, np.uint64), np.arange(len(nominal) * _NEARBY))
    parameters = nominal[:, None] * (1 + SPREAD * (2 * uniform(bits).reshape(-1, _NEARBY) - 1))
    try:
        reached, values, _ = _as_far_as_possible(
            courses, lambda end: np.minimum(times, end), parameters
        )
    except SimulationFailure:
        return None
    return np.where((reached == times)[:, None], values[:-1], math.nan)


def _close_ups(courses: Courses, end: float, nominal: Array) -> Iterator[Course]:
    for part in (0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 0.9):
        if not courses.affords(1, _CLOSE_UPS):
            return
        times = np.linspace(0, part * end, TIMES)
        try:
            values = courses(times, nominal[:, None])[:-1, :, 0]
        except SimulationFailure:
            continue
        yield Course(times, values, _nearby(courses, times, nominal))
