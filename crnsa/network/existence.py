"""The thesis's criterion for a process that cannot explode and has finite moments: there are
positive species weights under which every reaction that adds weight has a bounded rate."""

import math
from collections.abc import Mapping

import numpy as np

from crnsa.errors import listing
from crnsa.network.expression import Expr, fold
from crnsa.network.network import Network

Range = tuple[float, float]
_ANY: Range = (-math.inf, math.inf)


def existence(network: Network, ranges: Mapping[str, Range]) -> str:
    """The verdict, in words. `ranges` holds finite bounds for each uncertain parameter."""
    from scipy import optimize, sparse  # slow to import

    counts = {v.name: i for i, v in enumerate(v for v in network.variables if v.is_count)}
    only_sufficient = "The criterion is only sufficient, and many sound models fail it."
    if any(a.value.names("state") for event in network.events for a in event.assignments):
        return f"Not guaranteed: the criterion does not cover its events. {only_sufficient}"
    bounds = _Bounds(network, ranges)
    unbounded = [r for r in network.reactions if not math.isfinite(bounds.of(r.rate)[1])]
    if unbounded and counts:
        changes = sparse.lil_array((len(unbounded), len(counts)))
        for j, reaction in enumerate(unbounded):
            for name, change in reaction.changes.items():
                changes[j, counts[name]] = change
        zeros = np.zeros(len(unbounded))
        if not optimize.linprog(np.ones(len(counts)), changes, zeros, bounds=(1, None)).success:
            growing = [r.id for r in unbounded if sum(r.changes.values()) > 0]
            return (
                f"Not guaranteed: no weights stop every reaction with an unbounded rate, such as "
                f"{listing(growing, most=4)}, from adding weight. {only_sufficient}"
            )
    return (
        "Guaranteed: there are species weights under which every reaction that adds weight has a "
        "bounded rate. The counts cannot explode, and their moments are finite as far as those "
        "of these bounds and of the initial counts are."
    )


class _Bounds:
    """Interval arithmetic over all counts. It may miss a bound, but never invents one."""

    def __init__(self, network: Network, ranges: Mapping[str, Range]) -> None:
        self.ranges, self.done = dict(ranges), dict[Expr, Range]()
        for variable in network.variables:
            self.ranges[variable.name] = (0, math.inf)
            if not variable.is_count:
                assigned = [a for event in network.events for a in event.assignments]
                values = [a.value * a.scale for a in assigned if a.variable == variable.name]
                known = all(value.is_constant for value in values)
                ends = [self.of(x) if known else _ANY for x in (variable.initial, *values)]
                self.ranges[variable.name] = _hull([end for pair in ends for end in pair])

    def of(self, formula: Expr) -> Range:
        return fold(formula, self._visit, self.done)

    def _visit(self, node: Expr, args: list[Range]) -> Range:
        op = node.op
        if op == "number":
            return node.value, node.value
        if not args:
            return self.ranges.get(node.name, (0, math.inf))
        if op == "add":
            return sum(low for low, _ in args), sum(high for _, high in args)
        if op == "neg":
            return -args[0][1], -args[0][0]
        if op == "mul":
            return _product(args)
        if op == "div":
            return self._quotient(*node.args)
        if op == "pow" and args[0][0] >= 0:
            with np.errstate(all="ignore"):
                return _hull(np.power.outer(np.array(args[0], float), args[1]).ravel().tolist())
        if op in ("exp", "sqrt", "floor", "tanh"):
            with np.errstate(all="ignore"):
                return _hull(getattr(np, op)(args[0]).tolist())
        if op in ("min", "max"):
            pick = min if op == "min" else max
            return pick(low for low, _ in args), pick(high for _, high in args)
        if op == "if":
            return _hull([*args[1], *args[2]])
        is_small = op in ("sin", "cos", "lt", "le", "eq", "and", "or", "xor", "not")
        return (-1 if op in ("sin", "cos") else 0, 1) if is_small else _ANY

    def _quotient(self, above: Expr, below: Expr) -> Range:
        low, high = self.done[below]
        if low <= 0:
            return _ANY
        factors = list(above.args) if above.op == "mul" else [above]
        terms = below.args if below.op == "add" else ()
        # Saturation: x / (K + x) stays below 1.
        shared = next((factor for factor in factors if factor in terms), None)
        if shared and all(self.done[term][0] >= 0 for term in terms):
            factors.remove(shared)
            return _product([(0, 1), *(self.done[factor] for factor in factors)])
        return _product([self.done[above], (1 / high, 1 / low)])


def _hull(values: list[float]) -> Range:
    return _ANY if any(map(math.isnan, values)) else (min(values), max(values))


def _product(factors: list[Range]) -> Range:
    result: Range = (1, 1)
    for factor in factors:
        result = _hull([a * b if a and b else 0 for a in result for b in factor])
    return result
