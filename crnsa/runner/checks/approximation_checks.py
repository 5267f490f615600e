"""The checks of an approximation: its audit, its known failures, and a solver's own error."""

from collections.abc import Callable, Sequence

import numpy as np

from crnsa.config.study import NetworkStudy
from crnsa.diagnostics.diagnostic import MomentAt
from crnsa.errors import log
from crnsa.records import Checks, SpotCheckCounts
from crnsa.runner.audit.auditing import audit
from crnsa.runner.checks.few_copies import find_few_copies
from crnsa.runner.checks.plateaus import without_a_peak
from crnsa.runner.checks.spot_checks import SpotCheckResult
from crnsa.runner.engines.engine_choice import NetworkEngine
from crnsa.runner.engines.solver_engine import SolverAccuracy, SolverEngine
from crnsa.runner.workers.threads import Threads
from crnsa.schemes.question import Label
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
    few = threads.call(lambda: find_few_copies(engine.study, threads), meanwhile)
    return Checks(unresolved=unresolved, negative=negative, without_a_peak=level, few_copies=few)


def _negative_amounts(study: NetworkStudy, error: SolverAccuracy) -> list[str]:
    """Outputs that are a species, and fall below zero by far more than the solver's error."""
    is_negative = error.least[:, 0] < -(100 * error.error[:, 0] + 1e-6 * error.size[:, 0].max())
    coordinates = study.coordinates
    found = [
        coordinates.observables[point].label
        for point in np.flatnonzero(is_negative)
        if study.settings.output[coordinates.readings[point].output].species
    ]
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
