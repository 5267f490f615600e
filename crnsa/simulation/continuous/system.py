"""The right-hand side of the rate equations, and its derivatives, as code."""

from collections import defaultdict
from dataclasses import dataclass

from crnsa.formulas.derivatives import Differentiator
from crnsa.formulas.expression import TIME, Expr, apply, fold, state, substitute
from crnsa.formulas.quotients import quotients
from crnsa.formulas.rounding import Rounding
from crnsa.network.equations import RateEquations
from crnsa.simulation.compiler.formulas import whole_exponent
from crnsa.simulation.continuous.algebra.arithmetic import Arithmetic, WeightedSum
from crnsa.simulation.continuous.algebra.sparse_lu import Entry, SparseLU

# How far below zero the solver's own error can take a variable. No id holds a space.
UNDERSHOOT = state("solver undershoot")


@dataclass(frozen=True)
class Term:
    """A rate, and the plain numbers by which it changes the unknowns."""

    rate: Expr
    changes: dict[int, float]


class System:
    """x′ = Σ rate × change. A stoichiometry that is a formula becomes part of a rate of its own."""

    def __init__(self, arithmetic: Arithmetic, equations: RateEquations) -> None:
        self.arithmetic, layout = arithmetic, arithmetic.layout
        self.unknowns = equations.unknowns
        self.number = {x: i for i, x in enumerate(self.unknowns)}
        layout.slot_of[UNDERSHOOT] = layout.slots()
        self._guarded: dict[Expr, Expr] = {}
        self.terms: list[Term] = []
        others: list[Term] = []
        for flow in equations.flows:
            rate, changes = (
                self.guarded(flow.rate),
                {self.number[state(s)]: n for s, n in flow.changes},
            )
            plain = Term(rate, {i: n.value for i, n in changes.items() if n.op == "number"})
            if changes:
                (self.terms if flow.is_reaction else others).append(plain)
            others += [Term(rate * n, {i: 1}) for i, n in changes.items() if n.op != "number"]
        self.reaction_terms = len(self.terms)  # the first ones, whose rates are the reactions' own
        self.terms += others
        self.differentiate = Differentiator([*self.unknowns, TIME])
        self.gradients = [self.differentiate(term.rate) for term in self.terms]
        self.has_time = any(TIME in gradient for gradient in self.gradients)
        self.rates = layout.slots(len(self.terms))
        distinct = dict.fromkeys(d for gradient in self.gradients for d in gradient.values())
        self.slot_of = {derivative: layout.slots() for derivative in distinct}
        self.entries: dict[Entry, list[tuple[float, int]]] = defaultdict(list)  # the terms of J
        for term, gradient in zip(self.terms, self.gradients, strict=True):
            for x, derivative in gradient.items():
                for i, change in term.changes.items() if x is not TIME else ():
                    self.entries[i, self.number[x]].append((change, self.slot_of[derivative]))
        self._moving = {leaf for x in (*self.unknowns, TIME) for leaf in x.leaves}
        self.rounding = Rounding(set(), is_exact=lambda node: not self.moves(node))
        self.quotients = quotients([term.rate for term in self.terms], self.moves)
        self.divisors = layout.slots(len(self.quotients))
        self.divisor_formulas = dict(enumerate((q.divisor for q in self.quotients), self.divisors))
        self._rates = {self.rates + j: term.rate for j, term in enumerate(self.terms)}
        # A derivative that is infinite at a point, as a root's is at 0, is left out of J there.
        with arithmetic.code.subroutine() as self.set_constant_derivatives:
            arithmetic.formulas({}, finite=self._derivatives(are_constant=True))

    def moves(self, formula: Expr) -> bool:
        """Whether it can change within a step."""
        return not formula.leaves.isdisjoint(self._moving)

    def update_rates(self) -> None:
        self.arithmetic.formulas(self._rates)

    def update_derivatives(self) -> None:
        self.arithmetic.formulas({}, finite=self._derivatives(are_constant=False))

    def _derivatives(self, are_constant: bool) -> dict[int, Expr]:
        return {slot: d for d, slot in self.slot_of.items() if d.is_constant == are_constant}

    def update_all(self) -> None:
        """The rates, their divisors and their derivatives, which share their costly parts."""
        self.arithmetic.formulas(
            self._rates | self.divisor_formulas, finite=self._derivatives(are_constant=False)
        )

    def guarded(self, formula: Expr) -> Expr:
        """Under a root or a fractional power, a variable that undershoots zero is taken as zero."""

        def clamped(leaf: Expr) -> Expr:
            if leaf not in self.number:
                return leaf
            undershoots = apply("and", apply("lt", leaf, 0), apply("le", -leaf, UNDERSHOOT))
            return apply("if", undershoots, 0, leaf)

        def visit(node: Expr, args: list[Expr]) -> Expr:
            if node.op == "sqrt" or (node.op == "pow" and not whole_exponent(node)):
                args = [substitute(args[0], clamped), *args[1:]]
            return node if tuple(args) == node.args else apply(node.op, *args)

        return fold(formula, visit, self._guarded)

    def add_drift(self, vector: int) -> None:
        """Add x′ to the slots from `vector` on, after `update_rates`."""
        self._spread([self.rates + j for j in range(len(self.terms))], vector, adds=True)

    def set_time_derivative(self, vector: int) -> None:
        """∂x′/∂t, after `update_derivatives`."""
        slots = [self.slot_of[g[TIME]] if TIME in g else None for g in self.gradients]
        self._spread(slots, vector, adds=False)

    def _spread(self, slots: list[int] | list[int | None], vector: int, adds: bool) -> None:
        rows: list[list[tuple[float, int]]] = [[] for _ in self.unknowns]
        for term, slot in zip(self.terms, slots, strict=True):
            if slot is not None:
                for i, change in term.changes.items():
                    rows[i].append((change, slot))
        self.arithmetic.weighted_sums(
            [WeightedSum(vector + i, row, adds) for i, row in enumerate(rows)]
        )

    def matrix(self, transposed: bool = False) -> SparseLU:
        entries = [(k, i) if transposed else (i, k) for i, k in self.entries]
        return SparseLU(self.arithmetic, len(self.unknowns), entries)

    def set_minus_jacobian(self, lu: SparseLU, transposed: bool = False) -> None:
        """After `update_derivatives`."""
        sums = []
        for (i, k), slot in lu.slot_of.items():
            terms = self.entries.get((k, i) if transposed else (i, k), [])
            sums.append(WeightedSum(slot, [(-change, derivative) for change, derivative in terms]))
        self.arithmetic.weighted_sums(sums)
