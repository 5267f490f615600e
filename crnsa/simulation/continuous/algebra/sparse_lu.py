"""The LU factors of a sparse matrix whose pattern is known when the kernel is built.

All lanes must do the same work, so the pivots are the diagonal, in an order fixed in advance. The
matrix is I / (γh) − J. If a pivot is too small the step's error is large, and a shorter step
makes the diagonal dominant.
"""

from collections.abc import Collection

import numpy as np
from numpy.typing import NDArray

from crnsa import limits
from crnsa.errors import InputError
from crnsa.simulation.continuous.algebra.arithmetic import MOST_WRITTEN_OUT, Arithmetic, Reduction
from crnsa.simulation.continuous.algebra.row_elimination import RowElimination

Entry = tuple[int, int]  # row and column


def markowitz(size: int, entries: Collection[Entry]) -> tuple[list[int], NDArray[np.bool_]]:
    """An order of pivots, and the pattern with all that it fills in. Each pivot is the one whose
    row and column hold the least product of other entries (Markowitz's rule)."""
    if size > limits.UNKNOWNS:
        raise InputError(f"the rate equations are past the limit of {limits.UNKNOWNS:,} variables.")
    pattern = np.eye(size, dtype=bool)
    for entry in entries:
        pattern[entry] = True
    in_row, in_column = pattern.sum(axis=1), pattern.sum(axis=0)
    is_left, order = np.ones(size, bool), []
    for _ in range(size):
        pivot = int(np.where(is_left, (in_row - 1) * (in_column - 1), size**2).argmin())
        order.append(pivot)
        is_left[pivot] = False
        rows, columns = (
            np.flatnonzero(pattern[:, pivot] & is_left),
            np.flatnonzero(pattern[pivot] & is_left),
        )
        block = np.ix_(rows, columns)
        new = ~pattern[block]
        pattern[block] = True
        in_row[rows] += new.sum(axis=1) - 1
        in_column[columns] += new.sum(axis=0) - 1
    return order, pattern


class SparseLU:
    """The factors replace the matrix: L with a unit diagonal, and U with its diagonal inverted."""

    def __init__(self, arithmetic: Arithmetic, size: int, entries: Collection[Entry]) -> None:
        self.arithmetic, layout = arithmetic, arithmetic.layout
        self.order, pattern = markowitz(size, entries)
        ordered = pattern[np.ix_(self.order, self.order)]
        # For each row, its columns before and after the diagonal, in the order of the pivots.
        self.lower: dict[int, list[int]] = {}
        self.upper: dict[int, list[int]] = {}
        for place, row in enumerate(self.order):
            self.lower[row] = [self.order[k] for k in np.flatnonzero(ordered[place, :place])]
            self.upper[row] = [self.order[k] for k in np.flatnonzero(ordered[place]) if k > place]
        self.diagonal = layout.slots(size)
        self.slot_of = {(i, i): self.diagonal + i for i in range(size)}
        for row in self.order:
            self.slot_of |= {(row, k): layout.slots() for k in self.lower[row] + self.upper[row]}
        self.operations = sum(len(self.upper[k]) for row in self.order for k in self.lower[row])

    def factorise(self) -> None:
        if self.operations + len(self.slot_of) > MOST_WRITTEN_OUT:
            RowElimination(
                self.arithmetic, self.order, self.lower, self.upper, self.diagonal
            ).build()
            return
        slot, rows = self.slot_of, []
        for i in self.order:  # Doolittle: each entry, less the inner product of its row and column
            for j in [*self.lower[i], i, *self.upper[i]]:
                terms = [(slot[i, k], slot[k, j]) for k in self.lower[i] if j in self.upper[k]]
                scale = slot[j, j] if j in self.lower[i] else None
                rows.append(Reduction(slot[i, j], terms, scale, inverts=i == j))
        self.arithmetic.reductions(rows)

    def solve(self, vector: int) -> None:
        """Replace the right-hand side, in the slots from `vector` on, by the solution."""
        slot = self.slot_of
        forward = [
            Reduction(vector + i, [(slot[i, k], vector + k) for k in self.lower[i]])
            for i in self.order
        ]
        back = [
            Reduction(
                vector + i, [(slot[i, k], vector + k) for k in self.upper[i][::-1]], slot[i, i]
            )
            for i in reversed(self.order)
        ]
        self.arithmetic.reductions(forward + back)
