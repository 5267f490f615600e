"""Sentences on what drives a moment."""

from collections.abc import Collection, Iterator, Sequence

from crnsa.diagnostics import kinds
from crnsa.errors import listing
from crnsa.report.findings.ranking import Ranking
from crnsa.report.findings.wording import counted, share_words, under
from crnsa.report.subjects import MOMENT_WORDS, Series, Subject, as_opening
from crnsa.schemes.statistics.relative_noise import VARIANCE_POWERS

_WITHOUT_SHARES = {
    "total": "total index",
    "main": "main index",
    "coefficient": "coefficient",
}


def moment_words(moment: str) -> str:
    return "the noise" if moment == "variance" else f"the {MOMENT_WORDS.get(moment, moment)}"


def about_shares(ranking: Ranking) -> str:
    moment = moment_words(ranking.moment)
    variance = ranking.overall("variance")
    if variance and variance.value is None:
        if ranking.moment not in VARIANCE_POWERS:
            return f"Nothing can be concluded yet about {moment}: there are too few steps."
        return f"{as_opening(moment)} is undefined: the mean comes near zero."
    if ranking.variation.is_constant:
        return f"No parameter moved {moment} at all in this run."
    sentences = []
    if ranking.variation.hardly_moves:
        most = under(ranking.variation.movement)
        sentences.append(f"The parameters hardly move {moment}: by {most} of its size.")
    if ranking.drivers:
        sentences += _settled(ranking, "that little" if sentences else _driven(ranking))
    elif not sentences:
        sentences.append(_unsettled(ranking, moment))
    if ranking.variation.misfit:
        missed = share_words(ranking.variation.misfit)
        harm = (
            "no share holds"
            if ranking.variation.is_poorly_fitted
            else "a share may be off by as much"
        )
        sentences.append(f"The polynomial fit misses {missed} of how it varies, so {harm}.")
    return " ".join(sentences)


def _driven(ranking: Ranking) -> str:
    if ranking.is_of_reactions:
        return "the variance by its own noise"
    moment = moment_words(ranking.moment)
    return moment if ranking.moment == "variance" else f"the variation in {moment}"


def _settled(ranking: Ranking, driven: str) -> Iterator[str]:
    first, *rest = ranking.drivers
    shares = ranking.shares
    subject = f"The reaction {first}" if ranking.is_of_reactions else first
    alone = " by itself" if ranking.quantity == "sobol_main" else ""
    following = listing(f"{name} ({share_words(shares[name])})" for name in rest)
    then = f", followed by {following}" if rest else ""
    yield f"{subject} drives {share_words(shares[first])} of {driven}{alone}{then}."
    if tied := sum(ranking.may_pass(name, first) for name in rest):
        yield f"The first {('two', 'three', 'four')[tied - 1]} are too close to rank."
    if ranking.others:
        yield _about_the_others(ranking)
    yield from _directions(ranking)


def _about_the_others(ranking: Ranking) -> str:
    others = ranking.others
    harmless = (None, kinds.harmless_doubt.name)
    if doubted := [name for name, share in others.items() if share.doubt not in harmless]:
        return f"The σ of {listing(doubted, most=3)} cannot be trusted yet."
    most = max(share.bounds[1] for share in others.values())
    who = next(iter(others)) if len(others) == 1 else f"Each of the other {len(others):,}"
    if most >= 0.95:
        return f"{who} could drive any share."
    return f"{who} drives {under(most)}."


def _directions(ranking: Ranking) -> Iterator[str]:
    clauses: list[str] = []
    for verb, sign in (("raises", 1), ("lowers", -1)):
        if names := [name for name in ranking.drivers if ranking.direction(name) == sign]:
            what = "it" if clauses else moment_words(ranking.moment)
            clauses.append(f"{listing(names, 'or')} {verb} {what}")
    if clauses:
        yield f"A larger {'; a larger '.join(clauses)}."


def _unsettled(ranking: Ranking, moment: str) -> str:
    question = (
        "which reaction makes the noise" if ranking.is_of_reactions else f"what drives {moment}"
    )
    opening = f"Nothing can be concluded yet about {question}"
    if not ranking.leaders:
        text = f"{opening}: no share stands out from its error."
        if ranking.variation.movement < 0.5:
            text += f" The parameters move it by {under(ranking.variation.movement)} of its size."
        return text
    verb = "seems" if len(ranking.leaders) == 1 else "seem"
    seeming = f"{listing(ranking.leaders)} {verb} to lead"
    if ranking.variation.is_poorly_fitted:
        return f"{opening}, though {seeming}."
    return f"{opening}: {seeming}, but σ cannot be trusted."


def about_the_largest_index(subject: Subject, moment: str, pairs: Collection[str]) -> str | None:
    """For a scheme that gives no shares."""
    quantity = subject.first_present(moment, *_WITHOUT_SHARES)
    if quantity is None:
        return None
    estimates = subject.by_parameter(moment, quantity)
    # The constant term of a polynomial is named 1.
    sizes = {k: e.value or 0 for k, e in estimates.items() if k not in pairs and k != "1"}
    if quantity == "coefficient":
        sizes = {name: abs(size) for name, size in sizes.items()}
    first, *rest = sorted(sizes, key=lambda name: -sizes[name])
    margins = {name: 2 * (estimates[name].sigma or 0) for name in sizes}
    rivals = [k for k in rest if sizes[k] + margins[k] >= sizes[first] - margins[first]]
    size = f"{_WITHOUT_SHARES[quantity]} for {moment_words(moment)}"
    if estimates[first].doubtful or sizes[first] <= 1.5 * margins[first]:
        found = f"This run cannot tell which parameter has the largest {size}."
    elif rivals:
        found = f"{listing([first, *rivals], most=4)} have the largest {size}, too close to rank."
    else:
        found = f"{first} has the largest {size}."
    return found


def about_having_no_shares(subject: Subject, moment: str) -> str:
    is_linear = subject.first_present(moment, *_WITHOUT_SHARES) == "coefficient"
    caution = "That measures only a straight line's effect. " if is_linear else ""
    return f"{caution}The scheme gives no shares; polynomial does."


def about_the_lead(course: Series, moment: str, pairs: Collection[str]) -> Iterator[str]:
    """Where the clear lead passes from one parameter to another in the course of time."""
    leads: list[tuple[str, str]] = []
    for time, subject in course.rows.items():
        ranking = Ranking.of(subject, moment, pairs)
        first = ranking.clear_leader if ranking else None
        if first and (not leads or leads[-1][0] != first):
            leads.append((first, time))
    if len(leads) > 1:
        yield f"The lead changes: {_in_turn(leads)}."


def _in_turn(leads: Sequence[tuple[str, str]], most: int = 3) -> str:
    text = ", then ".join(f"{name} at time {time}" for name, time in leads[:most])
    return f"{text}, and {counted(len(leads) - most, 'more change')}" if leads[most:] else text
