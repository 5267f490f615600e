"""A whole PEtab problem, read and checked against its model."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace

from crnsa.config.naming.ids import id_hint
from crnsa.config.petab.experiment_tables import Experiment, known_id, read_experiments
from crnsa.config.petab.parameter_table import read_parameters
from crnsa.config.petab.petab_formulas import Formulas, with_values
from crnsa.config.petab.petab_rows import Layout, Row, by_id
from crnsa.config.petab.problem_file import ProblemFile
from crnsa.config.reading.fields import Invalid, canonical
from crnsa.formulas.expression import Expr, symbol
from crnsa.network.model import Model

_MAPPING = Layout("mapping", ["petabEntityId"], ["modelEntityId"], unused=["name"])
_OBSERVABLES = Layout(
    "observable",
    required=("observableId", "observableFormula", "noiseFormula"),
    optional=(
        *("observableTransformation", "noiseDistribution"),
        *("observablePlaceholders", "noisePlaceholders"),
    ),
    numeric=["noiseFormula"],
    unused=["observableName"],
)
_OVERRIDES = ("observableParameters", "noiseParameters")
_MEASUREMENTS_2 = Layout(
    "measurement",
    required=("observableId", "time", "measurement", "experimentId"),
    optional=_OVERRIDES,
    numeric=("time", "measurement", *_OVERRIDES),
    unused=("datasetId", "replicateId", "modelId"),
)
_MEASUREMENTS_1 = replace(
    _MEASUREMENTS_2,
    required=("observableId", "time", "measurement", "simulationConditionId"),
    optional=("preequilibrationConditionId", *_OVERRIDES),
)
_NOISE = ("normal", "laplace", "log_normal", "log_laplace")


@dataclass(frozen=True)
class Observation:
    """A row of the observable table. Its formulas are in the model's units."""

    formula: Expr
    noise: Expr  # the standard deviation, or the scale of Laplace noise
    placeholders: list[str]
    noise_placeholders: list[str]
    scale: str  # on which the noise is added: lin, log or log10
    is_laplace: bool


@dataclass(frozen=True)
class Measurement:
    row: Row
    observable: str
    experiment: str
    time: float  # infinite at steady state
    value: float
    overrides: Mapping[str, Expr]  # of the placeholders in `formula`
    formula: Expr  # with those put in, as in `noise`
    noise: Expr


@dataclass(frozen=True)
class Problem:
    version: int
    sha256: str  # of its tables
    model: Model  # with each row as a value, and each observable as an assignment rule
    parameters: Mapping[str, Row]  # by the model's ids
    experiments: Mapping[str, Experiment]
    observables: Mapping[str, Observation]
    measurements: list[Measurement]
    notices: list[str]

    def open_placeholders(self, observable: str) -> list[str]:
        """Those of an observable that its measurements give no one value."""
        overrides = [m.overrides for m in self.measurements if m.observable == observable]
        placeholders = self.observables[observable].placeholders
        return [name for name in placeholders if len({each[name] for each in overrides}) != 1]


def read_problem(file: ProblemFile, model: Model) -> Problem:
    notices: list[str] = []
    aliases = _aliases(file.rows(_MAPPING, notices), model)
    parameters = read_parameters(file.tables["parameter"], notices)
    parameters = {aliases.get(name, name): row for name, row in parameters.items()}
    model = _with_rows(model, parameters, aliases)
    formulas = Formulas(model, aliases)
    rows = by_id(file.rows(_OBSERVABLES, notices), "observableId")
    observables = {id: _observation(row, formulas, file.version) for id, row in rows.items()}
    layout = _MEASUREMENTS_1 if file.version == 1 else _MEASUREMENTS_2
    measured = file.rows(layout, notices)
    experiments, names = read_experiments(file, measured, formulas, notices)
    measurements = [
        _measurement(row, name, observables, formulas)
        for row, name in zip(measured, names, strict=True)
    ]
    notices = list(dict.fromkeys(notices))
    problem = Problem(
        file.version,
        file.sha256,
        model,
        parameters,
        experiments,
        observables,
        measurements,
        notices,
    )
    return replace(problem, model=_with_observables(problem))


def _aliases(rows: list[Row], model: Model) -> dict[str, str]:
    aliases: dict[str, str] = {}
    for alias, row in by_id(rows, "petabEntityId").items():
        id = row.cells.get("modelEntityId", alias)
        if id == alias:  # the row only gives a name
            continue
        if id not in model.ids:
            raise row.error(f'the model has no id "{id}". {id_hint(model, id, sorted(model.ids))}')
        if alias in model.ids or id in aliases.values():
            raise row.error(f'"{alias}" and "{id}" must each stand for one thing. Rename one.')
        aliases[alias] = id
    return aliases


def _with_rows(model: Model, parameters: Mapping[str, Row], aliases: Mapping[str, str]) -> Model:
    """Each nominal value becomes the model's, so that a `fold` or a `spread` is around it."""
    values, assignments = dict(model.values), dict(model.initial_assignments)
    for id, row in parameters.items():
        if id in model.rules or id in model.species or id in model.reactions:
            raise row.error(
                f'"{id}" is no constant parameter of the model, so PEtab allows it no row. For a '
                "species, let a condition set it to a parameter."
            )
        values.setdefault(id, None)
        if "nominalValue" in row.cells:
            values[id] = row.number("nominalValue")
            assignments.pop(id, None)
    labels = model.labels | {id: alias for alias, id in aliases.items()}
    return replace(model, values=values, initial_assignments=assignments, labels=labels)


def _with_observables(problem: Problem) -> Model:
    model = problem.model
    values, rules = dict(model.values), dict(model.rules)
    overrides = {m.observable: m.overrides for m in problem.measurements}
    for id, observation in problem.observables.items():
        if id not in model.ids:
            unsettled = problem.open_placeholders(id)
            settled = {k: v for k, v in overrides.get(id, {}).items() if k not in unsettled}
            rules[id], values[id] = with_values(observation.formula, settled), None
            values |= dict.fromkeys(unsettled, math.nan)  # until a condition sets them
    return replace(model, values=values, rules=rules)


def _observation(row: Row, formulas: Formulas, version: int) -> Observation:
    id = row.text("observableId")
    own, of_noise = (_placeholders(row, kind, version) for kind in ("observable", "noise"))
    formula = formulas.read(row, "observableFormula", own)
    for name in [*own, *of_noise, *([] if formula is symbol(id) else [id])]:
        if name in formulas.model.ids:
            raise row.error(f'"{name}" is also an id of the model or a parameter. Rename one.')
    noise = formulas.read(row, "noiseFormula", [id, *own, *of_noise])
    try:
        scale = row.cells.get("observableTransformation", "lin")
        scale = canonical(scale, ("lin", "log", "log10"), "observableTransformation")
        kind = canonical(row.cells.get("noiseDistribution", "normal"), _NOISE, "noiseDistribution")
    except Invalid as error:
        raise row.error(str(error).replace("log_", "log-")) from None
    if kind.startswith("log") and scale != "lin":
        raise row.error("both the transformation and the noise take a logarithm. Keep one.")
    scale = "log" if kind.startswith("log") else scale
    noise = with_values(noise, {id: formula})
    return Observation(formula, noise, own, of_noise, scale, kind.endswith("laplace"))


def _placeholders(row: Row, kind: str, version: int) -> list[str]:
    """Version 2 lists them. In version 1 they are told by their names."""
    if version == 2:
        return row.items(f"{kind}Placeholders")
    id, text = (
        row.text("observableId"),
        f"{row.text('observableFormula')} {row.text('noiseFormula')}",
    )
    found = set(re.findall(rf"\b{kind}Parameter\d+_{re.escape(id)}\b", text))
    return [f"{kind}Parameter{number}_{id}" for number in range(1, len(found) + 1)]


def _measurement(
    row: Row, experiment: str, observables: Mapping[str, Observation], formulas: Formulas
) -> Measurement:
    id = known_id(row, "observableId", observables)
    observation = observables[id]
    own = _overrides(row, "observableParameters", observation.placeholders, formulas)
    of_noise = _overrides(row, "noiseParameters", observation.noise_placeholders, formulas)
    time, value = row.number("time"), row.number("measurement")
    if time < 0:
        raise row.error(
            "the `time` is negative. Shift the times, so that the experiment starts at 0."
        )
    if not math.isfinite(value):
        raise row.error("the `measurement` must be finite.")
    formula = with_values(observation.formula, own)
    noise = with_values(observation.noise, own | of_noise)
    return Measurement(row, id, experiment, time, value, own, formula, noise)


def _overrides(
    row: Row, column: str, placeholders: list[str], formulas: Formulas
) -> dict[str, Expr]:
    values = formulas.read_list(row, column)
    if len(values) != len(placeholders):
        raise row.error(
            f"`{column}` needs one value for each placeholder of the observable, which has "
            f"{len(placeholders)}, and it gives {len(values)}."
        )
    return dict(zip(placeholders, values, strict=True))
