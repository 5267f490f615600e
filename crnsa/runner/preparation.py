"""A config → a study that is ready to run."""

from crnsa.config.reading.source import ConfigSource
from crnsa.config.study import NetworkStudy
from crnsa.runner.earlier_fit import S, with_earlier_fit
from crnsa.runner.storage.earlier_releases import resolve_with_former_hash


def load_study(source: ConfigSource, for_simulate: bool = False) -> NetworkStudy:
    return prepare(resolve_with_former_hash(source, for_simulate), source)


def prepare(study: S, source: ConfigSource) -> S:
    """Add what the config takes from earlier results, and let the scheme check its limits."""
    with source.locating():
        study = with_earlier_fit(study, source.folder)
        study.analysis()
    return study
