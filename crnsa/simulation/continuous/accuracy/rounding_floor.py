"""The error of a step that is only rounding, which no shorter step would remove.

It matters where terms cancel. If X is made at the rate k (total − Y), and Y nears the total, then
X ends as rounding error, and so does all that is made from X.
"""

from collections.abc import Iterator
from contextlib import contextmanager

from crnsa.simulation.compiler.ir import Value, where
from crnsa.simulation.continuous import rodas5p
from crnsa.simulation.continuous.algebra.arithmetic import WeightedSum
from crnsa.simulation.continuous.rosenbrock import Rosenbrock
from crnsa.simulation.continuous.system import System

_AMPLIFIED = 100  # in the error estimate: about the size of the method's largest weights
_NOTICEABLE = 0.1  # of the error that a variable is allowed


class RoundingFloor:
    def __init__(self, system: System, method: Rosenbrock) -> None:
        arithmetic, layout = system.arithmetic, system.arithmetic.layout
        self.kernel, self.code, self.real = arithmetic.kernel, arithmetic.code, method.real
        self.method, self.floors = method, layout.slots(method.size)
        first = layout.slots(len(system.terms))
        bounds = {
            first + j: system.rounding.bound(term.rate) for j, term in enumerate(system.terms)
        }
        rows: list[list[tuple[float, int]]] = [[] for _ in system.unknowns]
        for slot, term in zip(bounds, system.terms, strict=True):
            for i, change in term.changes.items():
                rows[i].append((abs(change) * _AMPLIFIED, slot))
        with self.code.subroutine() as self.set_errors_of_slopes:
            arithmetic.formulas(bounds)
            arithmetic.weighted_sums(
                [WeightedSum(method.slope + i, row) for i, row in enumerate(rows)]
            )

    @contextmanager
    def measured(self, lanes: Value, start: Value, h: Value, allowed: int) -> Iterator[None]:
        """Set `floors` for the step just taken, and run what is built within, if rounding is
        noticeable beside the `allowed` error of any variable in these lanes.

        It uses the slots of the time, the variables and the method's slope."""
        code, real, method = self.code, self.real, self.method
        method.move_to_start()
        real[self.kernel.layout.time] = start
        self.set_errors_of_slopes()
        is_noticeable = self.kernel.local(0)
        with code.each(0, method.size) as i:
            # An error in a slope acts through the step, or until the variable has relaxed.
            relaxations = abs(real[i + method.self_rates]) * h * rodas5p.GAMMA
            own = real[i + method.slope] * h / (relaxations + 1)
            is_source = lanes & (own > real[i + allowed] * _NOTICEABLE)
            real[i + self.floors] = where(is_source, own, 0)
            real[i + method.slope] = where(is_source, real[i + method.slope] / rodas5p.GAMMA, 0)
            is_noticeable.value = where(is_source, 1, is_noticeable.value)
        with code.when(is_noticeable.value.as_truth().any()):
            method.solve()  # which hands it on to the variables downstream
            with code.each(0, method.size) as i:
                real[i + self.floors] = abs(real[i + method.slope]).at_least(real[i + self.floors])
            yield
