"""The variables that could be a study's output, and how much each looks like the model's point."""

import re
from collections.abc import Sequence

import numpy as np

from crnsa.formulas.expression import Expr, descendants
from crnsa.guide.planning.behaviour import Behaviour, Kind, behaviour_of
from crnsa.guide.planning.survey import Survey
from crnsa.network.model import Model

_MOST_WATCHED = 120
_HOPELESS = 4  # a variable that scores this much under the best is not even offered
_PLACEHOLDER = re.compile(
    r"(?i).*(sink|empty|degrad|waste|trash|source|dummy).*|null|nil|none|nothing|time|t|clock|timer"
)
_VOLTAGE = re.compile(r"V|(?i:v_?m|voltage|membrane.potential)")
_EMPTY_WORDS = {"model", "cell", "cells", "protein", "with", "from", "total", "free", "and", "of"}
_INTEREST = {
    Kind.CYCLES: 5.0,
    Kind.SWITCHES: 2.0,
    Kind.PEAKS: 1.8,
    Kind.SETTLES: 1.0,
    Kind.RESTS: 0.5,
    Kind.COMPLETES: 0.0,
    Kind.GROWS: -2.0,
}


def watched_variables(model: Model) -> list[str]:
    """The author's observables first, then whatever reactions, rate rules and events change."""
    reacting = model.reacting
    assigned = {name for event in model.events for name in event.assignments}
    moving = reacting | model.rate_rules.keys() | (assigned if not reacting else set())
    names = [name for name in (*model.species, *model.values) if name in moving]
    observables = _observables(model)
    if len(observables) > 2 and len(names) > _MOST_WATCHED:  # as in a rule-based model
        names = names[:10]
    return [*observables, *names][:_MOST_WATCHED] or list(model.rules)[:_MOST_WATCHED]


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
    """Also through rules."""
    laws = [*(reaction.law for reaction in model.reactions.values()), *model.rate_rules.values()]
    read: set[str] = set()
    new = {name for law in laws for name in law.names("symbol")}
    while new:
        read |= new
        rules = (model.rules[name] for name in new & model.rules.keys())
        new = {name for rule in rules for name in rule.names("symbol")} - read
    return read


def ranked_behaviours(model: Model, survey: Survey, scale: float | None) -> list[Behaviour]:
    """The likeliest output first. `scale` is the molecules in a unit, if the model has any."""
    found = [b for i in range(len(survey.names)) if (b := behaviour_of(survey, i))]
    largest = max((b.size for b in found if b.name in model.species), default=0)
    least = max(1e-12 * largest, 0.05 / scale if scale else 0)
    found = [
        b for b in found if b.size > (least if b.name in model.species else 1e-12 * bool(scale))
    ]
    if not found:
        return []
    scores = _of_what_it_does(found) + _of_what_it_is(model, found, scale)
    order = np.argsort(-scores.round(3), kind="stable")
    return [found[i] for i in order if scores[i] > scores.max() - _HOPELESS]


def _of_what_it_does(found: Sequence[Behaviour]) -> np.ndarray:
    """A large response from nothing, late in the chain, on the time scale of most others."""
    times = np.log10([max(b.end - b.onset, 1e-30) for b in found])
    finished = [time for time, b in zip(times, found, strict=True) if b.kind is not Kind.GROWS]
    usual = np.quantile(finished or times, 0.6)
    lateness = (times[:, None] > times + 0.02).mean(axis=1)
    return np.array(
        [
            _INTEREST[b.kind]
            + min(1, abs(b.last - b.first) / b.size)
            - 1.5 * (abs(b.last - b.first) < 0.2 * b.size and b.kind is not Kind.RESTS)
            + 0.7 * (b.last > b.first)
            + 0.7 * (b.onset > 0 and b.kind is not Kind.CYCLES)
            + 0.7 * late
            - 1.5 * max(0, abs(time - usual) - 0.5)
            for b, time, late in zip(found, times, lateness, strict=True)
        ]
    )


def _of_what_it_is(model: Model, found: Sequence[Behaviour], scale: float | None) -> np.ndarray:
    """Named in the title or observed by the author, and no placeholder, trace or tally."""
    title = _words(model.name)
    observables, read = set(_observables(model)), _read_by_rates(model)
    typical = np.quantile([b.size for b in found], 0.75)
    scores = []
    for b in found:
        names = {b.name, model.labels.get(b.name, b.name)}
        is_tally = b.name not in read | observables and b.kind is not Kind.SWITCHES
        score = max(
            1.5 * (name.lower() in title) or 0.8 * bool(_words(name) & title) for name in names
        )
        score += 1.5 * (
            b.name in model.rate_rules and any(_VOLTAGE.fullmatch(name) for name in names)
        )
        score += 1.5 * (b.name in observables) - 0.7 * is_tally
        score -= 10 * any(_PLACEHOLDER.fullmatch(name) for name in names)
        score += 0.5 * np.clip(np.log10(b.size / typical), -4, 0.5)
        if b.name in model.species:
            score -= 6 * (b.name not in model.rate_rules and min(b.first, b.last) < -0.01 * b.size)
            if scale:
                score += 2 * min(0, np.log10(b.size * scale / 20))
        scores.append(score)
    return np.array(scores)


def _words(text: str) -> set[str]:
    return {word for word in re.findall(r"[^\W_]+", text.lower()) if len(word) > 1} - _EMPTY_WORDS
