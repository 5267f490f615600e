"""A result with names in the place of ids, for the tables, findings and figures to be made from."""

from dataclasses import replace
from typing import Any

from crnsa.result import ResultData


def with_names(result: ResultData) -> ResultData:
    if not result.has_names:
        return result
    outputs, parameters = result.labels.outputs, result.labels.parameters
    run = {key: value for key, value in result.run.items() if key != "names"}
    if result.is_comparison:
        run["choices"] = [choice | {"study": {}} for choice in run["choices"]]
    else:
        run |= _renamed_parts(result)
    estimates = [
        replace(e, output=outputs[e.output], parameter=e.parameter and parameters[e.parameter])
        for e in result.estimates
    ]
    fit = result.surrogate and replace(
        result.surrogate,
        parameters=[parameters[id] for id in result.surrogate.parameters],
        outputs=[(outputs[name], time) for name, time in result.surrogate.outputs],
    )
    return replace(result, run=run, estimates=estimates, surrogate=fit)


def _renamed_parts(result: ResultData) -> dict[str, Any]:
    """Those parts of `run` that say which rows are pairs, bins, statistics or audited."""
    run, config = result.run, result.run["config"]
    outputs, parameters = result.labels.outputs, result.labels.parameters
    parts: dict[str, Any] = {}
    parts["config"] = config | {
        "parameters": {parameters[id]: entry for id, entry in config["parameters"].items()},
        "groups": {
            parameters[group]: [parameters[id] for id in members]
            for group, members in config["groups"].items()
        },
    }
    parts["histograms"] = {
        outputs[histogram]: [outputs[name] for name in bins]
        for histogram, bins in run.get("histograms", {}).items()
    }
    parts["statistics"] = {outputs[name]: kind for name, kind in run.get("statistics", {}).items()}
    parts["censored"] = [
        row | {"output": outputs[row["output"]]} for row in run.get("censored", ())
    ]
    parts["unresolved"] = [[outputs[name], *rest] for name, *rest in run.get("unresolved", ())]
    if result.is_approximate:
        audited = [row | {"output": outputs[row["output"]]} for row in run["audit"]["estimates"]]
        parts["audit"] = run["audit"] | {"estimates": audited}
    return parts
