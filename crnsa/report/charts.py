"""The kinds of chart. Matplotlib lives only here.

Colours are Okabe and Ito's, which colour-blind readers can tell apart, and no chart relies on
colour alone. Error bars and bands are ± 1σ.
"""

import io
import textwrap
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from crnsa.noise import Array
from crnsa.report.document import printable
from crnsa.result import Estimate

COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#f0e442")
_HATCHES = ("", "////", "....", "xxxx", "\\\\\\\\", "oo", "++")
_DASHES = ("-", "--", "-.", ":")
_STYLE: dict[Any, Any] = {
    "text.parse_math": False,  # names stay text
    "text.usetex": False,
    "svg.hashsalt": "crnsa",  # the same bytes every time
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "hatch.color": "white",
    "hatch.linewidth": 0.6,
    "legend.frameon": False,
}
_UNDATED: dict[str, Any] = {
    "svg": {"Date": None, "Creator": None, "Format": None, "Type": None},
    "pdf": {"CreationDate": None},
    "png": {},
}

Row = Sequence[Estimate | None]


def render(draw: Callable[[Axes], None], title: str, kind: str) -> bytes:
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # it is drawn as a box, which says as much
        figure = Figure((4.6, 3.2), layout="constrained")
        figure.suptitle(textwrap.fill(printable(title), 56, max_lines=3), fontsize=10)
        draw(figure.add_subplot())
        buffer = io.BytesIO()
        figure.savefig(buffer, format=kind, dpi=160, metadata=_UNDATED[kind])
        return buffer.getvalue()


def _label(name: str) -> str:
    text = printable(name)
    return text if len(text) <= 32 else f"{text[:19]}…{text[-12:]}"


def _resize(axes: Axes, width: float, height: float) -> None:
    figure = axes.get_figure(root=True)
    assert figure
    figure.set_size_inches(width, height)


def _legend(axes: Axes, handles: Sequence[Any], names: Sequence[str]) -> None:
    labels = [_label(name) for name in names]
    columns = max(1, min(4, 56 // (6 + max(map(len, labels)))))
    # Given explicitly, since Matplotlib would hide a label that starts with an underscore.
    legend = axes.figure.legend(
        handles, ["x"] * len(labels), loc="outside lower center", ncols=columns
    )
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set_text(label)


def arrays(row: Row) -> tuple[Array, Array]:
    pairs = [(e.value, e.sigma) if e else (None, None) for e in row]
    values, sigmas = np.array(pairs, float).reshape(-1, 2).T
    return values, sigmas


def bars(axes: Axes, names: Sequence[str], series: Mapping[str, Row], unit: str) -> None:
    """Horizontal, so that any number of names stays legible."""
    _resize(axes, 4.6, max(2.6, 1.5 + len(names) * (0.07 + 0.09 * len(series))))
    thickness, handles = 0.8 / len(series), []
    for i, row in enumerate(series.values()):
        values, sigmas = arrays(row)
        places = np.arange(len(names)) - 0.4 + (i + 0.5) * thickness
        style: dict[str, Any] = {"color": COLOURS[i % 7], "hatch": _HATCHES[(i + i // 7) % 7]}
        handles.append(axes.barh(places, values, thickness, xerr=sigmas, **style))
        for place, e in zip(places, row, strict=True):
            if e and (e.value is None or e.doubtful):
                note, end = "undefined" if e.value is None else "?", (e.value or 0) + (e.sigma or 0)
                axes.annotate(f" {note}", (end, place), va="center", fontsize=7)
    axes.set_yticks(range(len(names)), [_label(name) for name in names])
    axes.set_ylim(len(names) - 0.4, -0.6)
    axes.locator_params(axis="x", nbins=5)
    axes.axvline(0, color="black", linewidth=0.6)
    axes.set_xlabel(f"{unit} (± σ)")
    if len(series) > 1:
        _legend(axes, handles, list(series))


def pie(axes: Axes, shares: Mapping[str, float]) -> None:
    """Main indices; the gap that they leave is the interactions."""
    ranked = sorted(shares.items(), key=lambda item: -item[1])
    if len(ranked) > len(COLOURS):
        rest = ranked[len(COLOURS) - 1 :]
        ranked = [*ranked[: len(COLOURS) - 1], (f"{len(rest)} others", sum(x for _, x in rest))]
    ranked.append(("interactions", 1 - sum(shares.values())))
    sizes = np.maximum([share for _, share in ranked], 0)  # the labels keep any minus sign
    edge = {"edgecolor": "white"}
    colours = [*COLOURS[: len(ranked) - 1], "white"]
    wedges = axes.pie(sizes, colors=colours, startangle=90, counterclock=False, wedgeprops=edge)[0]
    for wedge, hatch in zip(wedges[:-1], _HATCHES, strict=False):
        wedge.set_hatch(hatch)
    wedges[-1].set(edgecolor="#777777", linestyle=":")
    _legend(axes, wedges, [f"{_label(name)[:24]} {share:.1%}" for name, share in ranked])


def lines(axes: Axes, times: Sequence[float], series: Mapping[str, Row], unit: str) -> None:
    """The largest few are named, and any others are grey."""
    data = {name: arrays(row) for name, row in series.items()}
    ranked = sorted(data, key=lambda name: -np.nansum(data[name][0]))
    named, handles = ranked[:6], []
    for i, name in enumerate(named):
        values, sigmas = data[name]
        marker = "osD^vP"[i] if len(times) < 15 else ""
        handles += axes.plot(
            times, values, color=COLOURS[i], ls=_DASHES[i % 4], marker=marker, ms=3
        )
        axes.fill_between(
            times, values - sigmas, values + sigmas, color=COLOURS[i], alpha=0.2, lw=0
        )
    for name in ranked[6:]:
        grey = axes.plot(times, data[name][0], color="#bbbbbb", linewidth=0.6, zorder=0)
    if ranked[6:]:
        handles, named = handles + grey, [*named, f"{len(ranked) - 6} others"]
    axes.set(xlabel="time", ylabel=f"{unit} (± σ)")
    _legend(axes, handles, named)


def band(axes: Axes, times: Sequence[float], means: Row, variances: Row) -> None:
    mean, spread = arrays(means)[0], np.sqrt(np.maximum(arrays(variances)[0], 0))
    line: Any = axes.plot(times, mean, color=COLOURS[0], marker="o" * (len(times) < 15), ms=3)[0]
    shade: Any
    if len(times) > 1:
        shade = axes.fill_between(times, mean - spread, mean + spread, color=COLOURS[4], alpha=0.35)
    else:
        shade = axes.errorbar(
            times, mean, spread, fmt="none", color=COLOURS[4], capsize=4, zorder=0
        )
    axes.set_xlabel("time")
    _legend(axes, [line, shade], ["mean", "± standard deviation of runs"])


def heat_map(axes: Axes, names: Sequence[str], values: Array, unit: str) -> None:
    side = max(3.4, 1.6 + 0.15 * len(names))
    _resize(axes, side + 1.2, side)
    image = axes.imshow(values[1:, :-1], cmap="cividis", vmin=min(0, np.nanmin(values)))
    axes.set_xticks(range(len(names) - 1), [_label(n) for n in names[:-1]], rotation=90)
    axes.set_yticks(range(len(names) - 1), [_label(n) for n in names[1:]])
    axes.figure.colorbar(image, label=unit)
    if len(names) <= 7:
        for i, j in np.argwhere(np.isfinite(values[1:, :-1])):
            colour = "black" if np.asarray(image.norm(values[i + 1, j])) > 0.55 else "white"
            axes.text(j, i, f"{values[i + 1, j]:.2g}", ha="center", va="center", c=colour, size=7)
