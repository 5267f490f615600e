"""An experiment under a solver.

To first order, a reading's noise is a weighted sum of that of the readings it is made from. The
solver gives the variance of such a sum within one condition, and those of conditions add.
"""

import copy
import functools
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from crnsa.formulas.derivatives import Differentiator
from crnsa.formulas.expression import symbol
from crnsa.network.experiment import Reading
from crnsa.noise import Array
from crnsa.simulation.continuous.solver import Combination, Solver
from crnsa.simulation.experiments.phase_lengths import Phases
from crnsa.simulation.experiments.reading_plan import Inputs, ReadingPlan, Run, Values, stacked
from crnsa.simulation.schedule import Point

_DIFFERENCE = 1e-4  # of a replayed value's size, for the slope of what reads it

Weights = dict[Reading, Array | float]  # of simulated readings


class SolvedExperiment:
    """Has the interface of the solver that it runs."""

    def __init__(self, plan: ReadingPlan, phases: Phases, solver: Solver) -> None:
        self.plan, self.phases, self._solver = plan, phases, solver
        self.points: Sequence[Point] = [reading[:2] for reading in plan.wanted]
        self.equations, self.lanes, self.columns = solver.equations, solver.lanes, solver.columns
        self.operations, self.max_steps = solver.operations, solver.max_steps
        self.usage = solver.usage

    def cancel(self) -> None:
        self._solver.cancel()
        self.phases.cancel()

    def __call__(self, parameters: Array, tolerance: float) -> Array:
        """(parameter, ...) → (reading, column, ...)"""
        plan, names, shape = self.plan, self.equations.parameters, parameters.shape[1:]
        vectors = int(np.prod(shape))
        known = dict(zip(names, parameters.reshape(-1, vectors), strict=False))
        solver = copy.copy(self._solver)
        solver.usage, solver.max_steps = self.usage, self.max_steps
        of_conditions = self.phases.counted_in(self.usage, self.max_steps).inputs(known, vectors)

        def solve(
            condition: int, replayed: Inputs, sums: Sequence[Combination] = ()
        ) -> tuple[Array, Array]:
            inputs = stacked(names, {**of_conditions[condition], **replayed}, (vectors,))
            with plan.naming(condition):
                return solver.combined(inputs, tolerance, sums)

        def run(condition: int, replayed: Inputs) -> Array:
            return solve(condition, replayed)[0]

        values, outputs = Values(plan, known), np.zeros((len(plan.wanted), self.columns, vectors))
        if self.columns == 1 or any(plan.operands.values()):
            values.simulate(run)
        if self.columns > 1:
            chain = _ChainRule(values, run)
            for condition, sums in self._sums(chain, vectors).items():
                means, variances = solve(condition, values.replayed(condition), list(sums.values()))
                values.keep(plan.simulated[condition], means)
                outputs[list(sums), 1:] += variances
        for row, reading in zip(outputs, plan.wanted, strict=True):
            row[0] = values.wanted(reading)
        return outputs.reshape(*outputs.shape[:2], *shape)

    def _sums(self, chain: "_ChainRule", vectors: int) -> dict[int, dict[int, Combination]]:
        """Return each condition's part in the noise of each wanted reading, by its place."""
        sums: dict[int, dict[int, Combination]] = {c: {} for c in self.plan.simulated}
        for place, reading in enumerate(self.plan.wanted):
            if reading.output >= len(self.equations.outputs):  # a fact has no variance
                continue
            by_condition: dict[int, Weights] = defaultdict(dict)
            for member, weight in chain.weights(reading).items():
                by_condition[member.condition][member] = weight
            for condition, members in by_condition.items():
                weights = np.array([np.broadcast_to(x, vectors) for x in members.values()])
                sums[condition][place] = Combination(list(map(self.plan.row, members)), weights)
        return sums


class _ChainRule:
    def __init__(self, values: Values, run: Run) -> None:
        self.values, self.plan, self.run = values, values.plan, run
        self.weights = functools.cache(self._weights)
        self._replay_slopes = functools.cache(self._differences)

    def _weights(self, reading: Reading) -> Weights:
        weights: Weights = {} if reading.output in self.plan.derived else {reading: 1.0}
        for name, slope in self._slopes(reading).items():
            for member, weight in self.weights(self.plan.operands[reading][name]).items():
                weights[member] = weights.get(member, 0) + slope * weight
        return weights

    def _slopes(self, reading: Reading) -> dict[str, Array]:
        """In each of its operands. They are undefined where its value is, which is reported."""
        names = self.plan.operands[reading]
        if not names:
            return {}
        if (formula := self.plan.derived.get(reading.output)) is None:
            row = self.plan.row(reading)
            return {
                name: self._replay_slopes(reading.condition, name, operand)[row]
                for name, operand in names.items()
            }
        evaluate = self.values.evaluator(reading)
        gradient = Differentiator(list(map(symbol, names)))(formula)
        slopes = {leaf.name: evaluate(slope) for leaf, slope in gradient.items()}
        is_defined = np.isfinite(self.values[reading])
        return {name: np.where(is_defined, slope, 0) for name, slope in slopes.items()}

    def _differences(self, condition: int, name: str, operand: Reading) -> Array:
        replayed, value = self.values.replayed(condition), self.values[operand]
        # A difference of outputs may be all but zero, and rounding would swallow a step that small.
        terms = (abs(weight * self.values[x]) for x, weight in self.weights(operand).items())
        size = functools.reduce(np.fmax, terms, abs(value))
        step = _DIFFERENCE * np.where(size == 0, 1, size)
        above, below = (self.run(condition, replayed | {name: value + x}) for x in (step, -step))
        with np.errstate(invalid="ignore"):  # in rows that this condition does not read
            slopes: Array = (above - below) / (2 * step)
        return slopes
