"""Why a plan's method is what it is, in sentences for the config's comments."""

from collections.abc import Iterator

from crnsa.guide.cost import duration
from crnsa.guide.planning.planner import Plan
from crnsa.guide.planning.trial import Trial


def passed_over(plan: Plan) -> Iterator[str]:
    """Of the output that would have suited best, if it was not chosen."""
    best = plan.trials[0].candidate
    if best != plan.chosen.candidate:
        faults = "; ".join(_fault(trial) for trial in plan.trials if trial.candidate == best)
        time = best.outputs[0]["time"]
        yield f"The first choice was {best.what}, up to time {time:g}. But {faults}."


def _fault(trial: Trial) -> str:
    if trial.refusal:
        return f"{trial.simulator} cannot run it: {trial.refusal.partition('. ')[0].rstrip('.')}"
    if trial.flaw:
        return f"under {trial.simulator}, {trial.flaw}"
    if trial.serves:
        return f"a short audit could not confirm {trial.simulator}"
    return f"under {trial.simulator}, it would take about {_cpu_time(trial)}"


def _cpu_time(trial: Trial) -> str:
    if trial.fewest_steps:
        return f"{_rounded(trial.least_seconds)} of CPU time or more"
    return f"{_rounded(trial.seconds)} of CPU time"


def _rounded(seconds: float) -> str:
    return duration(float(f"{seconds:.2g}"))


def about_omissions(plan: Plan) -> str:
    return (
        f"`init` bounds its own work, and had no time for: {'; '.join(plan.omitted)}. "
        "`crnsa check` tries this config further."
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
    rivals = [
        trial
        for trial in plan.trials
        if trial.candidate == chosen.candidate and trial.simulator != chosen.simulator
    ]
    faults = "; ".join(map(_fault, rivals))
    if chosen.simulator == "rtc":
        text = (
            f"Exact simulation, at about {float(f'{chosen.events:.2g}'):,.0f} events a trajectory."
        )
        return text + (f" No approximation serves: {faults}." if rivals else "")
    if chosen.simulator == "lna":
        audit = "a short audit agrees with it"
        if chosen.is_unchecked:
            audit = "nothing has shown that it is right or wrong here. The run's audit will try"
        return f"The linear noise approximation: {faults}, and {audit}."
    exact = [_fault(trial) for trial in plan.trials if trial.simulator == "rtc"]
    faults = faults or (exact[-1] if exact else "no other simulator was tried")
    return f"The rate equations, an approximation that gives only the mean: {faults}."


def about_scheme(chosen: Trial) -> str:
    if chosen.scheme == "polynomial":
        return "A fitted polynomial needs the fewest simulations, and the run tests its fit."
    return "A polynomial fits this output poorly, and this scheme needs none."


def about_cost(chosen: Trial) -> str:
    if chosen.fewest_steps:
        least = f"at least {_rounded(chosen.least_seconds)} of CPU time"
        return (
            f"No trial has shown how long the run takes: {least}, and perhaps far more. With "
            "`--time-limit` and `--save study.json`, it can be stopped, read and continued."
        )
    if chosen.serves:
        return f"The run should take about {_cpu_time(chosen)}."
    if chosen.flaw:
        return (
            f"No output that was tried is free of trouble. With this one, {chosen.flaw}, and the "
            "run will warn of that. Choose your own, or narrow the ranges."
        )
    return (
        f"No study that was tried gives an answer quickly. This one should take about "
        f"{_cpu_time(chosen)}, which the cores share. With `--save study.json`, the run can be "
        "stopped, read and continued."
    )
