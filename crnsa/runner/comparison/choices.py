"""The studies that a comparison runs: each config under each scheme and simulator."""

import dataclasses
import itertools
from collections.abc import Sequence

from crnsa.config.question_building import FEATURES
from crnsa.config.reading.fields import validated
from crnsa.config.reading.source import ConfigSource
from crnsa.config.schema import Config
from crnsa.config.study import ResolvedStudy
from crnsa.runner.preparation import load_study
from crnsa.schemes.catalogue import SCHEMES


def comparable(
    sources: Sequence[ConfigSource], schemes: Sequence[str], simulators: Sequence[str]
) -> list[tuple[str, ResolvedStudy]]:
    """Each study with the name of its config. Choices that come to the same are run once."""
    studies = {}
    for number, source in enumerate(sources, 1):
        name = source.name if source.lines else f"config {number}"
        for scheme, simulator in itertools.product(schemes or [""], simulators or [""]):
            config, study = _load_choice(source, scheme or None, simulator or None)
            studies[name, config.scheme, config.simulator] = name, study
    return list(studies.values())


def _load_choice(
    given: ConfigSource, scheme: str | None, simulator: str | None
) -> tuple[Config, ResolvedStudy]:
    """None leaves the config's own scheme, or simulator."""
    source = given.changed({"scheme": scheme, "simulator": simulator})
    with source.locating():
        config = validated(Config, source.data)
    dropped = _keys_to_drop(config, is_scheme_imposed=scheme is not None)
    data = {key: value for key, value in source.data.items() if key not in dropped}
    study = load_study(dataclasses.replace(source, data=data))
    study.notices.extend(f"{config.scheme} is compared without `{key}`." for key in dropped)
    return config, study


def _keys_to_drop(config: Config, is_scheme_imposed: bool) -> list[str]:
    keys = []
    if is_scheme_imposed:  # `degree` for polynomial must not keep SVar out of the comparison
        served = SCHEMES[config.scheme].features
        keys = [key for key in FEATURES if key not in served and key != "groups"]
    keys.append("channels")  # their simulations are no part of a scheme's cost
    keys.append("precision")  # every choice runs the same steps
    return [key for key in keys if getattr(config, key)]
