"""The findings in order: any cautions, each output's size and drivers, and what is still open."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from crnsa.diagnostics.diagnostic import KINDS
from crnsa.noise import OutputForm
from crnsa.report.arrangement import Part, arrange
from crnsa.report.document import Block, Bullet, Heading, Paragraph
from crnsa.report.findings import condition_drivers, drivers
from crnsa.report.findings.audited_shares import AuditedShares
from crnsa.report.findings.ranking import Ranking
from crnsa.report.findings.steps_needed import steps_needed, way_forward
from crnsa.report.findings.wording import amount_words, counted, root_words, share_words
from crnsa.report.intervals import interval_words
from crnsa.report.subjects import Series, Subject, as_opening, pair_names
from crnsa.result import ResultData
from crnsa.runner.cost.forecast import StepsNeeded

_MOST_TOPICS = 4
_CAVEAT = "That is by the approximation."


@dataclass(frozen=True)
class _Topic:
    """A subject that gets findings of its own."""

    subject: Subject
    course: Series | None  # the times that it sums up
    rankings: dict[str, Ranking]  # by moment
    reactions: Ranking | None

    @classmethod
    def of(cls, subject: Subject, pairs: set[str], course: Series | None = None) -> "_Topic":
        rankings = {moment: Ranking.of(subject, moment, pairs) for moment in subject.moments}
        reactions = Ranking.of(subject, "mean", (), ["sobol_channel_total"])
        return cls(subject, course, {k: r for k, r in rankings.items() if r}, reactions)

    @property
    def all_rankings(self) -> list[Ranking]:
        return [*self.rankings.values(), *filter(None, [self.reactions])]


@dataclass(frozen=True)
class _ComparedTopic:
    """An output that is spoken of once for all its conditions."""

    series: Series
    by_condition: dict[str, _Topic]

    @property
    def subject(self) -> Subject:
        return self.series.first

    @property
    def all_rankings(self) -> list[Ranking]:
        return [ranking for topic in self.by_condition.values() for ranking in topic.all_rankings]


def findings(result: ResultData) -> Iterator[Block]:
    yield Heading("Findings")
    yield from _cautions(result)
    if not result.estimates:
        yield Paragraph("Nothing can be concluded yet: there are no estimates.")
        return
    arranged = arrange(replace(result, shows_all=False))
    topics, pairs = _topics(result, arranged.parts), pair_names(result)
    audited = AuditedShares.of(result.run)
    for topic in topics[:_MOST_TOPICS]:
        if isinstance(topic, _ComparedTopic):
            yield Paragraph(condition_drivers.about_the_averages(topic.series))
            yield from map(Bullet, _about_the_conditions(topic, pairs, audited))
        else:
            yield Paragraph(_about_the_size(topic.subject, result))
            yield from map(Bullet, _about_the_drivers(topic, pairs, audited))
    rankings = [ranking for topic in topics[:_MOST_TOPICS] for ranking in topic.all_rankings]
    if advice := list(way_forward(rankings, result.run)):
        yield Paragraph(" ".join(advice))
    closing = list(_how_to_read(rankings, result))
    if arranged.overviewed:
        closing.append("The overview below has every output.")
    elif len(topics) > _MOST_TOPICS:
        outputs = [topic.subject.observable.output.label for topic in topics]
        more = len(set(outputs) - set(outputs[:_MOST_TOPICS]))
        rest = counted(more, "more output") if more else "more about these outputs"
        closing.append(f"The tables have {rest}.")
    if closing:
        yield Paragraph(" ".join(closing))


def _cautions(result: ResultData) -> Iterator[Paragraph]:
    """What must be known before any finding is read."""
    in_order = [found for kind in KINDS for found in result.diagnostics if found.kind == kind]
    sentences = [text for found in in_order if (text := found.caution(result.labels))]
    if count := len(result.warnings):
        warnings = f"{count} warnings" if count > 1 else "warning"
        sentences.append(f"Read these with the {warnings} below.")
    if sentences:
        yield Paragraph(" ".join(sentences), is_warning=bool(result.warnings))


def steps_asked_for(result: ResultData) -> StepsNeeded | None:
    """The one that its findings give."""
    topics = _topics(result, arrange(result).parts)[:_MOST_TOPICS]
    return steps_needed((ranking for topic in topics for ranking in topic.all_rankings), result.run)


def _topics(result: ResultData, parts: list[Part]) -> list[_Topic | _ComparedTopic]:
    """Each output at its time. One with many times is taken at its last, and as a whole."""
    pairs = pair_names(result)
    courses = {p.first.output: p for p in parts if isinstance(p, Series) and p.is_course}
    # Without weights, a sum of outputs in different units says little.
    has_every_set = result.labels.is_weighted or result.is_of_function
    topics: list[_Topic | _ComparedTopic] = []
    for part in parts:
        if isinstance(part, Subject):
            course = courses.get(part.output) if part.observable.is_set else None
            if course or has_every_set or part.time is not None or not part.observable.is_set:
                topics.append(_Topic.of(part, pairs, course))
        elif isinstance(part, Series) and part.is_course:
            topics.append(_Topic.of(part.last, pairs))
        elif isinstance(part, Series) and part.is_of_conditions:
            by_condition = {name: _Topic.of(subject, pairs) for name, subject in part.rows.items()}
            topics.append(_ComparedTopic(part, by_condition))
    return topics


def _about_the_size(subject: Subject, result: ResultData) -> str:
    title, average = as_opening(subject.title), subject.get("mean", "average")
    if not average or average.value is None or average.doubtful:
        return f"{title}:"
    if subject.observable.statistic == "ever" and result.run.gives is not OutputForm.MEAN:
        return f"{title}: the chance is {amount_words(average)}."
    sizes = {
        "from the parameters": subject.get("mean", "variance"),
        "from noise": subject.get("variance", "average") or subject.get("mean", "noise_total"),
    }
    if not any(sizes.values()):
        sizes = {"in all": subject.get("mean", "output_variance")}
    missed = subject.get("mean", "relative_approximation_error")
    if missed and missed.bounds[0] > 0.01:  # a polynomial's variance leaves that out
        sizes.pop("from the parameters", None)
    spreads = [
        f"{root_words(size)} {source}"
        for source, size in sizes.items()
        if size and size.value is not None and not size.doubtful and (size.value or size.sigma)
    ]
    spread = f", with a standard deviation of {' and '.join(spreads)}" if spreads else ""
    verb = "averages" if average.sigma or spread else "is"
    return f"{title} {verb} {amount_words(average)}{spread}."


def _about_the_drivers(topic: _Topic, pairs: set[str], audited: AuditedShares) -> Iterator[str]:
    subject = topic.subject
    for moment in subject.moments:
        if moment not in topic.rankings:
            if text := drivers.about_the_largest_index(subject, moment, pairs):
                text += f" {drivers.about_having_no_shares(subject, moment)}"
                yield _with_caveat(text, audited.is_approximate and not audited.is_confirmed)
            continue
        ranking = audited.widened(topic.rankings[moment])
        lead = drivers.about_the_lead(topic.course, moment, pairs) if topic.course else ()
        text = " ".join([drivers.about_shares(ranking), *lead])
        text = _with_caveat(text, audited.needs_caveat(ranking))
        yield " ".join([text, *audited.about_the_bound(ranking)])
    # An audit bounds only the parameters' shares.
    noise = subject.get("mean", "sobol_noise_total")
    if topic.rankings and noise and noise.value and not noise.doubtful:
        text = (
            f"Noise makes {share_words(noise)} of its variance, and would remain if every "
            "parameter were known."
        )
        yield _with_caveat(text, audited.is_approximate)
    if topic.reactions and (not noise or noise.value):
        yield _with_caveat(drivers.about_shares(topic.reactions), audited.is_approximate)


def _about_the_conditions(
    topic: _ComparedTopic, pairs: set[str], audited: AuditedShares
) -> Iterator[str]:
    series, topics = topic.series, topic.by_condition.items()
    for moment in series.first.moments:
        rankings = {
            k: audited.widened(x.rankings[moment]) for k, x in topics if moment in x.rankings
        }
        if not rankings:
            for text in condition_drivers.about_indices(series, moment, pairs):
                yield _with_caveat(text, audited.is_approximate and not audited.is_confirmed)
            continue
        text = condition_drivers.about_the_leads(series, rankings)
        # What holds for the least sure of the stated shares holds for all.
        stated = [x for x in rankings.values() if x.drivers] or list(rankings.values())
        least_sure = max(stated, key=audited.bound)
        text = _with_caveat(text, audited.needs_caveat(least_sure))
        yield " ".join([text, *audited.about_the_bound(least_sure)])
    if any(x.rankings for _, x in topics):
        for text in condition_drivers.about_the_noise(series):
            yield _with_caveat(text, audited.is_approximate)
    if reactions := {name: x.reactions for name, x in topics if x.reactions}:
        text = condition_drivers.about_the_leads(series, reactions)
        yield _with_caveat(text, audited.is_approximate)


def _with_caveat(text: str, is_needed: bool) -> str:
    return f"{text} {_CAVEAT}" if is_needed else text


def _how_to_read(rankings: list[Ranking], result: ResultData) -> Iterator[str]:
    stated = [ranking for ranking in rankings if ranking.drivers]
    if any(not ranking.is_of_reactions for ranking in stated):
        moments = {ranking.moment for ranking in stated}
        what = "the mean" if moments == {"mean"} else "a moment"
        if "variance" in moments:
            what = "the mean, or the noise (the variance between runs),"
        yield f"A parameter's share is of how {what} varies over the parameters' ranges."
    if any(ranking.quantity == "sobol_shapley" for ranking in stated):
        yield "A Shapley share also credits a parameter with what those correlated with it do."
    totals = [ranking for ranking in stated if ranking.quantity.endswith("total")]
    if any(sum(r.shares[name].value or 0 for name in r.drivers) > 1.005 for r in totals):
        yield "Shares include interactions, so they can add up to over 100%."
    if stated and result.interval:
        yield f"Brackets hold an approximate {interval_words(result.interval)}."
