"""Which figures a result has the data for."""

import itertools
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from crnsa import files
from crnsa.config.observable import Observable
from crnsa.errors import InputError, log
from crnsa.report import comparison
from crnsa.report.arrangement import Averages, arrange
from crnsa.report.figures import charts
from crnsa.report.figures.overview_chart import shares_by_output
from crnsa.report.figures.plan_conditions import averages_figure, condition_figures
from crnsa.report.figures.plan_drivers import driver_figures
from crnsa.report.figures.plan_trajectories import trajectory_figures
from crnsa.report.figures.planned import Draw, FigurePlan, Omission
from crnsa.report.findings.ranking import rank_parameters
from crnsa.report.overview import overviews
from crnsa.report.subjects import MOMENT_WORDS, Series, Subject, as_opening, pair_names
from crnsa.result import Estimate, ResultData
from crnsa.schemes.analysis import INDEPENDENT_RUNS

KINDS = ("svg", "pdf", "png")
_MAX_BARS = 60
_MAX_UNSORTED_BARS = 12
_SHARE = "share of the variance"
_INDEX_LEGENDS = {"main": "alone (main)", "total": "in all (total)"}
_COURSE_TITLES = {
    "main": "Main indices",
    "total": "Total indices",
    "shapley": "Shapley effects",
    "channel_total": "Noise by reaction",
}
_COMPARED = ("main", "total", "sobol_main", "shapley", "coefficient_sum", "approximation_error")


@dataclass(frozen=True)
class Plan:
    figures: list[FigurePlan]
    omissions: list[Omission]


def plan(result: ResultData) -> Plan:
    planned = [*trajectory_figures(result), *_figures(result)]
    return Plan(
        [_with_caveats(x, result) for x in planned if isinstance(x, FigurePlan)],
        list(dict.fromkeys(x for x in planned if isinstance(x, Omission))),
    )


def _with_caveats(figure: FigurePlan, result: ResultData) -> FigurePlan:
    caveats = list(figure.caveats)
    if result.has_fitted_copula and not result.is_comparison:
        caveats.append("approximate: fitted copula")
    for study in result.record.studies:
        if study.approximation and (caveat := f"approximate: {study.simulator}") not in caveats:
            caveats.append(caveat)
    if result.approximation and result.run.audit and result.run.audit.is_warning:
        caveats.append("its audit objects" if result.run.audit.objects else "unconfirmed")
    return replace(figure, title=f"{figure.title} ({'; '.join(caveats)})") if caveats else figure


def _figures(result: ResultData) -> Iterator[FigurePlan | Omission]:
    if result.is_comparison:
        yield from _comparison_figures(result)
        return
    pairs, arranged = pair_names(result), arrange(result)
    for overview in overviews(arranged.overviewed, pairs):
        if rank_parameters(overview.rows.values()):
            draw = partial(shares_by_output, overview=overview)
            yield FigurePlan(f"overview {overview.moment}", overview.title, draw, overview.notes)
    if arranged.overviewed and not result.shows_all:
        yield Omission("Most outputs are only in the overview. `crnsa plot --all` draws each.")
    for section in arranged.parts:
        if isinstance(section, Averages):
            yield from averages_figure(section)
        elif isinstance(section, Subject):
            yield from _subject_figures(section, pairs)
            if result.run.scheme == INDEPENDENT_RUNS:  # one time is drawn as a course of one
                yield from _course_figures(
                    Series(section.title, section.stem, "Time", {"": section}), pairs
                )
            else:
                yield from driver_figures(result, section)
        elif section.is_of_conditions:
            yield from condition_figures(section, pairs)
        elif section.is_course:
            yield from _course_figures(section, pairs)
            if result.run.scheme != INDEPENDENT_RUNS:
                yield from driver_figures(result, section.last)
        else:
            yield from _histogram_figure(section)


def write_figures(result: ResultData, folder: Path, kind: str) -> list[Path]:
    if kind not in KINDS:
        raise InputError(f'figures are svg, pdf or png, not "{kind}".')
    if folder.suffix[1:].lower() in KINDS:
        raise InputError(f"there are several figures, so name a folder for them, not {folder}.")
    paths: list[Path] = []
    planned = plan(result)
    for omission in planned.omissions:
        log.warning(omission)
    for figure in planned.figures:
        stem = re.sub(r"\W+", "-", figure.name, flags=re.ASCII).strip("-")[:100]
        path = folder / f"{stem}.{kind}"
        if str(path).lower() in {str(other).lower() for other in paths}:
            path = folder / f"{stem}-{len(paths) + 1}.{kind}"
        try:
            folder.mkdir(parents=True, exist_ok=True)
            path.write_bytes(charts.render(figure.draw, figure.title, kind))
        except OSError as error:
            raise InputError(f"cannot write {path}: {files.reason(error)}.") from None
        paths.append(path)
    return paths


def _subject_figures(subject: Subject, pairs: set[str]) -> Iterator[FigurePlan]:
    title = subject.title
    for moment in subject.moments:
        yield from _moment_figures(subject, moment, pairs)
    if draw := _noise_bars(subject):
        yield FigurePlan(f"{subject.stem} noise", f"Parameters against noise in {title}", draw)
    if draw := _bars(subject, "mean", _index_legends("sobol_channel_"), _SHARE, set()):
        yield FigurePlan(f"{subject.stem} reactions", f"Noise by reaction in {title}", draw)


def _moment_figures(subject: Subject, moment: str, pairs: set[str]) -> Iterator[FigurePlan]:
    stem = f"{subject.stem} {moment}"
    about = f"the {MOMENT_WORDS.get(moment)} of {subject.title}"
    if draw := _driver_bars(subject, moment, pairs):
        yield FigurePlan(f"{stem} indices", f"What drives {about}", draw)
    shares = _defined(subject.by_parameter(moment, "sobol_main"), pairs)
    if not shares:
        return
    yield FigurePlan(f"{stem} pie", f"Main indices of {about}", partial(charts.pie, shares=shares))
    if interactions := subject.by_parameter(moment, "sobol_interaction"):
        cells = []
        for second in shares:
            cells.append([interactions.get(f"{first},{second}") for first in shares])
        draw = partial(charts.heat_map, names=list(shares), cells=cells, unit=_SHARE)
        yield FigurePlan(f"{stem} pairs", f"Interactions of pairs in {about}", draw)


def _defined(estimates: Mapping[str, Estimate], skipped: set[str]) -> dict[str, Estimate]:
    return {
        name: estimate
        for name, estimate in estimates.items()
        if name not in skipped and estimate.value is not None
    }


def _index_legends(prefix: str) -> dict[str, str]:
    return {prefix + index: legend for index, legend in _INDEX_LEGENDS.items()}


def _driver_bars(subject: Subject, moment: str, pairs: set[str]) -> Draw | None:
    """Shares if the scheme gives them, or else indices, or else coefficients."""
    if subject.by_parameter(moment, "sobol_main"):
        return _bars(subject, moment, _index_legends("sobol_"), _SHARE, pairs)
    if subject.by_parameter(moment, "sobol_shapley"):
        return _bars(subject, moment, {"sobol_shapley": ""}, f"Shapley {_SHARE}", pairs)
    if index := subject.first_present(moment, "main", "total"):
        return _bars(subject, moment, _INDEX_LEGENDS, f"{index} index", pairs)
    return _bars(subject, moment, {"coefficient": ""}, "coefficient", pairs)


def _bars(
    subject: Subject, moment: str, legends: Mapping[str, str], unit: str, skipped: set[str]
) -> Draw | None:
    """A bar for each parameter and each quantity in `legends`. The last one decides the order."""
    by_legend = {}
    for quantity, legend in legends.items():
        if estimates := subject.by_parameter(moment, quantity):
            by_legend[legend] = estimates
    if not by_legend:
        return None
    deciding = _defined(list(by_legend.values())[-1], skipped)
    names = list(deciding)
    if not names:
        return None
    if len(names) > _MAX_UNSORTED_BARS:
        names.sort(key=lambda name: -abs(deciding[name].value or 0))
    if len(names) > _MAX_BARS:
        unit += f", largest {_MAX_BARS} of {len(names)}"
        names = names[:_MAX_BARS]
    series = {legend: list(map(estimates.get, names)) for legend, estimates in by_legend.items()}
    return partial(charts.bars, names=names, series=series, unit=unit)


def _noise_bars(subject: Subject) -> Draw | None:
    noise = subject.get("mean", "sobol_noise_total")
    if noise is None or noise.value is None:
        return None
    sources = ["parameters", "noise"]
    series = {}
    for index, legend in _INDEX_LEGENDS.items():
        series[legend] = [subject.get("mean", f"sobol_{source}_{index}") for source in sources]
    return partial(charts.bars, names=sources, series=series, unit=_SHARE)


def _histogram_figure(bins: Series) -> Iterator[FigurePlan]:
    averages = bins.column("mean", "average")
    if any(averages):
        draw = partial(
            charts.bars, names=list(bins.rows), series={"": averages}, unit="probability"
        )
        yield FigurePlan(bins.stem, f"Probability of {bins.title}", draw)


def _course_figures(course: Series, pairs: set[str]) -> Iterator[FigurePlan]:
    times = [subject.time or 0 for subject in course.rows.values()]
    first = course.first
    if first.get("mean", "average") and first.get("mean", "output_variance"):
        means = course.column("mean", "average")
        variances = course.column("mean", "output_variance")
        draw = partial(charts.band, times=times, means=means, variances=variances)
        if first.observable.is_steady:
            draw = partial(draw, tick="steady state")
        yield FigurePlan(f"{course.stem} band", as_opening(course.title), draw)
    for moment in first.moments:
        for index, heading in _COURSE_TITLES.items():
            quantity = first.first_present(moment, f"sobol_{index}", index)
            if quantity is None:
                continue
            names = [name for name in first.by_parameter(moment, quantity) if name not in pairs]
            series = {name: course.column(moment, quantity, name) for name in names}
            unit = "index" if quantity == index else _SHARE
            about = course.title
            if index != "channel_total":
                about = f"the {MOMENT_WORDS.get(moment)} of {about}"
            draw = partial(charts.lines, times=times, series=series, unit=unit)
            yield FigurePlan(f"{course.stem} {moment} {index}", f"{heading}: {about}", draw)


def _comparison_figures(result: ResultData) -> Iterator[FigurePlan]:
    per = result.comparison.per
    unit = f"variance from {per:,} simulations" if per else "inefficiency constant"
    for (observable, moment), rows in comparison.rows_by_subject(result).items():
        plain = Observable(observable.label, time=observable.time, is_steady=observable.is_steady)
        title, stem = observable.title, plain.title
        for quantity in _COMPARED:
            by_parameter = {
                parameter: row for (name, parameter), row in rows.items() if name == quantity
            }
            if by_parameter:
                about = f"{comparison.QUANTITIES[quantity]}, {MOMENT_WORDS.get(moment)} of {title}"
                draw = _comparison_bars(by_parameter, unit)
                yield FigurePlan(f"{stem} {moment} {quantity}", f"Lower is better: {about}", draw)


def _comparison_bars(by_parameter: Mapping[str | None, comparison.Row], unit: str) -> Draw:
    """A bar for each choice, and a cluster of those for each parameter if there are any."""
    choices = list(dict.fromkeys(itertools.chain(*by_parameter.values())))
    series: dict[str, list[Estimate | None]] = {}
    if None in by_parameter:
        names = choices
        series[""] = [by_parameter[None][choice] for choice in choices]
    else:
        names = [name for name in by_parameter if name][:_MAX_BARS]
        for choice in choices:
            series[choice] = [by_parameter[name].get(choice) for name in names]
    sizes = [bar.value for bar in itertools.chain(*series.values()) if bar and bar.value]
    spans_decades = bool(sizes) and max(sizes) > 100 * min(sizes)
    return partial(charts.bars, names=names, series=series, unit=unit, log=spans_decades)
