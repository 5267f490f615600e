"""Resolved settings → the Question for a scheme. It needs no model, so saved runs use it too."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence

from crnsa import limits
from crnsa.config.parameters.dependence import check_scheme_allows_dependence, with_dependence
from crnsa.config.reading.fields import Invalid
from crnsa.config.samples.sample_table import SampleTable
from crnsa.config.schema import Config, Settings
from crnsa.config.sections.interventions import intervention
from crnsa.distributions import Distribution
from crnsa.errors import SettingError, listing, suggest
from crnsa.noise import Array, OutputForm
from crnsa.schemes.catalogue import SCHEMES
from crnsa.schemes.question import Label, Question
from crnsa.schemes.statistics.relative_noise import relative_moments

FEATURES = ("groups", "pairs", "degree", "approximation", "interventions")


def schemes_with(feature: str) -> str:
    names = [name for name, entry in SCHEMES.items() if feature in entry.features]
    return listing(names, "or", most=12)


def check_scheme(settings: Settings) -> None:
    """Refuse what the scheme cannot give, and say which can."""
    name, entry = settings.scheme, SCHEMES[settings.scheme]
    asked: dict[str, tuple[str | int, ...]] = {f: (f,) for f in FEATURES if getattr(settings, f)}
    for i, output in enumerate(settings.output if isinstance(settings, Config) else ()):
        if output.weight:
            asked["weight"] = ("output", i, "weight")
    for feature, location in asked.items():
        if feature not in entry.features:
            message = f"scheme {name} cannot use `{feature}`. Use {schemes_with(feature)}."
            raise SettingError(message, *location)
    check_scheme_allows_dependence(settings)
    _check_relative_noise(settings)
    beyond = [moment for moment in settings.moments or () if moment not in entry.moments]
    if beyond and not entry.takes_any_moment:
        able = (n for n, e in SCHEMES.items() if e.takes_any_moment and e.scheme is entry.scheme)
        message = f"scheme {name} cannot give the moment {beyond[0]}. Use {next(able, 'SQ')}."
        raise SettingError(message, "moments")
    if not (settings.moments or entry.moments):
        raise SettingError(f"scheme {name} needs `moments`, such as [mean, central3].", "scheme")
    if "approximation" in entry.features and not settings.approximation:
        raise SettingError(
            f"scheme {name} needs an `approximation`: a formula of the parameters, or the JSON "
            "result of an earlier run.",
            "scheme",
        )


def _check_relative_noise(settings: Settings) -> None:
    """Replicates give no unbiased ratio of moments, so with noise it takes a fit."""
    approximated = settings.approximation if isinstance(settings.approximation, dict) else {}
    ratios = relative_moments([*(settings.moments or ()), *approximated])
    if ratios and settings.model_gives is OutputForm.SAMPLES and settings.scheme != "polynomial":
        able = [name for name, entry in SCHEMES.items() if entry.takes_any_moment]
        lna = f", or `simulator: lna` with {listing(able, 'or', most=12)}"
        raise SettingError(
            f"scheme {settings.scheme} cannot give the moment {ratios[0]}, which replicates do not "
            f"estimate without bias. Use `scheme: polynomial`{lna * isinstance(settings, Config)}.",
            "moments" if settings.moments else "approximation",
        )


def distributions(settings: Settings) -> dict[str, Distribution]:
    built = {}
    for name, prior in settings.priors.items():
        try:
            built[name] = prior.build()
            if not (0 < built[name].sd < math.inf and math.isfinite(built[name].mean)):
                raise Invalid("the distribution is too narrow or too wide to compute with.")
        except Invalid as error:
            raise SettingError(str(error), "parameters", name, *error.keys) from None
    return built


def build_question(
    settings: Settings,
    outputs: list[Label],
    output_sets: Mapping[Label, Array],
    channels: Sequence[str] = (),
    table: SampleTable | None = None,
) -> Question:
    """A saved run has no `table`, and its question draws nothing."""
    parameters = distributions(settings) | dict(table.marginals if table else {})
    _check_groups(settings.groups, list(parameters))
    moments = settings.moments or SCHEMES[settings.scheme].moments or ["mean"]
    if settings.model_gives is OutputForm.MEAN:
        moments = ["mean"]
    if isinstance(settings.approximation, dict):
        if extra := settings.approximation.keys() - set(moments):
            message = f"scheme {settings.scheme} is not asked for the {min(extra)}; see SErrQ."
            raise SettingError(message, "approximation", min(extra))
        if settings.moments and (lacking := set(moments) - settings.approximation.keys()):
            raise SettingError(f"give a formula for the {min(lacking)} too.", "approximation")
        moments = [moment for moment in moments if moment in settings.approximation]
    names = Counter(item.name for item in settings.interventions)
    if len(names) < len(settings.interventions):
        message = f'two interventions are "{names.most_common(1)[0][0]}". Give each its own `name`.'
        raise SettingError(message, "interventions")
    question = Question(
        parameters,
        outputs,
        tuple(dict.fromkeys(moments)),
        settings.groups,
        settings.pairs,
        output_sets,
        settings.degree,
        tuple(intervention(x, i, parameters) for i, x in enumerate(settings.interventions)),
        channels=tuple(channels),
        model_gives=settings.model_gives,
        model_error=settings.model_error,
    )
    question = with_dependence(question, settings, table)
    if clash := question.factor_pairs.keys() & settings.groups.keys():
        raise SettingError(
            f'the group "{min(clash)}" has the name of a pair.', "groups", min(clash)
        )
    rows = len(parameters) + len(channels) + math.comb(len(question.factors), 2) * settings.pairs
    if settings.degree and settings.scheme != "polynomial":
        rows = min(math.comb(len(parameters) + settings.degree, settings.degree), 10_000)
    if len(outputs) * max(rows, len(parameters) ** 2 // 20) > limits.INDICES:
        raise SettingError(
            f"{len(outputs):,} output points with {rows:,} indices each are past the limit of "
            f"{limits.INDICES:,}. Ask for fewer times, or use `groups`.",
            "output",
        )
    return question


def _check_groups(groups: Mapping[str, list[str]], parameters: list[str]) -> None:
    seen: dict[str, str] = {}
    for group, members in groups.items():
        if group in parameters:
            raise SettingError(f'the group "{group}" has the name of a parameter.', "groups", group)
        for i, name in enumerate(members):
            if name not in parameters:
                message = f'"{name}" is not an uncertain parameter. {suggest(name, parameters)}'
                raise SettingError(message, "groups", group, i)
            if name in seen:
                message = f'"{name}" is already in the group "{seen[name]}".'
                raise SettingError(message, "groups", group, i)
            seen[name] = group
