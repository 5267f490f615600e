"""`crnsa check`: what the run will cost, and whether the linear noise approximation would serve."""

import time
from collections.abc import Iterator
from dataclasses import dataclass, replace

from crnsa.config.reading.source import ConfigSource
from crnsa.config.study import NetworkStudy
from crnsa.errors import CrnsaError
from crnsa.guide.check import load_to_check
from crnsa.network.names import explained
from crnsa.records import BurnIn
from crnsa.report.document import Block, Heading, Paragraph
from crnsa.runner.checks.record_diagnostics import describe_burn_ins
from crnsa.runner.cost.forecast import Forecast, format_duration
from crnsa.runner.cost.stopwatch import Stopwatch
from crnsa.runner.cost.trial import STEADY_STEPS, Probe, Trial, forecast_without_trial, open_trial
from crnsa.simulators import LNA

# Counted seconds, of which a fast processor takes about a third.
_PROBE_SECONDS, _MOST_PROBE_SECONDS = 0.5, 10
# For each core. To time the steps takes few; to see how many a precision needs takes more.
_FOR_THE_PACE, _FOR_A_PRECISION = 1, 15
_MOST_STRETCH = 4  # times those, if the pilot and a steady forecast need it
_MOST_STEPS = 20_000  # where simulations are so quick that summing them is most of the work
_AUDIT_CORES = 2  # it runs no more parts at once


@dataclass(frozen=True)
class _Timing:
    forecast: Forecast  # in seconds on the clock
    cores: int
    probe: Probe
    audit_conclusion: str  # empty for an exact simulator
    burn_ins: list[BurnIn]


def describe_cost(source: ConfigSource, study: NetworkStudy, jobs: int | None) -> Iterator[Block]:
    reading = time.process_time()  # a run also starts Python, and reads the model
    yield Heading("Cost")
    own = _time_trial(study, jobs, reading)
    cores = "1 core" if own.cores == 1 else f"{own.cores} cores"
    yield Paragraph(
        f"{_describe_work(study, own.probe)} {_describe_steps(study, own.forecast)}"
        f"Expected run time: {_describe_time(study, own)} on {cores}."
    )
    if own.burn_ins:
        yield Paragraph(describe_burn_ins(own.burn_ins))
    if own.audit_conclusion:
        yield Heading("Is the approximation good enough?")
        yield Paragraph(own.audit_conclusion)
        return
    yield Heading(f"Would simulator {LNA.name} serve?")
    try:
        under_lna = load_to_check(source.changed({"simulator": LNA.name}))
        other = _time_trial(under_lna, jobs, reading)
    except CrnsaError as error:
        yield Paragraph(f"No: {error.problem}")
        return
    yield Paragraph(
        f"{other.audit_conclusion} Under {LNA.name}, the run takes "
        f"{_describe_time(under_lna, other)}{describe_saving(own.forecast, other.forecast)}."
    )


def _time_trial(study: NetworkStudy, jobs: int | None, reading: float) -> _Timing:
    start, conclusion = time.process_time(), ""
    with open_trial(study, jobs) as trial:
        serial, cores = reading + time.process_time() - start, trial.threads.jobs
        probe = trial.probe(_PROBE_SECONDS, _MOST_PROBE_SECONDS)
        trial.cut_simulations_at()
        cpu = _forecast_cpu_time(trial, probe)
        gives_samples = study.settings.simulator_kind.gives_samples
        burn_ins = list(trial.engine.timeline.burn_ins()) if gives_samples else []
        if not study.settings.simulator_kind.is_exact:
            start = time.process_time()
            conclusion = explained(trial.audit().conclusion, study.names)
            serial += (time.process_time() - start) / min(cores, _AUDIT_CORES)
    on_cores = Forecast(cpu.needed, cpu.seconds_a_step / cores, serial + cpu.seconds_before / cores)
    return _Timing(on_cores, cores, probe, conclusion, burn_ins)


def _forecast_cpu_time(trial: Trial, probe: Probe) -> Forecast:
    """Of the pilot and the steps: from a trial if one can be afforded, or else from the probe."""
    study, has_precision = trial.study, bool(trial.study.settings.precision)
    untried = forecast_without_trial(study, probe.timed_seconds)
    if probe.outputs is None:
        return replace(untried, needed=replace(untried.needed, is_least=True))
    priced = forecast_without_trial(study, probe.price)
    seconds = trial.threads.jobs * (_FOR_A_PRECISION if has_precision else _FOR_THE_PACE)
    steps = min(int(seconds / priced.seconds_a_step), _MOST_STEPS)
    steps = max(steps, STEADY_STEPS if has_precision else 1)
    if priced.seconds_for(min(steps, study.settings.steps)) > _MOST_STRETCH * seconds:
        return untried
    start, stopwatch = time.process_time(), Stopwatch(clock=time.process_time)
    result, needed = trial.run(steps, stopwatch)
    pace = stopwatch.pace() or untried.seconds_a_step
    return Forecast(needed, pace, time.process_time() - start - pace * result.run.steps)


def _describe_work(study: NetworkStudy, probe: Probe) -> str:
    a_step, steps = study.analysis().simulations, study.settings.steps
    gives_samples = study.settings.simulator_kind.gives_samples
    what, events = ("simulations", "events") if gives_samples else ("solves", "solver's steps")
    at_most = "at most " if study.settings.precision else ""
    text = (
        f"Scheme {study.scheme} runs {a_step:,} {what} a step: {at_most}{steps * a_step:,} in "
        f"{steps:,} steps"
    )
    if len(study.settings.conditions or ()) > 1:
        text += ", each through all the conditions"
    if probe.outputs is None:
        return (
            f"{text}. They are too long to try: {probe.events:,.0f} {events} reach only time "
            f"{probe.reached:.3g}. The run stops if one passes `max_events` "
            f"({study.settings.max_events:,})."
        )
    return f"{text}, of about {probe.events:,.0f} events each." if gives_samples else f"{text}."


def _describe_steps(study: NetworkStudy, forecast: Forecast) -> str:
    steps = forecast.needed.steps
    if not study.settings.precision:
        return ""
    if forecast.needed.is_least:
        return (
            f"The precision needs at least {steps:,} steps. A short trial cannot tell how many; "
            "the run will, as it goes. "
        )
    if steps < study.settings.steps:
        return f"The precision should take about {float(f'{steps:.2g}'):,.0f} steps. "
    return "The precision should take all the steps, and may need more. "


def _describe_time(study: NetworkStudy, timing: _Timing) -> str:
    forecast = timing.forecast
    if not forecast.needed.is_least or timing.probe.outputs is None:
        return str(forecast)
    at_the_cap = forecast.seconds_for(study.settings.steps)
    return f"between {format_duration(forecast.seconds)} and {format_duration(at_the_cap)}"


def describe_saving(exact: Forecast, approximate: Forecast) -> str:
    """A clause on the time that the approximation saves, or none if the forecasts cannot tell."""
    saved = exact.seconds - approximate.seconds
    if not approximate.needed.is_least and saved > approximate.seconds + 1:
        return f", which saves {exact.needed.how_near} {format_duration(saved)}"
    return "" if exact.needed.is_least else ", which saves little"
