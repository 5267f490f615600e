"""Costly functions of one count, such as a Hill term, looked up and not computed at every event.

A count returns to the same few values, and the trajectories of a step share most parameters.
"""

from collections.abc import Iterable

from crnsa.formulas.expression import Expr, descendants, state, symbol
from crnsa.formulas.operators import LIBM
from crnsa.simulation import streams
from crnsa.simulation.compiler import memo
from crnsa.simulation.compiler.formulas import JUMPS, Formulas, whole_exponent
from crnsa.simulation.compiler.ir import INTEGER, Value
from crnsa.simulation.compiler.workspace import View
from crnsa.simulation.exact.exact_kernel import ExactKernel

_ENTRIES = 2**15
_MOST_FUNCTIONS = 6  # more would push each other out of the memo
_LARGEST_CHANGE = 4  # a count that leaps would use few of each run of values
_WHOLE = 2.0**52  # adding it puts a count in the low bits


def _is_costly(node: Expr) -> bool:
    is_multiplied = node.op == "pow" and whole_exponent(node)
    return node.op in LIBM and not is_multiplied and not node.is_constant


def _of_one_count(rates: Iterable[Expr], counts: set[str]) -> list[Expr]:
    """The largest costly parts that read one of these counts, and else only constants. None is
    taken that a comparison needs to the last digit."""
    parts = descendants(rates)
    compared = set(descendants(arg for node in parts if node.op in JUMPS for arg in node.args))
    found, reached = [], set(rates)
    for node in reversed(parts):  # each before its arguments
        if node not in reached or node in compared:
            continue
        names = node.names("state")
        if len(names) != 1 or not names <= counts or node.has_time:
            reached.update(node.args)
        elif any(map(_is_costly, descendants([node]))):
            found.append(node)
    return found


def _functions_to_remember(kernel: ExactKernel) -> list[Expr]:
    network = kernel.network
    if network.is_smooth:
        return []
    changes = (change for reaction in network.reactions for change in reaction.changes.items())
    leaping = {name for name, change in changes if abs(change) > _LARGEST_CHANGE}
    functions = _of_one_count(kernel.rates, network.counts - leaping)
    return functions if len(functions) <= _MOST_FUNCTIONS else []


class CountFunctions:
    """A value's counter in the memo is the count, plus an *origin*: a hash of which function it is
    and of the parameters that this reads."""

    def __init__(self, kernel: ExactKernel) -> None:
        self.kernel, self.work = kernel, kernel.work
        functions = _functions_to_remember(kernel)
        self.slot_of = {function: kernel.layout.slots() for function in functions}
        self.origin_slot_of = {function: kernel.layout.slots() for function in functions}
        if functions:
            self.memo = memo.Memo(self.work, _ENTRIES)

    def start(self) -> None:
        """The lanes that are not fresh get the origins that they had."""
        for function, slot in self.origin_slot_of.items():
            origin = streams.substream(
                self.kernel.code.constant(0, INTEGER, self.kernel.lanes), slot
            )
            for name in sorted(function.names("symbol")):
                parameter = self.work.integer[self.kernel.layout.slot_of[symbol(name)]]
                origin = streams.substream(origin ^ parameter, 0)
            self.work.integer[slot] = origin & -memo.RUN  # so no run reaches below a count of 0

    def refresh(self) -> None:
        for function, slot in self.slot_of.items():
            self.work.real[slot] = self._looked_up(function)

    def _looked_up(self, function: Expr) -> Value:
        layout, origin_slot = self.kernel.layout, self.origin_slot_of[function]
        (count,) = map(state, function.names("state"))

        def compute(lane: View, counters: Value) -> Value:
            counts = (counters - lane.integer[origin_slot]).from_bits() - _WHOLE

            def stored(node: Expr) -> Value | None:
                if node is count:
                    return counts
                slot = layout.slot_of.get(node)
                return None if slot is None else lane.real[slot].spread(counters.lanes)

            formulas = Formulas(self.kernel.code, counters.lanes, stored, True, layout.counts)
            return formulas.real(function)

        whole = (self.work.real[layout.slot_of[count]] + _WHOLE).bits()
        return self.memo.at(whole + self.work.integer[origin_slot], compute)
