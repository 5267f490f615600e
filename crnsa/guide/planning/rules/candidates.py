"""The outputs that suit a behaviour, each with its time and the reasons for both."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

from crnsa.guide.planning.survey.behaviour import CYCLES_SHOWN, Behaviour, Kind
from crnsa.network.model import Model


class Rule(NamedTuple):
    what: str
    statistic: str | None  # None for a level
    mark: str  # the time of the behaviour from which the output's follows
    factor: float  # times that, from the onset; or for the mark "period", cycles after the first
    why_this_time: str
    level: float = 0.5  # of a first_time, as a part of the change


_LEVEL, _CYCLES = "the level of {}", "three or four cycles, after the first"
_GENEROUS = "generous, for slower parameter values: a simulation ends at the crossing"
_FOR_A_PERIOD = "five cycles after the first, so that a much slower run still has two"
# Low enough for smaller peaks to reach, and cheap.
_RISE = Rule("how soon {} rises", "first_time", "rise", 10, _GENEROUS, level=0.3)
# For each kind, the one that suits best comes first.
RULES = {
    Kind.CYCLES: [
        Rule("the period and the amplitude of {}", "period", "period", 5, _FOR_A_PERIOD),
        Rule("the amplitude of {}", "amplitude", "period", CYCLES_SHOWN, _CYCLES),
        Rule("the second swing of {}", "amplitude", "period", 1.5, "two cycles in all"),
        Rule("the first peak of {}", "max", "period", 0.25, "one cycle"),
        _RISE,
    ],
    Kind.PEAKS: [
        Rule("the peak of {}", "max", "end", 1.3, "well past the peak"),
        Rule("the area under {}", "integral", "end", 1.3, "well past the peak"),
        Rule(_LEVEL, None, "moment", 0.9, "about that of the peak"),
        _RISE,
    ],
    Kind.SWITCHES: [
        Rule("when {} switches", "first_time", "moment", 4, _GENEROUS),
        Rule(_LEVEL, None, "end", 1.5, "after the switch"),
    ],
    Kind.COMPLETES: [
        Rule("when {} is half way", "first_time", "moment", 8, _GENEROUS),
        Rule(_LEVEL, None, "moment", 1, "about half way"),
    ],
    Kind.SETTLES: [Rule(_LEVEL, None, "end", 1.1, "long enough for it to settle")],
    Kind.RESTS: [Rule(_LEVEL, None, "end", 1.1, "long enough for that")],
    Kind.STAYS: [Rule(_LEVEL, None, "end", 1, "of no consequence")],
    Kind.GROWS: [Rule(_LEVEL, None, "end", 1, "a guess: by then it has gone {change}")],
}
_DESCRIPTIONS = {
    Kind.CYCLES: "oscillates {change}, with a period of about {period:g}",
    Kind.PEAKS: "rises {change} by about time {moment:g}{after}, and then falls",
    Kind.SWITCHES: "waits, and then switches {change} at about time {moment:g}{after}",
    Kind.COMPLETES: "goes {change}{after}, whatever the parameters. They set how fast: it is half "
    "way at about time {moment:g}",
    Kind.SETTLES: "goes {change}{after}, and stays there",
    Kind.RESTS: "starts at rest, and settles anew when the parameters change",
    Kind.STAYS: "starts at a rest that the parameters set, and stays there",
    Kind.GROWS: "does not settle, for as long as the model could be followed",
}
_ROUND_TIMES = (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10)


@dataclass(frozen=True)
class Candidate:
    outputs: list[dict[str, Any]]  # as in a config
    what: str  # such as "the peak of p53"
    why: str  # what the variable does
    why_this_time: str
    until: float  # about where a simulation ends

    @property
    def statistic(self) -> str | None:
        return self.outputs[0].get("statistic")


def list_candidates(b: Behaviour, model: Model, scale: float, name: str) -> list[Candidate]:
    """The one that suits best comes first. `name` is the variable's, for people."""
    scale = scale if b.name in model.species else 1
    first, last = b.first * scale, b.last * scale
    start, end = (_round_level(value, first, last) for value in (first, last))
    words = {
        "change": f"from {start:g} to {end:g}",
        "moment": _round(b.moment, b.moment - b.onset),
        "period": _round(b.period, b.period),
        "after": f", after the model's stimulus at time {b.onset:g}" if b.onset else "",
    }
    why = f"{name} {_DESCRIPTIONS[b.kind].format(**words)}"
    if b.stops:
        why += ". At some parameter values it stops, and has no period to be timed"
    found = []
    for rule in RULES[b.kind]:
        if b.stops and rule.statistic == "period":
            continue
        outputs = _write_outputs(rule, b, _subject(b.name, model), scale)
        until = getattr(b, rule.mark) if rule.statistic == "first_time" else outputs[0]["time"]
        what, why_this_time = rule.what.format(name), rule.why_this_time.format(**words)
        found.append(Candidate(outputs, what, why, why_this_time, until))
    return found


def early_level(id: str, model: Model, time: float, name: str, why_this_time: str) -> Candidate:
    """The last resort: a level at about `time`, which asks the least of a simulator."""
    output = _subject(id, model) | {"time": float(f"{time:.0e}")}
    why = "Nothing that suits the model better could be shown to run"
    return Candidate([output], _LEVEL.format(name), why, why_this_time, output["time"])


def _subject(id: str, model: Model) -> dict[str, Any]:
    return {"species" if id in model.species else "formula": id}


def _write_outputs(
    rule: Rule, b: Behaviour, subject: dict[str, Any], scale: float
) -> list[dict[str, Any]]:
    if rule.mark == "period":
        start = 0 if rule.statistic == "max" else _round(b.moment, b.period)
        time = _round(b.moment + rule.factor * b.period, b.period)
    else:
        start, time = b.onset, _round_up(rule.factor * (getattr(b, rule.mark) - b.onset), b.onset)
    if rule.statistic is None:
        return [subject | {"time": time}]
    window = {"from": start, "time": time} if start else {"time": time}
    if rule.statistic == "first_time":
        first, last = b.first * scale, b.last * scale
        level = _round_level(first + rule.level * (last - first), first, last)
        subject = {"formula": f"{b.name} {'>=' if last > first else '<='} {level:.12g}"}
    statistics = ["period", "amplitude"] if rule.statistic == "period" else [rule.statistic]
    return [subject | {"statistic": statistic} | window for statistic in statistics]


def _round_level(value: float, first: float, last: float) -> float:
    return _round(value, last - first if abs(last - first) > 0.01 * abs(value) else value)


def _round(value: float, span: float) -> float:
    """To the digits that matter beside a span."""
    digits = 1 - math.floor(math.log10(abs(span) or abs(value) or 1))
    return float(f"{round(value, digits):.12g}")


def _round_up(wait: float, onset: float) -> float:
    """A round time at least `wait` after the onset, or a round wait if that is much shorter."""
    start, wait = (onset, max(wait, 1e-12)) if wait < onset / 2 else (0, max(onset + wait, 1e-12))
    power = 10.0 ** math.floor(math.log10(wait))
    wait = power * next(x for x in _ROUND_TIMES if x * power >= wait * 0.999)
    return float(f"{start + wait:.12g}")
