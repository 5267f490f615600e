"""What serves only the runs that earlier releases saved, so that they still continue and merge.

Three things for 0.1.0 must sit in lower layers, and are switched on by what a run holds:

    formulas/folding.py    can fold constants with NumPy, for `resolve_with_former_hash`
    schemes/polynomial/    takes steps as independent, given a pilot that chose no `Sharing`
    network/network.py     hashes an event apart that 0.1.0 ran wrongly, so such a run is refused
"""

from collections.abc import Sequence
from dataclasses import replace

from crnsa.config.reading.source import ConfigSource
from crnsa.config.study import NetworkStudy, ResolvedStudy, resolve_study
from crnsa.errors import InputError, log
from crnsa.formulas.folding import logged_folding
from crnsa.records import Run, StudyRecord
from crnsa.runner.earlier_fit import AlignedFit, fit_digest
from crnsa.runner.storage.saved_run import SavedRun
from crnsa.schemes.polynomial.sharing import Sharing


def resolve_with_former_hash(source: ConfigSource, for_simulate: bool) -> NetworkStudy:
    """Resolve a study, and hash it also as 0.1.0 would here, which folded constants with NumPy."""
    with logged_folding() as folding:
        study = resolve_study(source, for_simulate)
    if folding.has_library_constants:
        study.provenance["has_library_constants"] = True
    if not folding.numpy_differs:
        return study
    with logged_folding(with_numpy=True):
        return replace(study, former_hash=resolve_study(source, for_simulate).network.digest())


def former_hashes(study: ResolvedStudy) -> dict[str, str]:
    """The hashes that 0.1.0 would give a study on this machine, by their keys in its record."""
    hashes = {"network_sha256": study.former_hash}
    fit = next(iter(study.question.approximations.values()), None)
    if isinstance(fit, AlignedFit):  # 0.1.0 hashed its polynomials, however they were rounded
        hashes["approximation_sha256"] = fit_digest(fit.surrogate.as_data())
    return hashes


def may_differ_by_processor(*runs: StudyRecord) -> bool:
    """Whether processors can explain two hashes of one model file. 0.1.0 hashed constants such as
    0.3^4 as its processor rounded them, and no other processor can repeat that hash."""
    later = [run for run in runs if run.versions.get("crnsa") != "0.1.0"]
    return len(later) < len(runs) and all(run.has_library_constants for run in later)


def study_as_begun(study: ResolvedStudy, saved: SavedRun) -> ResolvedStudy | None:
    """The study as a saved run's release read it, if that differs. Until 0.2.0, lna solved a law
    for whole counts as it is written."""
    run = saved.result.run
    if not isinstance(study, NetworkStudy) or not study.recipe.options.poisson_means:
        return None
    if run.network_sha256 == study.provenance["network_sha256"]:
        return None
    as_written = replace(study.recipe.options, poisson_means=False)
    network = study.recipe.changed(options=as_written).build()
    if run.network_sha256 != network.digest():
        return None
    log.warning(
        f"{saved.path} continues as it began, with laws for whole counts solved as they are "
        "written. Under a few molecules that is wrong; a new run mends it."
    )
    provenance = study.provenance | {"network_sha256": run.network_sha256}
    return replace(study, network=network, provenance=provenance, notices=run.notices)


def check_same_design(first: SavedRun, second: SavedRun) -> None:
    """Refuse to merge a polynomial run of 0.1.0, whose steps shared no noise, with a later one."""
    for earlier, later in ((first, second), (second, first)):
        if Sharing.in_pilot(later.pilot) and not Sharing.in_pilot(earlier.pilot):
            raise InputError(
                f"{earlier.path} was begun by a crnsa whose scheme polynomial shares no noise "
                f"between steps, and {later.path} by a later one, so their sums cannot be joined. "
                "Files of either kind still merge with their like, and can be continued. For one "
                "result, run the earlier shards again, into new files."
            )


def with_any_names(study: StudyRecord, runs: Sequence[Run]) -> StudyRecord:
    """A merged study with the model's names from any run that has them, as 0.1.0's do not."""
    return next((study.changed(names=run.names) for run in runs if run.names), study)
