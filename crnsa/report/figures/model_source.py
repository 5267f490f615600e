"""The study behind a result, so that its trajectories can be simulated."""

import os
from pathlib import Path

from crnsa import files
from crnsa.config.reading.source import ConfigSource
from crnsa.config.schema import Samples
from crnsa.config.study import NetworkStudy, resolve_study
from crnsa.errors import InputError, listing
from crnsa.result import ResultData
from crnsa.sbml.sources.model_file import model_exists

# The rest of a resolved config has no bearing on a trajectory.
_KEYS = (
    "parameters", "samples", "correlations", "output", "simulator", "seed", "reaction_order",
    "split", "molecules_per_unit", "round_initial_counts", "max_events", "tolerance", "conditions",
)  # fmt: skip


def study_of(result: ResultData, model: Path | None = None) -> NetworkStudy:
    """A saved run holds its config's path to the model, but not where that config was. It is
    tried from the run's own folder, and from the current one."""
    if result.is_comparison or result.is_of_function:
        raise InputError("only a run of one network has trajectories, so no model is of use here.")
    if result.study and not model:
        return result.study
    config = result.run.config
    folders = [*filter(None, [result.folder]), Path()]
    written = os.path.expanduser(config.model or "")
    candidates = [model] if model else [folder / written for folder in folders]
    problem = InputError(f"there is no model file {model or written}.")
    for path in filter(model_exists, candidates):
        try:
            return _resolved(result, path, [*folders, path.parent])
        except InputError as error:
            problem = error
    raise problem


def _resolved(result: ResultData, model: Path, folders: list[Path]) -> NetworkStudy:
    config = result.run.config.as_data()
    data = {key: config[key] for key in _KEYS if key in config} | {"model": model.absolute()}
    tables = Samples.model_validate(config["samples"]).paths if "samples" in config else []
    complete = (folder for folder in folders if all((folder / t).exists() for t in tables))
    folder = next(complete, folders[0])
    if problem := config.get("petab"):  # it usually lies beside its model
        paths = [*(files.located(problem, x) for x in folders), model.with_name(Path(problem).name)]
        data["petab"] = next(filter(Path.exists, paths), paths[0]).absolute()
    study = resolve_study(ConfigSource(data, "the run's config", folder), for_simulate=True)
    if study.model.sha256 != result.run.model_sha256:
        raise InputError(f"{model} is not the model that was run.")
    if study.provenance.get("petab_sha256") != result.run.petab_sha256:
        raise InputError(f"the tables of {data['petab']} are not those that were run.")
    if study.provenance.get("samples_sha256") != result.run.samples_sha256:
        names = listing(str(folder / table) for table in tables)
        raise InputError(f"{names} is not the table of samples that was run.")
    return study
