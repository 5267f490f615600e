"""Find, with no exact simulation, a species with too few copies for the rate equations."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from crnsa.config.study import NetworkStudy
from crnsa.errors import CrnsaError
from crnsa.formulas.expression import BREAKPOINT_TIME, TIME, state, symbol
from crnsa.network.equations import RateEquations
from crnsa.network.mean_shifts import FewCopyShifts, Shifts
from crnsa.network.one_condition import in_condition
from crnsa.network.relevance import relevant_part
from crnsa.records import FewCopies
from crnsa.runner.checks.paths import along_paths
from crnsa.runner.engines.timeline import Spans, Timeline
from crnsa.runner.workers.threads import Threads
from crnsa.schemes.sampling.draws import Draws
from crnsa.simulators import LNA

NOTABLE_SHIFT = 0.05  # of an output's mean; the true shift can be several times the estimate
_MOST_VECTORS, _TIMES = 16, 4
_MOST_PATHS = 64  # vectors times conditions
_CUBED_VARIABLES = 1e6  # summed over the vectors, which bounds the linear algebra


def find_few_copies(study: NetworkStudy, threads: Threads) -> FewCopies | None:
    """The species that shifts an output most, if notably. It does not depend on the seed."""
    if not _has_molecules(study):
        return None
    timeline = Timeline(study)
    threads.also_cancel(timeline.cancel)
    try:
        has_noise = study.settings.simulator_kind.has_noise
        recipe = study.recipe if has_noise else study.recipe.changed(simulator=LNA)
        equations = relevant_part(recipe.equations)
        models = {c: _model_of(equations, timeline, c) for c in timeline.plan.simulated}
        models = {c: model for c, model in models.items() if model.nonlinear and model.readouts}
        shifts = _shifts_by_state(timeline, equations, models, threads) if models else {}
    except CrnsaError:  # the run itself says why a model cannot be solved
        return None
    found = filter(None, (_largest_shift(models[c], own) for c, own in shifts.items()))
    return max(found, key=lambda few: few.shift, default=None)


def _model_of(equations: RateEquations, timeline: Timeline, condition: int) -> FewCopyShifts:
    """With only the outputs that are read in that condition."""
    read = [x for i, x in enumerate(equations.outputs) if (i, condition) in timeline.times]
    return FewCopyShifts(in_condition(replace(equations, outputs=tuple(read)), condition))


def _largest_shift(model: FewCopyShifts, found: list[Shifts]) -> FewCopies | None:
    copies, levels, shifts = (np.array(part) for part in zip(*found, strict=True))
    sizes = np.sqrt(np.nansum(levels**2, axis=0))
    shifts /= np.where(sizes > 0, sizes, np.inf)[:, None, None]
    by_species = np.linalg.norm(shifts.sum(axis=-1), axis=0)  # (readout, unknown)
    readout, species = np.unravel_index(by_species.argmax(), by_species.shape)
    if by_species.max() < NOTABLE_SHIFT:
        return None
    flow = model.nonlinear[np.linalg.norm(shifts[:, readout, species], axis=0).argmax()]
    # Of species that shift it alike, as a gene's free and bound forms do, name one in the rate.
    is_read = np.array([x.name in flow.rate.names("state") for x in model.unknowns])
    species = (by_species[readout] * (1 + is_read)).argmax()
    weights = abs(shifts[:, readout, species].sum(axis=-1))
    return FewCopies(
        species=model.unknowns[species].name,
        reaction=flow.id,
        copies=float(f"{np.average(copies[:, species], weights=weights):.2g}"),
        shift=float(f"{by_species.max():.2g}"),
    )


def _has_molecules(study: NetworkStudy) -> bool:
    """Under `ode`, amounts that happen to be small whole numbers are as likely to be micromolar."""
    settings = study.settings
    has_scale = "molecules_per_unit" in settings.model_fields_set or study.model.substance_unit == 1
    return has_scale or settings.simulator_kind.has_noise


def _shifts_by_state(
    timeline: Timeline, equations: RateEquations, models: dict[int, FewCopyShifts], threads: Threads
) -> dict[int, list[Shifts]]:
    """By condition."""
    study, most = timeline.study, min(_MOST_VECTORS, max(_MOST_PATHS // len(models), 1))
    vectors = int(np.clip(_CUBED_VARIABLES / equations.integrated**3 / len(models), 1, most))
    draws = Draws(study.question, 0, "few copies", range(vectors if study.question.names else 1))
    parameters = draws.parameters(1)[:, 0]
    spans = timeline.spans(parameters)
    stops = [(time, c) for c in models for time in _times(timeline, c, spans[c])]
    if not stops:
        return {}
    states = [state(variable.name) for variable in equations.variables]
    paths = along_paths(timeline, equations, states, stops, parameters, threads)
    leaves = [TIME, BREAKPOINT_TIME, *map(symbol, study.question.names), *states]
    found = defaultdict(list)
    for vector, path in enumerate(paths.T):
        for (time, condition), variables in zip(stops, path, strict=True):
            values = dict(
                zip(leaves, [time, time, *parameters[:, vector], *variables], strict=True)
            )
            age = time - spans[condition].start[vector]
            found[condition].append(models[condition].at(values, age))
    return found


def _times(timeline: Timeline, condition: int, spans: Spans) -> list[float]:
    """A few on the way to the earliest of the outputs' last times, and to the latest."""
    ends = {min(x[-1], spans.end.max()) for (_, c), x in timeline.times.items() if c == condition}
    if not spans.start.all():  # there is no noise yet at time 0
        ends.discard(0)
    outer = [min(ends), max(ends)] if ends else []
    return sorted({float(end * (part / _TIMES)) for end in outer for part in range(1, _TIMES + 1)})
