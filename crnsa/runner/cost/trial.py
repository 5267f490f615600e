"""Learn what a run will cost by making its beginning, under any simulator.

A probe is a few simulations, which show what one costs and meet any fault that most would. A trial
is the real run, cut short at the steps that the probe says can be afforded. Both are bounded by
counted work, so only what they time depends on the machine.
"""

import copy
import logging
import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

from crnsa.config.study import NetworkStudy
from crnsa.errors import log
from crnsa.noise import Array, Noise
from crnsa.records import Audit
from crnsa.result import ResultData
from crnsa.runner import running
from crnsa.runner.audit.auditing import AUDIT_SECONDS, audit
from crnsa.runner.cost.forecast import Forecast, StepsNeeded
from crnsa.runner.engines.engine_choice import NetworkEngine, open_engine
from crnsa.runner.progress import Progress
from crnsa.runner.run_options import Options
from crnsa.runner.stopping.precision_rule import FEWEST_STEPS, fewest_steps
from crnsa.runner.workers.threads import Threads
from crnsa.simulation.failures import SimulationFailure
from crnsa.simulation.kernel import Status

FIRST_SIMULATIONS = 16  # of a probe: they fill the lanes
_MOST_SIMULATIONS = 1_024  # of a probe: enough to see what befalls one in a hundred
_MOST_NUMBERS = 2**21  # that a probe holds
_EVENTS_TO_START = 20  # what it costs to begin and end a trajectory
STEADY_STEPS = 800  # with fewer, σ has foretold up to ten times the steps that a run took


@dataclass(frozen=True)
class Probe:
    events: float  # of one simulation; a solver's steps count as its events
    price: float  # of one
    timed_seconds: float  # of CPU, for one
    outputs: Array | None  # None if they were cut short, and all of the above are then bounds
    reached: float = 0  # the time at which they were


class Trial:
    """One study, compiled once for its probe, its trial and its audit."""

    def __init__(self, study: NetworkStudy, engine: NetworkEngine, threads: Threads) -> None:
        self.study, self.engine, self.threads = study, engine, threads
        self._limit = engine.most_events

    def cut_simulations_at(self, seconds: float = math.inf) -> None:
        """From now on, at a price for each, or else only where the run itself would."""
        events = seconds / self.engine.event_price / self.engine.timeline.trajectories
        self._limit = int(min(1 + events, self.engine.most_events))
        self.engine.limit_events(self._limit)

    def has_cut(self, failure: SimulationFailure) -> bool:
        """Whether a failure is of the trial's own limit, which the run does not have."""
        return failure.status == Status.TOO_MANY_EVENTS and self._limit < self.engine.most_events

    def probe(self, seconds: float, most_seconds: float) -> Probe:
        """About `seconds` of simulations, of which the first few may take up to `most_seconds`.
        Raises SimulationFailure."""
        engine, question = self.engine, self.study.question
        self.cut_simulations_at(most_seconds / FIRST_SIMULATIONS)
        start = time.process_time()
        try:
            self.threads.call(engine.seconds)  # what an engine does once is no part of the price
            first = self._simulate(FIRST_SIMULATIONS)
        except SimulationFailure as failure:
            if not self.has_cut(failure):
                raise
            timed = (time.process_time() - start) / FIRST_SIMULATIONS
            events = self._limit * engine.timeline.trajectories
            return Probe(events, events * engine.event_price, timed, None, failure.time)
        fit_in_memory = _MOST_NUMBERS // (len(question.outputs) + len(question.names))
        count = min(_MOST_SIMULATIONS, fit_in_memory, int(seconds / first.price))
        try:
            return self._simulate(count) if count >= 2 * FIRST_SIMULATIONS else first
        except SimulationFailure as failure:
            if not self.has_cut(failure):
                raise
            return first  # a rare long simulation is no fault

    def _simulate(self, count: int) -> Probe:
        engine, draws = self.engine, self.study.analysis().scheme.draws(0, range(count), "probe")
        parameters, noise = draws.parameters(1), Noise(draws.noise(1))
        start, before = time.process_time(), engine.events_done
        outputs = self.threads.call(lambda: engine(parameters, noise))
        events, timed = (engine.events_done - before) / count, (time.process_time() - start) / count
        starting = _EVENTS_TO_START * engine.timeline.trajectories
        return Probe(events, (events + starting) * engine.event_price, timed, outputs)

    def run(self, steps: int, progress: Progress) -> tuple[ResultData, StepsNeeded]:
        """The run, up to so many steps, and the steps that all of it needs."""
        settings = self.engine.study.settings
        short = settings.model_copy(update={"steps": min(steps, settings.steps)})
        with _without_notices():
            result = running.run(
                replace(self.study, settings=short), Options(is_trial=True), progress, self.threads
            )
        done = result.run.steps
        fewest = min(fewest_steps(self.study.analysis(), self.engine.seconds()), settings.steps)
        if result.run.stopped_by == "precision":
            return result, StepsNeeded(max(done, fewest), is_least=False)
        if not settings.precision or done == settings.steps:
            return result, StepsNeeded(settings.steps, is_least=False)
        expected = result.run.next_check.steps_needed if result.run.next_check else None
        if expected is None or done < STEADY_STEPS:
            return result, StepsNeeded(max(done, fewest), is_least=True)
        return result, StepsNeeded(min(max(expected, fewest), settings.steps), is_least=False)

    def audit(self, seconds: float = AUDIT_SECONDS) -> Audit:
        """The audit that the run would begin with, which a trial leaves out."""
        engine = copy.copy(self.engine)
        engine.study = self.study
        return audit(engine, self.study.seed, self.threads, lambda: None, seconds)


@contextmanager
def open_trial(study: NetworkStudy, jobs: int | None) -> Iterator[Trial]:
    engine = open_engine(
        replace(study, settings=study.settings.model_copy(update={"audit": False}))
    )
    assert isinstance(engine, NetworkEngine)
    with Threads(engine, jobs) as threads:
        yield Trial(study, engine, threads)


def forecast_without_trial(study: NetworkStudy, seconds_each: float) -> Forecast:
    """From the cost of one simulation. With a precision, that gives only a bound."""
    cap = study.settings.steps
    steps = min(FEWEST_STEPS, cap) if study.settings.precision else cap
    a_step, pilot = study.analysis().simulations, _count_pilot(study)
    return Forecast(StepsNeeded(steps, steps < cap), a_step * seconds_each, pilot * seconds_each)


class _Asked(Exception):
    """Holds the number of simulations."""


def _count_pilot(study: NetworkStudy) -> int:
    """The simulations of its first request. A polynomial's may go on to ask for as many again."""

    def count(parameters: Array, noise: Noise) -> Array:
        raise _Asked(parameters.shape[1] * noise.keys.size)

    try:
        study.analysis().run_pilot(count)
    except _Asked as asked:
        return int(asked.args[0])
    return 0


@contextmanager
def _without_notices() -> Iterator[None]:
    level = log.level
    log.setLevel(logging.ERROR)
    try:
        yield
    finally:
        log.setLevel(level)
