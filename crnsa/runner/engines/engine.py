"""What every engine provides, and shares."""

from typing import Protocol

import numpy as np

from crnsa.config.study import NetworkStudy, ResolvedStudy
from crnsa.errors import RunError
from crnsa.noise import Array, Simulate
from crnsa.schemes.question import at_time
from crnsa.simulation.failures import values


class Engine(Simulate, Protocol):
    def seconds(self) -> float:
        """The rough cost of a simulation. It follows from the study alone, never from a clock,
        so that every machine cuts a run into the same blocks and gets the same bytes."""

    def cancel(self) -> None: ...


def check_finite(study: ResolvedStudy, outputs: Array, parameters: Array) -> None:
    if np.isfinite(outputs).all():
        return
    output, _, vector, step = np.argwhere(~np.isfinite(outputs))[0]
    name, time = study.question.outputs[output]
    at = dict(zip(study.question.names, parameters[:, vector, step].tolist(), strict=True))
    raise RunError(
        f'the output "{name}" is infinite or undefined{at_time(time)}'
        " in one simulation, and no sample may be dropped.",
        remedy="Guard its formula, for example with piecewise(X / Y, Y > 0, 0).",
        details=f"Parameters: {values(at)}" if at else "",
    )


def medians(study: ResolvedStudy) -> Array:
    """One parameter vector, with shape (parameter, 1, 1)."""
    return np.reshape([d.median for d in study.question.parameters.values()], (-1, 1, 1))


def with_bins(study: NetworkStudy, outputs: Array) -> Array:
    """Append the indicators of any histogram's bins to the points that were simulated."""
    bins = [binning(outputs) for binning in study.coordinates.binnings]
    return np.concatenate([outputs, *bins]) if bins else outputs
