"""The figures of sample trajectories, for which a result's model is run again."""

from collections.abc import Iterator
from functools import partial

from crnsa.config.study import NetworkStudy
from crnsa.errors import CrnsaError
from crnsa.formulas.expression import substitute, symbol
from crnsa.formulas.infix import infix
from crnsa.network.experiment import Experiment
from crnsa.network.names import explained, in_formula
from crnsa.network.statistics import OF_A_CONDITION
from crnsa.report.figures import trajectory_chart
from crnsa.report.figures.model_source import study_of
from crnsa.report.figures.planned import FigurePlan, Omission
from crnsa.report.row_folding import thinned
from crnsa.result import ResultData
from crnsa.runner.engines.timeline import Timeline
from crnsa.runner.engines.trajectories import Trajectories, sample_trajectories

_MOST_OUTPUTS = _MOST_CONDITIONS = 6  # each figure is compiled anew


def trajectory_figures(result: ResultData) -> Iterator[FigurePlan | Omission]:
    if result.is_comparison or result.is_of_function or not result.estimates:
        return
    try:
        study = study_of(result)
    except CrnsaError as error:
        yield Omission(
            f"There are no sample trajectories: {error} Give the model to "
            "`crnsa plot FILE --model MODEL`."
        )
        return
    timeline, outputs = Timeline(study), study.settings.output
    wanted: dict[int, list[int]] = {}  # each output's conditions
    for (number, condition), times in sorted(timeline.times.items()):
        # A derived output has no trajectory, so those that it is made from stand for it, if they
        # come after time 0.
        has_path = number < len(outputs) and not outputs[number].derived
        if has_path and (outputs[number].report is not False or times[-1]):
            wanted.setdefault(number, []).append(condition)
    chosen = [
        (number, condition)
        for number, own in list(wanted.items())[:_MOST_OUTPUTS]
        # The first is often a control, in which little happens.
        for condition in (thinned(own, _MOST_CONDITIONS) if result.shows_all else own[-1:])
    ]
    for number, condition in chosen:
        times = timeline.times[number, condition]
        observable = study.coordinates.observable(number, condition).with_names(study.names)
        about = observable.at(times[0]).title if len(times) == 1 else observable.title_over_time
        try:
            sample = sample_trajectories(timeline, number, condition)
        except CrnsaError as error:
            reason = explained(error.problem, study.names)
            yield Omission(f"There are no sample trajectories for {about}: {reason}")
            continue
        are_samples = study.settings.simulator_kind.gives_samples
        draw = partial(
            trajectory_chart.trajectories,
            sample=sample,
            followed=_followed(study, number, sample),
            are_samples=are_samples,
        )
        kind = "Sample trajectories" if are_samples else "Solutions of the rate equations"
        drawn = " at random parameters" if study.question.parameters else ""
        yield FigurePlan(f"{observable.label} trajectories", f"{kind}{drawn}, for {about}", draw)
    if len(wanted) > _MOST_OUTPUTS:
        yield Omission(
            f"Only the first {_MOST_OUTPUTS} outputs have sample trajectories. For another, put it "
            "first in a short run."
        )
    if not result.shows_all and any(own[1:] for own in wanted.values()):
        yield Omission(
            "Sample trajectories are of each output's last condition. `crnsa plot --all` draws up "
            f"to {_MOST_CONDITIONS}."
        )


def _followed(study: NetworkStudy, number: int, sample: Trajectories) -> str:
    output = study.settings.output[number]
    if sample.formula is not None:
        experiment = study.experiment or Experiment()
        labels = {name: symbol(experiment.label(x)) for name, x in experiment.references.items()}
        named = substitute(sample.formula, lambda leaf: labels.get(leaf.name, leaf))
        return in_formula(infix(named), study.names)
    subject = in_formula(output.species or output.formula or output.reaction or "", study.names)
    if output.statistic in OF_A_CONDITION:
        return f"1 while {subject}"
    return f"firings of {subject}" if output.reaction else subject
