"""Forecast an exact run from a small grid of parameter vectors by noise keys."""

import math
from dataclasses import replace

import numpy as np

from crnsa.config.study import NetworkStudy
from crnsa.guide.planning.draft import PRECISION, OutOfRange
from crnsa.guide.planning.trial import AFFORDABLE_SECONDS, Trial, compiling_seconds
from crnsa.limits import POLYNOMIAL_TERMS
from crnsa.network.network import Network
from crnsa.noise import Array, Noise, draw
from crnsa.runner.audit.exact_side import seconds_an_event
from crnsa.runner.censoring import caps
from crnsa.runner.engines.base import medians
from crnsa.runner.engines.exact import ExactEngine
from crnsa.runner.workers.threads import Threads
from crnsa.simulation.failures import SimulationFailure
from crnsa.simulation.kernel import Status

_TRIAL_SECONDS = 1.5
_SHORTEST_SIDE, _LONGEST_SIDE = 12, 160  # of the grid
_PILOT_SIMULATIONS = 3_000  # the polynomial's, roughly
_USUAL_SIMULATIONS = 40_000  # of a run that is too dear to try
_FEWEST_SIMULATIONS = 16_000  # before the σ of a variance's share stops being doubtful
_UNSHARED = 0.4  # of a key's part: a run shares its noise among fewer vectors than the grid does
_MARGIN = 1.3  # for σ's own floors, and the pilot's rough fit
_OF_THE_AUDITS_COST = 0.75  # which is cautious
_USUAL_CHANGE = 0.05, 0.35  # of a variance across the parameters: the least and the most
_MOST_CENSORED = 0.007


def try_exactly(trial: Trial, study: NetworkStudy, events: float, is_first: bool) -> Trial:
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

    most_events = int(30 * events + 0.05 / per_event)
    if forecast(events, _FEWEST_SIMULATIONS).seconds > 1.2 * AFFORDABLE_SECONDS:
        if not is_first or 16 * events * per_event > _TRIAL_SECONDS:
            return forecast(events, _USUAL_SIMULATIONS)
        _, events = _grid(study, 4, most_events)  # to see that the model runs at all
        effort = compiling_seconds(trial.draft) + 16 * events * per_event
        return replace(forecast(events, _USUAL_SIMULATIONS), effort=effort)
    side = math.sqrt(_TRIAL_SECONDS / (per_event * (events + 100)))
    side = 4 * round(min(max(side, _SHORTEST_SIDE), _LONGEST_SIDE) / 4)
    outputs, events = _grid(study, side, most_events)
    simulations = max(_simulations_needed(y, len(study.question.names)) for y in outputs)
    return replace(
        forecast(events, simulations),
        flaw=_flaw(study, outputs),
        effort=compiling_seconds(trial.draft) + side**2 * events * per_event,
    )


def _grid(study: NetworkStudy, side: int, max_events: int) -> tuple[Array, float]:
    """The outputs, with shape (output, key, vector), and the events of one simulation."""
    engine = ExactEngine(study)
    engine.simulator = engine.simulator.limited_to(max_events)
    parameters = study.analysis().scheme.draws(0, range(side), "trial").parameters(1)
    noise = Noise(draw(np.ones((1, 1), np.uint64), np.arange(side)[:, None]))
    with Threads(engine, 1) as threads:
        try:
            outputs = threads.call(lambda: engine(parameters.swapaxes(1, 2), noise))
        except SimulationFailure as failure:
            if failure.status != Status.BAD_RATE:
                raise
            threads.call(lambda: engine(medians(study), noise))  # fails too, or else:
            raise OutOfRange(failure) from None
    return outputs[..., 0], engine.simulator.usage.events / side**2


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
