"""What the linear noise approximation cannot define, found before it runs."""

from collections.abc import Container

from crnsa.errors import InputError
from crnsa.formulas.expression import ZERO, Expr, fold
from crnsa.formulas.operators import STEPWISE
from crnsa.network.equations import RateEquations


def check_events(equations: RateEquations) -> None:
    """It would have to remember a deviation for the length of a delay."""
    moving = {x.name for x in equations.unknowns}
    for event in equations.events:
        remembered = [event.trigger, event.delay]
        if event.uses_trigger_values:
            remembered += [assignment.value for assignment in event.assignments]
        noisy = set().union(*(formula.names("state") for formula in remembered)) & moving
        if event.delay is not ZERO and noisy:
            raise InputError(
                f'event "{event.id}" depends on "{min(noisy)}" at an earlier time, through its '
                "delay, and simulator lna cannot carry noise across that. Use rtc, or ode for the "
                "mean."
            )


def check_output(equations: RateEquations, formula: Expr, references: Container[str]) -> None:
    """A step function has slope zero, so its variance would come out as zero. A condition that only
    chooses between smooth formulas, as one that guards a division does, is let through."""
    moving = {x.name for x in equations.unknowns}

    def moves(node: Expr) -> bool:
        is_of_an_output = any(name in references for name in node.names("symbol"))
        return is_of_an_output or bool(node.names("state") & moving)

    def jumps(node: Expr, arguments_jump: list[bool]) -> bool:
        if node.op == "if":
            condition, yes, no = node.args
            return any(arguments_jump[1:]) or (moves(condition) and not (moves(yes) or moves(no)))
        return any(arguments_jump) or (node.op in STEPWISE and moves(node))

    if fold(formula, jumps):
        raise InputError(
            "this output jumps at a threshold, and simulator lna gives the variance of smooth "
            "outputs only. Use `simulator: rtc`."
        )
