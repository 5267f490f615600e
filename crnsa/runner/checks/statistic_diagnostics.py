"""The diagnostics of a run's statistics, from the shares that its record holds."""

from collections.abc import Iterator

from crnsa.diagnostics import kinds
from crnsa.diagnostics.diagnostic import Diagnostic, MomentAt
from crnsa.diagnostics.remedies import Remedy
from crnsa.network.statistics import KINDS, OF_CYCLES, Measure, extremes_in
from crnsa.noise import OutputForm
from crnsa.records import Censoring, Patterns, Run
from crnsa.runner.checks.censoring import MOST_CENSORED

_MOST_LEVEL = 0.1  # of noisy trajectories: some of a broad peak's end within their noise of it
_MOST_MISCOUNTED = 0.0075  # of the cycles; any noisy clock has an odd one now and then
# Of the pairs of intervals. Random crossings give 0.7 to 0.9, and a clock whose intervals scatter
# by 30% gives 0.55.
_MOST_UNLIKE = 0.6


def diagnose_statistics(run: Run) -> Iterator[Diagnostic]:
    """Of an output's conditions, the one with the largest share speaks for the others."""
    alike: dict[tuple[str, str], list[Diagnostic]] = {}
    for found in _diagnose_each(run):
        alike.setdefault((found.kind, _without_condition(found.outputs[0], run)), []).append(found)
    for own in alike.values():
        gravest = max(own, key=lambda found: found.facts.get("share", 0))
        yield gravest.standing_for(found for found in own if found is not gravest)


def _without_condition(label: str, run: Run) -> str:
    return min([label, *(label.removesuffix(f" ({x})") for x in run.config.conditions)], key=len)


def _diagnose_each(run: Run) -> Iterator[Diagnostic]:
    censored = {entry.output: entry for entry in run.censored_at_last_times if entry.matters}
    for output, entry in censored.items():
        yield _diagnose_censoring(entry, run.statistics.get(output, "first_time"))
    is_noisy = run.gives is OutputForm.SAMPLES
    for found in run.patterns:
        if run.statistics[found.output] in OF_CYCLES:
            yield from _diagnose_cycles(found, is_noisy)
        elif found.output not in censored:
            yield from _diagnose_level(found, run.statistics[found.output], is_noisy)
    if level := [output for output in run.without_a_peak if output not in censored]:
        yield kinds.plateau(MomentAt(output, None, "mean") for output in level)


def _diagnose_censoring(entry: Censoring, statistic: str) -> Diagnostic:
    remedies = {"period": Remedy.WAIT_FOR_CYCLES, "first_time": Remedy.WAIT_FOR_THE_EVENT}
    return kinds.censored(
        [MomentAt(entry.output, entry.time, "mean")],
        share=entry.share,
        statistic=statistic,
        are_few=entry.share <= MOST_CENSORED,
    ).advising(remedies.get(statistic, Remedy.WAIT_FOR_THE_EXTREME))


def _diagnose_level(found: Patterns, statistic: str, is_noisy: bool) -> Iterator[Diagnostic]:
    """Without noise, the height of a plateau is as good as a peak's. An amplitude is meant for a
    path that keeps swinging."""
    subjects = [MomentAt(found.output, found.time, "mean")]
    if found.level > (_MOST_LEVEL if is_noisy else MOST_CENSORED):
        if KINDS[statistic].measure is Measure.TIME:
            yield kinds.untimed_extreme(subjects, share=found.level, is_noisy=is_noisy)
        elif is_noisy and extremes_in(statistic) == 1:
            yield kinds.extreme_of_noise(subjects, share=found.level)


def _diagnose_cycles(found: Patterns, is_noisy: bool) -> Iterator[Diagnostic]:
    subjects = [MomentAt(found.output, found.time, "mean")]
    # Scatter alone makes odd intervals. With gamma-distributed ones, and as few as three in a
    # window, the share that seems miscounted stays under this.
    by_scatter = 0.8 * found.unlike**3
    is_miscounted = found.miscounted > max(_MOST_MISCOUNTED, by_scatter)
    if not is_noisy:
        is_miscounted = found.missed + found.doubled > MOST_CENSORED
    if found.dying > MOST_CENSORED:
        yield kinds.dying_rhythm(subjects, share=found.dying)
    if found.unlike > _MOST_UNLIKE:
        yield kinds.no_rhythm(subjects, unlike=found.unlike)
    elif is_miscounted:
        if 2 * found.missed > found.doubled:  # either fault makes a little of the other
            yield kinds.missed_cycles(subjects, share=found.missed)
        if 2 * found.doubled > found.missed:
            yield kinds.doubled_cycles(subjects, share=found.doubled)
