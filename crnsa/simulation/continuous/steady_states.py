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
from crnsa.simulation.continuous.solver_failures import EVENTS_A_STEP
from crnsa.simulation.program import Usage


@dataclass(frozen=True)
class Settling:
    """Each array has the vectors as its last axis."""

    states: Array
    time: Array  # from which the path stays within a small part of its noise of `states`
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
        slowest = np.where(rates > 0, rates, np.inf).min(axis=1, initial=np.inf)
        is_isolated = (rates <= 0).sum(axis=1) <= self._modes.conservation_laws
        return Settling(states, time, 1 / slowest, is_isolated)

    def _solve(self, inputs: Array) -> Array:
        solver = copy.copy(self._solver)
        solver.usage, solver.max_steps = self.usage, self.max_steps
        return solver(inputs, self._tolerance)[:, 0]
