"""The checks of an approximation: its audit, and a solver's checks of its own error."""

import dataclasses
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from crnsa.config.study import NetworkStudy
from crnsa.errors import listing, log
from crnsa.network.names import explained
from crnsa.records import Checks, MomentAt, Run, SpotCheckCounts
from crnsa.result import Estimate
from crnsa.runner.audit.auditing import audit
from crnsa.runner.checks.plateaus import without_a_peak
from crnsa.runner.checks.spot_checks import OFF_BY, SpotCheckResult
from crnsa.runner.engines.engine_choice import NetworkEngine
from crnsa.runner.engines.solver_engine import SolverAccuracy, SolverEngine
from crnsa.runner.workers.threads import Threads
from crnsa.schemes.question import Label, at_time
from crnsa.schemes.statistics.relative_noise import COLUMNS
from crnsa.schemes.statistics.sums import Sums


def check_approximation(
    engine: NetworkEngine, seed: int, threads: Threads, meanwhile: Callable[[], None]
) -> Checks:
    """Run the checks that come before the first step."""
    of_solver = (
        _check_solver(engine, threads, meanwhile) if isinstance(engine, SolverEngine) else None
    )
    found = audit(engine, seed, threads, meanwhile)
    found = found.changed(conclusion=explained(found.conclusion, engine.study.names))
    if not found.is_warning:  # which is printed with the result
        log.info(f"Audit: {found.conclusion}")
    return Checks(audit=found, **(of_solver.as_data() if of_solver else {}))


def _check_solver(engine: SolverEngine, threads: Threads, meanwhile: Callable[[], None]) -> Checks:
    question = engine.study.question
    error = threads.call(lambda: engine.accuracy, meanwhile)
    unresolved = [
        MomentAt(*question.outputs[point], COLUMNS[moment])
        for point, moment in np.argwhere(error.is_too_large(bool(question.parameters))).tolist()
        if COLUMNS[moment] in ("mean", "variance", *question.moments)
    ]
    level = threads.call(lambda: without_a_peak(engine), meanwhile)
    negative = _negative_amounts(engine.study, error)
    return Checks(unresolved=unresolved, negative=negative, without_a_peak=level)


def _negative_amounts(study: NetworkStudy, error: SolverAccuracy) -> list[str]:
    """Outputs that are a species, and fall below zero by far more than the solver's error."""
    is_negative = error.least[:, 0] < -(100 * error.error[:, 0] + 1e-6 * error.size[:, 0].max())
    outputs = [study.settings.output[output] for output, _ in study.coordinates.points]
    found = (x.label for x, flag in zip(outputs, is_negative, strict=True) if flag and x.species)
    return list(dict.fromkeys(found))


def with_spot_checks(checks: Checks, sums: Sums, outputs: Sequence[Label]) -> Checks:
    """Add what the solves that were repeated during the steps have shown."""
    if (found := SpotCheckResult.of(sums)) is None:
        return checks
    places = np.argwhere(found.is_unresolved).tolist()
    unresolved = [MomentAt(*outputs[point], COLUMNS[moment]) for point, moment in places]
    return checks.changed(
        spot_checks=SpotCheckCounts(solves=found.checked, off=found.off),
        unresolved=list(dict.fromkeys([*checks.unresolved, *unresolved])),
    )


def with_solver_doubts(estimates: list[Estimate], run: Run) -> list[Estimate]:
    """Mark the estimates whose σ leaves out an error of the solver that matters."""
    unresolved = set(run.unresolved)
    if not unresolved:
        return estimates

    def is_unresolved(e: Estimate) -> bool:
        is_of_noise = e.moment != "mean" or any(word in e.quantity for word in _OF_THE_NOISE)
        is_checked_itself = e.moment in COLUMNS[1:]
        moments = (e.moment,) if is_checked_itself else COLUMNS[: 1 + is_of_noise]
        return e.value is not None and any((e.output, e.time, m) in unresolved for m in moments)

    return [dataclasses.replace(e, doubtful=True) if is_unresolved(e) else e for e in estimates]


_OF_THE_NOISE = ("noise", "channel", "parameters", "output_variance")


def approximation_warnings(run: Run) -> Iterator[str]:
    if run.audit and run.audit.is_warning:
        yield run.audit.conclusion
    if names := run.negative:
        yield (
            f"The rate equations take {listing(names, most=3)} below zero, which no amount can be. "
            "Some rate law goes on using up a species that has run out. Mend it, or use rtc, "
            "which cuts such a law off."
        )
    if names := run.without_a_peak:
        yield (
            f"The mean path has no clear peak for {listing(names, most=3)}: it ends within a "
            "standard deviation of its extreme. Noise then sets the real extreme, which simulator "
            "lna misses. Ask for a later `time` if the peak is still to come, or use rtc."
        )
    if unresolved := run.unresolved:
        names = [f"the {moment} of {name}{at_time(time)}" for name, time, moment in unresolved]
        yield (
            f"The solver's own error is not small in {listing(names, most=3)}: a finer `tolerance` "
            "gives other values, and σ leaves that out. Lower `tolerance`. If that does not "
            "help, the output may be chaotic, or lost in the rounding of larger terms."
        )
    elif (checked := run.spot_checks) and checked.off:
        yield (
            f"A finer `tolerance` moves {checked.off:,} of the {checked.solves:,} solves "
            f"that were checked by over {OFF_BY:.0%}. That is small beside the outputs' whole "
            "variation, but σ leaves it out. Lower `tolerance` to be sure."
        )
