"""`crnsa check`: how the model was read."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from crnsa.config.reading.fields import validated
from crnsa.config.reading.source import ConfigSource
from crnsa.config.schema import Config
from crnsa.config.study import NetworkStudy
from crnsa.distributions import Distribution
from crnsa.formulas.expression import Expr
from crnsa.formulas.infix import infix
from crnsa.guide.condition_summary import changed_ids, condition_blocks
from crnsa.guide.dependence_summary import dependence_blocks
from crnsa.network.equations import Flow, RateEquations
from crnsa.network.existence import existence
from crnsa.network.names import explained, in_formula, name_of, with_id
from crnsa.network.network import Network, Reaction
from crnsa.network.one_condition import in_condition
from crnsa.report.document import Block, Heading, ListItem, Paragraph, Table
from crnsa.runner.preparation import load_study

_MOST_LINES = 500


def load_to_check(source: ConfigSource) -> NetworkStudy:
    """A config with nothing uncertain is one for `crnsa simulate`."""
    with source.locating():
        config = validated(Config, source.data)
    is_uncertain = config.priors or config.petab or config.samples or config.channels
    return load_study(source, for_simulate=not is_uncertain)


def account(study: NetworkStudy) -> Iterator[Block]:
    network, parameters, names = study.network, study.question.parameters, study.names
    conditions = study.experiment.conditions if study.experiment else ()
    named_rates, changed = study.named_rates, changed_ids(conditions)
    if study.experiment:  # the model by itself, without what selects and times the conditions
        options = replace(study.recipe.options, experiment=None)
        builder = study.recipe.changed(options=options).builder()
        network, named_rates = builder.build([]), builder.named_rates
    yield Heading(study.provenance["model_name"], 1)
    yield Heading("Reactions, with their rates in molecules")
    for reaction in network.reactions[:_MOST_LINES]:
        equation, rate = (
            _equation(reaction, names),
            _rate(named_rates[reaction.id], reaction, changed, names),
        )
        yield ListItem(f"{with_id(reaction.id, names)}:  {equation}  at  {rate}")
    if len(network.reactions) > _MOST_LINES:
        yield Paragraph(f"… and {len(network.reactions) - _MOST_LINES:,} more.")
    if study.model.rate_rules:
        yield Heading("Rate rules")
        for name in list(study.model.rate_rules)[:_MOST_LINES]:
            yield ListItem(
                f"{with_id(name, names)}:  changes at  {_written(named_rates[name], names)}"
            )
    yield from _state(network, names)
    yield from condition_blocks(conditions, names)
    if parameters:
        yield Heading("Uncertain parameters")
        rows = [
            [with_id(name, names), study.settings.priors[name].distribution, *_summary(d)]
            for name, d in parameters.items()
        ]
        yield Table(["Parameter", "Distribution", "Median", "Middle 95%", "Range"], rows)
        yield from dependence_blocks(study.question, names)
    yield Heading("Notices")
    yield from map(Paragraph, study.notices or ["None."])
    if isinstance(study.network, RateEquations):
        return
    yield Heading("Are the moments finite?")
    extremes = {name: d.quantile(np.array([1e-16, 1 - 1e-16])) for name, d in parameters.items()}
    ranges = {name: (x[0], x[1]) for name, x in extremes.items()}
    verdicts = [
        existence(in_condition(study.network, c), ranges) for c in range(len(conditions) or 1)
    ]
    verdict = max(verdicts, key=lambda text: text.startswith("Not"))
    yield Paragraph(explained(verdict, names))


def _written(formula: Expr, names: Mapping[str, str]) -> str:
    return in_formula(infix(formula), names)


def _rate(
    with_names: Expr, reaction: Reaction | Flow, changed: set[str], names: Mapping[str, str]
) -> str:
    """Also with the parameters' values, unless a condition has `changed` some of those."""
    named, with_values = _written(with_names, names), _written(reaction.rate, names)
    if with_values == named or reaction.rate.has_time or with_names.names("symbol") & changed:
        return named
    return f"{named}  =  {with_values}"


def _equation(reaction: Reaction | Flow, names: Mapping[str, str]) -> str:
    if isinstance(reaction, Flow):
        changes = [f"{name_of(id, names)} by {_written(x, names)}" for id, x in reaction.changes]
        return f"changes {', '.join(changes) or 'nothing'}"
    sides = (
        " + ".join(f"{n} {id}" if n > 1 else id for id, n in side.items()) or "∅"
        for side in reaction.sides
    )
    return in_formula(" → ".join(sides), names)


def _state(network: Network | RateEquations, names: Mapping[str, str]) -> Iterator[Block]:
    if network.variables:
        yield Heading("Initial state")
        yield Paragraph(
            ", ".join(
                f"{with_id(v.name, names)} = {_written(v.initial, names)}"
                for v in network.variables
            )
        )
    if network.events:
        yield Heading("Events")
    for event in network.events:
        changes = ", ".join(f"{a.variable} = {infix(a.value * a.scale)}" for a in event.assignments)
        delay = f" after {_written(event.delay, names)}" if infix(event.delay) != "0" else ""
        yield ListItem(
            f"{with_id(event.id, names)}:  when {_written(event.trigger, names)},{delay} "
            f"set {in_formula(changes, names) or 'nothing'}"
        )


def _summary(d: Distribution) -> list[str]:
    low, median, high = d.quantile(np.array([0.025, 0.5, 0.975]))
    return [f"{median:.4g}", f"{low:.4g} to {high:.4g}", f"{d.low:.4g} to {d.high:.4g}"]
