"""`crnsa check`: what the run will cost, and whether the linear noise approximation would serve."""

import dataclasses
import math
import time
from collections.abc import Callable, Iterator
from typing import Any

from crnsa.config.reading.source import ConfigSource
from crnsa.config.study import NetworkStudy
from crnsa.errors import CrnsaError, listing
from crnsa.formulas.expression import ONE, ZERO, apply, state
from crnsa.guide.check import load_to_check
from crnsa.guide.rehearsal import Rehearsal, rehearse
from crnsa.network.building.build_equations import EquationsBuilder
from crnsa.network.equations import Flow
from crnsa.network.names import explained
from crnsa.network.network import Variable
from crnsa.noise import Gives, Noise
from crnsa.report.document import Block, Heading, Paragraph
from crnsa.runner.audit.auditing import audit
from crnsa.runner.engines.engine import Engine, medians
from crnsa.runner.engines.sampling_engine import SamplingEngine
from crnsa.runner.engines.solver_engine import SolverEngine
from crnsa.runner.workers.threads import Threads
from crnsa.simulation.continuous.solver import Solver
from crnsa.simulation.failures import SimulationFailure
from crnsa.simulation.kernel import Status

_PILOT_SECONDS = 0.3
_FEWEST_SIMULATIONS = 16
_AUDIT_CORES = 2  # it runs no more parts at once


def cost(source: ConfigSource, study: NetworkStudy, jobs: int | None) -> Iterator[Block]:
    """Time the beginning of the run. That also meets any fault that most trajectories would."""
    reading = time.process_time()  # a run also starts Python, and reads the model
    yield Heading("Cost")
    if study.question.model_gives is not Gives.SAMPLES:
        forecast, conclusion = _under_a_solver(study, jobs, reading)
        yield Paragraph(f"{_work(study, 'solves')}. {forecast.in_words()}")
        yield Heading("Is the approximation good enough?")
        yield Paragraph(conclusion)
        return
    engine = SamplingEngine(study)
    set_up = time.process_time()
    with Threads(engine, jobs) as threads:
        seconds, events = _time_simulations(study, engine, threads)
        exact = _Forecast(study, threads.jobs, set_up, rehearse(study, engine, threads, seconds))
    text = f"{_work(study, 'simulations')}, of about {events:,.0f} events each. {exact.in_words()}"
    if events > study.settings.max_events:
        text += (
            f" That is past `max_events` ({study.settings.max_events:,}), so the run would stop."
        )
    yield Paragraph(text)
    yield Heading("Would simulator lna serve?")
    try:
        under_lna = load_to_check(source.changed({"simulator": "lna"}))
        approximate, conclusion = _under_a_solver(under_lna, jobs, reading)
    except CrnsaError as error:
        reason = str(error).splitlines()[0].removeprefix("--simulator: ")
        yield Paragraph(f"No: {reason}")
        return
    saving = _saving(exact, approximate)
    yield Paragraph(f"{conclusion} Under lna, the run takes {approximate.run_time}{saving}.")


@dataclasses.dataclass(frozen=True)
class _Forecast:
    study: NetworkStudy
    cores: int
    set_up_seconds: float
    rehearsal: Rehearsal
    audit_seconds: float = 0  # of CPU

    @property
    def seconds(self) -> float:
        return self._seconds_for(self.rehearsal.steps)

    @property
    def run_time(self) -> str:
        if not self.rehearsal.is_lower_bound:
            return f"about {duration(self.seconds)}"
        at_the_cap = self._seconds_for(self.study.settings.steps)
        return f"between {duration(self.seconds)} and {duration(at_the_cap)}"

    @property
    def _before_the_steps(self) -> dict[str, float]:
        return {
            "the audit": self.audit_seconds / min(self.cores, _AUDIT_CORES),
            "the pilot": self.rehearsal.pilot_seconds / self.cores,
        }

    def _seconds_for(self, steps: int) -> float:
        serial = self.set_up_seconds + self.rehearsal.serial_seconds
        before = sum(self._before_the_steps.values())
        return serial + before + steps * self.rehearsal.step_seconds / self.cores

    def in_words(self) -> str:
        cores = f"{self.cores} {'cores' if self.cores > 1 else 'core'}"
        text = f"{self._about_the_precision()}Expected run time: {self.run_time} on {cores}."
        parts = [f"{duration(x)} for {name}" for name, x in self._before_the_steps.items() if x > 1]
        return f"{text} That includes {listing(parts)}." if parts else text

    def _about_the_precision(self) -> str:
        settings, steps = self.study.settings, self.rehearsal.steps
        if not settings.precision:
            return ""
        if self.rehearsal.is_lower_bound:
            return (
                f"The precision needs at least {steps:,} steps. A short trial cannot tell how "
                "many; the run will, as it goes. "
            )
        if steps < settings.steps:
            return f"The precision should take about {float(f'{steps:.2g}'):,.0f} steps. "
        return "The precision should take all the steps, and may need more. "


def _saving(exact: _Forecast, approximate: _Forecast) -> str:
    """A clause on the time that the approximation saves, or none if the forecasts cannot tell."""
    saved = exact.seconds - approximate.seconds
    if not approximate.rehearsal.is_lower_bound and saved > approximate.seconds + 1:
        return f", which saves {'at least ' * exact.rehearsal.is_lower_bound}{duration(saved)}"
    return "" if exact.rehearsal.is_lower_bound else ", which saves little"


def _work(study: NetworkStudy, what: str) -> str:
    per_step, steps = study.analysis().simulations, study.settings.steps
    in_all = "at most " * bool(study.settings.precision) + f"{steps * per_step:,} in {steps:,}"
    return f"Scheme {study.scheme} runs {per_step:,} {what} a step: {in_all} steps"


def _under_a_solver(study: NetworkStudy, jobs: int | None, reading: float) -> tuple[_Forecast, str]:
    """With the audit's conclusion. `reading` is the seconds that it took to read the study."""
    start = time.process_time()
    engine = SolverEngine(study)
    with Threads(engine, jobs) as threads:
        threads.call(engine.seconds)  # which measures the solver's error, as a run does
        set_up = reading + time.process_time() - start
        seconds, _ = _time_pilot(study, engine, threads)
        rehearsal = rehearse(study, engine, threads, seconds)
        start = time.process_time()
        found = audit(engine, study.seed, threads, lambda: None)
        forecast = _Forecast(study, threads.jobs, set_up, rehearsal, time.process_time() - start)
    return forecast, explained(found.conclusion, study.names)


def _timed(threads: Threads, work: Callable[[], Any]) -> float:
    start = time.process_time()
    threads.call(work)
    return time.process_time() - start


def _time_pilot(study: NetworkStudy, engine: Engine, threads: Threads) -> tuple[float, int]:
    """The CPU seconds of one simulation, and how many were timed."""
    fit_in_memory = 2**21 // (len(study.question.outputs) + len(study.question.names))
    count = min(200_000, int(_PILOT_SECONDS / threads.call(engine.seconds)), fit_in_memory)
    count = max(_FEWEST_SIMULATIONS, count)
    draws = study.analysis().scheme.draws(0, range(count), "pilot")
    parameters, noise = draws.parameters(1), Noise(draws.noise(1))
    return _timed(threads, lambda: engine(parameters, noise)) / count, count


def _time_simulations(
    study: NetworkStudy, engine: SamplingEngine, threads: Threads
) -> tuple[float, float]:
    """The CPU seconds and the events of one. Where a pilot would take too long, the rate equations
    count the events, and only the first of them are timed."""
    limit = int(
        10 * _PILOT_SECONDS / _FEWEST_SIMULATIONS / (1e-9 * engine.simulator.loop.nanoseconds)
    )
    events = _firings(study, threads)
    if events <= limit:
        seconds, count = _time_pilot(study, engine, threads)
        return seconds, engine.simulator.usage.events / count
    # Every lane runs to the limit, while the sparse loop stops at the first trajectory that does.
    limited = engine.simulator.limited_to(limit)
    draws = study.analysis().scheme.draws(0, range(limited.lanes), "pilot")

    def run() -> None:
        try:
            limited(draws.parameters(1), Noise(draws.noise(1)))
        except SimulationFailure as failure:
            if failure.status != Status.TOO_MANY_EVENTS:
                raise

    return _timed(threads, run) * events / (limit * limited.lanes), events


def _firings(study: NetworkStudy, threads: Threads) -> float:
    """The integral of all rates along the rate equations' solution, or 0 if that cannot be had."""
    try:
        equations = EquationsBuilder(study.model, study.recipe.options, True).build([])
        total = Variable("all firings", ZERO, False)  # no id holds a space
        counters = [
            Flow(r.id, apply("abs", r.rate), ((total.name, ONE),), False)
            for r in equations.reactions
        ]
        counting = dataclasses.replace(
            equations,
            variables=(total, *equations.variables),
            integrated=equations.integrated + 1,
            flows=(*equations.flows, *counters),
            outputs=(state(total.name),),
        )
        solver = Solver(counting, [(0, max(t for _, t in study.coordinates.points))], 10**6)
        threads.also_cancel(solver.cancel)
        return float(threads.call(lambda: solver(medians(study), 1e-3)).item())
    except CrnsaError:
        return 0


def duration(seconds: float) -> str:
    for unit, size in (("days", 86_400), ("hours", 3_600), ("minutes", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:,.0f} {unit}"
    return f"{math.ceil(seconds)} seconds" if seconds > 1 else "1 second"
