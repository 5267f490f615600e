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
    return f"{duration(float(f'{trial.seconds:.2g}'))} of CPU time"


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
    faults = faults or _fault(next(t for t in reversed(plan.trials) if t.simulator == "rtc"))
    return f"The rate equations, an approximation that gives only the mean: {faults}."


def about_scheme(chosen: Trial) -> str:
    if chosen.scheme == "polynomial":
        return "A fitted polynomial needs the fewest simulations, and the run tests its fit."
    return "A polynomial fits this output poorly, and this scheme needs none."


def about_cost(chosen: Trial) -> str:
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
