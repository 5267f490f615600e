"""One step of what changes between reactions: the rate rules, and the integral of each rate that
varies. The method is explicit, since most steps are cut short by a reaction, and must be cheap."""

import math
from collections.abc import Mapping, Sequence

from crnsa.formulas.expression import Expr, apply, descendants, number
from crnsa.simulation.compiler.ir import REAL, Local, Value, where
from crnsa.simulation.compiler.workspace import View
from crnsa.simulation.exact.exact_kernel import ExactKernel
from crnsa.simulation.exact.smooth.dormand_prince import BULGE, ERROR, NODES, STAGES, A
from crnsa.simulation.kernel import Status
from crnsa.simulation.stepping.interpolant import Interpolant, combination
from crnsa.simulation.stepping.step_length import ERROR_FLOOR

_FEWEST_FIRINGS = 1e-3  # expected in a step; below this, the error allowed no longer shrinks


class Integrator:
    """Its components are first the rules' variables, then the rates' integrals over the step."""

    def __init__(
        self, kernel: ExactKernel, rates: Sequence[Expr], tolerance: float, phase: Expr
    ) -> None:
        self.kernel, self.code, self.work, layout = kernel, kernel.code, kernel.work, kernel.layout
        network, self.tolerance = kernel.network, tolerance
        self.least_rate = number(-tolerance) / apply("max", phase, 1e-300)
        self.variable_slots = [layout.slot_of[x] for x in network.unknowns]
        self.variable_table = layout.integer_table(self.variable_slots)
        self.rules, self.size = len(network.rate_rules), len(network.rate_rules) + len(rates)
        self.path = Interpolant(self.work, self.size)
        # With no rule, a stage depends only on its time: the second has no weight, and the last
        # two are the same.
        self.stages = list(range(STAGES)) if self.rules else [0, 2, 3, 4, 5]
        self.slopes = layout.slots(STAGES * self.size)
        self.scales = layout.slots(self.size)  # a variable's at the start; a rate's largest so far
        self._target = layout.slots()  # the first slot that `_evaluate` writes to
        formulas = [*(rule.rate for rule in network.rate_rules), *rates]
        for formula in formulas:
            layout.hoist(formula)
        # The parts that stay as they are until the next reaction.
        parts = [arg for node in descendants(formulas) if network.moves(node) for arg in node.args]
        still = [x for x in (*parts, *formulas) if not network.moves(x)]
        self.still = {
            x: layout.slots() for x in dict.fromkeys(still) if x.args and not x.is_constant
        }
        with self.code.subroutine() as self._evaluate:
            first = self._first_lane().integer[self._target]
            built = self.work.formulas(inline=True, kept=self.still)
            for i, formula in enumerate(formulas):
                self.work.real[first + i] = built.real(formula)

    def _first_lane(self) -> View:
        return self.work.lane(self.code.integer(0))

    def start(self, fresh: Value) -> None:
        """A variable's scale is its initial size, or else the least of the others', or 1."""
        work, sizes = self.work, [abs(self.work.real[slot]) for slot in self.variable_slots]
        least = self.code.constant(1, REAL, self.kernel.lanes)
        for size in sizes:
            least = where(size > 0, size.at_most(least), least)
        for slot, size in enumerate(sizes, self.scales):
            work.set_where(fresh, slot, where(size > 0, size, least))
        with self.code.each(self.rules, self.size) as i:
            work.set_where(fresh, i + self.scales, self.code.constant(0))

    def evaluate(self, stage: int) -> None:
        """The slopes at the time and the variables that are in place."""
        self._first_lane().integer[self._target] = self.slopes + stage * self.size
        self._evaluate()

    def rate(self, i: Value | int) -> Value:
        """Of those that vary, as `evaluate(0)` found it."""
        return self.work.real[i + (self.slopes + self.rules)].at_least(0)

    def integral(self, i: Value | int) -> list[Value]:
        """Its interpolant."""
        return self.path.coefficients(i + self.rules)

    def begin(self, live: Value, kept: Mapping[Expr, int]) -> None:
        """Take in the present state. Only the integration's error may take a rate below zero."""
        real, formulas = self.work.real, self.work.formulas(inline=True, kept=kept)
        for part, slot in self.still.items():
            real[slot] = formulas.real(part)
        self.evaluate(0)
        with self.code.each(self.rules, self.size) as i:
            rate = real[i + self.slopes]
            largest = rate.at_least(real[i + self.scales])
            real[i + self.scales] = largest
            least = largest.times_plus(-self.tolerance, formulas.real(self.least_rate))
            self.kernel.fail_if(live & ~((rate >= least) & (rate < math.inf)), Status.BAD_RATE)

    def step(self, start: Value, h: Value) -> Value:
        """Fill `path`, and return the largest squared error, in tolerances; infinite if a stage
        is undefined. Afterwards the time and the variables hold nothing of use until `move`."""
        code, real, path = self.code, self.work.real, self.path
        with code.each(0, self.rules) as i:
            real[i + path.start] = real[self._variable(i)]
        for stage in self.stages[1:]:
            with code.each(0, self.rules) as i:
                mean_slope = combination(A[stage], self._stages(i)[:stage])
                real[self._variable(i)] = mean_slope.times_plus(h, real[i + path.start])
            real[self.kernel.layout.time] = h.times_plus(NODES[stage], start)
            self.evaluate(stage)
        worst = Local(code.constant(0, REAL, self.kernel.lanes))

        def note(ratio: Value) -> None:
            worst.value = where(ratio < math.inf, ratio.at_least(worst.value), math.inf)

        with code.each(0, self.rules) as i:
            before = real[i + path.start]
            change, error = self._complete(i, h)
            size = abs(before).at_least(abs(before + change))
            note(error / real[i + self.scales].times_plus(ERROR_FLOOR, size))
        with code.each(self.rules, self.size) as i:
            change, error = self._complete(i, h)
            note(error / (abs(change) + _FEWEST_FIRINGS))
        return worst.value * worst.value * self.tolerance**-2

    def _variable(self, i: Value) -> Value:
        return self.kernel.integers[i + self.variable_table]

    def _stages(self, i: Value) -> list[Value]:
        taken = [max(s for s in self.stages if s <= stage) for stage in range(STAGES)]
        return [self.work.real[i + (self.slopes + stage * self.size)] for stage in taken]

    def _complete(self, i: Value, h: Value) -> tuple[Value, Value]:
        """Store one component's interpolant. Returns its change, and the size of its error."""
        k = self._stages(i)
        change, bulge = combination(A[-1], k[:-1]) * h, combination(BULGE, k) * h
        first = k[0].times_plus(h, -change)
        second = k[-1].times_plus(-h, change) - first + bulge
        for order, coefficient in enumerate((change, first, second, -bulge)):
            self.work.real[i + (self.path.change + order * self.size)] = coefficient
        return change, abs(combination(ERROR, k) * h)

    def move(self, moves: Value, fraction: Value) -> None:
        """Put the variables at a fraction of the step, or back at its start in the other lanes."""
        with self.code.each(0, self.rules) as i:
            before = self.work.real[i + self.path.start]
            self.work.real[self._variable(i)] = where(moves, self.path.at(i, fraction), before)
