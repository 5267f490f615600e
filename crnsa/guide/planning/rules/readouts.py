"""The variables that could be a study's output, and how much each looks like the model's point."""

import math
import re
from collections.abc import Iterator, Sequence

import numpy as np

from crnsa.formulas.expression import Expr, descendants
from crnsa.guide.planning.survey.behaviour import CYCLES_SHOWN, Behaviour, Kind, classify
from crnsa.guide.planning.survey.time_scales import Survey
from crnsa.network.model import Model

# A variable's score is the sum of each cue's weight times its strength, which is 0 or 1 unless a
# unit is given. The weights were set by hand, so that published models get their papers' readouts.
WEIGHTS: dict[Kind | str, tuple[float, str]] = {
    Kind.CYCLES: (5, "a model that oscillates is nearly always about that"),
    Kind.SWITCHES: (2, "a switch is a decision, such as cell death"),
    Kind.PEAKS: (1.8, "a pulse is the usual readout of signalling"),
    Kind.SETTLES: (1, "a steady level is a plain question"),
    Kind.RESTS: (0.5, "it shows nothing at the model's own values"),
    Kind.STAYS: (0, "its course shows nothing at any values"),
    Kind.COMPLETES: (0, "no parameter moves its end"),
    Kind.GROWS: (-2, "no time suits it better than another"),
    "change": (1, "by the part of its size that changes: a response from nothing is the clearest"),
    "slight": (-1.5, "a change of under a fifth is a side effect"),
    "rises": (0.7, "what is made is more often the point than what is used up"),
    "stimulated": (0.7, "the author timed a stimulus in order to see a response"),
    "late": (0.7, "by the part of the others that are quicker: outputs end a chain"),
    "off the time scale": (-1.5, "for each decade, past half of one: a fast step, or a slow leak"),
    "title": (1.5, "the model's title names it"),
    "word of the title": (0.8, "a part of its name is in the title"),
    "voltage": (1.5, "that is what electrophysiology records"),
    "observed": (1.5, "the author wrote a rule only in order to see it"),
    "tally": (-0.7, "no rate reads it, so it only counts what has happened"),
    "placeholder": (-10, "a sink or a clock is never the point"),
    "large": (0.5, "for each decade above the typical size, from −4 to 0.5: traces matter less"),
    "negative": (-6, "an amount below zero stands for a source"),
    "few molecules": (-2, "for each decade under 20: its noise would hide the parameters"),
}
_HOPELESS = 4  # a variable that scores this much under the best is not even offered
_MOST_WATCHED = 120  # each adds to the cost of a survey
_BESIDE_OBSERVABLES = 10  # species of a rule-based model, whose others are nameless complexes
_ROUNDING, _LEAST_MOLECULES = 1e-12, 0.05  # a species under either is taken for zero
_PLACEHOLDER = re.compile(
    r"(?i).*(sink|empty|degrad|waste|trash|source|dummy).*|null|nil|none|nothing|time|t|clock|timer"
)
_VOLTAGE = re.compile(r"V|(?i:v_?m|voltage|membrane.potential)")
_EMPTY_WORDS = {"model", "cell", "cells", "protein", "with", "from", "total", "free", "and", "of"}


def choose_watched(model: Model) -> list[str]:
    """The author's observables first, then whatever reactions, rate rules and events change."""
    assigned = {name for event in model.events for name in event.assignments}
    moving = (model.reacting or assigned) | model.rate_rules.keys()
    names = [name for name in (*model.species, *model.values) if name in moving]
    observables = _observables(model)
    if len(observables) > 2 and len(names) > _MOST_WATCHED:
        names = names[:_BESIDE_OBSERVABLES]
    return [*observables, *names][:_MOST_WATCHED] or list(model.rules)[:_MOST_WATCHED]


def rank_readouts(model: Model, survey: Survey, scale: float | None) -> list[Behaviour]:
    """The likeliest output first. `scale` is the molecules in a unit, if the model has any."""
    found = [b for i in range(len(survey.names)) if (b := classify(survey, i))]
    largest = max((b.size for b in found if b.name in model.species), default=0)
    of_species = max(_ROUNDING * largest, _LEAST_MOLECULES / (scale or math.inf))
    of_others = _ROUNDING if scale else 0
    found = [b for b in found if b.size > (of_species if b.name in model.species else of_others)]
    if not found:
        return []
    scores = np.array(
        [
            sum(WEIGHTS[cue][0] * strength for cue, strength in cues.items())
            for cues in read_cues(model, found, scale)
        ]
    )
    order = np.argsort(-scores.round(3), kind="stable")
    return [found[i] for i in order if scores[i] > scores.max() - _HOPELESS]


def read_cues(
    model: Model, found: Sequence[Behaviour], scale: float | None
) -> Iterator[dict[Kind | str, float]]:
    """For each behaviour, the strength of every cue in WEIGHTS that bears on it."""
    title, observables, read = _words(model.name), _observables(model), _read_by_rates(model)
    times = np.log10([max(CYCLES_SHOWN * b.period or b.end - b.onset, 1e-30) for b in found])
    finished = [time for time, b in zip(times, found, strict=True) if b.kind is not Kind.GROWS]
    usual_time = np.quantile(finished or times, 0.6)  # both lean to where the outputs are
    usual_size = np.quantile([b.size for b in found], 0.75)
    for b, time in zip(found, times, strict=True):
        names, change = {b.name, model.labels.get(b.name, b.name)}, abs(b.last - b.first) / b.size
        is_titled, is_species = bool(title & set(map(str.lower, names))), b.name in model.species
        has_rule, is_negative = b.name in model.rate_rules, min(b.first, b.last) < -0.01 * b.size
        yield {
            b.kind: 1,
            "change": min(1, change),
            "slight": change < 0.2 and b.kind is not Kind.RESTS,
            "rises": b.last > b.first,
            "stimulated": b.onset > 0,
            "late": (time > times + 0.02).mean(),  # by more than the grid's spacing
            "off the time scale": max(0, abs(time - usual_time) - 0.5),
            "title": is_titled,
            "word of the title": not is_titled and any(_words(name) & title for name in names),
            "voltage": has_rule and any(map(_VOLTAGE.fullmatch, names)),
            "observed": b.name in observables,
            "tally": b.name not in read.union(observables) and b.kind is not Kind.SWITCHES,
            "placeholder": any(map(_PLACEHOLDER.fullmatch, names)),
            "large": np.clip(np.log10(b.size / usual_size), -4, 0.5),
            "negative": is_species and is_negative and not has_rule,
            "few molecules": max(0, np.log10(20 / (b.size * scale))) if is_species and scale else 0,
        }


def _observables(model: Model) -> list[str]:
    """Rules that add species up, and that no rate needs."""
    read = _read_by_rates(model)

    def is_a_sum(formula: Expr) -> bool:
        names = formula.names("symbol")
        is_linear = all(
            not node.args or node.op == "add" or (node.op == "mul" and len(node.leaves) == 1)
            for node in descendants([formula])
        )
        return is_linear and bool(names) and names <= model.species.keys()

    return [name for name, rule in model.rules.items() if name not in read and is_a_sum(rule)]


def _read_by_rates(model: Model) -> set[str]:
    """The ids that any rate reads, itself or through rules."""
    formulas = [
        *(reaction.law for reaction in model.reactions.values()),
        *model.rate_rules.values(),
    ]
    read: set[str] = set()
    while new := {name for formula in formulas for name in formula.names("symbol")} - read:
        read |= new
        formulas = [model.rules[name] for name in new & model.rules.keys()]
    return read


def _words(text: str) -> set[str]:
    return {word for word in re.findall(r"[^\W_]+", text.lower()) if len(word) > 1} - _EMPTY_WORDS
