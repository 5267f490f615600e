"""An experiment under a simulator that gives samples."""

import copy
from collections.abc import Sequence

import numpy as np

from crnsa.noise import Array, Keys, Noise, draw
from crnsa.simulation.compiled import Sampler
from crnsa.simulation.experiments.phase_lengths import Phases
from crnsa.simulation.experiments.reading_plan import Inputs, ReadingPlan, Values, stacked
from crnsa.simulation.program import Usage
from crnsa.simulation.schedule import Point

_FIRST_CONDITION = 2**48  # the draw of a key that becomes its key, far past any reaction's


class SampledExperiment:
    """Each condition has noise of its own, as different cells do. A replay has the same again."""

    def __init__(
        self, plan: ReadingPlan, phases: Phases, kernel: Sampler, parameters: Sequence[str]
    ) -> None:
        """`parameters` are the kernel's: the uncertain ones, and then its hidden inputs."""
        self.plan, self.phases, self._kernel, self._names = plan, phases, kernel, parameters
        self.points: Sequence[Point] = [reading[:2] for reading in plan.wanted]
        self.max_events, self.lanes, self.loop = kernel.max_events, kernel.lanes, kernel.loop
        self.usage = kernel.usage

    def limited_to(self, max_events: int) -> "SampledExperiment":
        other = copy.copy(self)
        other.max_events, other.usage = max_events, Usage()
        return other

    def cancel(self) -> None:
        self._kernel.cancel()
        self.phases.cancel()

    def __call__(self, parameters: Array, noise: Noise) -> Array:
        shape = len(noise.keys), *parameters.shape[1:]
        vectors = shape[1] * shape[2]
        flat = dict(zip(self._names, parameters.reshape(-1, vectors), strict=False))
        of_conditions = self.phases.inputs(flat, vectors)
        kernel = copy.copy(self._kernel)
        kernel.max_events, kernel.usage = self.max_events, self.usage

        def run(condition: int, replayed: Inputs) -> Array:
            inputs = {
                name: np.reshape(x, shape[1:] if np.ndim(x) else ())
                for name, x in of_conditions[condition].items()
            }
            own = self._noise_of(condition, noise)
            with self.plan.naming(condition):
                if replayed:
                    return _replay(kernel, stacked(self._names, {**inputs, **replayed}, shape), own)
                return kernel(stacked(self._names, inputs, shape[1:]), own)

        values = Values(self.plan, dict(zip(self._names, parameters, strict=False)))
        values.simulate(run)
        return np.array([np.broadcast_to(values.wanted(x), shape) for x in self.plan.wanted])

    def _noise_of(self, condition: int, noise: Noise) -> Noise:
        def own(keys: Keys) -> Keys:
            return draw(keys, _FIRST_CONDITION + condition)

        if not self.plan.experiment.conditions:
            return noise
        borrowed = None if noise.borrowed is None else own(noise.borrowed)
        return Noise(own(noise.keys), borrowed, noise.borrower)


def _replay(kernel: Sampler, parameters: Array, noise: Noise) -> Array:
    """Each replicate has parameters of its own, so it is run as a step by itself.

    Shapes: (parameter, replicate, vector, step) → (point, replicate, vector, step).
    """
    count, replicates, vectors, steps = parameters.shape
    outputs = np.empty((len(kernel.points), replicates, vectors, steps))
    borrowers = np.full(replicates, -1) if noise.borrower is None else noise.borrower
    for borrower in np.unique(borrowers):
        (alike,) = np.nonzero(borrowers == borrower)
        borrowed = None if noise.borrowed is None else np.tile(noise.borrowed, len(alike))
        as_steps = Noise(noise.keys[alike].reshape(1, -1), borrowed, np.array([borrower]))
        found = kernel(parameters[:, alike].swapaxes(1, 2).reshape(count, vectors, -1), as_steps)
        outputs[:, alike] = found.reshape(-1, vectors, len(alike), steps).swapaxes(1, 2)
    return outputs
