"""Find the forward and the backward rate in a net law such as `V * (kf*A - kr*B) / D`."""

from collections.abc import Set

from crnsa.network.expression import ZERO, Expr, apply

Rates = tuple[Expr, Expr]  # the law is the first minus the second


def split_law(law: Expr, consumed: Set[str], produced: Set[str], forced: bool) -> Rates | None:
    """Return the two rates, or None if the law is not a net one.

    A subtraction marks a backward rate only if it involves something that the reaction makes,
    or, where it makes nothing, nothing that it consumes. `forced` accepts any other
    subtraction too, except the `P - 1` that counts pairs.
    """
    for lenient in (False, True)[: 1 + forced]:
        forward, backward = _Splitter(consumed, produced, lenient).split(law, set())
        if backward is not ZERO and forward is not ZERO:
            return forward, backward
    return None


class _Splitter:
    def __init__(self, consumed: Set[str], produced: Set[str], lenient: bool) -> None:
        self.consumed, self.produced, self.lenient = consumed, produced, lenient

    def split(self, law: Expr, beside: set[str]) -> Rates:
        """`beside` names the species in the factors that multiply `law`."""
        if law.op == "number" and law.value < 0:
            return ZERO, -law
        if law.op == "neg":
            return self.split(law.args[0], beside)[::-1]
        if law.op == "div":
            parts = self.split(law.args[0], beside)
            forward, backward = (ZERO if part is ZERO else part / law.args[1] for part in parts)
            return forward, backward
        if law.op == "if":
            yes, no = (self.split(branch, beside) for branch in law.args[1:])
            return apply("if", law.args[0], yes[0], no[0]), apply("if", law.args[0], yes[1], no[1])
        if law.op == "add":
            return self._sum(law, beside)
        if law.op == "mul":
            return self._product(law, beside)
        return law, ZERO

    def _sum(self, law: Expr, beside: set[str]) -> Rates:
        parts = [self.split(term, beside) for term in law.args]
        forward, backward = (apply("add", *side) for side in zip(*parts, strict=True))
        ahead, back = forward.names("state"), backward.names("state")
        pairs = ahead & (back | beside) & self.consumed and back <= self.consumed
        if pairs and (len(ahead) == 1 or not self.lenient):  # P*(P - 1) or P^2 - P
            return law, ZERO
        is_net = back & self.produced if self.produced else not back & self.consumed
        # The negation of a net law has its sides the other way round.
        is_negated = ahead & self.produced and back & self.consumed
        return (forward, backward) if is_net or is_negated or self.lenient else (law, ZERO)

    def _product(self, law: Expr, beside: set[str]) -> Rates:
        flipped, factors, differences = False, [], []
        for i, factor in enumerate(law.args):
            others = (other.names("state") for j, other in enumerate(law.args) if j != i)
            is_leaf = not factor.args
            forward, backward = self.split(factor, beside if is_leaf else beside.union(*others))
            if forward is ZERO and backward is not ZERO:
                flipped, factor = not flipped, backward
            elif backward is not ZERO:
                differences.append((i, forward, backward))
            factors.append(factor)
        # A common factor may hold a difference of its own, as in (1 - f) * (kf*A - kr*B).
        if len(differences) > 1:
            own = self.consumed | self.produced
            differences = [d for d in differences if law.args[d[0]].names("state") & own]
        rates = apply("mul", *factors), ZERO
        if len(differences) == 1 and self._varies(law.args[differences[0][0]]):
            i, forward, backward = differences[0]
            before, after = factors[:i], factors[i + 1 :]
            rates = apply("mul", *before, forward, *after), apply("mul", *before, backward, *after)
        return rates[::-1] if flipped else rates

    def _varies(self, difference: Expr) -> bool:
        """`(1 - f) * k * A` is one rate with a constant factor, not a net law."""
        return self.lenient or bool(difference.names("state") & (self.consumed | self.produced))
