"""Say why a solve gave up, from the state that it left behind."""

import math
from collections import defaultdict
from dataclasses import replace

from crnsa import limits
from crnsa.formulas.derivatives import Differentiator
from crnsa.formulas.expression import TIME, ZERO, state
from crnsa.formulas.quotients import quotients
from crnsa.network.equations import Flow, RateEquations
from crnsa.network.experiment import describe_event
from crnsa.network.relevance import relevant_part
from crnsa.simulation.failures import (
    SimulationFailure,
    Snapshot,
    about_events,
    bad_rate,
    failure,
    split_hint,
    values,
)
from crnsa.simulation.kernel import Status
from crnsa.simulation.stepping.crossings import conditions, level

EVENTS_A_STEP = 100  # what a solver's step counts for under `max_events`
FINITE_TIME = "Give a finite `time` in place of `steady`."
_INSTANT = 1e-11  # of the time: some thousands of the shortest steps
_NEAR_OVERFLOW = 1e280
_GROWING = 0.1  # the power of the time, below which a variable only creeps


def explain(
    equations: RateEquations, status: Status, culprit: int, at: Snapshot, limit: int
) -> SimulationFailure:
    if text := about_events(equations.events, status, culprit, at):
        return failure(status, at, text)
    if status == Status.BAD_RATE:
        evaluate = at.evaluator()
        flow = min(equations.reactions, key=lambda flow: float(evaluate(flow.rate)))
        text = bad_rate(_name(flow), flow.rate, float(evaluate(flow.rate)), at)
        text += " The linear noise approximation takes a rate as the size of its noise."
        hint = split_hint(flow.id) if flow.is_net else " For the mean alone, use `simulator: ode`."
        return failure(status, at, text + hint, flow.id)
    if status in (Status.OSCILLATES, Status.ENDLESS, Status.UNSETTLED, Status.UNSTABLE):
        text = f"the model reaches no steady state: {_unrest(equations, status, culprit, at)}."
        return failure(status, at, text, remedy=FINITE_TIME)
    if status == Status.RANDOM_ORDER:
        text = (
            f"{describe_event(equations.events[culprit])} and another of equal priority are due "
            f"{at.when}. SBML fires them in random order, which the rate equations cannot. Give "
            "them different priorities, or simulate exactly."
        )
    elif status == Status.INTERFERING_EVENTS:
        text = (
            f"{describe_event(equations.events[culprit])} uses a value that another event changes "
            f"{at.when}, and the linear noise approximation cannot follow its noise. Set "
            'useValuesFromTriggerTime="false", join the events, or simulate exactly.'
        )
    elif status == Status.PATH_FULL:
        text = (
            f"the mean path passes the limit of {limits.PATH_BYTES // 2**20} MB {at.when}. Ask "
            "for an earlier time, or raise `tolerance`."
        )
    elif status == Status.TOO_MANY_EVENTS:
        cause = (
            f"{describe_event(equations.events[culprit - 1])} kept firing" if culprit else _CHATTER
        )
        text = (
            f"the solver passed its limit on steps ({limit:,}) {at.when}: {cause}. To allow "
            f"more, raise `max_events`, where a step counts {EVENTS_A_STEP}."
        )
    else:
        text = (
            f"the rate equations cannot be solved past time {at.time:.6g}: {_stall(equations, at)}"
        )
    return failure(status, at, text)


_CHATTER = "the model oscillates fast, or a rate or an event switches back and forth"


def _name(flow: Flow) -> str:
    return (
        f'the rate of reaction "{flow.id}"'
        if flow.is_reaction
        else f'the rate rule for "{flow.id}"'
    )


def _unrest(equations: RateEquations, status: Status, culprit: int, at: Snapshot) -> str:
    if not equations.integrated:
        return f"it is still driven by time {at.when}"
    name = equations.variables[culprit].name
    value = at.variables[name]
    if status == Status.UNSTABLE:
        return (
            f'it comes to a balance with "{name}" at {value:.6g}, but that is unstable, so the '
            "least disturbance would make it leave or oscillate"
        )
    if _is_driven(relevant_part(replace(equations, outputs=(state(name),), statistics=())), at):
        return f'it is driven by time, and "{name}" has not come to rest {at.when}'
    if status == Status.OSCILLATES:
        return f'"{name}" oscillates, and shows no sign of dying down {at.when}'
    if status == Status.UNSETTLED:
        return f'"{name}" still changes {at.when}, and `max_events` allows no more steps'
    if _speeds(equations, at)[name] * at.time * value > _GROWING * value * value:
        return f'"{name}" grows without bound, and is {value:.3g} {at.when}'
    return f'"{name}" still creeps {at.when}, too slowly to be followed to its end'


def _is_driven(equations: RateEquations, at: Snapshot) -> bool:
    evaluate, differentiate = at.evaluator(), Differentiator([TIME])
    switches = equations.switches if any(x.has_time for x in equations.followed) else ()
    return any(at.time < evaluate(switch) < math.inf for switch in switches) or any(
        evaluate(differentiate(formula).get(TIME, ZERO)) != 0
        for formula in (*equations.followed, *map(level, conditions(equations)))
    )


def _stall(equations: RateEquations, at: Snapshot) -> str:
    evaluate = at.evaluator()
    for name, value in at.variables.items():
        if abs(value) > _NEAR_OVERFLOW:
            return f'"{name}" has grown to {value:.3g}, which is too large to compute with.'
    for flow in equations.flows:
        if flow.changes and not math.isfinite(rate := float(evaluate(flow.rate))):
            return bad_rate(_name(flow), flow.rate, rate, at)
    speeds = _speeds(equations, at)
    for name, speed in speeds.items():
        if not math.isfinite(speed + at.variables[name]):
            return f'"{name}", or a stoichiometry of it, is infinite or undefined.'
    instant = max(abs(at.time), 1e-50) * _INSTANT
    fastest = max(speeds, key=lambda name: abs(speeds[name]) / (abs(at.variables[name]) + 1e-300))
    motion = (
        f'"{fastest}" is {at.variables[fastest]:.6g} and changes at rate {speeds[fastest]:.6g}.'
    )
    if _runs_away(equations, at, fastest, instant):
        return f"{motion} It speeds up as it grows, and so grows without bound in a finite time."
    moved = {name: at.variables[name] + speed * instant for name, speed in speeds.items()}
    ahead = replace(at, time=at.time + instant, variables=at.variables | moved)
    return _obstacle(equations, at, ahead) or (
        f"{motion} The solver cannot follow that, even with more care. The fault may be its own: "
        "try another `tolerance`, or make the fastest rates slower."
    )


def _speeds(equations: RateEquations, at: Snapshot) -> dict[str, float]:
    evaluate, speeds = at.evaluator(), defaultdict[str, float](float)
    for flow in equations.flows:
        for name, change in flow.changes:
            speeds[name] += float(evaluate(flow.rate)) * float(evaluate(change))
    return speeds


def _runs_away(equations: RateEquations, at: Snapshot, name: str, instant: float) -> bool:
    """Whether the variable doubles in an instant, and then sooner still. A variable that has only
    just left zero doubles as fast, but then more slowly."""
    speeds = _speeds(equations, at)
    doubling = [x for x, speed in speeds.items() if speed and 0 < at.variables[x] / speed < instant]
    doubled = replace(at, variables=at.variables | {x: 2 * at.variables[x] for x in doubling})
    return name in doubling and _speeds(equations, doubled)[name] / speeds[name] > 2


def _obstacle(equations: RateEquations, at: Snapshot, ahead: Snapshot) -> str | None:
    """A rate that has a pole, or is undefined, between two states."""
    now, then = at.evaluator(), ahead.evaluator()
    for flow in equations.flows:
        divisors = [q.divisor for q in quotients([flow.rate], lambda x: not x.is_constant)]
        has_pole = any(now(divisor) * then(divisor) <= 0 for divisor in divisors)
        if has_pole or not math.isfinite(then(flow.rate)):
            fault = "divides by zero" if has_pole else "becomes undefined"
            read = {name: at.variables[name] for name in sorted(flow.rate.names("state"))}
            return f"{_name(flow)} {fault} there" + (f", with {values(read)}." if read else ".")
    return None
