"""How far the noise of a species with few copies shifts the outputs' means, by nonlinear rates.

The rate equations take a rate at the mean counts for the mean of that rate. At one state of their
path, this estimates the difference from the linear noise covariance, and carries it to the outputs.
That is the next order of the system-size expansion, with the state held still. So a species that
switches much faster than what it drives, or that hardly reaches an output, shifts nothing.
"""

from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from crnsa.formulas.derivatives import Differentiator
from crnsa.formulas.expression import Expr, evaluator, state
from crnsa.formulas.operators import STEPWISE
from crnsa.network.equations import RateEquations
from crnsa.noise import Array

FEW = 5  # copies, at most
_ABSENT = 1e-6  # a mean or a variance of fewer copies may be the solver's error
_STIFFEST = 1e-12  # a rate that is so much slower than the fastest is lost in its rounding


class Shifts(NamedTuple):
    copies: Array  # (unknown,)
    levels: Array  # (readout,)
    shifts: Array  # of the readouts' means: (readout, unknown, nonlinear flow)


class FewCopyShifts:
    def __init__(self, equations: RateEquations) -> None:
        self.equations, self.unknowns = equations, equations.unknowns
        self._gradient = Differentiator(self.unknowns)
        self._place = {x: i for i, x in enumerate(self.unknowns)}
        self._is_count = np.array([v.is_count for v in equations.variables[: len(self.unknowns)]])
        self._is_nonlinear = [not self._is_linear(flow.rate) for flow in equations.flows]
        self.nonlinear = [f for f, x in zip(equations.flows, self._is_nonlinear, strict=True) if x]
        triggers = [event.trigger for event in equations.events]
        self.readouts = list(_smooth_parts([*equations.outputs, *triggers]))

    def _is_linear(self, rate: Expr) -> bool:
        slopes, moving = self._gradient(rate), self._moving_in
        return moving(rate) == slopes.keys() and not any(map(moving, slopes.values()))

    def _moving_in(self, formula: Expr) -> set[Expr]:
        return set(map(state, formula.names("state"))) & self._place.keys()

    @np.errstate(all="ignore")  # a rate may be undefined beside the path
    def at(self, values: Mapping[Expr, float], age: float) -> Shifts:
        """`values` holds the parameters, the time, and the variables, `age` after the start."""
        evaluate, flows = evaluator(values), self.equations.flows
        copies = np.array([values[x] for x in self.unknowns])
        levels = np.array([evaluate(readout) for readout in self.readouts])
        shifts = np.zeros((len(levels), len(copies), len(self.nonlinear)))
        is_few = self._is_count & (copies > _ABSENT) & (copies <= FEW)
        if not is_few.any():
            return Shifts(copies, levels, shifts)
        changes = np.zeros((len(copies), len(flows)))
        for j, flow in enumerate(flows):
            for name, change in flow.changes:
                changes[self._place[state(name)], j] = evaluate(change)
        rates = np.array([evaluate(flow.rate) for flow in flows])
        slopes = self._slopes([*(flow.rate for flow in flows), *self.readouts], values)
        noise = np.nan_to_num(abs(rates)) * [flow.is_reaction for flow in flows]
        drift = _with_finite_memory(changes @ slopes[: len(flows)], age)
        covariance = _covariance(drift, (changes * noise) @ changes.T, copies)
        few = np.flatnonzero(is_few & (covariance.diagonal() > _ABSENT))
        biases = self._mean_rates(values, copies, covariance, few) - rates[self._is_nonlinear]
        # How far each readout moves, in the end, for a unit that is added to each rate.
        gains = -np.linalg.solve(drift.T, slopes[len(flows) :].T).T @ changes
        shifts[:, few] = gains[:, None, self._is_nonlinear] * biases
        return Shifts(copies, levels, np.where(np.isfinite(shifts), shifts, 0))

    def _slopes(self, formulas: list[Expr], values: Mapping[Expr, float]) -> Array:
        evaluate, slopes = evaluator(values), np.zeros((len(formulas), len(self.unknowns)))
        for row, formula in enumerate(formulas):
            for x, slope in self._gradient(formula).items():
                slopes[row, self._place[x]] = evaluate(slope)
        return np.where(np.isfinite(slopes), slopes, 0)

    def _mean_rates(
        self, values: Mapping[Expr, float], copies: Array, covariance: Array, few: NDArray[np.intp]
    ) -> Array:
        """Over the noise of each of `few` in turn. Shape: (few, nonlinear flow).

        It takes two values that have its mean and variance, which are 0 and 1 for a single copy.
        The other variables follow it by regression.
        """
        mean, variance = copies[few], covariance.diagonal()[few]
        down = mean - np.floor(np.maximum(mean - np.sqrt(variance), 0))
        moves = np.array([-down, variance / down])
        weights = abs(moves[::-1]) / abs(moves).sum(axis=0)
        moved = copies[:, None, None] + (covariance[:, few] / variance)[:, None] * moves
        moved[self._is_count] = np.maximum(moved[self._is_count], 0)
        evaluate = evaluator({**values, **dict(zip(self.unknowns, moved, strict=True))})
        return np.array([(evaluate(flow.rate) * weights).sum(axis=0) for flow in self.nonlinear]).T


def _smooth_parts(formulas: Iterable[Expr]) -> Iterator[Expr]:
    """A condition has no slope, so what it compares stands for it."""
    for formula in formulas:
        if formula.op in STEPWISE:
            yield from _smooth_parts(formula.args)
        elif formula.names("state"):
            yield formula


def _with_finite_memory(jacobian: Array, time: float) -> Array:
    """A deviation has had only `time` to build up, and counts beside any growth of the path."""
    growth = max(float(np.linalg.eigvals(jacobian).real.max()), 0)
    fading = max(1 / time, _STIFFEST * abs(jacobian).max())
    return np.asarray(jacobian - (growth + fading) * np.eye(len(jacobian)))


def _covariance(drift: Array, diffusion: Array, copies: Array) -> Array:
    """Solved in units of each count, so that the rounding of a large one hides no small one."""
    from scipy.linalg import solve_continuous_lyapunov  # slow to import

    units = np.maximum(abs(copies), 1)
    squares = np.outer(units, units)
    scaled = solve_continuous_lyapunov(drift * units / units[:, None], -diffusion / squares)
    return np.asarray(scaled * squares)
