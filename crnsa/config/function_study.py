"""A study of a user's own Python function of parameters and noise."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from crnsa.config.parameters.dependence import for_scheme
from crnsa.config.question_building import build_question, check_scheme
from crnsa.config.reading.fields import validated
from crnsa.config.reading.source import ConfigSource
from crnsa.config.samples.samples_section import with_samples
from crnsa.config.schema import Settings
from crnsa.config.sections.approximations import with_formulas
from crnsa.config.sections.coordinates import ALL_OUTPUTS
from crnsa.config.sections.precision import usable_precision
from crnsa.config.study import ResolvedStudy, resolve
from crnsa.errors import InputError, SettingError
from crnsa.noise import Array
from crnsa.schemes.question import Label

Function = Callable[[Array, Array], Any]


@dataclass(frozen=True)
class FunctionStudy(ResolvedStudy):
    function: Function
    noise: int  # uniform numbers a simulation


def function_study(
    function: Function, outputs: Sequence[str], noise: int, source: ConfigSource
) -> FunctionStudy:
    def no_nominal(name: str) -> float:
        raise InputError(f'a function has no value of its own for "{name}". Give plain numbers.')

    if not outputs or len({x for x in outputs if isinstance(x, str)}) < len(outputs) or noise < 0:
        raise InputError("`outputs` must be distinct names, and `noise` must not be negative.")
    with source.locating():
        settings = validated(Settings, source.data)
        check_scheme(settings)
        settings, sampling = with_samples(settings, None, source.folder)
        if not settings.priors:
            raise SettingError("no parameter is uncertain. Give one a distribution.", "parameters")
        resolved = resolve(settings, no_nominal)
        labels: list[Label] = [(name, None) for name in outputs]
        output_sets: dict[Label, Array] = {(ALL_OUTPUTS, None): np.ones(len(labels))}
        question = build_question(
            resolved, labels, output_sets if len(labels) > 1 else {}, table=sampling.table
        )
        resolved, question, sampling = for_scheme(resolved, question, sampling)
        question = with_formulas(resolved, question)
        usable_precision(resolved, question, replaced_keys=())  # or else it raises
    provenance = {"model_name": getattr(function, "__name__", "function"), **sampling.provenance}
    notices = [*sampling.notices, *sampling.warnings]
    stated = settings.seed is not None
    return FunctionStudy(
        resolved, settings.scheme, question, stated, notices, provenance, function, noise
    )
