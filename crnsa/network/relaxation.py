"""How fast the rate equations forget a small disturbance of their state."""

import numpy as np

from crnsa.formulas.derivatives import Differentiator
from crnsa.formulas.expression import BREAKPOINT_TIME, TIME, evaluator, state, symbol
from crnsa.network.equations import RateEquations
from crnsa.noise import Array

_ROUNDING = 1e-12  # of the largest eigenvalue: one below this is a conservation law's zero


def slowest_rates(equations: RateEquations, parameters: Array, states: Array, time: float) -> Array:
    """Return the rate at which the slowest disturbance dies away. It is negative if one grows.

    Shapes: (parameter, vector) and (variable, vector) → (vector,).
    """
    eigenvalues = np.linalg.eigvals(np.nan_to_num(_jacobians(equations, parameters, states, time)))
    sizes = abs(eigenvalues)
    is_zero = sizes <= _ROUNDING * sizes.max(axis=1, keepdims=True, initial=0)
    rates: Array = np.where(is_zero, np.inf, -eigenvalues.real).min(axis=1, initial=np.inf)
    return rates


def _jacobians(equations: RateEquations, parameters: Array, states: Array, time: float) -> Array:
    """Shape: (vector, unknown, unknown)."""
    evaluate = evaluator(
        dict(zip(map(symbol, equations.parameters), parameters, strict=True))
        | {state(x.name): row for x, row in zip(equations.variables, states, strict=True)}
        | {TIME: time, BREAKPOINT_TIME: time}
    )
    place = {unknown.name: number for number, unknown in enumerate(equations.unknowns)}
    gradient = Differentiator(equations.unknowns)
    jacobians = np.zeros((states.shape[1], len(place), len(place)))
    with np.errstate(all="ignore"):
        for flow in equations.flows:
            for name, stoichiometry in flow.changes:
                for unknown, slope in gradient(flow.rate * stoichiometry).items():
                    jacobians[:, place[name], place[unknown.name]] += evaluate(slope)
    return jacobians
