"""Find the forward and the backward rate in a net law such as `V * (kf*A - kr*B) / D`."""

import itertools
import math
from collections.abc import Iterator, Mapping, Set
from dataclasses import dataclass

import numpy as np

from crnsa.network.expression import TIME, ZERO, Expr, apply, evaluator, state, symbol

_MOST_TRIED = 50


@dataclass(frozen=True)
class Split:
    """The law is `forward` − `backward`."""

    forward: Expr
    backward: Expr = ZERO
    # The variables on each side of the minus sign, without those of common factors.
    ahead: frozenset[str] = frozenset()
    back: frozenset[str] = frozenset()

    def __neg__(self) -> "Split":
        return Split(self.backward, self.forward, self.back, self.ahead)

    def within(self, op: str, before: list[Expr], after: list[Expr]) -> "Split":
        """With common factors on both rates."""
        rates = (self.forward, self.backward)
        forward, backward = (x if x is ZERO else apply(op, *before, x, *after) for x in rates)
        return Split(forward, backward, self.ahead, self.back)

    @property
    def is_difference(self) -> bool:
        return ZERO not in (self.forward, self.backward)


def split_law(
    law: Expr, needs: Set[str], changes: Mapping[str, int], sizes: Set[str], forced: bool
) -> Split | None:
    """Return the two rates, or None if the law is not a net one. `sizes` names the compartments.

    A subtraction marks a backward rate if it involves something that the reaction makes, or,
    where it makes nothing, if it is taken from something that the reaction consumes. `forced`
    accepts any other subtraction too, except the `P - 1` that counts pairs.
    """
    produced = {name for name, change in changes.items() if change > 0}
    fallback = None
    for split in itertools.islice(_differences(law), _MOST_TRIED):
        if not split.is_difference or _counts_pairs(law, split, needs, sizes):
            continue
        if split.back & produced if produced else split.ahead & changes.keys():
            return split
        fallback = fallback or split
    return fallback if forced else None


def _signed(term: Expr) -> Split:
    """A term as wholly forward, or, if it carries a minus sign, wholly backward."""
    if term.op == "neg":
        return -_signed(term.args[0])
    if term.op == "number" and term.value < 0:
        return Split(ZERO, -term)
    if term.op in ("mul", "div"):
        parts = [_signed(arg) for arg in term.args]
        size = apply(term.op, *(part.forward + part.backward for part in parts))
        is_negative = sum(part.backward is not ZERO for part in parts) % 2
        return Split(ZERO, size) if is_negative else Split(size)
    return Split(term)


def _sum(parts: list[Split]) -> Split:
    forward = apply("add", *(part.forward for part in parts))
    backward = apply("add", *(part.backward for part in parts))
    return Split(forward, backward, *(frozenset(x.names("state")) for x in (forward, backward)))


def _differences(law: Expr) -> Iterator[Split]:
    """Each way to read the law as a difference, the outermost first."""
    if law.op == "neg":
        yield from (-split for split in _differences(law.args[0]))
    elif law.op == "add":
        terms = [_signed(term) for term in law.args]
        yield _sum(terms)
        # A sum of net laws, one for each pathway.
        inner = [next((s for s in _differences(x) if s.is_difference), None) for x in law.args]
        if any(inner):
            yield _sum([split or term for split, term in zip(inner, terms, strict=True)])
    elif law.op in ("mul", "div"):
        for i, factor in enumerate(law.args[:1] if law.op == "div" else law.args):
            for split in _differences(factor):
                others = [_signed(other) for other in law.args[:i] + law.args[i + 1 :]]
                sizes = [other.forward + other.backward for other in others]
                whole = split.within(law.op, sizes[:i], sizes[i:])
                yield -whole if sum(other.backward is not ZERO for other in others) % 2 else whole
    elif law.op == "if":
        condition, *branches = law.args
        options = [
            [s for s in itertools.islice(_differences(x), 5) if s.is_difference] or [_signed(x)]
            for x in branches
        ]
        for yes, no in itertools.product(*options):
            forward = apply("if", condition, yes.forward, no.forward)
            backward = apply("if", condition, yes.backward, no.backward)
            yield Split(forward, backward, yes.ahead | no.ahead, yes.back | no.back)


def _counts_pairs(law: Expr, split: Split, needs: Set[str], sizes: Set[str]) -> bool:
    """Whether the subtraction only makes a growing law vanish for too few molecules of one
    reactant, whatever the parameters, as in P * (P - 1) or P^2 - P."""
    names = sorted(law.names("symbol") | law.names("state"))
    unrelated = {name: 1.0 if name in sizes else math.sqrt(i + 2.1) for i, name in enumerate(names)}
    values = {leaf(name): x for name, x in unrelated.items() for leaf in (symbol, state)}
    for name in split.ahead & needs if len(split.ahead | split.back) == 1 else ():
        evaluate = evaluator(values | {state(name): np.array([0, 1, 2, 3, 1000]), TIME: 0})
        whole, forward = evaluate(law), evaluate(split.forward)
        if whole[0] == 0 and whole[-1] > 0 and (abs(whole) < 1e-12 * abs(forward)).any():
            return True
    return False
