"""The key `precision`: the σ at which a run stops, for every moment or for each."""

from collections.abc import Collection, Mapping

from crnsa.config.question_building import schemes_with
from crnsa.config.schema import Settings
from crnsa.errors import SettingError, listing
from crnsa.schemes.catalogue import SCHEMES
from crnsa.schemes.question import Question

Precision = float | dict[str, float]

# Replacing one of these for a single run must not make the config's `precision` an error.
_KEYS_THAT_SET_THE_MOMENTS = {"scheme", "simulator", "moments"}


def watchable_moments(scheme: str, question: Question) -> list[str]:
    """Those of which the study has Sobol indices. Noise by reaction is listed under the mean."""
    has_indices = question.parameters and "precision" in SCHEMES[scheme].features
    moments = list(question.moments) if has_indices else []
    return moments + ["mean"] * bool(question.channels and "mean" not in moments)


def why_unwatchable(scheme: str) -> str:
    return f"watches Sobol indices, which scheme {scheme} does not give."


def usable_precision(
    settings: Settings, question: Question, replaced_keys: Collection[str]
) -> tuple[Precision | None, list[str]]:
    """The part of the config's precision that this study can watch, and notices of the rest."""
    asked, moments = settings.precision, watchable_moments(settings.scheme, question)
    if asked is None:
        return None, []
    is_excused = "precision" not in replaced_keys and not _KEYS_THAT_SET_THE_MOMENTS.isdisjoint(
        replaced_keys
    )
    all_steps = f"The run takes all {settings.steps:,} steps."
    if not moments:
        problem = f"`precision` {why_unwatchable(settings.scheme)}"
        if not is_excused:
            raise SettingError(f"{problem} Use {schemes_with('precision')}.", "precision")
        return None, [f"{problem} {all_steps}"]
    if not isinstance(asked, dict) or asked.keys() <= set(moments):
        return asked, []
    lacking = [moment for moment in asked if moment not in moments]
    problem = (
        f"`precision` names the {listing(lacking)}, but this study has Sobol indices only of the "
        f"{listing(moments)}."
    )
    if not is_excused:
        raise SettingError(
            f"{problem} Remove it, or choose `moments`, `scheme` and `simulator` to give it.",
            *("precision", lacking[0]),
        )
    rest = {moment: sigma for moment, sigma in asked.items() if moment in moments}
    return rest or None, [f"{problem} {'The rest of it holds.' if rest else all_steps}"]


def in_words(precision: float | Mapping[str, float]) -> str:
    """As "0.02", or "0.02 for the mean and 0.05 for the variance"."""
    if not isinstance(precision, Mapping):
        return f"{precision:g}"
    parts = (f"{sigma:g} for the {moment}" for moment, sigma in precision.items())
    return listing(parts, most=len(precision))
