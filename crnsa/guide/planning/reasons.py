"""Why a plan is what it is, in sentences for the config's comments."""

from crnsa.guide.planning.attempt import Attempt
from crnsa.guide.planning.planner import Plan
from crnsa.guide.planning.survey.time_scales import SPREAD
from crnsa.runner.cost.forecast import format_duration

_FAST_PROCESSOR = 1 / 3  # of the counted seconds, which are cautious


def about_omissions(plan: Plan) -> str:
    if not plan.omitted:
        return ""
    return (
        f"`init` bounds its own work, and had no time for: {'; '.join(plan.omitted)}. "
        "`crnsa check` tries this config further."
    )


def about_survey(plan: Plan) -> str:
    """Where the model could not be watched to its end."""
    survey = plan.proposal.survey
    if survey and not plan.proposal.ranges:
        return (
            "The rate equations show nothing of this model, and quick exact runs reach only "
            f"time {float(f'{survey.end:.2g}'):g}. What it does later was not seen."
        )
    if survey and survey.fault:
        return f"The rate equations cannot be solved past time {survey.fault.time:.3g}."
    return ""


def about_first_choice(plan: Plan) -> str:
    """Why the output that would have suited best was not chosen, if it was not."""
    best = plan.attempts[0].candidate
    if best == plan.chosen.candidate:
        return ""
    faults = "; ".join(_fault(attempt) for attempt in plan.attempts if attempt.candidate == best)
    return (
        f"The first choice was {best.what}, up to time {best.outputs[0]['time']:g}. But {faults}."
    )


def about_simulator(plan: Plan) -> str:
    chosen, scale = plan.chosen, plan.chosen.draft.scale
    if not scale.molecules_per_unit:
        text = f"The rate equations, since {scale.reason}."
        if chosen.draft.model.reactions:
            text += (
                " For the noise, say how many molecules one unit of amount is, as "
                "`molecules_per_unit`; use lna or rtc; and drop `audit: false`."
            )
        return text
    others = [attempt for attempt in plan.attempts if attempt.simulator is not chosen.simulator]
    faults = "; ".join(_fault(x) for x in others if x.candidate == chosen.candidate)
    if chosen.simulator.is_exact:
        events = float(f"{chosen.events:.2g}")
        text = f"Exact simulation, at about {events:,.0f} events a trajectory."
        return f"{text} No approximation serves: {faults}." if faults else text
    if chosen.needs_audit:
        faults += ", and nothing has shown that it is right or wrong here. The run's audit will try"
    elif chosen.audit_agrees:
        faults += ", and a short audit agrees with it"
    exact = [_fault(attempt) for attempt in others if attempt.simulator.is_exact]
    faults = faults or (exact[-1] if exact else "no other simulator was tried")
    return f"{chosen.simulator.approximation.capitalize()}: {faults}."


def about_scheme(chosen: Attempt) -> str:
    if chosen.scheme == "polynomial":
        return "A fitted polynomial needs the fewest simulations, and the run tests its fit."
    return "A polynomial fits this output poorly, and this scheme needs none."


def about_cost(chosen: Attempt) -> str:
    if chosen.flaw:
        return (
            f"No output that was tried is free of trouble. With this one, {chosen.flaw}, and the "
            "run will warn of that. Choose your own, or narrow the ranges."
        )
    text = f"The run takes {_cpu_time(chosen)}."
    if chosen.forecast.needed.is_least:
        text += " No trial has shown how many steps it needs"
        text += f": {_at_worst(chosen)}." if chosen.may_be_long else "."
    elif chosen.serves:
        return text
    return f"{text} With `--time-limit` and `--save study.json`, it can be stopped and continued."


def _fault(attempt: Attempt) -> str:
    name = attempt.simulator.name
    if attempt.refusal:
        return f"{name} cannot run it: {attempt.refusal.rstrip('.')}"
    if attempt.flaw:
        return f"under {name}, {attempt.flaw}"
    if attempt.draft.spread < SPREAD:
        return f"under {name}, it cannot be solved everywhere within ±{SPREAD:.0%}"
    if attempt.serves and attempt.needs_audit:
        return f"no audit has confirmed {name}"
    if attempt.forecast.needed.is_least:
        return f"under {name}, {_at_worst(attempt)}"
    return f"under {name}, it would take {_cpu_time(attempt)}"


def _at_worst(attempt: Attempt) -> str:
    duration = format_duration(attempt.forecast.seconds_for(attempt.most_steps))
    return f"the {attempt.most_steps:,} steps that it may need take about {duration} of CPU time"


def _cpu_time(attempt: Attempt) -> str:
    forecast = attempt.forecast
    if not forecast.needed.is_least:
        return f"{forecast} of CPU time"
    text = f"at least {format_duration(_FAST_PROCESSOR * forecast.seconds)} of CPU time"
    if thousand_steps := 1_000 * forecast.seconds_a_step:
        text += f", at about {format_duration(thousand_steps)} for each 1,000 steps"
    return text
