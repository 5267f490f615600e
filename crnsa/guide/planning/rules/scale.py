"""Whether a model has molecules, and how many of them one unit of its amounts is."""

from dataclasses import dataclass

import numpy as np

from crnsa.formulas.expression import descendants
from crnsa.guide.planning.survey.time_scales import Survey
from crnsa.network.building.builder import Builder, BuildOptions
from crnsa.network.model import AVOGADRO, Model
from crnsa.network.network import ABSOLUTE_SLACK, MAX_COUNT, RELATIVE_SLACK

_MOST_WHOLE = 1e7  # larger numbers are whole by chance
_MOST_IN_A_CELL = 1e10  # molecules of one kind
_TYPICAL_ITEMS = 10  # fractional items are counts to be rounded if they reach so many
_LEAST_AMOUNT, _LEAST_CONCENTRATION = 2, 20  # whole numbers under these are as likely to be units
_CELL_VOLUME = 1e-9  # litres, at most
# A tool such as COPASI exports counts as moles with the value of its day. After SBML's own, these
# are CODATA's of 2018, 2014, 2010, 2002, 1998 and 1986.
_AVOGADROS = (
    *(AVOGADRO, 6.02214076e23, 6.022140857e23, 6.02214129e23),
    *(6.0221415e23, 6.02214199e23, 6.0221367e23),
)


@dataclass(frozen=True)
class Scale:
    molecules_per_unit: float | None  # None for a model that has no molecules
    reason: str
    is_whole: bool = True  # whether the initial counts then are


def guess_scale(model: Model, survey: Survey | None) -> Scale:
    if not model.reactions and model.rate_rules:
        return Scale(None, "the model has rate rules and no reactions, and so no noise")
    builder, reacting = Builder(model, BuildOptions()), model.reacting
    initial = [amount for name in sorted(reacting) if (amount := builder.initial_value(name)) > 0]
    reached = _reached(survey, reacting) if survey else []
    size, reason = _size_of_unit(
        model, initial or _stated_amounts(model, builder), reached or initial
    )
    if size is None:
        return Scale(None, reason)
    return Scale(size, reason, all(_is_count(amount * size) for amount in initial))


def _reached(survey: Survey, reacting: set[str]) -> list[float]:
    """The most of each species, of those that do not double in the last decade of time."""
    found = []
    for name, x in zip(survey.names, survey.whole.values, strict=True):
        earlier = x[survey.whole.times <= survey.end / 10].max()
        if name in reacting and 0 < x.max() < 2 * earlier:
            found.append(float(x.max()))
    return found


def _size_of_unit(
    model: Model, initial: list[float], reached: list[float]
) -> tuple[float | None, str]:
    """The first of these that fits, and the reason for it."""
    unit, most = model.substance_unit, max(reached, default=0)
    if unit and unit != 1 and (exact := _whole_scale(initial, unit)):
        return exact, "the model's declared unit of substance gives whole counts"
    is_a_cell = (
        max((model.values[name] or 1 for name in model.compartments), default=1) < _CELL_VOLUME
    )
    real_unit = unit or (AVOGADRO if is_a_cell else 1)
    if real_unit > 1 and 1 <= most * real_unit <= _MOST_IN_A_CELL:
        return float(f"{real_unit:.12g}"), "the model's units and volume give these few molecules"
    are_whole = all(map(_is_count, initial))
    if unit == 1:
        if are_whole or (reached and np.median(reached) >= _TYPICAL_ITEMS):
            return 1, "the model declares its amounts as numbers of items"
        return None, "the model's amounts are small fractions, and so are no molecule counts"
    # The mole is also what a file gets that says nothing, as many with counts do.
    if unit in (None, AVOGADRO) and are_whole:
        are_amounts = all(species.is_amount for species in model.species.values())
        least = _LEAST_AMOUNT if are_amounts else _LEAST_CONCENTRATION
        if _counts_pairs(model) or not reached or most >= least:
            return 1, "a guess, since the model's amounts are whole numbers"
    return (
        None,
        "the model's amounts look like concentrations, with no volume to make molecules of them",
    )


def _stated_amounts(model: Model, builder: Builder) -> list[float]:
    """Where all that reacts starts from nothing, a gene that is only read still shows the scale."""
    computed = model.rules.keys() | model.initial_assignments.keys()
    names = [
        name
        for name, species in model.species.items()
        if name not in computed and (species.amount or species.concentration)
    ]
    return [amount for name in names if (amount := builder.initial_value(name)) > 0]


def _whole_scale(amounts: list[float], unit: float) -> float | None:
    """The declared unit, with a value of Avogadro's number that makes every amount a count."""
    if not amounts or min(amounts) * unit > _MOST_WHOLE or max(amounts) * unit >= MAX_COUNT:
        return None
    for avogadro in _AVOGADROS:
        scale = float(f"{unit * (avogadro / AVOGADRO):.12g}")
        if all(_is_count(amount * scale) for amount in amounts):
            return scale
    return None


def _is_count(molecules: float) -> bool:
    count = round(molecules) if molecules < MAX_COUNT else 0
    return count > 0 and abs(molecules - count) <= ABSOLUTE_SLACK + RELATIVE_SLACK * count


def _counts_pairs(model: Model) -> bool:
    """Whether a law has X (X − 1), which only counts need."""
    for node in descendants(reaction.law for reaction in model.reactions.values()):
        if node.op == "mul" and any(
            x.name in model.species and x - 1 in node.args for x in node.args
        ):
            return True
    return False
