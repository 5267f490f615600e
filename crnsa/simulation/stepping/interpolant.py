"""The polynomial that follows each integrated variable through a step."""

from collections.abc import Sequence

from crnsa.simulation.compiler.ir import Value, where
from crnsa.simulation.compiler.workspace import View


class Interpolant:
    """y + θ (Δ + (1 − θ) (p₁ + θ (p₂ + θ p₃))), for a fraction θ of the step.

    It is kept as five vectors in a row: y, Δ, p₁, p₂ and p₃.
    """

    VECTORS = 5

    def __init__(self, work: View, size: int) -> None:
        self.real, self.size = work.real, size
        self.start = work.layout.slots(self.VECTORS * size)
        self.change = self.start + size

    def coefficients(self, i: Value | int) -> list[Value]:
        return [self.real[i + (self.start + k * self.size)] for k in range(self.VECTORS)]

    def at(self, i: Value | int, fraction: Value) -> Value:
        return interpolated(self.coefficients(i), fraction)

    def reach(self, i: Value | int) -> Value:
        """No two values within the step differ by more."""
        _, change, first, second, third = map(abs, self.coefficients(i))
        return (first + second + third).times_plus(0.5, change)

    def straighten(self, i: Value, lanes: Value, change: Value) -> None:
        """Make it a straight line with this Δ."""
        for order in range(self.VECTORS - 1):
            slot = i + (self.change + order * self.size)
            self.real[slot] = where(lanes, 0 if order else change, self.real[slot])


def interpolated(coefficients: Sequence[Value], fraction: Value) -> Value:
    """Exactly y at 0, and exactly y + Δ at 1."""
    y, change, p1, p2, p3 = coefficients
    bend = p3.times_plus(fraction, p2).times_plus(fraction, p1)
    return bend.times_plus(-fraction + 1, change).times_plus(fraction, y)


def slope(coefficients: Sequence[Value], fraction: Value) -> Value:
    """Its derivative in θ."""
    _, change, p1, p2, p3 = coefficients
    inner = p3.times_plus(fraction, p2)
    bend, bend_slope = inner.times_plus(fraction, p1), p3.times_plus(fraction, inner)
    straight = bend.times_plus(fraction.times_plus(-2, 1), change)
    return bend_slope.times_plus(fraction * (-fraction + 1), straight)


def combination(weights: Sequence[float], values: Sequence[Value]) -> Value:
    """Σ weight × value, as a Runge–Kutta method takes of its stages. Zeros are left out."""
    (weight, value), *rest = ((w, x) for w, x in zip(weights, values, strict=True) if w)
    total = value * weight
    for weight, value in rest:
        total = value.times_plus(weight, total)
    return total
