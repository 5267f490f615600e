"""The heat map of parameters against outputs."""

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from crnsa.diagnostics import kinds
from crnsa.report.figures import charts
from crnsa.report.findings.ranking import rank_parameters
from crnsa.report.overview import Overview
from crnsa.result import Estimate

_MOST_PARAMETERS = 40
_MOST_NAMED_OUTPUTS = 100
_CELL = 0.17  # inches, which a line of text needs
_NOTABLE_SHARE = 0.05


def shares_by_output(axes: Axes, overview: Overview) -> None:
    outputs, rankings = list(overview.rows), list(overview.rows.values())
    ranked = rank_parameters(rankings)
    names = ranked[:_MOST_PARAMETERS]
    cells = [[ranking.shares[name] for name in names] for ranking in rankings]
    values = np.array([charts.arrays(row)[0] for row in cells])
    width = charts.overhang(outputs) + max(0.6, _CELL * len(names) - 2.2)
    height = charts.overhang(names) + _CELL * min(len(outputs), _MOST_NAMED_OUTPUTS) - 0.9
    charts.grow(axes, width, height)
    colours = colormaps["Blues"].with_extremes(bad="#bbbbbb")
    image = axes.imshow(values, colours, vmin=0, vmax=1, aspect="auto", interpolation="none")
    axes.set_xticks(range(len(names)), charts.labels(names), rotation=90)
    axes.set_yticks(*charts.ticks(outputs, _MOST_NAMED_OUTPUTS))
    axes.figure.colorbar(
        image, label=overview.unit, format=PercentFormatter(1), shrink=min(1, 20 / len(outputs))
    )
    unsure = [(i, j) for i, j in np.argwhere(~np.isnan(values)) if _is_unsure(cells[i][j])]
    for i, j in unsure:
        colour = "white" if values[i, j] > 0.6 else "black"
        axes.text(j, i, "?", ha="center", va="center", c=colour, size=7)
    keys = [f"largest {len(names)} of {len(ranked):,} parameters"] * (len(names) < len(ranked))
    keys += ["?: in doubt, or not told from zero"] * bool(unsure)
    keys += ["grey: undefined"] * bool(np.isnan(values).any())
    axes.set_xlabel("\n".join(keys))


def _is_unsure(share: Estimate) -> bool:
    """A colour has no error bar. A dark one may be chance, and a pale one may hide a driver."""
    low, high = share.bounds
    if share.doubt == kinds.poor_fit.name or (low <= 0 and high >= 2 * _NOTABLE_SHARE):
        return True
    return share.doubtful and (share.value or 0) >= _NOTABLE_SHARE
