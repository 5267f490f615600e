"""How fast the rate equations forget a small disturbance of their state."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from crnsa.formulas.derivatives import Differentiator
from crnsa.formulas.expression import BREAKPOINT_TIME, TIME, Expr, evaluator, state, symbol
from crnsa.network.equations import RateEquations
from crnsa.noise import Array

_ROUNDING = 1e-12  # of the largest eigenvalue: one below this is a conservation law's zero
_ENTRIES_AT_ONCE = 2**22  # of Jacobians


class Modes:
    """The eigenvalues of the Jacobian. Parameters and states have the shapes (parameter, vector)
    and (variable, vector)."""

    def __init__(self, equations: RateEquations) -> None:
        self.equations, gradient = equations, Differentiator(equations.unknowns)
        place = {unknown.name: number for number, unknown in enumerate(equations.unknowns)}
        self._changes = [
            (place[name], column, stoichiometry)
            for column, flow in enumerate(equations.flows)
            for name, stoichiometry in flow.changes
        ]
        self._slopes = [
            (row, place[unknown.name], slope)
            for row, column, stoichiometry in self._changes
            for unknown, slope in gradient(equations.flows[column].rate * stoichiometry).items()
        ]

    def decay_rates(
        self,
        parameters: Array,
        states: Array,
        time: Array | float,
        is_disturbed: NDArray[np.bool_] | None = None,
    ) -> Array:
        """Return (vector, mode): negative where a disturbance grows, and 0 where it stays.

        With `is_disturbed`, of shape (unknown, vector), the other unknowns are held fixed."""
        size, vectors = self.equations.integrated, states.shape[1]
        evaluate, rates = self._evaluator(parameters, states, time), np.empty((vectors, size))
        slopes = [(i, k, np.broadcast_to(evaluate(x), vectors)) for i, k, x in self._slopes]
        at_once = max(1, _ENTRIES_AT_ONCE // max(size, 1) ** 2)
        for part in (slice(first, first + at_once) for first in range(0, vectors, at_once)):
            jacobians = np.zeros((size, size, len(rates[part])))
            for row, column, slope in slopes:
                jacobians[row, column] += np.where(np.isfinite(slope[part]), slope[part], 0)
            if is_disturbed is not None:
                jacobians *= is_disturbed[:, None, part]
            eigenvalues = np.linalg.eigvals(jacobians.transpose(2, 0, 1))
            rounding = _ROUNDING * abs(eigenvalues).max(axis=1, keepdims=True, initial=0)
            rates[part] = np.where(abs(eigenvalues.real) <= rounding, 0, -eigenvalues.real)
        return rates

    def conservation_laws(self, parameters: Array, states: Array) -> int:
        """Return how many sums of the unknowns no flow changes, at any of the vectors."""
        evaluate = self._evaluator(parameters, states, 0)
        changes = np.zeros((self.equations.integrated, len(self.equations.flows)))
        for row, column, stoichiometry in self._changes:
            changes[row, column] = np.nan_to_num(evaluate(stoichiometry).mean())
        return len(changes) - (int(np.linalg.matrix_rank(changes)) if changes.size else 0)

    def _evaluator(
        self, parameters: Array, states: Array, time: Array | float
    ) -> Callable[[Expr], Array]:
        names = (variable.name for variable in self.equations.variables)
        return evaluator(
            dict(zip(map(symbol, self.equations.parameters), parameters, strict=True))
            | dict(zip(map(state, names), states, strict=True))
            | {TIME: time, BREAKPOINT_TIME: time}
        )


def slowest_rates(equations: RateEquations, parameters: Array, states: Array, time: float) -> Array:
    """Return the rate at which the slowest disturbance dies away. It is negative if one grows.

    Shapes: (parameter, vector) and (variable, vector) → (vector,).
    """
    rates = Modes(equations).decay_rates(parameters, states, time)
    slowest: Array = np.where(rates == 0, np.inf, rates).min(axis=1, initial=np.inf)
    return slowest
