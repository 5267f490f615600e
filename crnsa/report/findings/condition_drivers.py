"""Sentences that speak of an output once, and say how its conditions differ."""

from collections.abc import Collection, Iterator, Mapping, Sequence

from crnsa.errors import listing
from crnsa.report.findings import drivers
from crnsa.report.findings.ranking import Ranking
from crnsa.report.findings.wording import amount_words, counted, share_words
from crnsa.report.numbers import are_tied
from crnsa.report.subjects import Series, as_opening
from crnsa.result import Estimate

_MOST_NAMED = 3  # conditions in a list
_MOST_VERDICTS = 4
_UNMOVED = "no parameter moved it at all"
_UNSETTLED = "nothing can be concluded yet"


def about_the_averages(series: Series) -> str:
    title, averages = as_opening(series.title), trusted(series, "average")
    if not averages:
        return f"{title}, in {len(series.rows):,} conditions:"
    ranked = sorted(averages, key=lambda name: averages[name].value or 0)
    least, most = ranked[0], ranked[-1]
    if len(averages) <= _MOST_NAMED:
        sizes = listing(f"{amount_words(x)} in {name}" for name, x in averages.items())
    elif are_tied(averages[most], averages[least]):
        sizes = f"{amount_words(averages[least])} in {least}, and no other clearly differs"
    else:  # neither is called the least or the most, since others may tie with it
        sizes = (
            f"from {amount_words(averages[least])} in {least} to {amount_words(averages[most])} "
            f"in {most}, over {len(averages):,} conditions"
        )
    unknown = [name for name in series.rows if name not in averages]
    doubt = f" Its average cannot be trusted in {_where(unknown, series)}." if unknown else ""
    return f"{title} averages {sizes}.{doubt}"


def trusted(series: Series, quantity: str) -> dict[str, Estimate]:
    """A quantity of the mean, by condition."""
    found = zip(series.rows, series.column("mean", quantity), strict=True)
    return {name: x for name, x in found if x and x.value is not None and not x.doubtful}


def about_the_noise(series: Series) -> Iterator[str]:
    shares = trusted(series, "sobol_noise_total")
    if any(share.value for share in shares.values()):
        yield (
            f"Noise makes a share of its variance in {_with_shares(shares, series)}, and would "
            "remain if every parameter were known."
        )


def about_the_leads(series: Series, rankings: Mapping[str, Ranking]) -> str:
    """`rankings` are of one moment, by condition. Those of one verdict share a sentence."""
    verdicts: dict[str, list[str]] = {}
    for condition, ranking in rankings.items():
        verdicts.setdefault(_verdict(ranking), []).append(condition)
    first = next(iter(rankings.values()))
    what = "the noise by reaction" if first.is_of_reactions else drivers.moment_words(first.moment)
    leads = [set(ranking.contenders) for ranking in rankings.values() if ranking.drivers]
    changes = leads and not set.intersection(*leads)
    opening = f"For {what}, {'the lead changes: ' if changes else ''}"
    commonest = sorted(verdicts, key=lambda verdict: -len(verdicts[verdict]))[:_MOST_VERDICTS]
    clauses = []
    for verdict in filter(commonest.__contains__, verdicts):
        own = {name: rankings[name] for name in verdicts[verdict]}
        shares = {name: x.shares[x.clear_leader] for name, x in own.items() if x.clear_leader}
        whole = "any" if verdict in (_UNMOVED, _UNSETTLED) else "every"
        where = _with_shares(shares, series) if shares else _where(list(own), series, whole)
        clauses.append(f"{verdict} in {where}")
    sentences = [f"{opening}{'; '.join(clauses)}."]
    if rest := sum(len(own) for verdict, own in verdicts.items() if verdict not in commonest):
        sentences.append(f"That leaves out {counted(rest, 'condition')}.")
    if still := [name for name, x in rankings.items() if x.drivers and x.variation.hardly_moves]:
        sentences.append(f"The parameters hardly move it in {_where(still, series)}.")
    if missed := {name: x.variation.misfit for name, x in rankings.items() if x.variation.misfit}:
        sentences.append(
            f"The polynomial fit misses some of how it varies in {_with_shares(missed, series)}, "
            "so a share may be off by as much."
        )
    return " ".join(sentences)


def _verdict(ranking: Ranking) -> str:
    if ranking.variation.is_constant:
        return _UNMOVED
    if ranking.clear_leader:
        return f"{ranking.clear_leader} leads"
    if ranking.drivers:
        return f"{listing(sorted(ranking.contenders), most=4)} lead, too close to rank,"
    if ranking.variation.hardly_moves:
        return "the parameters hardly move it"
    return _UNSETTLED


def about_indices(series: Series, moment: str, pairs: Collection[str]) -> Iterator[str]:
    """For a scheme that gives no shares."""
    found: dict[str, list[str]] = {}
    for condition, subject in series.rows.items():
        if sentence := drivers.about_the_largest_index(subject, moment, pairs):
            found.setdefault(sentence, []).append(condition)
    sentences = [f"In {_where(own, series)}: {text}" for text, own in found.items()]
    if rest := sum(map(len, list(found.values())[_MOST_VERDICTS:])):
        sentences[_MOST_VERDICTS:] = [f"That leaves out {counted(rest, 'condition')}."]
    if sentences:
        yield " ".join([*sentences, drivers.about_having_no_shares(series.first, moment)])


def _with_shares(shares: Mapping[str, Estimate], series: Series) -> str:
    if len(shares) <= _MOST_NAMED:
        return listing(f"{name} ({share_words(share)})" for name, share in shares.items())
    ranked = sorted(shares.values(), key=lambda share: share.value or 0)
    least, most = share_words(ranked[0]), share_words(ranked[-1])
    sizes = least if least == most else f"{least} at the least, {most} at the most"
    return f"{_where(list(shares), series)} ({sizes})"


def _where(conditions: Sequence[str], series: Series, whole: str = "every") -> str:
    every = list(series.rows)
    if len(conditions) == len(every):
        return f"{whole} condition"
    start = every.index(conditions[0])
    if len(conditions) > _MOST_NAMED and every[start : start + len(conditions)] == conditions:
        return f"the {len(conditions)} conditions from {conditions[0]} to {conditions[-1]}"
    return listing(conditions, most=_MOST_NAMED)
