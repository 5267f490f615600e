"""Sample trajectories, with the output marked on each."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from crnsa.formulas.expression import Expr
from crnsa.network.statistics import OF_A_CONDITION, OF_CYCLES
from crnsa.noise import Array
from crnsa.report.figures import charts
from crnsa.runner.engines.trajectories import Trajectories

_MARKERS = "osD^v"
_GUIDE: dict[str, Any] = {"color": "#555555", "linewidth": 0.7, "linestyle": "--"}
_FLAT = 0.005  # of the paths' range
_MOST_MARKED_TIMES = 25


def trajectories(axes: Axes, sample: Trajectories, followed: str, are_samples: bool) -> None:
    """The legend gives each run's output."""
    charts.grow(axes, 1.2, 0.3)
    handles, names = [], []
    for run in range(sample.paths.shape[1]):
        colour = charts.COLOURS[run]
        drawstyle = "steps-post" if are_samples else "default"
        axes.plot(*_path(sample, run), color=colour, linewidth=0.9, drawstyle=drawstyle)
        style: dict[str, Any] = {
            "color": colour,
            "marker": _MARKERS[run],
            "mec": "black",
            "mew": 0.7,
            "ms": 6,
        }
        _mark(axes, sample, run, style | {"linestyle": "", "zorder": 3})
        handles += axes.plot([], [], **style)
        names.append(_value(sample, run))
    _guides(axes, sample)
    axes.set(xlabel=_crop(axes, sample), ylabel=charts.label(followed, 40))
    heading = "the output of each run"
    if sample.is_steady:
        heading += ", at steady state"
    elif len(sample.output_times) > 1:
        heading += f", at time {sample.output_times[-1]:g}"
    if sample.noise is not None:
        heading += " ± the standard deviation of its noise"
    charts.legend(axes, handles, names, title=heading, most_columns=5)


def _path(sample: Trajectories, run: int) -> tuple[Array, Array]:
    """With its extremes, which fall between the times of the grid."""
    extremes = [kind for kind in ("max", "min") if kind in sample.marks]
    times = np.append(sample.times, [sample.marks[f"time_of_{kind}"][run] for kind in extremes])
    values = np.append(sample.paths[:, run], [sample.marks[kind][run] for kind in extremes])
    order = np.argsort(times, kind="stable")
    return times[order], values[order]


def _value(sample: Trajectories, run: int) -> str:
    kind, value = sample.statistic and sample.statistic.kind, sample.outputs[-1, run]
    if kind == "ever":
        return "yes" if value else "no"
    text = f"{value:,.0f}" if 1e3 <= abs(value) < 1e9 else f"{value:.4g}"
    is_censored = (kind == "first_time" and not sample.marks["ever"][run]) or (
        kind == "period" and len(sample.rises[run]) < 2
    )
    if is_censored:
        return f"{text} (censored)"
    if sample.noise is None:
        return text
    noise = sample.noise[-1, run]
    return f"{text} ± {float(f'{noise:.2g}'):,g}"


def _mark(axes: Axes, sample: Trajectories, run: int, style: dict[str, Any]) -> None:
    statistic, colour = sample.statistic, style["color"]
    marks = {kind: values[run] for kind, values in sample.marks.items()}
    noise = None if sample.noise is None else sample.noise[:, run]
    if statistic is None or statistic.kind == "firings":
        shown = slice(None) if len(sample.output_times) <= _MOST_MARKED_TIMES else slice(-1, None)
        errors = None if noise is None else noise[shown]
        axes.errorbar(sample.output_times[shown], sample.outputs[shown, run], errors, **style)
        return
    error = None if noise is None else noise[-1]
    if marks.keys() & {"max", "min"}:
        for kind in ("max", "min"):
            if kind in marks:
                axes.errorbar(marks[f"time_of_{kind}"], marks[kind], error, **style)
    elif statistic.kind in OF_A_CONDITION:
        if "level" in marks:
            axes.axhline(marks["level"], **_GUIDE | {"color": colour})
        if marks["ever"]:
            level = marks.get("level", 1 if sample.level is None else sample.level)
            if marks["first_time"] == statistic.start:  # it held from the first, at any height
                level = float(np.interp(statistic.start, sample.times, sample.paths[:, run]))
            axes.errorbar(marks["first_time"], level, xerr=error, **style)
    elif statistic.kind in OF_CYCLES:
        rises, high = sample.rises[run], marks.get("high", statistic.between[1])
        own = [marks[name] for name in ("low", "high") if name in marks]
        axes.hlines(own, statistic.start, sample.times[-1], **_GUIDE | {"color": colour})
        if isinstance(high, Expr):  # a level that may move
            axes.plot(rises, np.interp(rises, sample.times, sample.paths[:, run]), **style)
        else:
            axes.plot(rises, np.full(len(rises), high), **style)
    elif statistic.kind == "average":
        end, average = sample.output_times[-1], sample.outputs[-1, run]
        axes.hlines(average, statistic.start, end, colour, linestyles="--", linewidth=1.2)
        axes.errorbar(end, average, error, **style)
    elif statistic.kind == "integral":
        within = sample.times >= statistic.start
        axes.fill_between(sample.times[within], sample.paths[within, run], color=colour, alpha=0.1)


def _guides(axes: Axes, sample: Trajectories) -> None:
    """The levels that are watched, and the time before a statistic's window."""
    statistic = sample.statistic
    if statistic is None:
        return
    for level in statistic.between if sample.level is None else [sample.level]:
        if isinstance(level, float | int):  # or else each trajectory has its own
            axes.axhline(level, **_GUIDE)
    if statistic.start and statistic.kind != "firings":
        axes.axvspan(0, statistic.start, color="white", alpha=0.6, zorder=2.5, linewidth=0)
        axes.axvline(statistic.start, zorder=2.6, **_GUIDE)


def _crop(axes: Axes, sample: Trajectories) -> str:
    """Leave out a long, flat end that has no mark in it. Returns the label of the time axis."""
    statistic, end = sample.statistic, sample.times[-1]
    has_extreme = sample.marks.keys() & {"max", "min"}
    if statistic is None or not (has_extreme or statistic.kind in ("ever", "integral")):
        return "time"
    has_moved = (abs(sample.paths - sample.paths[-1]) > _FLAT * np.ptp(sample.paths)).any(axis=1)
    marked = [times for kind, times in sample.marks.items() if kind.startswith("time_of")]
    if "ever" in sample.marks:
        marked.append(sample.marks["first_time"] * sample.marks["ever"])
    last = 1.15 * np.concatenate([sample.times[has_moved], *marked, [statistic.start]]).max()
    if not 0 < last < end / 2:
        return "time"
    axes.set_xlim(-0.03 * last, last)
    return f"time (all stay level from here to {end:g})"
