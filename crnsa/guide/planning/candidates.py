"""The outputs that suit a behaviour, each with its time and the reasons for both."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from crnsa.guide.planning.behaviour import Behaviour, Kind
from crnsa.network.model import Model

_ROUND_TIMES = (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10)


@dataclass(frozen=True)
class Candidate:
    outputs: list[dict[str, Any]]  # as in a config
    what: str  # such as "the peak of p53"
    why: str  # what the variable does
    why_this_time: str
    until: float  # about where a simulation ends


def candidates_for(b: Behaviour, model: Model, scale: float, name: str) -> list[Candidate]:
    """The one that suits best comes first. `name` is the variable's, for people."""
    is_species = b.name in model.species
    variable = _Variable(
        b, name, "species" if is_species else "formula", scale if is_species else 1
    )
    by_kind = {
        Kind.CYCLES: variable.of_cycles,
        Kind.PEAKS: variable.of_a_peak,
        Kind.SWITCHES: variable.of_a_switch,
        Kind.COMPLETES: variable.of_completion,
        Kind.SETTLES: variable.of_settling,
        Kind.RESTS: variable.of_rest,
        Kind.GROWS: variable.of_growth,
    }
    return list(by_kind[b.kind]())


def early_level(id: str, model: Model, time: float, name: str, why_this_time: str) -> Candidate:
    """The last resort: a level at about `time`, which asks the least of a simulator."""
    time = float(f"{time:.0e}")
    output = {"species" if id in model.species else "formula": id, "time": time}
    why = "Nothing that suits the model better could be shown to run"
    return Candidate([output], f"the level of {name}", why, why_this_time, time)


class _Variable:
    def __init__(self, b: Behaviour, name: str, key: str, scale: float) -> None:
        self.b, self.name, self.scale = b, name, scale
        self.subject: dict[str, Any] = {key: b.name}
        self.first, self.last = b.first * scale, b.last * scale
        self.span = self.last - self.first
        self.change = f"from {self._value(self.first):g} to {self._value(self.last):g}"
        self.moment = f"{_rounded(b.moment, b.moment - b.onset * (b.kind is not Kind.CYCLES)):g}"
        # Cycles have an onset too, but no stimulus.
        self.onset = 0 if b.kind is Kind.CYCLES else b.onset
        self.window = {"from": self.onset} if self.onset else {}
        self.after = f", after the model's stimulus at time {b.onset:g}" if self.onset else ""

    def of_cycles(self) -> Iterator[Candidate]:
        b, name = self.b, self.name
        why = f"{name} oscillates {self.change}, with a period of about {self.moment}"
        if not b.band:
            why += ". At some parameter values it stops or shifts too far for a period to be timed"
        start, end = _rounded(b.onset, b.moment), _rounded(b.end, b.moment)
        window, cycles = {"from": start, "time": end}, "three or four cycles, after the first"
        amplitude = self.subject | {"statistic": "amplitude"} | window
        if b.band:
            levels = _levels_of_cycles(b.band[0] * self.scale, b.band[1] * self.scale)
            period = self.subject | {"statistic": "period", "between": levels} | window
            what = f"the period and the amplitude of {name}"
            yield Candidate([period, amplitude], what, why, cycles, end)
        yield Candidate([amplitude], f"the amplitude of {name}", why, cycles, end)
        end = _rounded(b.onset + 1.5 * b.moment, b.moment)
        amplitude = amplitude | {"time": end}
        yield Candidate([amplitude], f"the second swing of {name}", why, "two cycles in all", end)
        end = _rounded(b.onset + b.moment / 4, b.moment)
        peak = self.subject | {"statistic": "max", "time": end}
        yield Candidate([peak], f"the first peak of {name}", why, "one cycle", end)
        yield self._rise(why)

    def of_a_peak(self) -> Iterator[Candidate]:
        b, name = self.b, self.name
        why = f"{name} rises {self.change} by about time {self.moment}{self.after}, and then falls"
        time = self._later(b.end, 1.3)
        output = self.subject | {"statistic": "max", **self.window, "time": time}
        yield Candidate([output], f"the peak of {name}", why, "well past the peak", time)
        area = output | {"statistic": "integral"}
        yield Candidate([area], f"the area under {name}", why, "well past the peak", time)
        yield self._level(self._later(b.moment, 0.9), why, "about that of the peak")
        yield self._rise(why)

    def of_a_switch(self) -> Iterator[Candidate]:
        b = self.b
        why = f"{self.name} waits, and then switches {self.change} at about time "
        why += f"{self.moment}{self.after}"
        yield self._crossing(0.5, b.moment, 4, f"when {self.name} switches", why)
        yield self._level(self._later(b.end, 1.5), why, "after the switch")

    def of_completion(self) -> Iterator[Candidate]:
        b = self.b
        why = (
            f"{self.name} goes {self.change}{self.after}, whatever the parameters. They set how "
            f"fast: it is half way at about time {self.moment}"
        )
        yield self._crossing(0.5, b.moment, 8, f"when {self.name} is half way", why)
        yield self._level(self._later(b.moment, 1), why, "about half way")

    def of_settling(self) -> Iterator[Candidate]:
        why = f"{self.name} goes {self.change}{self.after}, and stays there"
        yield self._level(self._later(self.b.end, 1.1), why, "long enough for it to settle")

    def of_rest(self) -> Iterator[Candidate]:
        why = f"{self.name} starts at rest, and settles anew when the parameters change"
        yield self._level(self._later(self.b.end, 1.1), why, "long enough for that")

    def of_growth(self) -> Iterator[Candidate]:
        why = f"{self.name} does not settle, for as long as the model could be followed"
        yield self._level(
            self._later(self.b.end, 1), why, f"a guess: by then it has gone {self.change}"
        )

    def _level(self, time: float, why: str, why_this_time: str) -> Candidate:
        output = self.subject | {"time": time}
        return Candidate([output], f"the level of {self.name}", why, why_this_time, time)

    def _rise(self, why: str) -> Candidate:
        """Low enough for smaller peaks to reach, and cheap, since a simulation ends there."""
        return self._crossing(0.3, self.b.rise, 10, f"how soon {self.name} rises", why)

    def _crossing(self, part: float, when: float, margin: float, what: str, why: str) -> Candidate:
        level = self._value(self.first + part * self.span)
        output = {
            "formula": f"{self.b.name} {'>=' if self.span > 0 else '<='} {level:.12g}",
            "statistic": "first_time",
            **self.window,
            "time": self._later(when, margin),
        }
        why_this_time = "generous, for slower parameter values: a simulation ends at the crossing"
        return Candidate([output], what, why, why_this_time, when)

    def _value(self, value: float) -> float:
        return _rounded(value, self.span if abs(self.span) > 0.01 * abs(value) else value)

    def _later(self, time: float, factor: float) -> float:
        return _round_up(self.onset + factor * (time - self.onset), self.onset)


def _levels_of_cycles(low: float, high: float) -> list[float]:
    """Within a band. One cycle missed is an outlier that the variance of a period feels, and an
    amount's noise grows with it, so its levels lie nearer the troughs."""
    if low < 0:
        levels = [low + part * (high - low) for part in (0.25, 0.6)]
    else:
        low = max(low, 0.03 * high)
        levels = [low * (high / low) ** part for part in (0.22, 0.6)]
    return [_rounded(level, levels[1] - levels[0]) for level in levels]


def _rounded(value: float, span: float) -> float:
    """To the digits that matter beside a span."""
    digits = 1 - math.floor(math.log10(abs(span) or abs(value) or 1))
    return float(f"{round(value, digits):.12g}")


def _round_up(time: float, onset: float) -> float:
    """To a round time, or to a round wait after the onset if that is much shorter."""
    start = onset if time < 1.5 * onset else 0
    wait = max(time - start, 1e-12)
    power = 10.0 ** math.floor(math.log10(wait))
    return float(
        f"{start + power * next(x for x in _ROUND_TIMES if x * power >= wait * 0.999):.12g}"
    )
