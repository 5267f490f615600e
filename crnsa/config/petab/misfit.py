"""How far a trajectory lies from a PEtab problem's measurements, as one formula."""

import functools
import math
from collections.abc import Callable, Mapping, Sequence

from crnsa.config.petab.petab_formulas import in_config_units, with_values
from crnsa.config.petab.problem import Measurement, Observation, Problem
from crnsa.config.sections.output_formulas import OutputFormulas
from crnsa.errors import SettingError
from crnsa.formulas.expression import Expr, apply, number
from crnsa.formulas.infix import infix

# A formula in the model's units → its value at a measurement's time, in its experiment
Simulated = Callable[[Expr, Measurement], Expr]


def write_misfits(outputs: OutputFormulas, problem: Problem) -> None:
    """Give each `misfit` its formula, over hidden outputs for the observables and their noise."""
    config = outputs.config
    conditions = {name: place for place, name in enumerate(config.conditions or ())}

    @functools.cache
    def hidden(formula: Expr) -> int:
        converted = in_config_units(formula, problem.model, config.molecules_per_unit)
        return outputs.add_hidden(converted)

    def simulated(formula: Expr, measurement: Measurement) -> Expr:
        if formula.op == "number":
            return formula
        condition = conditions[measurement.experiment] if conditions else 0
        return outputs.value_of(hidden(formula), measurement.time, condition)

    for place, output in enumerate(config.output):
        if output.misfit:
            data = [x for x in problem.measurements if output.condition in (None, x.experiment)]
            if not data:
                raise SettingError("there are no measurements for this `misfit`.", "output", place)
            _check_noise(data, problem, config.fixed)
            outputs.formulas[place] = _misfit(output.misfit, data, problem, simulated)


def _check_noise(data: Sequence[Measurement], problem: Problem, fixed: Mapping[str, float]) -> None:
    """As far as it is known before the run. `chi2` would hide a negative σ, by squaring it."""
    periods = [changes for each in problem.experiments.values() for changes in each.values()]
    changed = set(problem.model.species).union(*periods)
    values = {id: number(value) for id, value in fixed.items() if id not in changed}
    for measurement in data:
        noise = with_values(measurement.noise, values)
        if noise.op == "number" and not noise.value > 0:
            raise measurement.row.error(
                f"the noise must be above 0 for a `misfit`, and {infix(measurement.noise)} is not."
            )


def _misfit(kind: str, data: Sequence[Measurement], problem: Problem, simulated: Simulated) -> Expr:
    """Return `chi2`, the sum of squared residuals over their σ², or `negative_log_likelihood`."""
    terms = []
    for measurement in data:
        observation = problem.observables[measurement.observable]
        if observation.scale != "lin" and measurement.value <= 0:
            raise measurement.row.error(
                f"the `measurement` is {measurement.value:g}, which has no logarithm. Remove it."
            )
        sigma = simulated(measurement.noise, measurement)
        expected = _on_scale(simulated(measurement.formula, measurement), observation)
        residual = (expected - _on_scale(number(measurement.value), observation)) / sigma
        if kind == "chi2":
            terms.append(residual * residual)
        else:
            terms.append(-_log_density(residual, sigma, measurement.value, observation))
    return apply("add", *terms)


def _on_scale(value: Expr, observation: Observation) -> Expr:
    return value if observation.scale == "lin" else apply(observation.scale, value)


def _log_density(residual: Expr, sigma: Expr, measured: float, observation: Observation) -> Expr:
    """Of the measurement itself, so a logarithm's slope enters."""
    stretch = {"lin": 1, "log": measured, "log10": measured * math.log(10)}[observation.scale]
    if observation.is_laplace:
        return -apply("abs", residual) - apply("log", sigma * (2 * stretch))
    return -(residual * residual / 2) - apply("log", sigma * (math.sqrt(2 * math.pi) * stretch))
