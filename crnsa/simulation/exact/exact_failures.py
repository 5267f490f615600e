"""Say why an exact simulation gave up, from the state that it left behind."""

import math

from crnsa.network.experiment import describe_event
from crnsa.network.network import Network
from crnsa.simulation.exact.rates import propensity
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

_WHOLE = "A count must be a whole number, not negative; see `round_initial_counts`."


def explain(
    network: Network, status: Status, culprit: int, at: Snapshot, limit: int
) -> SimulationFailure:
    if text := about_events(network.events, status, culprit, at):
        return failure(status, at, text)
    if status == Status.BAD_INITIAL_COUNT:
        name = network.variables[culprit].name
        text = f'"{name}" starts from {at.variables[name]:.10g} molecules. {_WHOLE}'
    elif status == Status.BAD_ASSIGNMENT:
        event = network.events[culprit]
        assigned = values({a.variable: at.variables[a.variable] for a in event.assignments})
        text = f"{describe_event(event)} sets {assigned} {at.when}. {_WHOLE}"
    elif status == Status.STALLED:
        text = _about_a_stall(network, at)
    elif status == Status.TOO_MANY_EVENTS and network.is_smooth and not culprit:
        text = (
            f"a trajectory passed max_events ({limit:,}) {at.when}, counting its reactions and "
            "the steps between them. Stiff rate rules take very many steps."
        )
        remedy = "Use `simulator: lna` or `ode`, ask for an earlier time, or raise `max_events`."
        return failure(status, at, text, remedy=remedy)
    elif status == Status.TOO_MANY_EVENTS and (culprit or not network.reactions):
        name = describe_event(network.events[culprit - 1]) if culprit else "a switch"
        text = f"a trajectory passed max_events ({limit:,}) {at.when}, as {name} kept firing."
    else:
        return _about_rates(network, status, at, limit)
    return failure(status, at, text)


def _about_rates(network: Network, status: Status, at: Snapshot, limit: int) -> SimulationFailure:
    evaluate, counts = at.evaluator(), network.counts
    rated = [(float(evaluate(propensity(r, counts))), r) for r in network.reactions]
    if status == Status.TOO_MANY_EVENTS:
        rate, reaction = max(rated, key=lambda pair: pair[0])
        text = (
            f"a trajectory passed max_events ({limit:,}) {at.when}; its fastest reaction was "
            f'"{reaction.id}", at rate {rate:.6g}.'
        )
        remedy = (
            "If the model does not explode, raise `max_events`, ask for an earlier time, or use "
            "`simulator: lna`."
        )
        return failure(status, at, text, reaction.id, remedy)
    rate, reaction = min(rated, key=lambda pair: (math.isfinite(pair[0]), pair[0]))
    if 0 <= rate < math.inf:  # only their sum overflowed
        rate, reaction = max(rated, key=lambda pair: pair[0])
    text = bad_rate(f'the rate of reaction "{reaction.id}"', reaction.rate, rate, at)
    if rate < 0 and reaction.is_net:
        text += split_hint(reaction.id)
    return failure(status, at, text, reaction.id)


def _about_a_stall(network: Network, at: Snapshot) -> str:
    evaluate, text = at.evaluator(), f"the integration cannot get past time {at.time:.6g}: "
    speeds = {rule.variable: float(evaluate(rule.rate)) for rule in network.rate_rules}
    for rule in network.rate_rules:
        if not math.isfinite(speed := speeds[rule.variable]):
            return text + bad_rate(f'the rate rule for "{rule.variable}"', rule.rate, speed, at)
    state = values({name: at.variables[name] for name in list(speeds)[:8]})
    return (
        f"{text}a rate or a rate rule grows without bound there, or becomes undefined."
        + f" The variables are {state}." * bool(state)
    )
