"""A few trajectories of what an output is taken from, with the output's own value on each."""

from dataclasses import dataclass, replace

import numpy as np

from crnsa.config.study import NetworkStudy
from crnsa.formulas.expression import Expr
from crnsa.formulas.operators import COMPARISONS
from crnsa.network.experiment import Reading, is_hidden
from crnsa.network.network import STEADY
from crnsa.network.statistics import KINDS, OF_A_CONDITION, OF_CYCLES, Statistic
from crnsa.noise import Array, Noise, OutputForm
from crnsa.runner.engines.timeline import Timeline
from crnsa.runner.workers.threads import Threads
from crnsa.schemes.sampling.draws import Draws
from crnsa.simulation.recipe import Recipe
from crnsa.simulators import ODE

_GRID = 1000  # times along a trajectory
_RUNS, _RUNS_THAT_CYCLE = 5, 3  # more would hide each other
_PAST_THE_LAST = 1.3  # times the latest `first_time`, after which the rest is of no interest


@dataclass(frozen=True)
class Trajectories:
    """Each under its own draw of the parameters. The last axis of an array is the run's."""

    formula: Expr | None  # what is followed, unless that is the output's own subject
    level: float | Expr | None  # at which a condition changes; each run's own is among the `marks`
    statistic: Statistic | None
    times: Array
    paths: Array  # (time, run)
    output_times: list[float]  # a steady one is the last of `times`
    is_steady: bool
    outputs: Array  # (output time, run)
    noise: Array | None  # under lna, the outputs' standard deviations
    marks: dict[str, Array]  # other statistics, at the last of the output's times
    rises: list[Array]  # for each run, the first of `times` after each cycle's rise


def sample_trajectories(timeline: Timeline, output: int, condition: int = 0) -> Trajectories:
    """They follow from the study's seed, and enter no estimate."""
    study = timeline.study
    formula, statistic = study.formulas[output], study.statistics[output]
    kind = statistic.kind if statistic else None
    output_times = timeline.times[output, condition]
    runs = _RUNS_THAT_CYCLE if kind in (*OF_CYCLES, "amplitude") else _RUNS
    if not study.question.parameters and not study.settings.simulator_kind.gives_samples:
        runs = 1
    draws = Draws(study.question, study.seed, "trajectories", range(runs))
    asked = {"output": _Asked(formula, statistic, output_times)}
    end = output_times[-1]
    if is_steady := end == STEADY:  # by then, all of them have settled
        end = float(timeline.spans(draws.parameters(1)[:, 0])[condition].end.max())
    shown_times = [min(time, end) for time in output_times]
    if statistic:
        for mark in KINDS[statistic.kind].marks:
            asked[mark] = _Asked(formula, replace(statistic, kind=mark), [end])
    followed, level = _compared(formula) if kind in OF_A_CONDITION else (formula, None)
    if isinstance(level, Expr):
        asked["level"] = _Asked(level, None, [end])
    if kind == "first_time":
        end = (
            min(end, _PAST_THE_LAST * _read(study, condition, draws, asked)["output"].max()) or end
        )
    times = np.linspace(0, end, _GRID + 1) if end else np.zeros(1)
    asked["path"] = _Asked(followed, None, times.tolist())
    if statistic and kind == "firings":
        times = np.linspace(statistic.start, end, _GRID + 1)[1:]
        asked["path"] = _Asked(formula, statistic, times.tolist())
    if statistic and kind in OF_CYCLES:
        within = times[times > statistic.start]
        asked["cycles"] = _Asked(formula, replace(statistic, kind="cycles"), within.tolist())
        for name, bound in zip(("low", "high"), statistic.between, strict=True):
            if isinstance(bound, Expr) and _is_of_outputs(bound):
                asked[name] = _Asked(bound, None, [end])
    found = _read(study, condition, draws, asked)
    rises = []
    if "cycles" in found:
        rises = [within[np.diff(count, prepend=0) > 0] for count in found.pop("cycles").T]
    paths, outputs = found.pop("path"), found.pop("output")
    return Trajectories(
        None if followed is formula else followed,
        level,
        statistic,
        times,
        paths,
        shown_times,
        is_steady,
        outputs,
        _linear_noise(study, draws, [Reading(output, time, condition) for time in output_times]),
        {mark: values[0] for mark, values in found.items()},
        rises,
    )


def _is_of_outputs(level: Expr) -> bool:
    """Whether it reads only other outputs' values, and so is one number for each trajectory."""
    return bool(level.leaves) and all(is_hidden(name) for _, name in level.leaves)


def _compared(condition: Expr) -> tuple[Expr, float | Expr | None]:
    """A formula and the level that it is compared with. Anything more is followed as 0 or 1."""
    if condition.op not in COMPARISONS:
        return condition, None
    left, right = condition.args
    for followed, level in ((left, right), (right, left)):
        if _is_of_outputs(level):
            return followed, level
    if right.op == "number":
        return left, right.value
    return (right, left.value) if left.op == "number" else (left - right, 0)


@dataclass(frozen=True)
class _Asked:
    formula: Expr
    statistic: Statistic | None
    times: list[float]


def _read(
    study: NetworkStudy, condition: int, draws: Draws, asked: dict[str, _Asked]
) -> dict[str, Array]:
    """All from the same trajectories, each with shape (time, run)."""
    readings, kind = list(asked.values()), study.settings.simulator_kind
    own = len(study.formulas) if study.experiment else 0  # outputs, whose values these may use
    recipe = study.recipe.changed(
        simulator=kind if kind.gives_samples else ODE,
        formulas=study.formulas[:own] + [reading.formula for reading in readings],
        statistics=study.statistics[:own] + [reading.statistic for reading in readings],
        points=[Reading(i, t, condition) for i, x in enumerate(readings, own) for t in x.times],
        by_reaction=False,
    )
    values = _simulate(recipe, draws)
    ends = np.cumsum([len(reading.times) for reading in readings])
    return dict(zip(asked, np.split(values[:, 0, 0], ends[:-1]), strict=True))


def _linear_noise(study: NetworkStudy, draws: Draws, points: list[Reading]) -> Array | None:
    if study.settings.model_gives is not OutputForm.MOMENTS:
        return None
    recipe = study.recipe.changed(points=points, by_reaction=False)
    variances = _simulate(recipe, draws)[:, 1, 0]
    return np.sqrt(np.maximum(variances, 0))


def _simulate(recipe: Recipe, draws: Draws) -> Array:
    simulate = recipe.compile()
    with Threads(simulate, 1) as thread:  # so that a long one can be interrupted
        return thread.call(lambda: simulate(draws.parameters(1), Noise(draws.noise(1))))
