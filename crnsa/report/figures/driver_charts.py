"""Charts that set a parameter's part in the mean beside its part in the noise."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import NullFormatter, PercentFormatter

from crnsa.report.figures import charts
from crnsa.report.figures.effects import Effect
from crnsa.report.intervals import interval_words
from crnsa.result import Estimate

_MARKERS = "osD^vP"
_MOST_MARKED_VALUES = 19  # more dots would run together
_PLAIN_TICKS: dict[str, Any] = {"useOffset": False, "scilimits": (-3, 7)}


def effect_curves(
    axes: Axes,
    effects: Mapping[str, Mapping[str, Effect]],
    never_negative: Sequence[str],
    interval: float | None,
) -> None:
    """A row of panels for each moment, on one scale, and a column for each parameter."""
    names = list(next(iter(effects.values())))
    charts.grow(axes, max(0, 1.9 * len(names) - 3.6), 1.6 * (len(effects) - 1))
    figure = axes.figure
    axes.remove()
    panels = figure.subplots(len(effects), len(names), sharex="col", sharey="row", squeeze=False)
    for row, colour, (moment, by_name) in zip(
        panels, charts.COLOURS, effects.items(), strict=False
    ):
        for panel, effect in zip(row, by_name.values(), strict=True):
            handles = _curve(panel, effect, colour)
        row[0].set_ylabel(moment)
        if moment in never_negative and row[0].get_ylim()[0] < 0:
            row[0].set_ylim(bottom=0)
    for panel, name in zip(panels[-1], charts.labels(names, 24), strict=True):
        panel.set_xlabel(name)
    error = f"its {interval_words(interval)}" if interval else "± its error"
    keys = [
        "average over the other parameters",
        f"{error}, roughly",
        "± standard deviation over the others",
    ]
    charts.legend(panels[0, 0], handles, keys, longest=40)


def _curve(axes: Axes, effect: Effect, colour: str) -> list[Any]:
    x, y = effect.values, effect.curve
    spread = axes.fill_between(x, y - effect.spread, y + effect.spread, fc=colour, alpha=0.15)
    error = axes.fill_between(x, y - effect.margin, y + effect.margin, fc=colour, alpha=0.45)
    marker = "o" if effect.is_discrete and len(x) <= _MOST_MARKED_VALUES else ""
    (line,) = axes.plot(x, y, color=colour, marker=marker, ms=3)
    axes.ticklabel_format(axis="y", **_PLAIN_TICKS)
    if effect.is_logarithmic and x[-1] > 10 * x[0]:
        axes.set_xscale("log")
        axes.xaxis.set_major_formatter("{x:g}")  # the default one needs mathematical text
        axes.xaxis.set_minor_formatter(NullFormatter())
    else:
        axes.locator_params(axis="x", nbins=3)
        axes.ticklabel_format(axis="x", **_PLAIN_TICKS)
    return [line, error, spread]


def mean_against_noise(
    axes: Axes, of_mean: Mapping[str, Estimate], of_noise: Mapping[str, Estimate], noise: str
) -> None:
    """The largest few are named, and any others are grey. Above the diagonal, a parameter matters
    more to the noise than to the mean."""
    charts.grow(axes, 0, 1.6)
    names = list(of_mean)
    x, x_margins = charts.arrays([of_mean[name] for name in names])
    y, y_margins = charts.arrays([of_noise[name] for name in names])
    ranked = np.argsort(-np.maximum(x, y), kind="stable")
    keys: dict[str, Any] = {}
    for place, i in enumerate(ranked):
        is_doubtful = of_mean[names[i]].doubtful or of_noise[names[i]].doubtful
        name, colour, marker, size = f"{len(names) - len(_MARKERS)} others", "#aaaaaa", "o", 3.5
        if place < len(_MARKERS):
            name, colour, marker, size = names[i], charts.COLOURS[place], _MARKERS[place], 6.5
        elif len(names) == len(_MARKERS) + 1:
            name = names[i]
        style: dict[str, Any] = {"color": colour, "marker": marker, "ms": size, "linestyle": ""}
        face = "white" if is_doubtful else colour
        axes.errorbar(
            x[i], y[i], y_margins[i], x_margins[i], mfc=face, lw=0.9, zorder=size, **style
        )
        (keys[name],) = axes.plot([], [], **style)
    if any(share.doubtful for share in (*of_mean.values(), *of_noise.values())):
        (keys["σ not yet trusted"],) = axes.plot([], [], "o", color="black", mfc="white")
    # A σ may be vast, and must not squeeze the range that a share can have.
    high = min(1.08 * max(*(x + x_margins), *(y + y_margins), 0.01), max(1.1, *x, *y) + 0.02)
    low = max(min(*(x - x_margins), *(y - y_margins), 0), min(-0.1, *x, *y)) - 0.03 * high
    axes.axline((0, 0), slope=1, color="#777777", linewidth=0.6, linestyle="--", zorder=0)
    axes.set(xlim=(low, high), ylim=(low, high), aspect="equal")
    axes.set_xlabel(charts.with_error("share of the mean", {"": list(of_mean.values())}))
    axes.set_ylabel(charts.with_error(f"share of {noise}", {"": list(of_noise.values())}))
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(PercentFormatter(1, None if high < 0.2 else 0))
    charts.legend(axes, list(keys.values()), list(keys))
