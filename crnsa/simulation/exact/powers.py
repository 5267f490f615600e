"""Powers with a fractional or uncertain exponent, kept from one event to the next.

A power costs as much as all the rest of an event, and a reaction seldom changes the base of more
than one. So the lanes share one evaluation, each for whichever of its powers is out of date.
"""

from collections.abc import Container, Iterable

from crnsa.formulas.expression import Expr
from crnsa.simulation.compiler import vector_math
from crnsa.simulation.compiler.formulas import JUMPS, whole_exponent
from crnsa.simulation.compiler.ir import TRUTH, Value, where
from crnsa.simulation.exact.exact_kernel import ExactKernel

_NO_BASE = -1  # the bits of a NaN that no arithmetic makes


def _costly_powers(rates: Iterable[Expr], known: Container[Expr]) -> list[Expr]:
    """The outermost ones, but none that a comparison needs to the last digit."""
    found: dict[Expr, None] = {}
    unkeepable: set[Expr] = set()
    # Each node, with whether it lies inside a comparison or another costly power.
    stack = [(rate, False) for rate in rates]
    seen: set[tuple[Expr, bool]] = set()
    while stack:
        node, is_inside = stack.pop()
        if (node, is_inside) in seen or node.is_constant or node in known:
            continue
        seen.add((node, is_inside))
        is_costly = node.op == "pow" and node.args[1].is_constant and not whole_exponent(node)
        if is_costly:
            found[node] = None
            if is_inside:
                unkeepable.add(node)
        # Leaving out a power inside another means that one never waits for the other.
        encloses = is_inside or is_costly or node.op in JUMPS
        stack += [(arg, encloses) for arg in node.args]
    return [node for node in found if node not in unkeepable]


class Powers:
    """Keeps each power's value, and the base that it was computed from."""

    def __init__(
        self, kernel: ExactKernel, formulas: Iterable[Expr], known: Container[Expr] = ()
    ) -> None:
        """Those inside the `known` parts of the formulas are left out."""
        self.kernel = kernel
        powers = _costly_powers(formulas, known)
        self.powers = powers if len(powers) > 1 else []  # a single one has nothing to share with
        self.value_slots = kernel.layout.slots(len(self.powers))
        self.base_slots = kernel.layout.slots(len(self.powers))
        self.slot_of = {power: slot for slot, power in enumerate(self.powers, self.value_slots)}

    def start(self, fresh: Value) -> None:
        for slot in range(self.base_slots, self.base_slots + len(self.powers)):
            self.kernel.work.set_where(fresh, slot, self.kernel.code.integer(_NO_BASE))

    def refresh(self) -> None:
        """In each pass every lane computes its first stale power, until none has another."""
        if not self.powers:
            return
        code, work = self.kernel.code, self.kernel.work
        with code.loop() as loop:
            formulas = work.formulas(inline=True)
            chosen_base, chosen_exponent = map(formulas.real, self.powers[0].args)
            has_chosen = has_another = code.constant(False, TRUTH, self.kernel.lanes)
            choosers = []  # for each power, the lanes that compute it in this pass
            for base_slot, power in enumerate(self.powers, self.base_slots):
                base, exponent = map(formulas.real, power.args)
                is_stale = ~base.bits().equals(work.integer[base_slot])
                chooses = is_stale & ~has_chosen
                choosers.append(chooses)
                has_another = has_another | (is_stale & has_chosen)
                has_chosen = has_chosen | is_stale
                chosen_base = where(chooses, base, chosen_base)
                chosen_exponent = where(chooses, exponent, chosen_exponent)
                work.set_where(chooses, base_slot, base.bits())
            are_counts = all(power.args[0] in self.kernel.layout.counts for power in self.powers)
            if code.is_rough:
                value = vector_math.rough_power(chosen_base, chosen_exponent)
            else:
                value = vector_math.power(chosen_base, chosen_exponent, are_counts)
            for value_slot, chooses in enumerate(choosers, self.value_slots):
                work.set_where(chooses, value_slot, value)
            loop.leave_if(~has_another.any())
