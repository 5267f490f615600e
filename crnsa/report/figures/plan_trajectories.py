"""The figures of sample trajectories, for which a result's model is run again."""

from collections.abc import Iterator
from functools import partial

from crnsa.config.study import NetworkStudy
from crnsa.errors import CrnsaError
from crnsa.formulas.infix import infix
from crnsa.network.names import explained, in_formula
from crnsa.network.statistics import OF_A_CONDITION
from crnsa.report.figures import trajectory_chart
from crnsa.report.figures.model_source import study_of
from crnsa.report.figures.planned import FigurePlan, Omission
from crnsa.result import ResultData
from crnsa.runner.engines.trajectories import Trajectories, sample_trajectories

_MOST_OUTPUTS = 6  # each is compiled anew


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
    outputs = study.settings.output
    for number, output in enumerate(outputs[:_MOST_OUTPUTS]):
        observable = result.labels.observable(output.label, output.times[0])
        about = observable.title if len(output.times) == 1 else observable.title_over_time
        try:
            sample = sample_trajectories(study, number)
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
        yield FigurePlan(f"{output.label} trajectories", f"{kind}{drawn}, for {about}", draw)
    if len(outputs) > _MOST_OUTPUTS:
        yield Omission(
            f"Only the first {_MOST_OUTPUTS} outputs have sample trajectories. For another, put it "
            "first in a short run."
        )


def _followed(study: NetworkStudy, number: int, sample: Trajectories) -> str:
    output = study.settings.output[number]
    if sample.formula is not None:
        return in_formula(infix(sample.formula), study.names)
    subject = in_formula(output.species or output.formula or output.reaction or "", study.names)
    if output.statistic in OF_A_CONDITION:
        return f"1 while {subject}"
    return f"firings of {subject}" if output.reaction else subject
