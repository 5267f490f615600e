"""A few trajectories of what an output is taken from, with the output's own value on each."""

from dataclasses import dataclass, replace

import numpy as np

from crnsa.config.study import NetworkStudy
from crnsa.formulas.expression import Expr
from crnsa.formulas.operators import COMPARISONS
from crnsa.network.statistics import KINDS, OF_A_CONDITION, OF_CYCLES, Statistic
from crnsa.noise import Array, Noise, OutputForm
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
    level: float | None  # at which a condition changes
    statistic: Statistic | None
    times: Array
    paths: Array  # (time, run)
    output_times: list[float]
    outputs: Array  # (output time, run)
    noise: Array | None  # under lna, the outputs' standard deviations
    marks: dict[str, Array]  # other statistics, at the last of the output's times
    rises: list[Array]  # for each run, the first of `times` after each cycle's rise


def sample_trajectories(study: NetworkStudy, output: int) -> Trajectories:
    """They follow from the study's seed, and enter no estimate."""
    formula, statistic = study.formulas[output], study.statistics[output]
    kind = statistic.kind if statistic else None
    output_times = sorted(study.settings.output[output].times)
    runs = _RUNS_THAT_CYCLE if kind in (*OF_CYCLES, "amplitude") else _RUNS
    if not study.question.parameters and not study.settings.simulator_kind.gives_samples:
        runs = 1
    draws = Draws(study.question, study.seed, "trajectories", range(runs))
    asked = {"output": _Reading(formula, statistic, output_times)}
    end = output_times[-1]
    if statistic:
        for mark in KINDS[statistic.kind].marks:
            asked[mark] = _Reading(formula, replace(statistic, kind=mark), [end])
    followed, level = _compared(formula) if kind in OF_A_CONDITION else (formula, None)
    if kind == "first_time":
        end = min(end, _PAST_THE_LAST * _read(study, draws, asked)["output"].max()) or end
    times = np.linspace(0, end, _GRID + 1) if end else np.zeros(1)
    asked["path"] = _Reading(followed, None, times.tolist())
    if statistic and kind == "firings":
        times = np.linspace(statistic.start, end, _GRID + 1)[1:]
        asked["path"] = _Reading(formula, statistic, times.tolist())
    if statistic and kind in OF_CYCLES:
        within = times[times > statistic.start]
        asked["cycles"] = _Reading(formula, replace(statistic, kind="cycles"), within.tolist())
    found = _read(study, draws, asked)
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
        output_times,
        outputs,
        _linear_noise(study, draws, output, output_times),
        {mark: values[0] for mark, values in found.items()},
        rises,
    )


def _compared(condition: Expr) -> tuple[Expr, float | None]:
    """A formula and the level that it is compared with. Anything more is followed as 0 or 1."""
    if condition.op not in COMPARISONS:
        return condition, None
    left, right = condition.args
    if right.op == "number":
        return left, right.value
    return (right, left.value) if left.op == "number" else (left - right, 0)


@dataclass(frozen=True)
class _Reading:
    formula: Expr
    statistic: Statistic | None
    times: list[float]


def _read(study: NetworkStudy, draws: Draws, asked: dict[str, _Reading]) -> dict[str, Array]:
    """All from the same trajectories, each with shape (time, run)."""
    readings, kind = list(asked.values()), study.settings.simulator_kind
    recipe = study.recipe.changed(
        simulator=kind if kind.gives_samples else ODE,
        formulas=[reading.formula for reading in readings],
        statistics=[reading.statistic for reading in readings],
        points=[(i, time) for i, reading in enumerate(readings) for time in reading.times],
        by_reaction=False,
    )
    values = _simulate(recipe, draws)
    ends = np.cumsum([len(reading.times) for reading in readings])
    return dict(zip(asked, np.split(values[:, 0, 0], ends[:-1]), strict=True))


def _linear_noise(
    study: NetworkStudy, draws: Draws, output: int, times: list[float]
) -> Array | None:
    if study.settings.model_gives is not OutputForm.MOMENTS:
        return None
    recipe = study.recipe.changed(points=[(output, time) for time in times], by_reaction=False)
    variances = _simulate(recipe, draws)[:, 1, 0]
    return np.sqrt(np.maximum(variances, 0))


def _simulate(recipe: Recipe, draws: Draws) -> Array:
    simulate = recipe.compile()
    with Threads(simulate, 1) as thread:  # so that a long one can be interrupted
        return thread.call(lambda: simulate(draws.parameters(1), Noise(draws.noise(1))))
