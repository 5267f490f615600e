"""The figures that set an output's conditions side by side."""

from collections.abc import Collection, Iterator, Mapping
from functools import partial

from crnsa.report.arrangement import Averages
from crnsa.report.figures import charts
from crnsa.report.figures.planned import Draw, FigurePlan
from crnsa.report.findings.ranking import Ranking, rank_parameters
from crnsa.report.row_folding import thinned
from crnsa.report.subjects import MOMENT_WORDS, Series

_MOST_BARS = 6  # conditions, or parameters in each


def condition_figures(series: Series, pairs: Collection[str]) -> Iterator[FigurePlan]:
    stem, about = f"{series.stem} conditions", f"{series.title}, by condition"
    if any(averages := series.column("mean", "average")):
        draw = _across(series, {"average": averages}, ["average"], "average")
        yield FigurePlan(f"{stem} average", f"Average of {about}", draw)
    for moment in series.first.moments:
        rankings = [r for x in series.rows.values() if (r := Ranking.of(x, moment, pairs))]
        if not (ranked := rank_parameters(rankings)):
            continue
        quantity = rankings[0].quantity
        # In the config's order, for the same colours in each figure.
        names = [name for name in series.first.by_parameter(moment, quantity) if name in ranked]
        shares = {name: series.column(moment, quantity, name) for name in names}
        title = f"What drives the {MOMENT_WORDS.get(moment)} of {about}"
        caveats = []
        if poor := sum(ranking.variation.is_poorly_fitted for ranking in rankings):
            caveats.append(f"the fit is too poor for any share to hold in {poor} of them")
        draw = _across(series, shares, ranked[:_MOST_BARS], rankings[0].unit)
        yield FigurePlan(f"{stem} {moment}", title, draw, tuple(caveats))


def _across(
    series: Series, columns: Mapping[str, charts.Row], leading: list[str], unit: str
) -> Draw:
    names = list(series.rows)
    if len(names) > _MOST_BARS:
        return partial(charts.lines_across, names=names, series=columns, unit=unit, leading=leading)
    if len(columns) > _MOST_BARS:
        unit += f", largest {_MOST_BARS} of {len(columns)}"
    shown = {name: column for name, column in columns.items() if name in leading}
    return partial(charts.bars, names=names, series=shown, unit=unit)


def averages_figure(averages: Averages) -> Iterator[FigurePlan]:
    shown, rows = thinned(averages.by_condition, _MOST_BARS), averages.row_names
    series = {name: averages.column(name, rows) for name in shown}
    if not any(map(any, series.values())):
        return
    title = averages.title
    if len(shown) < len(averages.by_condition):
        title += f" ({len(shown)} of {len(averages.by_condition):,})"
    draw = partial(charts.bars, names=rows, series=series, unit="probability")
    if averages.heading == "Time":
        draw = partial(charts.lines, times=list(map(float, rows)), series=series, unit="average")
    yield FigurePlan(f"{averages.stem} conditions", title, draw)
