"""The longest step that cannot pass over a smooth pulse in time.

Error control sees only the times that a step samples. A system at rest takes long steps, and would
never notice exp(−(time − 50)²), nor that sin(time) rises above 0.99.
"""

import math
from collections.abc import Iterable, Mapping

from crnsa.formulas.derivatives import Differentiator
from crnsa.formulas.expression import ONE, TIME, ZERO, Expr, apply, descendants, number
from crnsa.simulation.stepping.crossings import level

_FEWEST_STEPS = 50
_SATURATING = {"exp", "tanh", "cosh", "sinh", "atan"}
_PERIODIC = {"sin", "cos", "tan"}


def longest_steps(
    formulas: Iterable[Expr], clocks: Mapping[Expr, Expr], end: Expr | float
) -> list[Expr]:
    """Bounds on the step, to be evaluated at its start. One that is NaN does not count.

    `clocks` are variables that a pulse may read in place of the time, each with its speed.
    """
    speeds = {TIME: ONE, **clocks}
    leaves = {leaf for clock in speeds for leaf in clock.leaves}
    timed = [node for node in descendants(formulas) if node.leaves & leaves]
    bounds = [apply("div", end, _FEWEST_STEPS) if timed else number(math.inf)]
    differentiate = Differentiator(list(speeds))
    for node in timed:
        argument = _argument(node)
        if argument is None or not (slopes := differentiate(argument)):
            continue
        speed = apply("abs", apply("add", *(slope * speeds[x] for x, slope in slopes.items())))
        # A saturating function is flat far from zero, so its argument may go half the way there.
        reach = number(0.5) if node.op in _PERIODIC else (apply("abs", argument) + 1) * 0.5
        bounds.append(reach / speed)
    return list(dict.fromkeys(bounds))


def pulses_ahead(formulas: Iterable[Expr], conditions: Iterable[Expr]) -> Expr:
    """Whether time alone may yet bring a pulse, or change one of the `conditions`. Either lies
    ahead while its argument is on the way to zero, or comes round for ever."""
    differentiate = Differentiator([TIME])

    def speed(formula: Expr) -> Expr:
        return differentiate(formula).get(TIME, ZERO)

    timed = [condition for condition in conditions if condition.is_smooth_in_time]
    cycles = [x.args[0] for x in descendants(timed) if x.op in (*_PERIODIC, "floor")]
    nodes = [x for x in descendants(formulas) if x.is_smooth_in_time and x.op not in _PERIODIC]
    arguments = [*filter(None, map(_argument, nodes)), *map(level, timed)]
    ahead = [apply("lt", x * speed(x), 0) for x in arguments]
    return apply("or", ZERO, *ahead, *(apply("lt", 0, apply("abs", speed(x))) for x in cycles))


def _argument(node: Expr) -> Expr | None:
    if node.op == "pow":
        base, exponent = node.args  # as in 2^time, or in 1 / (1 + (time − 50)^8)
        return exponent * apply("log", base) if base.is_constant else base
    return node.args[0] if node.op in _SATURATING | _PERIODIC else None
