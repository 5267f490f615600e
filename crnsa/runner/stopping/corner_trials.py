"""Simulate the model at extreme parameter vectors, where it may fail or run away."""

import copy
from collections.abc import Callable
from functools import partial

import numpy as np

from crnsa.noise import Array, Keys, Noise, OutputForm
from crnsa.runner.engines.engine import Engine
from crnsa.runner.engines.sampling_engine import SamplingEngine
from crnsa.runner.engines.solver_engine import SolverEngine
from crnsa.runner.workers.threads import Threads
from crnsa.schemes.question import Question
from crnsa.schemes.sampling.draws import Draws
from crnsa.schemes.sampling.joint_draws import draw_vectors
from crnsa.schemes.sampling.rare_regions import to_uniforms
from crnsa.schemes.sampling.replicates import replicates_for
from crnsa.schemes.statistics.relative_noise import VARIANCE_POWERS, relative_noise

_REPLICATES = 4  # in each half: the fewest that give every moment
_LANEFUL = 32  # simulations in one task
# An exact simulation is given up after this many events, or so many times the usual if more.
_MOST_EVENTS, _MOST_TIMES_THE_USUAL = 1_000_000, 300
# And a solve after this long, by its price. Its steps do not grow with the amounts, as events do.
_MOST_SOLVER_SECONDS, _MOST_TIMES_THE_USUAL_STEPS = 0.005, 10


def _with_less_patience(engine: Engine) -> Engine:
    """A copy that gives up early, so that a model which runs away cannot hold up the run."""
    if isinstance(engine, SamplingEngine):
        most = max(_MOST_EVENTS, _MOST_TIMES_THE_USUAL * engine.events())
        engine = copy.copy(engine)
        engine.simulator = copy.copy(engine.simulator)
    elif isinstance(engine, SolverEngine):
        cheap = _MOST_SOLVER_SECONDS / engine.event_price
        most = max(cheap, _MOST_TIMES_THE_USUAL_STEPS * engine.accuracy.steps)
        engine = copy.copy(engine)
        engine.solver = copy.copy(engine.solver)
    else:
        return engine
    engine.limit_events(int(most))
    return engine


class CornerTrials:
    def __init__(
        self,
        question: Question,
        seed: int,
        engine: Engine,
        threads: Threads,
        meanwhile: Callable[[], None],
    ) -> None:
        self.question, self.seed = question, seed
        self._threads, self._meanwhile = threads, meanwhile
        self._engine = threads.call(partial(_with_less_patience, engine), meanwhile)
        self._replicates = replicates_for(question, _REPLICATES)
        self.has_noise = question.model_gives is OutputForm.SAMPLES
        self.simulations = 2 * _REPLICATES if self.has_noise else 1  # of one vector
        self.tried = self.failed = 0  # vectors

    def parameters(self, scores: Array) -> Array:
        marginals = list(self.question.parameters.values())
        return draw_vectors(marginals, self.question.joints, to_uniforms(scores))

    def __call__(self, scores: Array) -> Array:
        """Two independent estimates of each moment, which are NaN where a simulation failed.

        Shapes: (parameter, vector) → (half, moment, output, vector).
        """
        numbers = range(self.tried, self.tried + scores.shape[1])
        keys = Draws(self.question, self.seed, "corner noise", numbers).noise(self.simulations)
        parameters, size = self.parameters(scores), _LANEFUL // self.simulations
        tasks = [
            partial(self._simulate, parameters[:, i : i + size], keys[:, i : i + size])
            for i in range(0, len(numbers), size)
        ]
        moments = np.concatenate(self._threads.call_all(tasks, self._meanwhile), axis=-1)
        self.tried += len(numbers)
        self.failed += int(np.isnan(moments).all(axis=(0, 1, 2)).sum())
        return moments

    def _simulate(self, parameters: Array, keys: Keys) -> Array:
        moments, vectors = self.question.moments, parameters.shape[1]
        with np.errstate(all="ignore"):
            try:
                outputs = self._engine(parameters[:, None], Noise(keys))[:, :, 0]
            except Exception:  # of any kind, from a user's function; no step need ever come here
                if vectors == 1:
                    return np.full((2, len(moments), len(self.question.outputs), 1), np.nan)
                alone = [self._simulate(parameters[:, [i]], keys[:, [i]]) for i in range(vectors)]
                return np.concatenate(alone, axis=-1)
            halves = np.split(outputs, 2, axis=1) if self.has_noise else [outputs, outputs]
            return np.array([[self._estimate(name, half) for name in moments] for half in halves])

    def _estimate(self, moment: str, outputs: Array) -> Array:
        if self.has_noise and moment in VARIANCE_POWERS:
            mean, variance = (self._estimate(name, outputs) for name in ("mean", "variance"))
            return relative_noise(moment, mean, variance)
        return self._replicates.estimate(moment, outputs)
