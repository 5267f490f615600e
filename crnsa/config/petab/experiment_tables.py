"""PEtab's conditions and experiments → what is changed in each experiment, and when."""

import math
from collections.abc import Mapping

from crnsa.config.naming.ids import id_hint
from crnsa.config.petab.petab_formulas import Formulas
from crnsa.config.petab.petab_rows import Layout, Row, by_id
from crnsa.config.petab.problem_file import ProblemFile
from crnsa.errors import suggest
from crnsa.formulas.expression import Expr

Changes = dict[str, Expr]  # by target, in the model's units
Experiment = dict[float, Changes]  # by the time at which each period starts

PRE_EQUILIBRATION = -math.inf
NO_EXPERIMENT = "no experiment"  # the name for measurements of the model as it is

_CONDITIONS_1 = Layout("condition", ["conditionId"], ["conditionName"], is_open=True)
_CONDITIONS_2 = Layout(
    "condition",
    required=("conditionId", "targetId", "targetValue"),
    numeric=("targetValue",),
    unused=("conditionName",),
)
_EXPERIMENTS = Layout("experiment", ("experimentId", "time", "conditionId"), numeric=("time",))


def read_experiments(
    problem: ProblemFile, measurements: list[Row], formulas: Formulas, notices: list[str]
) -> tuple[dict[str, Experiment], list[str]]:
    """The experiments by name, measured or not, and the name of each measurement's."""
    layout = _CONDITIONS_1 if problem.version == 1 else _CONDITIONS_2
    rows = problem.rows(layout, notices)
    if problem.version == 1:
        return _version_1(rows, measurements, formulas)
    experiments = _version_2(rows, problem.rows(_EXPERIMENTS, notices), formulas)
    for row in measurements:
        if "experimentId" in row.cells:
            known_id(row, "experimentId", experiments)
    names = [row.cells.get("experimentId", NO_EXPERIMENT) for row in measurements]
    return ({NO_EXPERIMENT: {}} if NO_EXPERIMENT in names else {}) | experiments, names


def _version_1(
    rows: list[Row], measurements: list[Row], formulas: Formulas
) -> tuple[dict[str, Experiment], list[str]]:
    """An experiment is a condition, after any pre-equilibration that its measurements name."""
    conditions: dict[str, Changes] = {}
    for name, row in by_id(rows, "conditionId").items():
        targets = [id for id in row.cells if id not in ("conditionId", "conditionName")]
        conditions[name] = {_target(row, id, formulas): formulas.read(row, id) for id in targets}
    pairs = []
    for row in measurements:
        column = "preequilibrationConditionId"
        before = known_id(row, column, conditions) if column in row.cells else None
        pairs.append((before, known_id(row, "simulationConditionId", conditions)))
    experiments: dict[str, Experiment] = {}
    names = {}
    for condition, changes in conditions.items():
        befores = dict.fromkeys(before for before, other in pairs if other == condition)
        for before in befores or [None]:
            name = f"{condition} after {before}" if before and len(befores) > 1 else condition
            names[before, condition] = name
            experiments[name] = {PRE_EQUILIBRATION: conditions[before]} if before else {}
            experiments[name][0] = changes
    return experiments, [names[pair] for pair in pairs]


def _version_2(rows: list[Row], periods: list[Row], formulas: Formulas) -> dict[str, Experiment]:
    conditions: dict[str, Changes] = {}
    for row in rows:
        change = {_target(row, row.text("targetId"), formulas): formulas.read(row, "targetValue")}
        _add(change, conditions.setdefault(row.text("conditionId"), {}), row)
    experiments: dict[str, Experiment] = {}
    for row in periods:
        if (time := row.number("time")) == math.inf:
            raise row.error("a period cannot start at the time inf.")
        changes = experiments.setdefault(row.text("experimentId"), {}).setdefault(time, {})
        if "conditionId" in row.cells:
            _add(conditions[known_id(row, "conditionId", conditions)], changes, row)
    return experiments


def _add(new: Changes, changes: Changes, row: Row) -> None:
    if twice := new.keys() & changes.keys():
        raise row.error(f'"{min(twice)}" is given two values at one time. Keep one.')
    changes |= new


def _target(row: Row, written: str, formulas: Formulas) -> str:
    model, target = formulas.model, formulas.aliases.get(written, written)
    settable = [*model.values, *model.species]
    if target not in settable:
        hint = id_hint(model, target, settable)
        raise row.error(f'the condition sets "{target}", which the model lacks. {hint}')
    if target in model.rules:
        raise row.error(
            f'the condition sets "{target}", which an assignment rule computes. Set what the rule '
            "uses, or remove the rule."
        )
    return target


def known_id(row: Row, column: str, known: Mapping[str, object]) -> str:
    if (id := row.text(column)) not in known:
        raise row.error(f'no table defines the {column} "{id}". {suggest(id, known)}')
    return id
