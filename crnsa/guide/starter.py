"""`crnsa init`: a commented config for a model, which runs as it stands."""

import itertools
from collections import defaultdict
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np

from crnsa.config.schema import Config
from crnsa.errors import InputError, listing
from crnsa.guide.config_text import comment, flow, quoted
from crnsa.guide.planning import reasons
from crnsa.guide.planning.attempt import AFFORDABLE_SECONDS, Attempt
from crnsa.guide.planning.budget import Budget, Progress
from crnsa.guide.planning.draft import MOST_STEPS, SEED
from crnsa.guide.planning.planner import Plan, plan_study
from crnsa.guide.planning.proposal import propose
from crnsa.guide.planning.rules.parameters import MOVED_LESS, TOO_MANY
from crnsa.guide.planning.survey.time_scales import SPREAD
from crnsa.network.building.builder import Builder, BuildOptions
from crnsa.network.names import Names, explaining, with_id
from crnsa.report.document import printable
from crnsa.sbml.reader import read_model


def starter_config(path: Path, progress: Progress = lambda *_: None) -> tuple[str, list[str]]:
    """The config, and the notices about how the model was read and what the run will cost."""
    budget = Budget(progress)
    budget.begin("Reading the model")
    model = read_model(path)
    shown = Names(model).shown
    try:
        with explaining(shown), np.errstate(all="ignore"):
            plan = plan_study(propose(path, model, budget), budget)
    except InputError as error:
        raise InputError(error.problem, remedy=error.remedy, place=str(path)) from None
    chosen = plan.chosen
    lines = [
        f"# crnsa config for {printable(model.name)[:80]}",
        "# Each choice comes with its reason. Replace the guesses with what you know.",
        *comment(reasons.about_omissions(plan)),
        f"model: {quoted(str(path))}  # relative to this file",
        "",
        *_reading_lines(chosen, shown),
        *_parameter_lines(chosen, shown),
        "",
        *_output_lines(plan),
        "",
        *_method_lines(plan),
    ]
    warnings = [reasons.about_cost(chosen)] if chosen.flaw or chosen.may_be_long else []
    return "\n".join(lines) + "\n", [*chosen.notices, *warnings]


def _named(shown: Mapping[str, str], id: str, separator: str = "; ") -> str:
    return separator + printable(shown[id]) if id in shown else ""


def _reading_lines(chosen: Attempt, shown: Mapping[str, str]) -> Iterator[str]:
    draft, scale = chosen.draft, chosen.draft.scale
    if not scale.molecules_per_unit:
        return
    yield from comment(f"The molecules in one unit of amount, which set the noise: {scale.reason}.")
    yield f"molecules_per_unit: {scale.molecules_per_unit:.12g}"
    if draft.rounds(chosen.simulator):
        why = "an event sets a fractional count" if scale.is_whole else "some are fractional"
        yield f"round_initial_counts: true  # {why}"
    if draft.split:
        yield "split:  # a guess: these are marked irreversible, but their laws are net rates"
        yield from (f"  {quoted(id)}: true{_named(shown, id, '  # ')}" for id in draft.split)
    yield ""


def _parameter_lines(chosen: Attempt, shown: Mapping[str, str]) -> Iterator[str]:
    draft, parameters = chosen.draft, chosen.draft.parameters
    own_values = Builder(draft.model, BuildOptions())

    def line(id: str) -> str:
        varied = flow({"distribution": "uniform", "spread": draft.spread})
        return f"{quoted(id)}: {varied}  # {own_values.initial_value(id):.6g}{_named(shown, id)}"

    if parameters.values:
        guess = f"A guess: each within ±{draft.spread:.0%} of the model's value."
        if draft.spread < SPREAD:
            guess += f" Within ±{SPREAD:.0%}, the rate equations could not be solved everywhere."
        yield from comment(f"{guess} The shares are of this uncertainty.")
    if parameters.values or draft.fixed:
        yield "parameters:"
    yield from (f"  {line(id)}" for id in parameters.values)
    for id, (value, reason) in draft.fixed.items():
        yield f"  {quoted(id)}: {flow(value)}  # a guess: {reason}"
    by_reason = defaultdict(list)
    for id, reason in parameters.left_out.items():
        by_reason[reason].append(id)
    for reason, ids in by_reason.items():
        if reason in (MOVED_LESS, TOO_MANY):
            yield from comment(f"Left out, since {reason}:", "  ")
            yield from (f"  # {line(id)}" for id in ids)
        else:
            names = listing([with_id(id, shown) for id in ids], most=8)
            yield from comment(f"Left out, since {reason}: {names}.", "  ")
    if not parameters.values:
        yield "# No rate has a parameter to vary, so this asks which reactions make the noise."
        yield "channels: true"


def _output_lines(plan: Plan) -> Iterator[str]:
    candidate = plan.chosen.candidate
    yield from comment(f"A guess at the question: {candidate.what}. {candidate.why}.")
    yield from comment(f"The time is {candidate.why_this_time}. {reasons.about_survey(plan)}")
    yield from comment(reasons.about_first_choice(plan))
    yield "output:"
    yield from (f"  - {flow(output)}" for output in candidate.outputs)
    offered = list(candidate.outputs)
    leading = plan.proposal.by_variable  # all of the first, and the best of each other
    for other in itertools.chain(*leading[:1], *(others[:1] for others in leading[1:])):
        if new := [output for output in other.outputs if output not in offered]:
            yield from comment(f"Or {other.what}:", "  ")
            yield from (f"  # - {flow(output)}" for output in new)
            offered += new


def _method_lines(plan: Plan) -> Iterator[str]:
    chosen = plan.chosen
    yield from comment(reasons.about_simulator(plan))
    yield f"simulator: {chosen.simulator.name}"
    if not chosen.draft.scale.molecules_per_unit:
        yield "audit: false  # there is no exact process to compare with"
    usual_limit = Config.model_fields["max_events"].default
    if chosen.simulator.gives_samples and 20 * chosen.events > usual_limit:  # room for outliers
        yield f"max_events: {50 * chosen.events:.0e}  # a trajectory has {chosen.events:.1e}"
    if chosen.draft.parameters.values:
        yield from comment(reasons.about_scheme(chosen))
        yield f"scheme: {chosen.scheme}"
    yield from comment(reasons.about_cost(chosen))
    precision = chosen.draft.precision(chosen.simulator)
    yield f"precision: {flow(precision)}  # stop when every share has this σ"
    yield f"steps: {_step_cap(chosen)}  # or else here"
    yield f"seed: {SEED}"


def _step_cap(chosen: Attempt) -> int:
    """Well past the forecast, which is rough, and further past a mere allowance."""
    steps, a_step = 3.0 * chosen.steps, chosen.forecast.seconds_a_step
    if a_step and not chosen.flaw:  # more would not mend a flaw, and might be very dear
        steps *= 2 if chosen.forecast.needed.is_least else 1
        steps = max(steps, AFFORDABLE_SECONDS / a_step)
    return int(float(f"{min(steps, MOST_STEPS):.0e}"))
