"""`crnsa init` for a PEtab problem. It states its experiment, so only the ranges are guessed."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from crnsa import files
from crnsa.config.parameters.priors import Prior
from crnsa.config.petab.experiment_tables import NO_EXPERIMENT
from crnsa.config.petab.parameter_table import is_estimated, parameters_of
from crnsa.config.petab.problem import Problem, read_problem
from crnsa.config.petab.problem_file import read_problem_file
from crnsa.config.reading.source import ConfigSource
from crnsa.config.study import NetworkStudy, resolve_study
from crnsa.errors import InputError, RunError, listing
from crnsa.guide.config_text import comment, flow, quoted
from crnsa.guide.planning.attempt import AFFORDABLE_SECONDS
from crnsa.guide.planning.budget import Progress
from crnsa.guide.planning.draft import SEED
from crnsa.guide.planning.survey.time_scales import SPREAD
from crnsa.network.model import Model
from crnsa.report.document import printable
from crnsa.runner.cost.forecast import format_duration
from crnsa.runner.cost.trial import forecast_without_trial, open_trial
from crnsa.sbml.reader import read_model

_NARROW = 2  # a prior is kept if its middle 95% is within this factor of the nominal value
_PROBE_SECONDS, _MOST_PROBE_SECONDS = 2, 60
_FEWEST_STEPS, _MOST_STEPS = 1_000, 5_000  # for a polynomial to settle; past which little is gained
_PRECISION = 0.02
_METHOD = {"simulator": "ode", "audit": False, "scheme": "polynomial", "seed": SEED}


@dataclass
class Ranges:
    """Of the rows that are estimated."""

    varied: dict[str, dict[str, Any]]  # around their nominal values
    fixed: dict[str, float]
    kept: list[str]  # their priors


def problem_config(path: Path, progress: Progress = lambda *_: None) -> tuple[str, list[str]]:
    """The config, and the notices about how the problem was read and what the run will cost."""
    progress("Reading the problem", 0)
    file = read_problem_file(path)
    model = read_model(files.located(file.model, path.parent))
    problem = read_problem(file, model)
    ranges = _ranges(problem, _of_the_model(problem, model))
    if not (ranges.varied or ranges.kept):
        raise InputError(
            f"{path} has no estimated parameter to vary. Write a config with `petab: {path}`, and "
            "give some a distribution under `parameters`."
        )
    data = {"petab": str(path), "parameters": ranges.varied | ranges.fixed, **_METHOD}
    study = resolve_study(ConfigSource(data, str(path)))
    progress("Trying some solves", 0.5)
    steps, cost, is_troubled = _cost(study)
    lines = [
        f"# crnsa config for the PEtab problem of {printable(model.name)[:80]}",
        f"petab: {quoted(str(path))}  # relative to this file",
        "",
        *_parameter_lines(ranges, problem),
        "",
        *_output_lines(problem),
        "",
        "simulator: ode  # as PEtab means it. For the noise, see `molecules_per_unit` and lna.",
        "audit: false  # there is no exact process to compare with",
        "scheme: polynomial  # the fewest solves. If it warns of a poor fit, use SE.",
        *comment(cost),
        f"precision: {_PRECISION}  # stop when every share has this σ",
        f"steps: {steps}  # or else here",
        f"seed: {SEED}",
    ]
    return "\n".join(lines) + "\n", [*study.notices, *([cost] if is_troubled else [])]


def _of_the_model(problem: Problem, model: Model) -> set[str]:
    """The ids that the model or a condition uses. A file may declare a scaling factor besides."""
    periods = [changes for each in problem.experiments.values() for changes in each.values()]
    definitions = [model.initial_assignments, model.rules, model.rate_rules, *periods]
    formulas = [x for each in definitions for x in each.values()]
    formulas += [species.conversion_factor for species in model.species.values()]
    for reaction in model.reactions.values():
        formulas += [reaction.law, *(x for _, x in reaction.reactants + reaction.products)]
    for event in model.events:
        formulas += [event.trigger, event.delay, *event.assignments.values()]
        formulas += [] if event.priority is None else [event.priority]
    return model.compartments.union(model.rate_rules, *(x.names("symbol") for x in formulas))


def _ranges(problem: Problem, of_the_model: set[str]) -> Ranges:
    ranges = Ranges({}, {}, [])
    rows = {id: row for id, row in problem.parameters.items() if is_estimated(row)}
    for id, row in rows.items():
        if "nominalValue" not in row.cells:
            ranges.kept.append(id)
            continue
        nominal = row.number("nominalValue")
        lower, upper = row.number("lowerBound"), row.number("upperBound")
        if id not in of_the_model and of_the_model & rows.keys():
            ranges.fixed[id] = nominal
        elif _is_narrow(problem, id, nominal):
            ranges.kept.append(id)
        elif nominal == 0:
            ranges.fixed[id] = nominal
        else:
            low, high = sorted([nominal * (1 - SPREAD), nominal * (1 + SPREAD)])
            cut = {"low": max(low, lower), "high": min(high, upper)}
            is_cut = cut["low"] < cut["high"] and cut != {"low": low, "high": high}
            ranges.varied[id] = {"distribution": "uniform"} | (
                cut if is_cut else {"spread": SPREAD}
            )
    return ranges


def _is_narrow(problem: Problem, id: str, nominal: float) -> bool:
    try:
        prior = parameters_of({id: problem.parameters[id]})[id]
    except InputError:  # such as a uniform prior with no bounds
        return False
    assert isinstance(prior, Prior)
    low, high = prior.build().quantile(np.array([0.025, 0.975]))
    least, most = sorted([nominal / _NARROW, nominal * _NARROW])
    return bool(least <= low and high <= most)


def _cost(study: NetworkStudy) -> tuple[int, str, bool]:
    """The most steps, what they cost or why they may fail, and whether to warn of that."""
    try:
        with open_trial(study, jobs=1) as trial:
            probe = trial.probe(_PROBE_SECONDS, _MOST_PROBE_SECONDS)
    except RunError as error:
        return _FEWEST_STEPS, f"A trial failed, so narrow the ranges: {error.problem}", True
    forecast = forecast_without_trial(study, probe.price)
    affordable = (AFFORDABLE_SECONDS - forecast.seconds_before) / forecast.seconds_a_step
    steps = int(round(np.clip(affordable, _FEWEST_STEPS, _MOST_STEPS), -3))
    duration = format_duration(forecast.seconds_for(steps))
    return steps, f"The solves take up to about {duration} of CPU time.", affordable < _FEWEST_STEPS


def _parameter_lines(ranges: Ranges, problem: Problem) -> Iterator[str]:
    if ranges.varied:
        yield from comment(
            f"A guess: each within ±{SPREAD:.0%} of its nominal value, and within its bounds. The "
            "shares are of this uncertainty. The table's own ranges are for an optimiser, and so "
            "wide that solves would fail, or a few draws would decide everything."
        )
    if ranges.varied or ranges.fixed:
        yield from comment("Delete a line to give that row the table's prior, or else its bounds.")
    if ranges.kept:
        yield from comment(
            f"These keep the table's prior or bounds, which lie within a factor of {_NARROW} of "
            f"any nominal value: {listing(ranges.kept, most=20)}."
        )
    if ranges.varied or ranges.fixed:
        yield "parameters:"
    for id, entry in ranges.varied.items():
        yield f"  {quoted(id)}: {flow(entry)}  # {problem.model.values[id]:.6g}"
    if ranges.fixed:
        yield from comment("Fixed: those that only scale the data or its noise, or are 0.", "  ")
    yield from (f"  {quoted(id)}: {flow(value)}" for id, value in ranges.fixed.items())


def _output_lines(problem: Problem) -> Iterator[str]:
    yield from comment(
        "With no `output`, the outputs are each observable in each condition, at its measured "
        "times, and chi2, whose shares say which parameters the data constrain. To choose:"
    )
    last = max(problem.measurements, key=lambda each: each.time)
    time = last.time if last.time < math.inf else "steady"
    example = {"formula": last.observable, "time": time}
    if last.experiment != NO_EXPERIMENT:
        example["condition"] = last.experiment
    yield "# output:"
    yield "#   - {misfit: chi2}"
    yield f"#   - {flow(example)}"
