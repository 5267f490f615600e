"""How fast the rate equations forget a small disturbance of their state."""

import functools
from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from crnsa.formulas.derivatives import Differentiator
from crnsa.formulas.expression import BREAKPOINT_TIME, TIME, Expr, evaluator, state, symbol
from crnsa.network.equations import RateEquations
from crnsa.noise import Array

_ROUNDING = 1e-12  # of the largest eigenvalue: one below this is a conservation law's zero
_ENTRIES_AT_ONCE = 2**17  # of Jacobians, so that they stay in the cache
_LEAST_SIZE = 1e-8  # of the largest unknown, for one that is nearly absent


class Modes:
    """The eigenvalues of the Jacobian. Parameters and states have the shapes (parameter, vector)
    and (variable, vector)."""

    def __init__(self, equations: RateEquations) -> None:
        self.equations, gradient = equations, Differentiator(equations.unknowns)
        self._place = place = {
            unknown.name: number for number, unknown in enumerate(equations.unknowns)
        }
        # x′ = changes @ rates. A stoichiometry that is a formula becomes part of a rate of its own.
        terms: list[tuple[Expr, dict[str, float]]] = []
        for flow in equations.flows:
            terms.append((flow.rate, {x: n.value for x, n in flow.changes if n.op == "number"}))
            terms += [(flow.rate * n, {x: 1}) for x, n in flow.changes if n.op != "number"]
        self._changes = np.zeros((len(place), len(terms)))
        self._slopes: dict[Expr, int] = {}
        self._entries: list[tuple[int, int, float, int]] = []  # row, column, change and slope
        for term, (rate, changes) in enumerate(terms):
            for name, change in changes.items():
                self._changes[place[name], term] = change
                for unknown, slope in gradient(rate).items():
                    number = self._slopes.setdefault(slope, len(self._slopes))
                    self._entries.append((place[name], place[unknown.name], change, number))

    @functools.cached_property
    def _directions(self) -> Array:
        """An orthonormal basis, (unknown, direction), of the changes that the flows can make."""
        changes = self._changes[:, self._changes.any(axis=0)]
        basis, sizes, _ = np.linalg.svd(changes / np.linalg.norm(changes, axis=0), False)
        return basis[:, sizes > _ROUNDING]

    @property
    def conservation_laws(self) -> int:
        """How many sums of the unknowns no flow changes, whatever the parameters."""
        return self.equations.integrated - len(self._directions.T)

    def decay_rates(
        self,
        parameters: Array,
        states: Array,
        time: Array | float,
        is_disturbed: NDArray[np.bool_] | None = None,
    ) -> Array:
        """Return (vector, mode): negative where a disturbance grows, and 0 where it stays.

        With `is_disturbed`, of shape (unknown, vector), the other unknowns are held fixed."""
        rates = np.empty((states.shape[1], self.equations.integrated))
        for part, jacobians in self._jacobians(parameters, states, time):
            held = 1 if is_disturbed is None else is_disturbed.T[part, :, None]
            rates[part] = _decay_rates(np.linalg.eigvals(jacobians * held))
        return rates

    def are_unstable(
        self, parameters: Array, states: Array, time: Array, is_disturbed: NDArray[np.bool_]
    ) -> NDArray[np.bool_]:
        """Return whether any of a vector's `decay_rates` is negative."""
        unstable = np.zeros(states.shape[1], bool)
        for part, jacobians in self._jacobians(parameters, states, time):
            if not self._all_dissipate(jacobians, states[: self.equations.integrated, part].T):
                eigenvalues = np.linalg.eigvals(jacobians * is_disturbed.T[part, :, None])
                unstable[part] = (_decay_rates(eigenvalues) < 0).any(axis=1)
        return unstable

    def wandering(self, parameters: Array, states: Array, time: float) -> Array:
        """Return (vector, unknown): the part of the reactions' noise that adds up for ever, since
        it goes into a mode that does not relax, by the unknown's weight in that mode."""
        evaluate, vectors = self._evaluator(parameters, states, time), states.shape[1]
        wandering = np.zeros((vectors, self.equations.integrated))
        kicks = [  # the noise of each reaction in each unknown
            [
                (
                    self._place[x],
                    np.broadcast_to(evaluate(n) * abs(evaluate(flow.rate)) ** 0.5, vectors),
                )
                for x, n in flow.changes
            ]
            for flow in self.equations.reactions
        ]
        for part, jacobians in self._jacobians(parameters, states, time):
            eigenvalues, weights = np.linalg.eig(jacobians.transpose(0, 2, 1))
            gained, total = np.zeros(eigenvalues.shape), np.full((len(jacobians), 1), 1e-300)
            for kick in kicks:
                gained += abs(sum(weights[:, i] * size[part, None] for i, size in kick)) ** 2
                total += sum(size[part, None] ** 2 for _, size in kick)
            kept = np.where(_decay_rates(eigenvalues) == 0, gained / total, 0)
            wandering[part] = (abs(weights) * kept[:, None]).max(axis=2)
        return wandering

    def _all_dissipate(self, jacobians: Array, states: Array) -> bool:
        """Whether Σ δ² / x falls for every disturbance δ that keeps the conservation laws.

        That proves stability far more cheaply than eigenvalues do. The sum is the free energy near
        an equilibrium, so it falls in most networks of binding and modification."""
        sizes = np.maximum(abs(states), _LEAST_SIZE * abs(states).max(axis=1, keepdims=True))
        if not sizes.all():
            return False
        rises = self._directions.T @ (jacobians / sizes[:, :, None]) @ self._directions
        falls = -(rises + rises.transpose(0, 2, 1))
        diagonals = np.einsum("vii->vi", falls)
        diagonals -= _ROUNDING * abs(diagonals).max(axis=1, keepdims=True, initial=0)
        try:
            return bool(np.isfinite(np.linalg.cholesky(falls)).all())
        except np.linalg.LinAlgError:  # one is not positive definite
            return False

    def _jacobians(
        self, parameters: Array, states: Array, time: Array | float
    ) -> Iterator[tuple[slice, Array]]:
        """Yield some of the vectors at a time, with their Jacobians as (vector, row, column)."""
        evaluate = self._evaluator(parameters, states, time)
        size, vectors = self.equations.integrated, states.shape[1]
        slopes = np.empty((len(self._slopes), vectors))
        for slope, number in self._slopes.items():
            slopes[number] = evaluate(slope)
        slopes[~np.isfinite(slopes)] = 0
        entries: dict[int, Array | float] = defaultdict(float)
        for row, column, change, number in self._entries:
            entries[row * size + column] += change * slopes[number]
        places = np.array(list(entries), np.intp)
        values = np.reshape(list(entries.values()), (len(places), vectors)).T
        at_once = max(1, _ENTRIES_AT_ONCE // max(size, 1) ** 2)
        for part in (slice(first, first + at_once) for first in range(0, vectors, at_once)):
            jacobians = np.zeros((len(values[part]), size * size))
            jacobians[:, places] = values[part]
            yield part, jacobians.reshape(len(jacobians), size, size)

    def _evaluator(
        self, parameters: Array, states: Array, time: Array | float
    ) -> Callable[[Expr], Array]:
        names = (variable.name for variable in self.equations.variables)
        return evaluator(
            dict(zip(map(symbol, self.equations.parameters), parameters, strict=True))
            | dict(zip(map(state, names), states, strict=True))
            | {TIME: time, BREAKPOINT_TIME: time}
        )


def _decay_rates(eigenvalues: NDArray[Any]) -> Array:
    rounding = _ROUNDING * abs(eigenvalues).max(axis=1, keepdims=True, initial=0)
    return np.where(abs(eigenvalues.real) <= rounding, 0, -eigenvalues.real)


def slowest_rates(equations: RateEquations, parameters: Array, states: Array, time: float) -> Array:
    """Return the rate at which the slowest disturbance dies away. It is negative if one grows.

    Shapes: (parameter, vector) and (variable, vector) → (vector,).
    """
    rates = Modes(equations).decay_rates(parameters, states, time)
    slowest: Array = np.where(rates == 0, np.inf, rates).min(axis=1, initial=np.inf)
    return slowest
