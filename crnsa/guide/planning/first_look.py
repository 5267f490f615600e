"""What the rate equations tell of a model before any study is tried."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from crnsa.errors import CrnsaError, InputError
from crnsa.guide.planning.behaviour import Behaviour
from crnsa.guide.planning.budget import Budget, OverBudget, Prices
from crnsa.guide.planning.candidates import Candidate, candidates_for, early_level
from crnsa.guide.planning.courses import TIMES, Courses, SimulatedCourses, SolvedCourses
from crnsa.guide.planning.draft import Draft
from crnsa.guide.planning.parameters import (
    MOVED_LESS,
    TOO_MANY,
    Parameters,
    initial_amounts,
    parameters_of,
)
from crnsa.guide.planning.ranges import Ranges
from crnsa.guide.planning.scale import Scale, scale_of
from crnsa.guide.planning.survey import SPREAD, Survey, surveyed
from crnsa.guide.planning.variables import ranked_behaviours, watched_variables
from crnsa.network.model import Model
from crnsa.network.names import Names
from crnsa.simulation.failures import SimulationFailure
from crnsa.simulation.kernel import Status

MOST_PARAMETERS = 120
GUESSED_TIME = 1.0  # of a model that was not seen to do anything
_MOST_RANKED = 600
_VARIABLES_OFFERED = 4
_AT_ONCE = 1e-3  # of the time that a behaviour takes
_RANKED_TOGETHER = 32  # parameters, which bounds the memory
_ENDLESS = 1e12, "an endless supply, since reactions use it up and no law reads it"
_UNSET = 0.0, "the model gives it no value until an event does"


@dataclass(frozen=True)
class FirstLook:
    draft: Draft
    survey: Survey | None  # None if there was no time for one
    candidates: list[Candidate]  # in the order to try them
    offered: list[Candidate]  # the best for each leading variable, and all for the first
    variable: str  # the likeliest output
    ranges: Ranges | None  # None unless the survey is of the rate equations
    prices: Prices

    @property
    def caveat(self) -> str:
        """Where the model could not be watched to its end."""
        survey = self.survey
        if survey is None:
            return ""
        if not self.ranges:
            return (
                "The rate equations show nothing of this model, and quick exact runs reach only "
                f"time {float(f'{survey.end:.2g}'):g}. What it does later was not seen."
            )
        if survey.failure and survey.failure.status != Status.TOO_MANY_EVENTS:
            return f"The rate equations cannot be solved past time {survey.failure.time:.3g}."
        return ""

    def events(self, candidate: Candidate) -> float:
        firings = self.survey.firings(candidate.until) if self.survey else 0
        return firings * (self.draft.scale.molecules_per_unit or 1)

    def level_at(self, time: float, why_this_time: str) -> Candidate:
        model = self.draft.model
        name = Names(model).shown.get(self.variable, self.variable)
        return early_level(self.variable, model, time, name, why_this_time)


@dataclass(frozen=True)
class _Watch:
    scale: Scale
    courses: Courses | None = None
    survey: Survey | None = None
    behaviours: Sequence[Behaviour] = ()  # the likeliest output first


def first_look(path: Path, model: Model, budget: Budget | None = None) -> FirstLook:
    budget = budget or Budget()
    assigned = {name for event in model.events for name in event.assignments}
    unset = [
        name
        for name, value in model.values.items()
        if value is None
        and name in assigned - model.compartments - model.initial_assignments.keys()
    ]
    model = replace(model, values=model.values | dict.fromkeys(unset, 0.0))
    watched, (of_rates, equations) = watched_variables(model), parameters_of(model)
    if not watched:
        raise InputError("nothing in the model changes: it has no reactions, rules or events.")
    prices = Prices.of(equations)
    budget.spend(prices.reading + prices.building)
    parameters = of_rates if of_rates.values else initial_amounts(model, of_rates.left_out)
    parameters = parameters.without(list(parameters.values)[_MOST_RANKED:], TOO_MANY)
    watch = _watch(model, watched, parameters, budget, prices)
    scale, courses, survey, behaviours = watch.scale, watch.courses, watch.survey, watch.behaviours
    ranges = None
    if survey and isinstance(courses, SolvedCourses):
        budget.begin("Choosing the parameters to vary")
        ranges, end = Ranges(courses, budget), behaviours[0].end if behaviours else GUESSED_TIME
        if survey.failure and survey.failure.status != Status.TOO_MANY_EVENTS:
            ranges.note(survey.failure)
        sound = ranges.without_culprits(parameters, _AT_ONCE * end)
        if not sound.values and of_rates.values:
            sound = initial_amounts(model, sound.left_out)
        parameters = sound if sound.values else parameters  # a narrower range may yet serve
        if len(parameters.values) > MOST_PARAMETERS and behaviours:
            parameters = _leading(parameters, courses, survey, behaviours[0])
    parameters = parameters.without(list(parameters.values)[MOST_PARAMETERS:], TOO_MANY)
    draft = Draft(path, model, scale, parameters, fixed=dict.fromkeys(unset, _UNSET))
    if scale.molecules_per_unit:
        parameters = parameters if of_rates.values else of_rates
        parameters = parameters.without(parameters.counting, "they make up an initial count")
        draft = replace(draft, parameters=parameters)
        if courses and survey:
            sources = dict.fromkeys(_sources(courses, survey), _ENDLESS)
            draft = replace(draft, split=courses.net_laws, fixed=draft.fixed | sources)
    if not draft.parameters.values and not (scale.molecules_per_unit and model.reactions):
        raise InputError("the model has no parameter or initial amount that could vary.")
    shown = Names(model).shown
    by_variable = [
        candidates_for(b, model, scale.molecules_per_unit or 1, shown.get(b.name, b.name))
        for b in behaviours[:_VARIABLES_OFFERED]
    ]
    return FirstLook(
        draft,
        survey,
        list(itertools.chain(*by_variable)),
        list(itertools.chain(*by_variable[:1], *(others[:1] for others in by_variable[1:]))),
        behaviours[0].name if behaviours else watched[0],
        ranges,
        prices,
    )


def _watch(
    model: Model, watched: list[str], parameters: Parameters, budget: Budget, prices: Prices
) -> _Watch:
    """By the rate equations or, if they show no molecule doing anything, by exact runs. Raises
    InputError only if the model itself is at fault."""
    names, nominal = list(parameters.values), np.array(list(parameters.values.values()))
    courses: Courses | None = None
    survey: Survey | None = None
    fault: CrnsaError | None = None
    budget.begin("Solving the rate equations over every time scale")
    for splits in (True, False):  # a law's two directions can be undefined where the law is not
        try:
            courses = SolvedCourses(model, watched, parameters.values, budget, prices, splits)
            survey = surveyed(courses, watched, nominal)
            fault = survey.failure
            break
        except CrnsaError as error:
            fault = error
            if isinstance(error, OverBudget):
                break
    scale = scale_of(model, survey)
    size = scale.molecules_per_unit
    if survey and (behaviours := ranked_behaviours(model, survey, size)):
        return _Watch(scale, courses, survey, behaviours)
    if size:
        budget.begin("Simulating the model exactly over every time scale")
        try:
            simulated = SimulatedCourses(model, watched, names, size, budget, prices)
            of_runs = surveyed(simulated, watched, nominal)
            if behaviours := ranked_behaviours(model, of_runs, size):
                return _Watch(scale, simulated, of_runs, behaviours)
        except CrnsaError as error:
            fault = fault or error
    is_cut_short = isinstance(fault, SimulationFailure) and fault.time > 0
    nearby = survey.whole.nearby if survey else None
    may_move = survey and names and (nearby is None or np.isnan(nearby).any())
    if is_cut_short or may_move or isinstance(fault, OverBudget):
        return _Watch(scale, courses, survey)
    if fault:
        cause = str(fault).splitlines()[0]
        raise InputError(f"the model cannot be simulated at its own values: {cause}")
    raise InputError(
        "nothing in the model changes, at its own parameter values or near them. It may be waiting "
        "for an input that is zero: write a config that sets it under `parameters`."
    )


def _sources(courses: Courses, survey: Survey) -> list[str]:
    """Species that no law reads, and that the rate equations use up far past zero."""
    read = {name for reaction in courses.system.reactions for name in reaction.rate.names("state")}
    counts = {variable.name for variable in courses.system.variables if variable.is_count}
    return [
        name
        for name, x in zip(survey.names, survey.whole.values, strict=True)
        if name in counts - read and x.min() < -0.1 * abs(x[0]) and x.min() < -1e-3 * abs(x).max()
    ]


def _leading(
    parameters: Parameters, courses: SolvedCourses, survey: Survey, behaviour: Behaviour
) -> Parameters:
    """Those whose fall, one at a time, moves a variable's course most; or all, if that cannot be
    seen."""
    names, nominal = list(parameters.values), courses.nominal[:, None]
    is_lowered = np.array(courses.system.parameters)[:, None] == np.array(names)
    vectors = nominal * (1 - SPREAD / 2 * is_lowered)
    times = np.repeat(np.linspace(0, behaviour.end, 20), TIMES // 20)
    row = list(survey.names).index(behaviour.name)
    try:
        own = courses(times, nominal)[row]
        if not courses.affords(len(names), "ranking the parameters"):
            return parameters
        parts = np.array_split(vectors, 1 + len(names) // _RANKED_TOGETHER, axis=1)
        x = np.hstack([courses(times, part)[row].copy() for part in parts])
    except SimulationFailure:
        return parameters
    effects = dict(zip(names, np.square(x - own).sum(axis=0), strict=True))
    ranked = sorted(names, key=lambda name: -float(f"{effects[name]:.3g}"))
    return parameters.without(ranked[MOST_PARAMETERS:], MOVED_LESS)
