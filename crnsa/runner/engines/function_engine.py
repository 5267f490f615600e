"""A user's own Python function as the model."""

import math
from dataclasses import dataclass

import numpy as np

from crnsa.config.function_study import FunctionStudy
from crnsa.errors import InputError
from crnsa.noise import Array, Noise, draw, uniform
from crnsa.runner.engines.engine import check_finite
from crnsa.simulation.snapping import snapped

_FUNCTION_ROUNDING = 2.0**-51


@dataclass(frozen=True)
class FunctionEngine:
    study: FunctionStudy

    def __call__(self, parameters: Array, noise: Noise) -> Array:
        study = self.study
        shape = (len(noise.keys), *parameters.shape[1:])
        count, outputs = math.prod(shape), len(study.question.outputs)
        columns = study.settings.fixed | dict(zip(study.question.names, parameters, strict=True))
        matrix = np.stack(
            [np.broadcast_to(columns[name], shape).ravel() for name in study.settings.parameters], 1
        )
        keys = np.broadcast_to(noise.keys[:, None], shape).reshape(-1, 1)
        result = np.asarray(
            study.function(matrix, uniform(draw(keys, np.arange(study.noise)))), float
        )
        if result.shape != (count, outputs) and (result.shape, outputs) != ((count,), 1):
            raise InputError(
                f"the function returned shape {result.shape} for {count} rows and {outputs} named "
                "`outputs`. It must return one row for each row that it is given."
            )
        arranged = np.ascontiguousarray(result.reshape(count, -1).T).reshape(-1, *shape)
        check_finite(study, arranged, parameters)
        # Its formula is unknown, so its results are taken as off in their last bits.
        errors, first = _FUNCTION_ROUNDING * abs(arranged), arranged[:, 0, 0, 0]
        shortest = np.array([float(f"{value:.13g}") for value in first])
        return snapped(arranged, errors, shortest, _FUNCTION_ROUNDING * abs(shortest))

    def seconds(self) -> float:
        return 1e-6

    def cancel(self) -> None:
        """A Python function cannot be interrupted, but a block of it is short."""
