"""What dependent parameters mean for each scheme: a group, a fitted copula, or a refusal."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from crnsa.config.parameters.correlations import copulas
from crnsa.config.parameters.priors import Sampled
from crnsa.config.samples.sample_table import SampleTable
from crnsa.config.samples.samples_section import S, Sampling
from crnsa.config.schema import Settings
from crnsa.errors import SettingError, listing
from crnsa.noise import OutputForm
from crnsa.schemes.catalogue import SCHEMES
from crnsa.schemes.question import Question
from crnsa.schemes.sampling.copula_misfit import find_misfit
from crnsa.schemes.sampling.fitted_copula import fit_copula
from crnsa.schemes.sampling.joint_draws import Joint, Rows
from crnsa.schemes.statistics.relative_noise import relative_moments

_MOST_NAMED = 4  # members in the name of a group


def check_scheme_allows_dependence(settings: Settings) -> None:
    ratios = relative_moments(settings.moments or ())
    for key in (key for key in ("samples", "correlations") if getattr(settings, key)):
        if ratios and settings.model_gives is OutputForm.SAMPLES:
            raise SettingError(
                f"from replicates, only scheme polynomial gives the moment {ratios[0]}, and it "
                f"cannot use `{key}`. Ask for the mean and the variance, or, for a network, use "
                "`simulator: lna` with Shapley or SQ.",
                "moments",
            )
        if "dependence" not in SCHEMES[settings.scheme].features:
            raise SettingError(
                f"scheme {settings.scheme} cannot use `{key}`, since its polynomials are "
                "orthogonal only for independent parameters. Use Shapley for each parameter's own "
                "part, or SVar, which takes dependent parameters as one group.",
                key,
            )


def with_dependence(question: Question, settings: Settings, table: SampleTable | None) -> Question:
    """`table` holds the rows of `samples`. A saved run has none, and needs only their members."""
    joints: list[Joint] = [*copulas(settings, question.parameters)]
    sampled = [i for i, prior in enumerate(settings.priors.values()) if isinstance(prior, Sampled)]
    if len(sampled) > 1:  # a single column is a distribution like any other
        rows = Rows.absent(sampled)
        if table:
            columns = [table.marginals[question.names[member]].values for member in sampled]
            rows = Rows(sampled, columns, table.probabilities)
        if settings.scheme == "Shapley":
            marginals = list(question.parameters.values())
            joints.append(fit_copula(rows, [marginals[member] for member in sampled]))
            question = replace(question, fitted_to=rows)
        else:
            joints.append(rows)
    question = replace(question, joints=tuple(joints))
    _check_interventions(question, settings)
    return question


def for_scheme(settings: S, question: Question, sampling: Sampling) -> tuple[S, Question, Sampling]:
    """With the groups that the scheme needs, and with what there is to say of its draws."""
    question, notices = _group_dependent(question, settings.scheme)
    sampling = replace(
        sampling,
        notices=[*sampling.notices, *notices, *_copula_notices(question)],
        warnings=[*sampling.warnings, *_copula_warnings(question)],
    )
    return settings.model_copy(update={"groups": question.groups}), question, sampling


def _group_dependent(question: Question, scheme: str) -> tuple[Question, list[str]]:
    """The question as a scheme that exchanges parameters must have it, and notices about that.

    An exchange of one parameter would part it from those that it depends on.
    """
    if scheme == "Shapley" or "groups" not in SCHEMES[scheme].features:
        return question, []
    groups, notices = dict(question.groups), []
    for members in _dependent_sets(question):
        name = _stated_group(question, members)
        if name is None:
            name = _group_name(members)
            if name in groups or name in question.parameters:
                raise SettingError(f'"{name}" is needed to name a group. Rename it.', "groups")
            groups[name] = members
        notices.append(
            f'{listing(members, most=12)} depend on each other, so they are one group, "{name}", '
            "and have no index, slope or nonlinearity of their own. `scheme: Shapley` gives each "
            "its own part."
        )
    return replace(question, groups=groups), notices


def _dependent_sets(question: Question) -> Iterator[list[str]]:
    names = question.names
    return ([names[member] for member in joint.members] for joint in question.joints)


def _group_name(members: Sequence[str]) -> str:
    name = "+".join(members)
    if len(members) <= _MOST_NAMED and len(name) <= 200:
        return name
    return f"{members[0][:200]}+{len(members) - 1} more"


def _stated_group(question: Question, members: list[str]) -> str | None:
    """The config's own group that holds these parameters, if it has one."""
    for group, held in question.groups.items():
        if inside := [name for name in members if name in held]:
            if outside := [name for name in members if name not in held]:
                raise SettingError(
                    f'the group "{group}" parts {listing(inside)} from {listing(outside)}, though '
                    "they depend on each other. Put them in one group, or use `scheme: Shapley`.",
                    *("groups", group),
                )
            return group
    return None


def _check_interventions(question: Question, settings: Settings) -> None:
    dependent = {name for members in _dependent_sets(question) for name in members}
    for i, intervention in enumerate(settings.interventions):
        for name in sorted(dependent & {*intervention.shift, *intervention.start}):
            raise SettingError(
                f'"{name}" depends on other parameters, and the bound holds only for independent '
                "ones. Leave it out of the intervention, or compare two runs of `crnsa simulate`.",
                *("interventions", i),
            )


def _copula_notices(question: Question) -> Iterator[str]:
    table = question.fitted_to
    if table is None:
        return
    names = [question.names[member] for member in table.members]
    yield (
        "Scheme Shapley needs conditional draws, which rows cannot give. So it draws "
        f"{listing(names, most=12)} from a Gaussian copula fitted to their columns. That is an "
        "approximation: it keeps each column's values and the correlations of their normal scores."
    )


def _copula_warnings(question: Question) -> Iterator[str]:
    """What the table alone shows of the copula's fit. The run tests its variance."""
    table = question.fitted_to
    if table is None:
        return
    if len(table.probabilities) <= len(table.members) + 1:
        raise SettingError(
            f"{len(table.probabilities)} rows are too few to fit a copula to {len(table.members)} "
            "columns, which scheme Shapley needs. Draw more samples, or use `scheme: SVar`.",
            "samples",
        )
    if misfit := find_misfit(table):
        names = [question.names[table.members[column]] for column in misfit.columns]
        yield (
            f"A Gaussian copula cannot follow the table's shape in {listing(names, most=12)}, as "
            "with several modes, a curve, a funnel or many equal values. It misplaces about "
            f"{misfit.misplaced:.0%} of the rows, so the Shapley effects may be wrong. "
            "`scheme: SVar` draws the rows themselves, as one group."
        )
