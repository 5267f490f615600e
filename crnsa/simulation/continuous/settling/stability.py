"""Keep an unstable state from passing for a steady one.

Long implicit steps damp every disturbance that is below the tolerance, even one that should grow.
So the kernel hands over each state at rest that it cannot show to be stable, for its eigenvalues.
What has been zero throughout is held there, as in an epidemic with no cases.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from crnsa.network.equations import RateEquations
from crnsa.network.relaxation import Modes
from crnsa.network.relevance import settling_part
from crnsa.noise import Array
from crnsa.simulation.continuous.accuracy.retries import Numbers, Retries
from crnsa.simulation.continuous.batch import Row
from crnsa.simulation.continuous.solver_failures import explain
from crnsa.simulation.failures import Snapshot
from crnsa.simulation.kernel import Status
from crnsa.simulation.schedule import Point


class Stability:
    def __init__(self, equations: RateEquations, points: Sequence[Point]) -> None:
        self.watched = settling_part(equations, points)
        self.modes, self.names = Modes(self.watched), [x.name for x in self.watched.variables]
        place = {variable.name: i for i, variable in enumerate(equations.variables)}
        self._rows = Row.VARIABLES + 2 * np.array([place[name] for name in self.names], np.intp)

    def to_repeat(
        self, parameters: Array, settings: Array, solves: Numbers, retries: Retries
    ) -> Numbers:
        """Return those of the finished `solves` that ended in an unstable state. A finer tolerance
        may follow them away from it; where it has not, that is a failure."""
        doubtful = np.flatnonzero(settings[Row.MAY_BE_UNSTABLE, : len(solves)])
        if not len(doubtful):
            return solves[:0]
        solves, rows = solves[doubtful], settings[:, doubtful]
        parameters, states, time = parameters[:, solves], rows[self._rows], rows[Row.TIME]
        was_present = rows[self._rows[: self.watched.integrated] + 1] > 0
        unstable = np.flatnonzero(self.modes.are_unstable(parameters, states, time, was_present))
        for k in unstable:
            if not retries.after_instability(solves[k]):
                at = Snapshot(
                    time[k],
                    dict(zip(self.watched.parameters, parameters[:, k], strict=True)),
                    dict(zip(self.names, states[:, k], strict=True)),
                )
                culprit = self._least_stable(
                    parameters[:, k], states[:, k], time[k], was_present[:, k]
                )
                raise explain(self.watched, Status.UNSTABLE, culprit, at, 0)
        return solves[unstable]

    def _least_stable(
        self, parameters: Array, states: Array, time: float, present: NDArray[np.bool_]
    ) -> int:
        """Return the unknown that, held fixed, leaves the rest most stable."""
        others = present[:, None] & ~np.eye(len(present), dtype=bool)
        parameters, states = (np.tile(x[:, None], len(present)) for x in (parameters, states))
        return int(self.modes.decay_rates(parameters, states, time, others).min(axis=1).argmax())
