"""The state that the rate equations reach, and how long they and their noise take to get there."""

import copy
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from crnsa.formulas.expression import ZERO, state
from crnsa.network.equations import RateEquations
from crnsa.network.network import STEADY, Variable
from crnsa.network.relaxation import Modes
from crnsa.noise import Array
from crnsa.simulation.continuous.settling.arrival import ARRIVAL
from crnsa.simulation.continuous.settling.rest import END_OF_TIME
from crnsa.simulation.continuous.solver import Solver
from crnsa.simulation.continuous.solver_failures import EVENTS_A_STEP, FINITE_TIME
from crnsa.simulation.failures import Snapshot, failure
from crnsa.simulation.kernel import Status
from crnsa.simulation.program import Usage

_LEAST_WANDERING = 1e-8  # of all noise; less may be the rounding of a conservation law's mode


@dataclass(frozen=True)
class Settling:
    """Each array has the vectors as its last axis."""

    states: Array
    # From this time on, the path stays within a small part of its noise of `states`. It is at least
    # `passage`, since the noise has that way to go even if the mean starts at rest.
    time: Array
    passage: Array  # the sum of all relaxation times but the slowest, as they add up in a chain
    relaxation: Array  # the slowest relaxation time there; 0 if nothing relaxes exponentially
    is_isolated: NDArray[np.bool_]  # whether only the conservation laws are neutral there


class SteadyStates:
    """Any number of threads may call it at once. Its inputs have the shape (parameter, vector)."""

    def __init__(self, equations: RateEquations, max_events: int, tolerance: float) -> None:
        self.parameters = equations.parameters
        self.variables = tuple(variable.name for variable in equations.variables)
        self.usage, self.max_steps = Usage(), max(1, max_events // EVENTS_A_STEP)
        self._tolerance, self._modes = tolerance, Modes(equations)
        variables = (*equations.variables, Variable(ARRIVAL.name, ZERO, is_count=False))
        outputs = tuple(state(variable.name) for variable in variables)
        self._solver = Solver(
            replace(equations, variables=variables, outputs=outputs, statistics=()),
            [(output, STEADY) for output in range(len(outputs))],
            max_events,
        )
        self.operations = self._solver.operations

    def cancel(self) -> None:
        """Make every call, running or later, raise Cancelled."""
        self._solver.cancel()

    def states(self, inputs: Array) -> Array:
        """Return (variable, vector), at the end of each vector's span."""
        return self._solve(inputs)[:-1]

    def settling(self, inputs: Array) -> Settling:
        solved = self._solve(inputs)
        states, time = solved[:-1], solved[-1]
        rates = self._modes.decay_rates(inputs, states, END_OF_TIME)
        # A mode that grows is one that nothing has disturbed, as in an epidemic with no cases.
        relaxations = 1 / np.where(rates > 0, rates, np.inf)
        slowest = relaxations.max(axis=1, initial=0)
        passage = relaxations.sum(axis=1) - slowest
        is_isolated = (rates <= 0).sum(axis=1) <= self._modes.conservation_laws
        if not is_isolated.all():
            self._refuse_wandering(inputs[:, ~is_isolated], states[:, ~is_isolated])
        return Settling(states, np.maximum(time, passage), passage, slowest, is_isolated)

    def _refuse_wandering(self, inputs: Array, states: Array) -> None:
        """Where births match deaths at any count, the mean rests but the variance does not."""
        wandering = self._modes.wandering(inputs, states, END_OF_TIME)
        for vector in np.flatnonzero(wandering.max(axis=1) > _LEAST_WANDERING):
            name = self.variables[wandering[vector].argmax()]
            at = Snapshot(STEADY, dict(zip(self.parameters, inputs[:, vector], strict=True)), {})
            problem = (
                f'the noise reaches no steady state: the mean of "{name}" comes to rest, but '
                "nothing pulls it back there, so it wanders ever further."
            )
            raise failure(Status.ENDLESS, at, problem, remedy=FINITE_TIME)

    def _solve(self, inputs: Array) -> Array:
        solver = copy.copy(self._solver)
        solver.usage, solver.max_steps = self.usage, self.max_steps
        return solver(inputs, self._tolerance)[:, 0]
