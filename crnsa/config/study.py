"""A config and its model → a ResolvedStudy: everything that a run needs, checked and resolved."""

import secrets
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeVar

from crnsa import files
from crnsa.config.condition_building import (
    build_conditions,
    check_steady_outputs,
    unfollowed_notices,
)
from crnsa.config.naming.ids import check_ids
from crnsa.config.naming.labels import names_in_use
from crnsa.config.naming.names_to_ids import with_ids
from crnsa.config.networks import clock_notices, inspected, recipe_for
from crnsa.config.parameters.dependence import for_scheme
from crnsa.config.petab.misfit import write_misfits
from crnsa.config.petab.parameter_table import with_table
from crnsa.config.petab.problem_study import ProblemStudy
from crnsa.config.question_building import FEATURES, build_question, check_scheme
from crnsa.config.reading.fields import Invalid, validated
from crnsa.config.reading.source import ConfigSource, about
from crnsa.config.samples.column_scales import with_scale_warning
from crnsa.config.samples.samples_section import with_samples
from crnsa.config.schema import Config, Settings
from crnsa.config.sections.approximations import by_moment, with_formulas
from crnsa.config.sections.coordinates import Coordinates
from crnsa.config.sections.interventions import in_numbers
from crnsa.config.sections.output_formulas import OutputFormulas
from crnsa.config.sections.precision import usable_precision
from crnsa.config.simulator_limits import (
    check_simulator,
    simulator_notices,
    with_simulator_defaults,
)
from crnsa.errors import InputError, SettingError, listing, suggest
from crnsa.formulas.expression import Expr
from crnsa.network.building.builder import Builder, BuildOptions
from crnsa.network.equations import RateEquations
from crnsa.network.experiment import Experiment, Reading
from crnsa.network.model import Model
from crnsa.network.names import Names, explained, explaining
from crnsa.network.network import STEADY, Network
from crnsa.network.statistics import Statistic
from crnsa.noise import OutputForm
from crnsa.sbml.config_formulas import formula_warnings
from crnsa.sbml.reader import read_model
from crnsa.sbml.sources.model_file import model_exists
from crnsa.schemes.analysis import INDEPENDENT_RUNS, Analysis
from crnsa.schemes.catalogue import SCHEMES
from crnsa.schemes.question import Question
from crnsa.schemes.statistics.relative_noise import relative_moments
from crnsa.simulation.experiments.reading_plan import ReadingPlan
from crnsa.simulation.recipe import Recipe

S = TypeVar("S", bound=Settings)


@dataclass(frozen=True)
class ResolvedStudy:
    """What is asked, of any model."""

    settings: Settings  # resolved: its ranges are numbers, and it has a seed
    scheme: str
    question: Question
    seed_is_stated: bool
    notices: list[str]
    provenance: dict[str, Any]  # the model's name and the hashes, for the result's `run`
    former_hash: str = field(default="", kw_only=True)  # see runner/storage/earlier_releases.py

    @property
    def seed(self) -> int:
        return self.settings.seed or 0

    @property
    def names(self) -> Mapping[str, str]:
        """For each id of the model that has one."""
        return {}

    def analysis(self) -> Analysis:
        return Analysis(self.scheme, self.question)


@dataclass(frozen=True)
class NetworkStudy(ResolvedStudy):
    settings: Config
    model: Model
    formulas: list[Expr]  # of the outputs, in the model's ids
    statistics: list[Statistic | None]  # of the outputs
    network: Network | RateEquations
    coordinates: Coordinates
    named_rates: Mapping[str, Expr]  # with their parameters' names, for people
    experiment: Experiment | None = None  # unless the model runs as it is, for plain outputs

    @property
    def recipe(self) -> Recipe:
        """The one way to compile this study, as it is or with changes."""
        readings = self.coordinates.readings
        recipe = recipe_for(
            self.settings, self.model, self.formulas, self.statistics, readings, self.experiment
        )
        return recipe.changed(built=self.network)

    @cached_property
    def unreported(self) -> dict[int, Reading]:
        """The statistics that only serve other outputs, and are checked like the rest. Each is
        keyed by its row in those checks, which comes after the question's outputs."""
        outputs, readings = self.settings.output, self.coordinates.readings
        unseen = {i for i, x in enumerate(outputs) if x.report is False and x.statistic}
        needed = ReadingPlan(self.network, self.experiment or Experiment(), readings).rounds
        found = sorted(reading for reading in needed if reading.output in unseen)
        return dict(enumerate(found, len(self.question.outputs)))

    @cached_property
    def watched(self) -> dict[int, Reading]:
        """The reported readings too, by their rows."""
        return dict(enumerate(self.coordinates.readings)) | self.unreported

    @cached_property
    def names(self) -> Mapping[str, str]:
        return Names(self.model).shown


def _checked(data: Mapping[str, Any], for_simulate: bool) -> tuple[Config, Coordinates]:
    """As far as that needs no model."""
    config = validated(Config, data)
    coordinates = Coordinates(config.output, config.conditions)
    if for_simulate:
        aside = {key: Config.model_fields[key].default for key in _SENSITIVITY_KEYS}
        if config.model_gives is not OutputForm.SAMPLES:
            aside["moments"] = None
        config = config.model_copy(update=aside)
    else:
        check_scheme(config)
    check_simulator(config)
    return config, coordinates


def resolve_study(
    source: ConfigSource, for_simulate: bool = False, model: Model | None = None
) -> NetworkStudy:
    """Check a config against its model. `model` is the config's, if that has been read already.
    With `for_simulate`, for independent runs: what concerns only sensitivity is left aside."""
    with source.locating(), ExitStack() as stack:
        if petab := ProblemStudy.of(source):
            source, model = petab.source, petab.problem.model
        config, coordinates = _checked(source.data, for_simulate)
        path = files.located(config.model, source.folder)
        if not model_exists(path):
            hint = files.path_hint(config.model)
            raise SettingError(f"there is no model file {path}.{hint}", "model")
        model = model or read_model(path)
        names, naming_notices = Names(model), list[str]()
        stack.enter_context(explaining(names.shown))
        if names.shown:
            data, naming_notices = with_ids(source, model, names, coordinates.names)
            config, coordinates = _checked(data, for_simulate)
        check_ids(config, model)
        config, sampling = with_samples(config, model, source.folder)
        config, notices, unread = (
            petab.completed(config) if petab else with_table(config, model, source.folder)
        )
        check_ids(config, model)
        if not for_simulate:
            _check_purpose(config)
        written = OutputFormulas(config, model)
        if petab:
            write_misfits(written, petab.problem)
        outputs, statistics = written.formulas, written.statistics
        experiment = _experiment(config, model, written)
        with about("model"):
            fixed_only = Builder(model, BuildOptions((), config.fixed, config.molecules_per_unit))
            resolved = resolve(config, fixed_only.initial_value)
            builder = recipe_for(
                config, model, outputs, statistics, coordinates.readings, experiment
            ).builder()
            network = builder.build(outputs, statistics)
        check_steady_outputs(network.outputs, coordinates.readings)
        is_smooth = isinstance(network, Network) and network.is_smooth
        check_simulator(resolved)  # a bare `approximation` has been given its moment
        channels = [reaction.id for reaction in network.reactions] if config.channels else []
        if config.channels and not channels:
            raise SettingError("the model has no reactions to share the noise among.", "channels")
        question = build_question(
            resolved, coordinates.labels, coordinates.output_sets, channels, sampling.table
        )
        if not for_simulate:
            resolved, question, sampling = for_scheme(resolved, question, sampling)
        sampling = with_scale_warning(sampling, model, config.molecules_per_unit)
        question = with_formulas(resolved, question, model.ids)
        precision, precision_notices = usable_precision(resolved, question, source.options)
        resolved = resolved.model_copy(update={"precision": precision})
        doubts = _about_formulas(resolved, model, written)
        conditions = experiment.conditions if experiment else ()
        notices += inspected(config, network, question.parameters, experiment)
        notices = [
            *naming_notices,
            *doubts,
            *simulator_notices(config, is_smooth),
            *builder.notices,
            *sampling.notices,
            *sampling.warnings,
            *unread,
            *notices,
            *clock_notices(model, experiment),
            *(x for each in conditions for x in unfollowed_notices(config, model, each)),
            *precision_notices,
            *_unused(config, model, builder),
        ]
        in_use = names_in_use(resolved.as_data(), channels, names.shown)
        return NetworkStudy(
            settings=with_simulator_defaults(resolved, is_smooth),
            scheme=INDEPENDENT_RUNS if for_simulate else config.scheme,
            question=question,
            seed_is_stated=config.seed is not None,
            notices=[explained(notice, names.shown) for notice in notices],
            provenance={
                "model_name": model.name,
                "model_sha256": model.sha256,
                "network_sha256": network.digest(),
                **sampling.provenance,
                **({"formula_warnings": doubts} if doubts else {}),
                **({"petab_sha256": petab.problem.sha256} if petab else {}),
                **({"petab_warnings": unread} if unread else {}),
                **({"names": in_use} if in_use else {}),
            },
            model=model,
            formulas=outputs,
            statistics=statistics,
            network=network,
            coordinates=coordinates,
            named_rates=builder.named_rates,
            experiment=experiment,
        )


_SENSITIVITY_KEYS = (*FEATURES, "scheme", "channels", "precision")


def _experiment(config: Config, model: Model, written: OutputFormulas) -> Experiment | None:
    labels = [output.label for output in config.output]
    experiment = Experiment(build_conditions(config, model), written.references, labels)
    is_plain = all(output.times and STEADY not in output.times for output in config.output)
    return None if is_plain and experiment == Experiment() else experiment


def _check_purpose(config: Config) -> None:
    if not config.priors and not config.channels:
        raise SettingError(
            "no parameter is uncertain. Give one a distribution, set `channels: true` for the "
            "noise of each reaction, or use `crnsa simulate`.",
            "parameters",
        )
    if not config.priors and (ratios := relative_moments(config.moments or ())):
        raise SettingError(
            f"the moment {ratios[0]} needs an uncertain parameter. For a fixed model, `crnsa "
            "simulate` gives the mean and the variance.",
            "moments",
        )


def resolve(settings: S, nominal: Callable[[str], float]) -> S:
    """Replace whatever is relative to the model's values by numbers, and draw a seed if needed."""
    parameters = dict(settings.parameters)
    for name, prior in settings.priors.items():
        try:
            with about("parameters", name):
                parameters[name] = prior.around(nominal(name)) if prior.is_relative else prior
        except Invalid as error:
            raise SettingError(f'"{name}": {error}', "parameters", name) from None

    def of_uncertain(name: str) -> float:
        if name not in settings.priors:
            raise InputError(f'"{name}" is not uncertain. {suggest(name, settings.priors)}')
        return nominal(name)

    with about("interventions"):
        interventions = [
            in_numbers(x, i, of_uncertain) for i, x in enumerate(settings.interventions)
        ]
    seed = secrets.randbelow(10**12) if settings.seed is None else settings.seed
    formulas = by_moment(settings, SCHEMES[settings.scheme].moments).approximation
    update = {"parameters": parameters, "interventions": interventions, "approximation": formulas}
    return settings.model_copy(update=update | {"seed": seed})


def _about_formulas(config: Config, model: Model, outputs: OutputFormulas) -> list[str]:
    texts = config.approximation.values() if isinstance(config.approximation, Mapping) else ()
    found = [x for text in texts for x in formula_warnings(text, model.ids, model.functions)]
    return list(dict.fromkeys([*outputs.warnings, *found]))


def _unused(config: Config, model: Model, builder: Builder) -> list[str]:
    notices = []
    if idle := [f'"{name}"' for name in config.parameters if name not in builder.used]:
        notices.append(
            f"No effect: {listing(idle, most=20)} reaches no rate, initial count, event or output "
            "of the model, so its value changes nothing."
        )
    if replaced := [name for name in config.parameters if name in model.initial_assignments]:
        notices.append(
            f"The config replaces the model's initial assignment for {listing(replaced)}."
        )
    return notices
