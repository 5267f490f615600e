"""Build what a config's simulator runs, and inspect it at values that the parameters can take."""

from collections import defaultdict
from collections.abc import Container, Iterator, Mapping, Sequence

import numpy as np

from crnsa.config.reading.source import about
from crnsa.config.schema import Config
from crnsa.distributions import Distribution
from crnsa.errors import InputError, SettingError, listing
from crnsa.formulas.expression import Expr, evaluator, symbol
from crnsa.network import linear_noise
from crnsa.network.building.builder import BuildOptions
from crnsa.network.equations import RateEquations
from crnsa.network.experiment import Condition, Experiment, Reading
from crnsa.network.idle_events import idle_event_notices
from crnsa.network.inspection import FractionalCount, Inspection
from crnsa.network.model import Model
from crnsa.network.network import DEFAULT_TOLERANCE, Network
from crnsa.network.one_condition import in_condition
from crnsa.network.statistics import Statistic, total_of
from crnsa.noise import Array, OutputForm, draw, uniform
from crnsa.simulation.recipe import Recipe

_NO_MOLECULES = 0.01  # if no species starts from more, the amounts cannot be counts
_PROBES, _ORDINARY_PROBES = 96, 32


def recipe_for(
    config: Config,
    model: Model,
    formulas: Sequence[Expr],
    statistics: Sequence[Statistic | None],
    points: Sequence[Reading],
    experiment: Experiment | None,
) -> Recipe:
    kind = config.simulator_kind
    options = BuildOptions(
        list(config.priors),
        config.fixed,
        config.molecules_per_unit,
        config.round_initial_counts and "round_initial_counts" not in kind.unused_keys,
        config.split,
        config.reaction_order,
        poisson_means=kind.gives is OutputForm.MOMENTS,
        experiment=experiment,
    )
    tolerance = config.tolerance or DEFAULT_TOLERANCE
    return Recipe(
        kind,
        model,
        options,
        formulas,
        statistics,
        points,
        config.max_events,
        tolerance,
        config.channels,
    )


def probes(parameters: Mapping[str, Distribution]) -> dict[str, Array]:
    """The medians, some ordinary draws, and some corners of what can ever be drawn."""
    u = uniform(draw(np.zeros(1, np.uint64), np.arange(len(parameters) * _PROBES))).reshape(
        -1, _PROBES
    )
    u[:, 0] = 0.5
    corners = u[:, _ORDINARY_PROBES:]
    corners[:] = np.where(corners < 0.5, 2.0**-53, 1 - 2.0**-53)
    return {name: d.quantile(row) for (name, d), row in zip(parameters.items(), u, strict=True)}


def inspected(
    config: Config,
    network: Network | RateEquations,
    parameters: Mapping[str, Distribution],
    experiment: Experiment | None,
) -> list[str]:
    """The notices. Raises SettingError for what cannot run."""
    conditions, drawn = experiment.conditions if experiment else (), probes(parameters)
    found: dict[str, list[str]] = defaultdict(list)  # the conditions of each notice
    for number, condition in enumerate(conditions or [Condition("")]):
        for notice in _inspect(config, in_condition(network, number), drawn, condition):
            found[notice].append(f'"{condition.name}"')
    if config.model_gives is OutputForm.MOMENTS and isinstance(network, RateEquations):
        _check_linear_noise(config, network, experiment.references if experiment else {})
    return [
        f"Under {listing(names)}: {notice}" if len(names) < len(conditions) else notice
        for notice, names in found.items()
    ]


def clock_notices(model: Model, experiment: Experiment | None) -> Iterator[str]:
    formulas = [*model.rules.values(), *model.rate_rules.values()]
    formulas += [x.law for x in model.reactions.values()] + [x.trigger for x in model.events]
    is_settled = experiment and any(condition.starts_steady for condition in experiment.conditions)
    if is_settled and any(formula.has_time for formula in formulas):
        yield (
            "The model depends on time, and its clock stands still, just short of 0, until a "
            "`before` is steady. To let it run, give `before` a number as its `time`."
        )


def _inspect(
    config: Config,
    network: Network | RateEquations,
    values: Mapping[str, Array],
    condition: Condition,
) -> list[str]:
    about_events = idle_event_notices(network, values, _ORDINARY_PROBES, condition.first_time)
    if isinstance(network, RateEquations):
        return [*_about_equations(config, network, values), *about_events]
    with about("model"):
        try:
            return [*Inspection(network, values).notices(), *about_events]
        except FractionalCount as error:
            uncertain = error.parameters & config.priors.keys()
            where = ("parameters", min(uncertain)) if uncertain else ("model",)
            if condition.name:
                message = f'under "{condition.name}", {error}'
                raise SettingError(message, "conditions", condition.name) from None
            raise SettingError(str(error), *where) from None


def _check_linear_noise(
    config: Config, equations: RateEquations, references: Container[str]
) -> None:
    with about("simulator"):
        linear_noise.check_events(equations)
    for i, (output, formula) in enumerate(zip(config.output, equations.outputs, strict=False)):
        if output.statistic != "first_time":
            with about("output", i):
                linear_noise.check_output(equations, formula, references)


def _about_equations(
    config: Config, equations: RateEquations, values: Mapping[str, Array]
) -> Iterator[str]:
    totals = {total_of(i).name for i in range(len(equations.outputs))}
    has_rate_rules = any(not (flow.is_reaction or flow.id in totals) for flow in equations.flows)
    evaluate = evaluator({symbol(name): x[0] for name, x in values.items()})
    initial = {variable: float(evaluate(variable.initial)) for variable in equations.variables}
    with about("model"):
        for variable in equations.variables[: equations.integrated]:
            if not np.isfinite(initial[variable]):
                raise InputError(
                    f'"{variable.name}" starts from {initial[variable]}. Give it a number.'
                )
    if config.model_gives is not OutputForm.MOMENTS:
        return
    if not equations.reactions:
        yield "The model has no reactions, and rate rules make no noise, so every variance is 0."
    elif has_rate_rules:
        yield "Rate rules pass noise on, but make none of their own."
    if "molecules_per_unit" not in config.model_fields_set:
        yield from _about_scale({v.name: amount for v, amount in initial.items() if v.is_count})


def _about_scale(amounts: Mapping[str, float]) -> Iterator[str]:
    remedy = "Set `molecules_per_unit`, which decides the size of the noise"
    if 0 < (largest := max(amounts.values(), default=0)) < _NO_MOLECULES:
        raise SettingError(
            f"simulator lna needs a scale of molecules, and no species starts from more than "
            f"{largest:.3g}. {remedy}, or use `simulator: ode`.",
            "simulator",
        )
    for name, amount in amounts.items():
        if not np.isclose(amount, round(amount), rtol=1e-9, atol=0):
            yield (
                f'Amounts are taken as molecules, though "{name}" starts from {amount:.6g}. Are '
                f"they "
                f"concentrations or moles? {remedy}."
            )
            return
