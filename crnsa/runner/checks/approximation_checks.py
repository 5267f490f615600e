"""What a result under `lna` or `ode` carries beside its estimates: the audit, and where the
solver's own error is too large. Both are kept in its `run`, so that saving and merging keep
them."""

import dataclasses
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from crnsa.config.study import NetworkStudy
from crnsa.errors import listing, log
from crnsa.network.names import explained
from crnsa.result import Estimate
from crnsa.runner.audit.auditing import audit
from crnsa.runner.checks.plateaus import without_a_peak
from crnsa.runner.checks.spot_checks import OFF_BY, SpotCheckResult
from crnsa.runner.engines.solver_engine import SolverAccuracy, SolverEngine
from crnsa.runner.workers.threads import Threads
from crnsa.schemes.question import Label, at_time
from crnsa.schemes.statistics.relative_noise import COLUMNS
from crnsa.schemes.statistics.sums import Sums

Run = Mapping[str, Any]
KEYS = ("audit", "unresolved", "negative", "without_a_peak")


def checks(
    engine: SolverEngine, seed: int, threads: Threads, meanwhile: Callable[[], None]
) -> dict[str, Any]:
    question = engine.study.question
    error = threads.call(lambda: engine.accuracy, meanwhile)
    unresolved = [
        [*question.outputs[point], COLUMNS[moment]]
        for point, moment in np.argwhere(error.is_too_large(bool(question.parameters))).tolist()
        if COLUMNS[moment] in ("mean", "variance", *question.moments)
    ]
    found = audit(engine, seed, threads, meanwhile)
    found["conclusion"] = explained(found["conclusion"], engine.study.names)
    if not found["is_warning"]:  # which is printed with the result
        log.info(f"Audit: {found['conclusion']}")
    level = threads.call(lambda: without_a_peak(engine), meanwhile)
    negative = _negative_amounts(engine.study, error)
    return {"audit": found, "unresolved": unresolved, "negative": negative, "without_a_peak": level}


def _negative_amounts(study: NetworkStudy, error: SolverAccuracy) -> list[str]:
    """Outputs that are a species, and fall below zero by far more than the solver's error."""
    is_negative = error.least[:, 0] < -(100 * error.error[:, 0] + 1e-6 * error.size[:, 0].max())
    outputs = [study.settings.output[output] for output, _ in study.coordinates.points]
    found = (x.label for x, flag in zip(outputs, is_negative, strict=True) if flag and x.species)
    return list(dict.fromkeys(found))


def spot_checks(sums: Sums, outputs: Sequence[Label], run: Run) -> dict[str, Any]:
    """What they add to a result's `run`."""
    if (found := SpotCheckResult.of(sums)) is None:
        return {}
    unresolved = list(run.get("unresolved", ()))
    for point, moment in np.argwhere(found.is_unresolved).tolist():
        if (entry := [*outputs[point], COLUMNS[moment]]) not in unresolved:
            unresolved.append(entry)
    return {"spot_checks": {"solves": found.checked, "off": found.off}, "unresolved": unresolved}


def still_valid(saved: Run, asked: Run) -> dict[str, Any]:
    """A saved run's checks, unless another audit is asked for. Turning it off does not undo it."""
    if "audit" not in saved:
        return {}
    is_same = asked["config"]["audit"] in (False, saved["config"]["audit"])
    return {key: saved[key] for key in KEYS} if is_same else {}


def most_telling(runs: Sequence[Run]) -> dict[str, Any]:
    """Of runs that are merged: the checks with a warning, or else with the most simulations."""
    checked = [run for run in runs if "audit" in run]
    if not checked:
        return {}
    best = max(checked, key=lambda run: (run["audit"]["is_warning"], run["audit"]["simulations"]))
    return {key: best[key] for key in KEYS}


def with_solver_doubts(estimates: list[Estimate], run: Run) -> list[Estimate]:
    """Mark the estimates whose σ leaves out an error of the solver that matters."""
    unresolved = {tuple(entry) for entry in run.get("unresolved", ())}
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
    if run.get("audit", {}).get("is_warning"):
        yield run["audit"]["conclusion"]
    if names := run.get("negative"):
        yield (
            f"The rate equations take {listing(names, most=3)} below zero, which no amount can be. "
            "Some rate law goes on using up a species that has run out. Mend it, or use rtc, "
            "which cuts such a law off."
        )
    if names := run.get("without_a_peak"):
        yield (
            f"The mean path has no clear peak for {listing(names, most=3)}: it ends within a "
            "standard deviation of its extreme. Noise then sets the real extreme, which simulator "
            "lna misses. Ask for a later `time` if the peak is still to come, or use rtc."
        )
    if unresolved := run.get("unresolved"):
        names = [f"the {moment} of {name}{at_time(time)}" for name, time, moment in unresolved]
        yield (
            f"The solver's own error is not small in {listing(names, most=3)}: a finer `tolerance` "
            "gives other values, and σ leaves that out. Lower `tolerance`. If that does not "
            "help, the output may be chaotic, or lost in the rounding of larger terms."
        )
    elif (checked := run.get("spot_checks")) and checked["off"]:
        yield (
            f"A finer `tolerance` moves {checked['off']:,} of the {checked['solves']:,} solves "
            f"that were checked by over {OFF_BY:.0%}. That is small beside the outputs' whole "
            "variation, but σ leaves it out. Lower `tolerance` to be sure."
        )
