"""A PEtab problem's observables → outputs, and the values of their placeholders."""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from crnsa.config.petab.petab_formulas import in_config_units
from crnsa.config.petab.problem import Measurement, Problem
from crnsa.config.schema import Config
from crnsa.errors import SettingError, listing
from crnsa.formulas.expression import Expr
from crnsa.formulas.infix import infix
from crnsa.network.names import ID


def measured_outputs(problem: Problem, molecules_per_unit: float) -> Iterator[dict[str, Any]]:
    """Each observable in each experiment, at the times at which it was measured."""
    series: dict[tuple[str, str], dict[Expr, list[Measurement]]] = defaultdict(dict)
    for each in problem.measurements:
        series[each.observable, each.experiment].setdefault(each.formula, []).append(each)
    is_settled = {id: not problem.open_placeholders(id) for id in problem.observables}
    for (id, experiment), variants in series.items():
        for formula, measurements in variants.items():
            output: dict[str, Any] = {"name": id, "formula": id, "condition": experiment}
            if len(variants) > 1:
                values = "; ".join(map(infix, measurements[0].overrides.values()))
                output["name"] = f"{id} [{values}]"
            if not is_settled[id] or id not in problem.model.rules:
                converted = in_config_units(formula, problem.model, molecules_per_unit)
                output["formula"] = infix(converted)
            times = sorted({each.time for each in measurements})
            if finite := [time for time in times if time < math.inf]:
                yield output | {"time": finite}
            if math.inf in times:
                yield output | {"time": "steady"}


def placeholder_values(problem: Problem, config: Config) -> dict[str, dict[str, Expr]]:
    """What each condition must set, for the config's outputs that use an observable's id."""
    values: dict[str, dict[str, Expr]] = defaultdict(dict)
    for number, output in enumerate(config.output):
        texts = [x for x in (output.formula, *(output.between or ())) if isinstance(x, str)]
        for id in sorted(problem.observables.keys() & ID.findall(" ".join(texts))):
            needed = [x for x in problem.open_placeholders(id) if x not in config.parameters]
            for condition in [output.condition] if output.condition else config.conditions or [""]:
                overrides = [
                    each.overrides
                    for each in problem.measurements
                    if (each.observable, each.experiment) == (id, condition)
                ]
                if unclear := [x for x in needed if len({each[x] for each in overrides}) != 1]:
                    where = f' in "{condition}"' if condition else ""
                    raise SettingError(
                        f'the measurements of "{id}"{where} give no one value to '
                        f"{listing(unclear)}. Choose a `condition` in which they do, or give each "
                        "a value under `parameters`.",
                        *("output", number),
                    )
                values[condition] |= {name: overrides[0][name] for name in needed}
    return values
