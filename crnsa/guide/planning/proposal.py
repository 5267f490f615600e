"""What a survey proposes before any study is tried: a draft, and the outputs that might suit."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from crnsa.errors import CrnsaError, InputError
from crnsa.guide.planning.budget import Budget, OverBudget
from crnsa.guide.planning.draft import Draft
from crnsa.guide.planning.ranges import Ranges
from crnsa.guide.planning.rules.candidates import Candidate, list_candidates
from crnsa.guide.planning.rules.parameters import (
    MOVED_LESS,
    TOO_MANY,
    Parameters,
    choose_parameters,
    initial_amounts,
)
from crnsa.guide.planning.rules.readouts import choose_watched, rank_readouts
from crnsa.guide.planning.rules.scale import Scale, guess_scale
from crnsa.guide.planning.survey.behaviour import GUESSED_TIME, Behaviour
from crnsa.guide.planning.survey.courses import TIMES, Courses, SimulatedCourses, SolvedCourses
from crnsa.guide.planning.survey.time_scales import SPREAD, Survey, take_survey
from crnsa.network.model import Model
from crnsa.network.names import Names
from crnsa.runner.cost.prices import SetUpPrices
from crnsa.simulation.failures import SimulationFailure
from crnsa.simulators import LNA, ODE, RTC

MOST_PARAMETERS = 120  # each one more makes the polynomial dearer
_MOST_RANKED = 600  # each takes a solve
_RANKED_TOGETHER, _RANKED_TIMES = 32, 20  # which bound the memory, and the solver's steps
_VARIABLES_OFFERED = 4
_EARLY = 1e-3  # of the time that a behaviour takes: by then, next to nothing has happened
_ENDLESS = 1e12, "an endless supply, since reactions use it up and no law reads it"
_UNSET = 0.0, "the model gives it no value until an event does"


@dataclass(frozen=True)
class Proposal:
    draft: Draft
    survey: Survey | None  # None if there was no time for one
    by_variable: list[list[Candidate]]  # in the order to try them
    variable: str  # the likeliest output
    ranges: Ranges | None  # None unless the survey is of the rate equations

    @property
    def candidates(self) -> list[Candidate]:
        return list(itertools.chain(*self.by_variable))


def propose(path: Path, model: Model, budget: Budget) -> Proposal:
    """Raises InputError if the model gives nothing to study."""
    assigned = {name for event in model.events for name in event.assignments}
    assigned -= {*model.compartments, *model.initial_assignments}
    unset = [name for name, value in model.values.items() if value is None and name in assigned]
    model = replace(model, values=model.values | dict.fromkeys(unset, 0.0))
    watched, (of_rates, equations) = choose_watched(model), choose_parameters(model)
    if not watched:
        raise InputError("nothing in the model changes: it has no reactions, rules or events.")
    budget.prices = SetUpPrices.of(equations)
    budget.spend(budget.prices.reading + budget.prices.building)
    parameters = of_rates if of_rates.values else initial_amounts(model, of_rates.left_out)
    parameters = parameters.without(list(parameters.values)[_MOST_RANKED:], TOO_MANY)
    scale, courses, survey, readouts = _watch(model, watched, parameters.values, budget)

    ranges = None
    if survey and isinstance(courses, SolvedCourses):
        budget.begin("Choosing the parameters to vary")
        ranges = Ranges(courses, budget, _EARLY * (readouts[0].end if readouts else GUESSED_TIME))
        ranges.note(survey.fault)
        sound = ranges.drop_culprits(parameters)
        if not sound.values and of_rates.values:
            sound = initial_amounts(model, sound.left_out)
        parameters = sound if sound.values else parameters  # a narrower range may yet serve
        if len(parameters.values) > MOST_PARAMETERS and readouts:
            parameters = _keep_leading(parameters, courses, survey, readouts[0])
    parameters = parameters.without(list(parameters.values)[MOST_PARAMETERS:], TOO_MANY)
    draft = Draft(path, model, scale, parameters, fixed=dict.fromkeys(unset, _UNSET))
    if scale.molecules_per_unit:
        draft = replace(draft, parameters=parameters if of_rates.values else of_rates)
        draft = draft.without(draft.parameters.counting, "they make up an initial count")
        if courses and survey:
            sources = dict.fromkeys(_find_sources(courses, survey), _ENDLESS)
            draft = replace(draft, split=courses.net_laws, fixed=draft.fixed | sources)
    if not draft.parameters.values and not (scale.molecules_per_unit and model.reactions):
        raise InputError("the model has no parameter or initial amount that could vary.")

    shown = Names(model).shown
    by_variable = [
        list_candidates(b, model, scale.molecules_per_unit or 1, shown.get(b.name, b.name))
        for b in readouts[:_VARIABLES_OFFERED]
    ]
    return Proposal(
        draft, survey, by_variable, readouts[0].name if readouts else watched[0], ranges
    )


def _watch(
    model: Model, watched: list[str], parameters: dict[str, float], budget: Budget
) -> tuple[Scale, Courses | None, Survey | None, Sequence[Behaviour]]:
    """Survey the rate equations or, if they show no molecule doing anything, exact runs. Raises
    InputError only if the model itself is at fault."""
    courses, survey = None, None
    fault: CrnsaError | None = None
    budget.begin("Solving the rate equations over every time scale")
    # lna splits net laws, as exact runs do. But a direction can be undefined where its law is not.
    for reading in (LNA, ODE):
        try:
            courses = SolvedCourses(reading, model, watched, parameters, budget)
            survey = take_survey(courses, watched)
            fault = survey.failure
        except CrnsaError as error:
            fault = error
        if survey or isinstance(fault, OverBudget):
            break
    scale = guess_scale(model, survey)
    size = scale.molecules_per_unit
    if survey and (readouts := rank_readouts(model, survey, size)):
        return scale, courses, survey, readouts
    if size:
        budget.begin("Simulating the model exactly over every time scale")
        try:
            simulated = SimulatedCourses(RTC, model, watched, parameters, budget, size)
            of_runs = take_survey(simulated, watched)
            if readouts := rank_readouts(model, of_runs, size):
                return scale, simulated, of_runs, readouts
        except CrnsaError as error:
            fault = fault or error
    is_cut_short = isinstance(fault, SimulationFailure) and fault.time > 0
    nearby = survey.whole.nearby if survey and parameters else np.zeros(1)
    if is_cut_short or isinstance(fault, OverBudget) or not nearby.size or np.isnan(nearby).any():
        return scale, courses, survey, ()  # it may yet move, where it was not seen
    if fault:
        raise InputError(f"the model cannot be simulated at its own values: {fault.problem}")
    raise InputError(
        "nothing in the model changes, at its own parameter values or near them. It may be waiting "
        "for an input that is zero: write a config that sets it under `parameters`."
    )


def _find_sources(courses: Courses, survey: Survey) -> list[str]:
    """Species that no law reads, and that the rate equations use up past zero: by a tenth of their
    start, and by more than the solver's error."""
    read = {name for reaction in courses.system.reactions for name in reaction.rate.names("state")}
    counts = {variable.name for variable in courses.system.variables if variable.is_count}
    return [
        name
        for name, x in zip(survey.names, survey.whole.values, strict=True)
        if name in counts - read and x.min() < -max(0.1 * abs(x[0]), 1e-3 * abs(x).max())
    ]


def _keep_leading(
    parameters: Parameters, courses: SolvedCourses, survey: Survey, readout: Behaviour
) -> Parameters:
    """Those whose fall, one at a time, moves a variable's course most; or all, if that cannot be
    seen."""
    names, row = list(parameters.values), survey.names.index(readout.name)
    is_lowered = np.array(courses.system.parameters)[:, None] == np.array(names)
    vectors = courses.nominal * (1 - SPREAD / 2 * is_lowered)
    times = np.repeat(np.linspace(0, readout.end, _RANKED_TIMES), TIMES // _RANKED_TIMES)
    try:
        own = courses(times, courses.nominal)[row]
        if not courses.affords(len(names), "ranking the parameters"):
            return parameters
        parts = np.array_split(vectors, 1 + len(names) // _RANKED_TOGETHER, axis=1)
        x = np.hstack([courses(times, part)[row].copy() for part in parts])
    except SimulationFailure:
        return parameters
    effects = dict(zip(names, np.square(x - own).sum(axis=0), strict=True))
    ranked = sorted(names, key=lambda name: -float(f"{effects[name]:.3g}"))
    return parameters.without(ranked[MOST_PARAMETERS:], MOVED_LESS)
