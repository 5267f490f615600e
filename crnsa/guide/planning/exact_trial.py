"""Forecast an exact run from a small grid of parameter vectors by noise keys."""

import functools
import math
from dataclasses import replace

import numpy as np

from crnsa.config.study import NetworkStudy
from crnsa.guide.planning.budget import Budget, OverBudget, Prices
from crnsa.guide.planning.draft import PRECISION, OutOfRange
from crnsa.guide.planning.trial import AFFORDABLE_SECONDS, Trial
from crnsa.limits import POLYNOMIAL_TERMS
from crnsa.network.network import Network
from crnsa.noise import Array, Noise, draw
from crnsa.runner.audit.exact_side import seconds_an_event
from crnsa.runner.checks.censoring import caps
from crnsa.runner.engines.engine import medians
from crnsa.runner.engines.sampling_engine import SamplingEngine
from crnsa.runner.workers.threads import Threads
from crnsa.simulation.failures import SimulationFailure
from crnsa.simulation.kernel import Status

_TRIAL_SECONDS = 1.5
_SHORTEST_SIDE, _LONGEST_SIDE = 12, 160  # of the grid
_PROBE_SIDE = 4  # of a first grid, which shows that the model runs and how many events it has
_PILOT_SIMULATIONS = 3_000  # the polynomial's, roughly
_USUAL_SIMULATIONS = 40_000  # of a run that is too dear to try
_FEWEST_SIMULATIONS = 16_000  # before the σ of a variance's share stops being doubtful
_UNSHARED = 0.4  # of a key's part: a run shares its noise among fewer vectors than the grid does
_MARGIN = 1.3  # for σ's own floors, and the pilot's rough fit
_OF_THE_AUDITS_COST = 0.75  # which is cautious
_USUAL_CHANGE = 0.05, 0.35  # of a variance across the parameters: the least and the most
_MOST_CENSORED = 0.007
_EXACT_TRIAL = "a trial of exact simulations"


def try_exactly(
    trial: Trial, study: NetworkStudy, events: float, is_first: bool, budget: Budget, prices: Prices
) -> Trial:
    """`events` is the rate equations' count for one simulation. Raises SimulationFailure."""
    assert isinstance(study.network, Network)
    per_event = _OF_THE_AUDITS_COST * seconds_an_event(study.network)
    per_step = study.analysis().simulations

    def forecast(events: float, simulations: float) -> Trial:
        each = per_event * (events + 20)
        return replace(
            trial,
            events=events,
            steps=simulations / per_step,
            seconds_a_step=each * per_step,
            seconds_before=1 + each * _PILOT_SIMULATIONS * bool(study.question.parameters),
        )

    def untried(events: float) -> Trial:
        usual = forecast(events, _USUAL_SIMULATIONS)
        return replace(usual, fewest_steps=_FEWEST_SIMULATIONS / per_step)

    def is_too_dear(events: float) -> bool:
        return forecast(events, _FEWEST_SIMULATIONS).seconds > 1.2 * AFFORDABLE_SECONDS

    probing = _PROBE_SIDE**2 * events * per_event
    if is_too_dear(events) and (not is_first or probing > _TRIAL_SECONDS):
        return untried(events)
    if not budget.allows(prices.compiling + 2 * probing, _EXACT_TRIAL):
        return untried(events)
    budget.spend(prices.compiling)
    engine = SamplingEngine(study)
    try:
        with Threads(engine, 1) as threads:
            grid = functools.partial(_grid, engine, threads, per_event, budget)
            events = max(events, grid(_PROBE_SIDE, events)[1])
            each = per_event * (events + 100 + len(study.network.reactions))
            side = math.sqrt(min(_TRIAL_SECONDS, budget.left / 2) / each)
            side = 4 * round(min(max(side, _SHORTEST_SIDE), _LONGEST_SIDE) / 4)
            if is_too_dear(events) or not budget.allows(side**2 * each, _EXACT_TRIAL):
                return untried(events)
            outputs, events = grid(side, events)
    except OverBudget:
        budget.omit(_EXACT_TRIAL)
        return untried(max(events, engine.simulator.max_events))
    simulations = max(_simulations_needed(y, len(study.question.names)) for y in outputs)
    return replace(forecast(events, simulations), flaw=_flaw(study, outputs))


def _grid(
    engine: SamplingEngine,
    threads: Threads,
    per_event: float,
    budget: Budget,
    side: int,
    events: float,
) -> tuple[Array, float]:
    """The outputs, with shape (output, key, vector), and the events of one simulation. It has
    fewer keys than vectors if simulations take far more than the expected `events`."""
    study = engine.study
    wanted = int(30 * events + 0.05 / per_event)
    most_events = min(wanted, 1 + int(budget.left / (2 * _PROBE_SIDE**2 * per_event)))
    simulator = engine.simulator = engine.simulator.limited_to(most_events)
    parameters = study.analysis().scheme.draws(0, range(side), "trial").parameters(1).swapaxes(1, 2)
    keys = draw(np.ones((1, 1), np.uint64), np.arange(side)[:, None])
    until = budget.spent + min(2 * _TRIAL_SECONDS, budget.left)
    rows: list[Array] = []
    for noise in map(Noise, np.split(keys, side // _PROBE_SIDE)):
        before = simulator.usage.events
        try:
            rows.append(threads.call(functools.partial(engine, parameters, noise)))
        except SimulationFailure as failure:
            is_at_limit = failure.status == Status.TOO_MANY_EVENTS
            budget.spend(_PROBE_SIDE**2 * per_event * (most_events if is_at_limit else events))
            if is_at_limit and most_events < wanted:
                raise OverBudget(failure.time) from None
            if failure.status != Status.BAD_RATE:
                raise
            noise = Noise(keys)
            threads.call(functools.partial(engine, medians(study), noise))  # fails too, or:
            raise OutOfRange(failure) from None
        budget.spend((simulator.usage.events - before) * per_event)
        if budget.spent > until:
            break
    outputs = np.concatenate(rows, axis=1)[..., 0]
    return outputs, simulator.usage.events / outputs[0].size


def _flaw(study: NetworkStudy, outputs: Array) -> str:
    for point, cap in caps(study).items():
        if (share := (outputs[point] >= cap).mean()) > _MOST_CENSORED:
            return f"{share:.0%} of the simulations would be censored"
    if any(np.ptp(y, axis=0).max() == 0 for y in outputs):
        return "it has no noise"
    if study.question.names and any(np.ptp(y, axis=1).max() == 0 for y in outputs):
        return "no parameter moves it"
    return ""


def _simulations_needed(y: Array, parameters: int) -> float:
    """For one output, with shape (key, vector)."""
    if not parameters:
        return _USUAL_SIMULATIONS
    of_mean, sigma, mean_noise = _analysis_of_variance(y)
    of_mean = max(of_mean, sigma)
    squares = (y - y.mean(axis=0)) ** 2
    estimate, sigma, variance_noise = _analysis_of_variance(squares)
    # A small grid hardly shows how the variance varies. It usually does so more than the mean.
    change = np.clip(1.7 * math.sqrt(of_mean) / abs(y.mean()), *_USUAL_CHANGE)
    usual = (change * squares.mean()) ** 2
    trust = usual**2 / (usual**2 + (4 * sigma) ** 2)
    of_variance = usual + trust * (np.clip(estimate, sigma, max(2 * usual, sigma)) - usual)
    # With long tails, few steps carry a variance, and its σ is doubtful until there are many.
    kurtosis = (squares**2).mean() / squares.mean() ** 2
    needs = [
        _FEWEST_SIMULATIONS * max(1, kurtosis / 3) ** 0.75,
        mean_noise / np.float64(of_mean) / _tolerable(PRECISION["mean"], parameters),
        variance_noise / of_variance / _tolerable(PRECISION["variance"], parameters),
    ]
    return float(np.fmax.reduce([*needs, _FEWEST_SIMULATIONS]))  # NaN where nothing varies


def _analysis_of_variance(samples: Array) -> tuple[float, float, float]:
    """V, the variance of the expected sample across the vectors; its σ if it were zero; and the
    variance of a sample's noise, as a run that shares its keys will feel it."""
    keys, vectors = samples.shape
    by_vector = samples.mean(axis=0)
    left = samples - by_vector - samples.mean(axis=1, keepdims=True) + samples.mean()
    noise = float((left**2).sum()) / ((keys - 1) * (vectors - 1))
    variation = float(by_vector.var(ddof=1)) - noise / keys
    in_a_run = noise + _UNSHARED * max(float(samples.var(axis=0, ddof=1).mean()) - noise, 0)
    return variation, noise / keys * math.sqrt(2 / (vectors - 1)), _MARGIN * in_a_run


def _tolerable(precision: float, parameters: int) -> float:
    """The x = Var c / V, for each coefficient c, at which a share has this σ.

    A share's variance is at most x from the terms that matter, and about 2 x² from each other one.
    """
    terms = min(parameters * (parameters + 3) / 2, POLYNOMIAL_TERMS) / 2 + 8
    return (math.sqrt(1 + 8 * terms * precision**2) - 1) / (4 * terms)
