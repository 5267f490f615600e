"""What a PEtab problem supplies to a config: a model, parameters, conditions and outputs."""

import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from crnsa import files
from crnsa.config.petab.experiment_tables import NO_EXPERIMENT
from crnsa.config.petab.parameter_table import parameters_of
from crnsa.config.petab.problem import Problem, read_problem
from crnsa.config.petab.problem_conditions import Translator
from crnsa.config.petab.problem_file import read_problem_file
from crnsa.config.petab.problem_outputs import measured_outputs, placeholder_values
from crnsa.config.reading.fields import validated
from crnsa.config.reading.source import ConfigSource, about
from crnsa.config.schema import Config
from crnsa.config.sections.conditions import Condition
from crnsa.errors import SettingError, listing
from crnsa.sbml.reader import read_model
from crnsa.schemes.catalogue import SCHEMES


@dataclass(frozen=True)
class ProblemStudy:
    """It comes in two stages. The outputs and the conditions' names are needed to check a config at
    all; the rest depends on what the config gives under `parameters` and `samples`."""

    problem: Problem
    source: ConfigSource  # with the first stage
    supplied: list[str]  # the conditions that have only their names in it

    @classmethod
    def of(cls, source: ConfigSource) -> "ProblemStudy | None":
        config = validated(Config, source.data)
        if not config.has_problem:
            return None
        path = files.located(written := config.petab or "", source.folder)
        if not path.exists():
            raise SettingError(f"there is no problem {path}.{files.path_hint(written)}", "petab")
        file = read_problem_file(path)
        model = config.model or (Path(written.replace("\\", os.sep)).parent / file.model).as_posix()
        problem = read_problem(file, read_model(files.located(model, source.folder)))
        own = dict(source.data.get("conditions") or {})
        used = {each.experiment for each in problem.measurements} or set(problem.experiments)
        used |= {output.condition or "" for output in config.output}
        names = [name for name in problem.experiments if name in used]
        data = source.data | {"model": model}
        if names == [NO_EXPERIMENT] and not own:
            names = []
        if not config.output:
            outputs = _default_outputs(problem, config)
            data["output"] = [x if names else x | {"condition": None} for x in outputs]
        data["conditions"] = {name: {} for name in names} | own or None
        return cls(problem, replace(source, data=data), [name for name in names if name not in own])

    def completed(self, config: Config) -> tuple[Config, list[str], list[str]]:
        """The config with the second stage; then notices, and warnings."""
        problem, notices = self.problem, list(self.problem.notices)
        parameters = parameters_of(problem.parameters, config.parameters) | config.parameters
        config = config.model_copy(update={"parameters": parameters})
        translator = Translator(problem, parameters, config.molecules_per_unit)
        placeholders = placeholder_values(problem, config)
        conditions = dict(config.conditions or {})
        with about("petab"):
            for name in self.supplied:
                entry = translator.condition(name, placeholders.get(name, {}))
                conditions[name] = validated(Condition, entry)
        if replaced := [
            x for x in conditions if x in problem.experiments and x not in self.supplied
        ]:
            notices.append(f"The config replaces the PEtab problem's {listing(replaced)}.")
        for name in replaced:  # its measurements stay, and so do their placeholders
            values = translator.placeholders(placeholders.get(name, {})) | conditions[name].set
            conditions[name] = conditions[name].model_copy(update={"set": values})
        notices += translator.overridden_notices(self.supplied)
        warnings = list(translator.clock_warnings(self.supplied, config.fixed))
        return config.model_copy(update={"conditions": conditions or None}), notices, warnings


def _default_outputs(problem: Problem, config: Config) -> list[dict[str, Any]]:
    if not problem.measurements:
        raise SettingError("the problem has no measurements, so give an `output`.", "petab")
    # It would drown the observables in the indices of all outputs, where a scheme has those.
    weight = 0 if "weight" in SCHEMES[config.scheme].features else None
    chi2 = {"misfit": "chi2", "weight": weight}
    return [*measured_outputs(problem, config.molecules_per_unit), chi2]
