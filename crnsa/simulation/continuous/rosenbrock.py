"""One step of Rodas5P in every lane, each with its own length."""

from collections.abc import Callable

from crnsa.simulation.compiler.ir import REAL, Local, Value, where
from crnsa.simulation.continuous import rodas5p
from crnsa.simulation.continuous.algebra.arithmetic import Arithmetic
from crnsa.simulation.continuous.algebra.sparse_lu import SparseLU
from crnsa.simulation.stepping.interpolant import Interpolant, combination

VANISHING = 1e-200  # what decays past this is zero; subnormal numbers are slow


class Rosenbrock:
    """Integrates y′ = F, with y in the slots from `point` on.

    Before `step`, the caller puts −J into `lu`, F into `slope` and any ∂F/∂t into `time_slope`.
    """

    def __init__(self, arithmetic: Arithmetic, lu: SparseLU, point: int, has_time: bool) -> None:
        self.code, self.real, layout = (
            arithmetic.code,
            arithmetic.kernel.work.real,
            arithmetic.layout,
        )
        self.lu, self.point, self.size = lu, point, len(lu.order)
        self.path = Interpolant(arithmetic.kernel.work, self.size)
        self.slope = layout.slots(self.size)  # each stage's right-hand side, and then its k
        self.time_slope = layout.slots(self.size) if has_time else None
        self._stages = layout.slots(self.size * (rodas5p.STAGES - 1))
        self.self_rates = layout.slots(self.size)  # the diagonal of −J
        with self.code.subroutine() as self.factorise:
            lu.factorise()
        # It multiplies `slope` by the step's (I / γh − J)⁻¹.
        with self.code.subroutine() as self.solve:
            lu.solve(self.slope)

    def fastest_rate(self) -> Value:
        """The largest diagonal entry of J: the inverse of the shortest time scale, roughly."""
        largest = Local(self.code.constant(0, REAL, self.real.lanes))
        with self.code.each(self.lu.diagonal, self.lu.diagonal + self.size) as slot:
            largest.value = abs(self.real[slot]).at_least(largest.value)
        return largest.value

    def step(self, h: Value, add_slope: Callable[[int], None]) -> None:
        """`add_slope(stage)` adds F at `point` to `slope`. Afterwards `path` has y and Δ, `slope`
        has the error estimate, and `point` holds nothing of use until `keep`."""
        code, real, inverse = self.code, self.real, self.code.constant(1) / h
        shift = inverse * (1 / rodas5p.GAMMA)
        with code.each(0, self.size) as i:
            real[i + self.self_rates] = real[i + self.lu.diagonal]
            real[i + self.lu.diagonal] += shift
            real[i + self.path.start] = real[i + self.point]
            real[i + self.slope] = self._with_time(real[i + self.slope], i, 0, h)
        self.factorise()
        self.solve()
        for stage in range(1, rodas5p.STAGES):
            with code.each(0, self.size) as i:
                k = [*self._earlier(i, stage - 1), real[i + self.slope]]
                real[i + (self._stages + (stage - 1) * self.size)] = k[-1]
                if list(rodas5p.A[stage]) == [*rodas5p.A[stage - 1], 1]:  # the last stages add up
                    real[i + self.point] += k[-1]
                else:
                    real[i + self.point] = real[i + self.path.start] + combination(
                        rodas5p.A[stage], k
                    )
                memory = combination(rodas5p.C[stage], k) * inverse
                real[i + self.slope] = self._with_time(memory, i, stage, h)
            add_slope(stage)
            self.solve()
        with code.each(0, self.size) as i:
            end = real[i + self.point] + real[i + self.slope]
            real[i + self.path.change] = end - real[i + self.path.start]

    def ends(self, i: Value) -> tuple[Value, Value]:
        """A variable before and after the step."""
        before = self.real[i + self.path.start]
        return before, before + self.real[i + self.path.change]

    def size_in_step(self, i: Value) -> Value:
        before, after = self.ends(i)
        return abs(after).at_least(abs(before))

    def is_stable(self, h: Value) -> Value:
        """Whether nothing amplified itself within the last step. That would show as a pivot below
        1 / γh. The pivots are kept inverted."""
        is_stable = Local(self.code.constant(1, REAL, self.real.lanes))
        with self.code.each(self.lu.diagonal, self.lu.diagonal + self.size) as slot:
            is_sound = (self.real[slot] > 0) & (self.real[slot] < h * (rodas5p.GAMMA * 1.001))
            is_stable.value = where(is_sound, is_stable.value, 0)
        return is_stable.value.as_truth()

    def move_to_start(self) -> None:
        with self.code.each(0, self.size) as i:
            self.real[i + self.point] = self.real[i + self.path.start]

    def move_along(self, fraction: Value) -> None:
        """Put `point` on the straight line between the ends of the step."""
        real, path = self.real, self.path
        with self.code.each(0, self.size) as i:
            real[i + self.point] = real[i + path.change].times_plus(fraction, real[i + path.start])

    def _earlier(self, i: Value, stages: int) -> list[Value]:
        return [self.real[i + (self._stages + j * self.size)] for j in range(stages)]

    def _with_time(self, total: Value, i: Value, stage: int, h: Value) -> Value:
        if self.time_slope is None or not rodas5p.D[stage]:
            return total
        return self.real[i + self.time_slope].times_plus(h * rodas5p.D[stage], total)

    def complete_path(self) -> None:
        """Add to `path` what it needs between the ends of the step."""
        with self.code.each(0, self.size) as i:
            k = [*self._earlier(i, rodas5p.STAGES - 1), self.real[i + self.slope]]
            for order, weights in enumerate(rodas5p.DENSE, 1):
                self.real[i + (self.path.change + order * self.size)] = combination(weights, k)

    def keep(self, is_accepted: Value) -> None:
        """Move `point` to the end of the step in these lanes, and back to its start in the rest."""
        with self.code.each(0, self.size) as i:
            start, end = self.ends(i)
            self.real[i + self.point] = where(
                is_accepted, where(abs(end) < VANISHING, 0, end), start
            )
