"""What the rate equations tell of a model before any study is tried."""

import itertools
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from crnsa.errors import CrnsaError, InputError
from crnsa.guide.planning.behaviour import Behaviour
from crnsa.guide.planning.candidates import Candidate, candidates_for
from crnsa.guide.planning.courses import TIMES, Courses, SimulatedCourses, SolvedCourses
from crnsa.guide.planning.draft import Draft
from crnsa.guide.planning.parameters import (
    MOVED_LESS,
    TOO_MANY,
    Parameters,
    initial_amounts,
    parameters_of,
)
from crnsa.guide.planning.scale import Scale, scale_of
from crnsa.guide.planning.survey import SPREAD, Survey, surveyed
from crnsa.guide.planning.trial import compiling_seconds
from crnsa.guide.planning.variables import ranked_behaviours, watched_variables
from crnsa.network.model import Model
from crnsa.network.names import Names
from crnsa.simulation.failures import SimulationFailure
from crnsa.simulation.kernel import Status

MOST_PARAMETERS = 120
_MOST_RANKED = 600
_VARIABLES_OFFERED = 4
_ENDLESS = 1e12, "an endless supply, since reactions use it up and no law reads it"
_UNSET = 0.0, "the model gives it no value until an event does"


@dataclass(frozen=True)
class FirstLook:
    draft: Draft
    survey: Survey
    candidates: list[Candidate]  # in the order to try them
    offered: list[Candidate]  # the best for each leading variable, and all for the first
    is_solved: bool  # whether the survey is of the rate equations
    operations: int  # in one step of their solver
    effort: float

    @property
    def caveat(self) -> str:
        """Where the model could not be watched to its end."""
        survey = self.survey
        if not self.is_solved:
            return (
                "The rate equations show nothing of this model, and quick exact runs reach only "
                f"time {float(f'{survey.end:.2g}'):g}. What it does later was not seen."
            )
        if survey.failure and survey.failure.status != Status.TOO_MANY_EVENTS:
            return f"The rate equations cannot be solved past time {survey.failure.time:.3g}."
        return ""

    def events(self, candidate: Candidate) -> float:
        return self.survey.firings(candidate.until) * (self.draft.scale.molecules_per_unit or 1)


def first_look(path: Path, model: Model) -> FirstLook:
    assigned = {name for event in model.events for name in event.assignments}
    unset = [
        name
        for name, value in model.values.items()
        if value is None
        and name in assigned - model.compartments - model.initial_assignments.keys()
    ]
    model = replace(model, values=model.values | dict.fromkeys(unset, 0.0))
    watched, of_rates = watched_variables(model), parameters_of(model)
    if not watched:
        raise InputError("nothing in the model changes: it has no reactions, rules or events.")
    parameters = of_rates if of_rates.values else initial_amounts(model, of_rates.left_out)
    parameters = parameters.without(list(parameters.values)[_MOST_RANKED:], TOO_MANY)
    courses, survey, scale, behaviours = _watch(model, watched, parameters)
    if len(parameters.values) > MOST_PARAMETERS:
        parameters = _leading(parameters, courses, survey, behaviours[0])
    draft = Draft(path, model, scale, parameters, fixed=dict.fromkeys(unset, _UNSET))
    if scale.molecules_per_unit:
        parameters = parameters if of_rates.values else of_rates
        draft = replace(
            draft,
            parameters=parameters.without(parameters.counting, "they make up an initial count"),
            split=courses.net_laws,
            fixed=draft.fixed | dict.fromkeys(_sources(courses, survey), _ENDLESS),
        )
    if not draft.parameters.values and not (scale.molecules_per_unit and model.reactions):
        raise InputError("the model has no parameter or initial amount that could vary.")
    shown = Names(model).shown
    by_variable = [
        candidates_for(b, model, scale.molecules_per_unit or 1, shown.get(b.name, b.name))
        for b in behaviours[:_VARIABLES_OFFERED]
    ]
    is_solved = isinstance(courses, SolvedCourses)
    return FirstLook(
        draft,
        survey,
        list(itertools.chain(*by_variable)),
        [*by_variable[0], *(candidates[0] for candidates in by_variable[1:])],
        is_solved,
        courses.operations if isinstance(courses, SolvedCourses) else 0,
        effort=(1.5 if is_solved else 4) * compiling_seconds(draft),
    )


def _watch(
    model: Model, watched: list[str], parameters: Parameters
) -> tuple[Courses, Survey, Scale, list[Behaviour]]:
    """By the rate equations or, if they show no molecule doing anything, by exact runs."""
    names, nominal = list(parameters.values), np.array(list(parameters.values.values()))
    survey = None
    fault: CrnsaError | None = None
    try:
        courses: Courses = SolvedCourses(model, watched, names)
        survey = surveyed(courses, watched, nominal)
        fault = survey.failure
    except SimulationFailure as failure:
        fault = failure
    scale = scale_of(model, survey)
    size = scale.molecules_per_unit
    if survey and (behaviours := ranked_behaviours(model, survey, size)):
        return courses, survey, scale, behaviours
    if size:
        try:
            courses = SimulatedCourses(model, watched, names, size)
            survey = surveyed(courses, watched, nominal)
            if behaviours := ranked_behaviours(model, survey, size):
                return courses, survey, scale, behaviours
        except CrnsaError as error:
            fault = fault or error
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
    parameters: Parameters, courses: Courses, survey: Survey, behaviour: Behaviour
) -> Parameters:
    """Those whose fall, one at a time, moves a variable's course most."""
    names, nominal = list(parameters.values), np.array(list(parameters.values.values()))
    vectors = nominal[:, None] * (1 - SPREAD / 2 * np.eye(len(names), len(names) + 1, 1))
    times = np.repeat(np.linspace(0, behaviour.end, 20), TIMES // 20)
    row = list(survey.names).index(behaviour.name)
    try:
        parts = np.array_split(vectors, 1 + len(names) // 32, axis=1)  # to bound the memory
        x = np.hstack([courses(times, part)[row].copy() for part in parts])
    except SimulationFailure:
        return parameters.without(names[MOST_PARAMETERS:], TOO_MANY)
    effects = dict(zip(names, np.square(x[:, 1:] - x[:, :1]).sum(axis=0), strict=True))
    ranked = sorted(names, key=lambda name: -float(f"{effects[name]:.3g}"))
    return parameters.without(ranked[MOST_PARAMETERS:], MOVED_LESS)
