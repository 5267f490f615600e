"""Find the events that may never fire, since their triggers do not turn from false to true."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from crnsa.errors import listing
from crnsa.formulas.bounds import UNKNOWN, Bounds, bounds_of, truth
from crnsa.formulas.expression import BREAKPOINT_TIME, TIME, ZERO, Expr, evaluator, state, symbol
from crnsa.network.equations import RateEquations
from crnsa.network.experiment import is_hidden
from crnsa.network.network import Network
from crnsa.noise import Array

_WHY = (
    "A trigger fires only when it turns from false to true. To fire it at time 0, set "
    'initialValue="false" on the trigger (SBML Level 3), or in Antimony write '
    "`at (condition), t0=false: …`."
)


def idle_event_notices(
    network: Network | RateEquations, probes: Mapping[str, Array], ordinary: int, start: float = 0
) -> Iterator[str]:
    """Name the events that may never fire. `probes` span each uncertain parameter's range, and
    the first `ordinary` are typical draws. The model's clock runs from `start`."""
    if not network.events:
        return
    reach = _reach(network, probes, start)
    at_start = evaluator(_start(network, {name: x[:ordinary] for name, x in probes.items()}, start))
    found = defaultdict(list)
    for event in network.events:
        if is_hidden(event.id):
            continue
        starts_true = event.initially_true not in (False, ZERO)
        trigger = truth(bounds_of(event.trigger, reach.__getitem__))
        is_missed = (at_start(event.trigger) != 0) & starts_true
        if not trigger.high:
            verdict = "can never fire, since the trigger is never true."
        elif starts_true and not trigger.may_rise:
            verdict = f"can never fire, since the trigger is true from the start, if at all. {_WHY}"
        elif is_missed.any():
            when = "" if is_missed.all() else " for some values of the parameters"
            verdict = (
                f"can never fire{when} unless the trigger first turns false, since it is true "
                f"from the start. {_WHY}"
            )
        else:
            continue
        found[verdict].append(f'"{event.id}"')
    for verdict, names in found.items():
        yield f"{'Events' if len(names) > 1 else 'Event'} {listing(names)} {verdict}"


def _reach(
    network: Network | RateEquations, probes: Mapping[str, Array], start: float
) -> dict[Expr, Bounds]:
    """Bound each leaf. Of the variables, this knows only that a count is never negative."""
    reach = dict.fromkeys((TIME, BREAKPOINT_TIME), Bounds(start, math.inf, may_rise=True))
    reach |= {symbol(name): Bounds(x.min(), x.max()) for name, x in probes.items()}
    reach |= {state(variable.name): UNKNOWN for variable in network.variables}
    return reach | {state(name): replace(UNKNOWN, low=0.0) for name in network.counts}


def _start(
    network: Network | RateEquations, probes: Mapping[str, Array], start: float
) -> dict[Expr, Array]:
    values = dict.fromkeys((TIME, BREAKPOINT_TIME), np.full(1, start))
    values |= {symbol(name): x for name, x in probes.items()}
    evaluate, counts = evaluator(values), network.counts
    initial = {variable.name: evaluate(variable.initial) for variable in network.variables}
    return values | {state(s): np.floor(x + 0.5) if s in counts else x for s, x in initial.items()}
