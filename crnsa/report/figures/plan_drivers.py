"""The figures of an output's leading parameters: their effects, and mean against noise."""

from collections.abc import Iterator
from functools import partial

from crnsa.report.figures import driver_charts
from crnsa.report.figures.effects import effect
from crnsa.report.figures.planned import FigurePlan, Omission
from crnsa.report.findings.drivers import moment_words
from crnsa.report.findings.ranking import Ranking
from crnsa.report.findings.wording import share_words
from crnsa.report.subjects import MOMENT_WORDS, Subject, pair_names
from crnsa.result import ResultData

_MOST_CURVES = 4
_MOST_MOMENTS = 4
_NOISES = ("variance", "cv", "fano")
_NO_EFFECTS = "There are no curves of the parameters' effects"
_NO_SCATTER = "There is no figure of the mean's shares against the noise's"


def driver_figures(result: ResultData, subject: Subject) -> Iterator[FigurePlan | Omission]:
    pairs = pair_names(result)
    rankings = {m: r for m in subject.moments if (r := Ranking.of(subject, m, pairs))}
    if not any(isinstance(entry, dict) for entry in result.run.config.parameters.values()):
        return
    if not subject.observable.is_set or result.is_of_function:  # a sum of outputs has no curve
        yield from _effects(result, subject, rankings)
    yield _mean_against_noise(result, subject, rankings)


def _effects(
    result: ResultData, subject: Subject, rankings: dict[str, Ranking]
) -> Iterator[FigurePlan | Omission]:
    if result.surrogate is None:
        yield Omission(f"{_NO_EFFECTS}: they need a fit. Run with `--scheme polynomial`.")
        return
    if (subject.output, subject.time) not in result.surrogate.outputs:
        return
    defined = [r for r in rankings.values() if _is_defined(r)][:_MOST_MOMENTS]
    ids, names = _leading_parameters(result, defined), result.labels.parameters
    if not ids:
        if not all(ranking.variation.is_constant for ranking in rankings.values()):
            yield Omission(
                f"{_NO_EFFECTS} on {subject.title}: none stands out yet. Run more steps."
            )
        return
    effects = {
        _axis(r.moment): {names[id]: effect(result, subject, r.moment, id) for id in ids}
        for r in defined
    }
    draw = partial(
        driver_charts.effect_curves,
        effects=effects,
        never_negative=list(map(_axis, _NOISES)),
        interval=result.interval,
    )
    title = f"Effects of the leading parameters on {subject.title}"
    yield FigurePlan(f"{subject.stem} effects", title, draw, _caveats(defined))


def _axis(moment: str) -> str:
    return "noise (variance)" if moment == "variance" else MOMENT_WORDS.get(moment, moment)


def _is_defined(ranking: Ranking) -> bool:
    average = ranking.overall("average")
    return bool(average and average.value is not None)


def _leading_parameters(result: ResultData, rankings: list[Ranking]) -> list[str]:
    """The ids of each moment's first, then of each one's second, and so on. A group stands for its
    members."""
    in_turn = [
        r.shares[r.leaders[place]].parameter or ""
        for place in range(_MOST_CURVES)
        for r in rankings
        if place < len(r.leaders)
    ]
    groups = result.run.config.groups
    ids = [id for factor in dict.fromkeys(in_turn) for id in groups.get(factor, [factor])]
    return ids[:_MOST_CURVES]


def _caveats(rankings: list[Ranking]) -> tuple[str, ...]:
    caveats = [
        f"the fit misses {share_words(r.variation.misfit)} of how {moment_words(r.moment)} varies"
        for r in rankings
        if r.variation.misfit
    ]
    if any(r.shares[name].doubtful for r in rankings for name in r.leaders):
        caveats.append("σ not yet trusted")
    return tuple(caveats)


def _mean_against_noise(
    result: ResultData, subject: Subject, rankings: dict[str, Ranking]
) -> FigurePlan | Omission:
    mean = rankings.get("mean")
    noise = next((rankings[moment] for moment in _NOISES if moment in rankings), None)
    if result.approximation and not result.approximation.has_noise:
        return Omission(
            f"{_NO_SCATTER}: {result.run.simulator} has no noise. Run with `--simulator lna`, "
            "or rtc."
        )
    if not mean or not noise:
        return Omission(
            f"{_NO_SCATTER}: it needs the shares of both. Run scheme polynomial, SVar or Shapley "
            "with `moments: [mean, variance]`."
        )
    for ranking in (mean, noise):
        if any(share.value is None for share in ranking.shares.values()):
            words = moment_words(ranking.moment)
            reason = f"no parameter moves {words}."
            if not ranking.variation.is_constant:
                reason = f"the shares of {words} are undefined. More steps may define them."
            return Omission(f"{_NO_SCATTER} for {subject.title}: {reason}")
    draw = partial(
        driver_charts.mean_against_noise,
        of_mean=mean.shares,
        of_noise=noise.shares,
        noise=moment_words(noise.moment),
    )
    title = f"Mean against noise: what drives {subject.title}"
    return FigurePlan(f"{subject.stem} shares", title, draw, _caveats([mean, noise]))
