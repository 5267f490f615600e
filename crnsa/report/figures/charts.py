"""The common kinds of chart, and the style of all.

Colours are Okabe and Ito's, which colour-blind readers can tell apart, and no chart relies on
colour alone. Error bars and bands are ± 1σ, or the interval that was asked for.
"""

import io
import math
import textwrap
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure

from crnsa.noise import Array
from crnsa.report.document import printable
from crnsa.report.intervals import interval_words
from crnsa.report.numbers import percent
from crnsa.result import Estimate

COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#f0e442")
_HATCHES = ("", "////", "....", "xxxx", "\\\\\\\\", "oo", "++")
_MOST_TICKS = 40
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
        draw(figure.add_subplot())
        # Never cut short, since it ends with any caveat.
        title_lines = textwrap.wrap(printable(title), _characters_across(figure))
        figure.suptitle("\n".join(title_lines), fontsize=10)
        figure.set_figheight(figure.get_figheight() + 0.17 * max(len(title_lines) - 2, 0))
        buffer = io.BytesIO()
        figure.savefig(buffer, format=kind, dpi=160, metadata=_UNDATED[kind])
        return buffer.getvalue()


def label(name: str, longest: int = 32) -> str:
    text = printable(name)
    return text if len(text) <= longest else f"{text[: longest - 13]}…{text[-12:]}"


def labels(names: Sequence[str], longest: int = 32) -> list[str]:
    """Cut short, but never so that two read the same, as a model's long names easily would."""
    texts = [label(name, longest) for name in names]
    if len(set(texts)) < len(set(map(printable, names))):
        return labels(names, longest + 8)
    return texts


def grow(axes: Axes, width: float, height: float) -> None:
    """Make room, in inches, so that labels do not squeeze the plot."""
    figure = axes.figure
    assert isinstance(figure, Figure)  # and not a part of one
    figure.set_size_inches(*(figure.get_size_inches() + np.array([width, height])))


def overhang(names: Sequence[str]) -> float:
    return 0.07 * max(0, max(map(len, labels(names))) - 12)


def legend(
    axes: Axes,
    handles: Sequence[Any],
    names: Sequence[str],
    longest: int = 32,
    title: str | None = None,
    most_columns: int = 4,
) -> None:
    texts = labels(names, longest)
    room = _characters_across(axes.figure)
    columns = max(1, min(most_columns, room // (6 + max(map(len, texts)))))
    # Set afterwards, since Matplotlib would hide a label that starts with an underscore.
    drawn = axes.figure.legend(
        handles, ["x"] * len(texts), loc="outside lower center", ncols=columns, title=title
    )
    for entry, text in zip(drawn.get_texts(), texts, strict=True):
        entry.set_text(text)
    grow(axes, 0, 0.2 * (math.ceil(len(texts) / columns) - 1))


def _characters_across(figure: Figure | SubFigure) -> int:
    return round(12.2 * figure.bbox.width / figure.dpi)


def arrays(row: Row) -> tuple[Array, Array]:
    """The values, and how far their error bars reach."""
    pairs = [(e.value, e.margin) if e else (None, None) for e in row]
    values, margins = np.array(pairs, float).reshape(-1, 2).T
    return values, margins


def with_error(unit: str, series: Mapping[str, Row]) -> str:
    level = next((e.interval for row in series.values() for e in row if e), None)
    return f"{unit} ({interval_words(level) if level else '± σ'})"


def bars(
    axes: Axes, names: Sequence[str], series: Mapping[str, Row], unit: str, log: bool = False
) -> None:
    """Horizontal, so that any number of names stays legible."""
    grow(axes, overhang(names), max(-0.6, len(names) * (0.07 + 0.09 * len(series)) - 1.7))
    thickness, handles = 0.8 / len(series), []
    for i, row in enumerate(series.values()):
        values, margins = arrays(row)
        places = np.arange(len(names)) - 0.4 + (i + 0.5) * thickness
        style: dict[str, Any] = {"color": COLOURS[i % 7], "hatch": _HATCHES[(i + i // 7) % 7]}
        handles.append(axes.barh(places, values, thickness, xerr=margins, **style))
        for place, e in zip(places, row, strict=True):
            if e and (e.value is None or e.doubtful):
                note, end = (
                    "undefined" if e.value is None else "?",
                    (e.value or 0) + (e.margin or 0),
                )
                axes.annotate(f" {note}", (end, place), va="center", fontsize=7)
    axes.set_yticks(range(len(names)), labels(names))
    axes.set_ylim(len(names) - 0.4, -0.6)
    if log and any(e and e.value for row in series.values() for e in row):
        axes.set_xscale("log")
        axes.xaxis.set_major_formatter("{x:g}")  # the default one needs mathematical text
        axes.xaxis.set_minor_formatter("")
    else:
        axes.locator_params(axis="x", nbins=5)
        axes.axvline(0, color="black", linewidth=0.6)
    axes.set_xlabel(with_error(unit, series))
    if len(series) > 1:
        legend(axes, handles, list(series))


def pie(axes: Axes, shares: Mapping[str, Estimate]) -> None:
    """Main indices; the gap that they leave is the interactions."""
    ranked = sorted(shares, key=lambda name: -(shares[name].value or 0))
    named = [name for name in shares if name in ranked[: len(COLOURS) - 1]]
    sizes = [shares[name].value or 0 for name in named]
    texts = [
        f"{text} {percent(shares[name])}"
        for name, text in zip(named, labels(named, 24), strict=True)
    ]
    if level := shares[named[0]].interval:
        axes.set_xlabel(f"share [{interval_words(level)}]")
    if rest := ranked[len(named) :]:
        sizes.append(sum(shares[name].value or 0 for name in rest))
        texts.append(f"{len(rest)} others {sizes[-1]:.0%}")
    gap = 1 - sum(sizes)
    texts.append(
        f"interactions {gap:.1%}" if gap >= 0 else f"no gap: these add up to {1 - gap:.1%}"
    )
    options: dict[str, Any] = {
        "startangle": 90,
        "counterclock": False,
        "wedgeprops": {"ec": "white"},
    }
    wedges = axes.pie(
        np.maximum([*sizes, gap], 0), colors=[*COLOURS[: len(sizes)], "white"], **options
    )[0]
    for wedge, hatch in zip(wedges[:-1], _HATCHES, strict=False):
        wedge.set_hatch(hatch)
    wedges[-1].set(edgecolor="#777777", linestyle=":")
    legend(axes, wedges, texts, longest=max(map(len, texts)))


def lines(
    axes: Axes,
    times: Sequence[float],
    series: Mapping[str, Row],
    unit: str,
    leading: Sequence[str] = (),
) -> None:
    """The leading ones are named, or else the largest few, and any others are grey."""
    data = {name: arrays(row) for name, row in series.items()}
    largest = leading or sorted(data, key=lambda name: -np.nansum(data[name][0]))[:6]
    named = [name for name in data if name in largest]  # in one order, for the same colours
    keys: dict[str, Any] = {}
    for i, name in enumerate(named):
        is_read = [estimate is not None for estimate in series[name]]
        own, values, margins = (np.asarray(x)[is_read] for x in (times, *data[name]))
        marker = "osD^vP"[i] if len(own) < 15 or leading else ""
        (keys[name],) = axes.plot(own, values, c=COLOURS[i], ls=_DASHES[i % 4], marker=marker, ms=3)
        axes.fill_between(
            own, values - margins, values + margins, color=COLOURS[i], alpha=0.2, lw=0
        )
    for name in (name for name in data if name not in named):
        others = f"{len(data) - len(named)} others"
        (keys[others],) = axes.plot(times, data[name][0], color="#bbbbbb", linewidth=0.6, zorder=0)
    points = [point for name in named for point in zip(times, series[name], strict=True)]
    if doubtful := [(time, e.value) for time, e in points if e and e.doubtful]:
        marks = np.array(doubtful).T
        (keys["σ not yet trusted"],) = axes.plot(*marks, "x", color="black", ms=4, mew=0.6)
    axes.set(xlabel="time", ylabel=with_error(unit, series))
    legend(axes, list(keys.values()), list(keys))


def lines_across(
    axes: Axes, names: Sequence[str], series: Mapping[str, Row], unit: str, leading: Sequence[str]
) -> None:
    """As `lines`, over conditions in the place of times."""
    grow(axes, max(0, 0.16 * min(len(names), _MOST_TICKS) - 1.6), 0.7 + overhang(names))
    lines(axes, range(len(names)), series, unit, leading)
    axes.set_xticks(*ticks(names, _MOST_TICKS), rotation=90)
    axes.set_xlabel("")


def ticks(names: Sequence[str], most: int) -> tuple[range, list[str]]:
    """The places and the labels of every so many."""
    stride = math.ceil(len(names) / most)
    return range(0, len(names), stride), labels(names)[::stride]


def band(
    axes: Axes, times: Sequence[float], means: Row, variances: Row, tick: str | None = None
) -> None:
    mean, spread = arrays(means)[0], np.sqrt(np.maximum(arrays(variances)[0], 0))
    marker = "o" if len(times) < 15 else ""  # more dots would run together
    line: Any = axes.plot(times, mean, color=COLOURS[0], marker=marker, ms=3)[0]
    shade: Any
    if len(times) > 1:
        shade = axes.fill_between(times, mean - spread, mean + spread, color=COLOURS[4], alpha=0.35)
    else:
        shade = axes.errorbar(
            times, mean, spread, fmt="none", color=COLOURS[4], capsize=4, zorder=0
        )
        axes.set_xticks(times, [tick] if tick else None)
    axes.set(xlabel="time", ylabel="output")
    legend(axes, [line, shade], ["mean", "± standard deviation of runs"])


def heat_map(axes: Axes, names: Sequence[str], cells: Sequence[Row], unit: str) -> None:
    """`cells[i][j]` is the pair of names i and j, for i > j."""
    extra = overhang(names) + max(0.3, 0.16 * len(names) - 1.3)
    grow(axes, extra, extra)
    rows = [row[:-1] for row in cells[1:]]
    values, margins = np.array([arrays(row) for row in rows]).swapaxes(0, 1)
    sigmas = np.array([[e and e.sigma for e in row] for row in rows], float)
    # Noise alone must not fill the scale.
    top = max(np.nanmax(values), 4 * float(np.nanmedian(sigmas)), 1e-12)
    level = next((e.interval for row in rows for e in row if e), None)
    if level and len(names) <= 6:
        unit += f" [{interval_words(level)}]"
    image = axes.imshow(values, cmap="cividis", vmin=0, vmax=top)
    axes.set_xticks(range(len(rows)), labels(names)[:-1], rotation=90)
    axes.set_yticks(range(len(rows)), labels(names)[1:])
    axes.figure.colorbar(image, label=unit, shrink=min(1, 20 / len(names)))
    for i, j in np.argwhere(np.isfinite(values)):
        text = "?" if (cell := rows[i][j]) and cell.doubtful else ""
        if len(names) <= 6:
            low, high = values[i, j] - margins[i, j], values[i, j] + margins[i, j]
            error = f"[{low:.2g},\n{high:.2g}]" if level else f"± {sigmas[i, j]:.1g}"
            text = f"{values[i, j]:.2g}{text}\n{error}"
        colour = "black" if values[i, j] > 0.55 * top else "white"
        if text and (len(names) <= 6 or values[i, j] > top / 4):
            axes.text(j, i, text, ha="center", va="center", c=colour, size=7)
