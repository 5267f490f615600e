"""Forecast a run under `lna` or `ode` by making a short one, and by a short audit."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from crnsa.config.study import NetworkStudy
from crnsa.errors import log
from crnsa.guide.planning.budget import Budget, OverBudget, Prices
from crnsa.guide.planning.draft import SEED, precision_under
from crnsa.guide.planning.parameters import MOVED_LESS
from crnsa.guide.planning.trial import AFFORDABLE_SECONDS, Trial
from crnsa.noise import Noise
from crnsa.records import AGREES, Audit
from crnsa.result import ResultData
from crnsa.runner import running
from crnsa.runner.audit.auditing import audit
from crnsa.runner.engines.solver_engine import SolverEngine
from crnsa.runner.run_options import Options
from crnsa.runner.stopping.precision_rule import FEWEST_STEPS
from crnsa.runner.workers.threads import Threads
from crnsa.simulation.continuous.solver_failures import EVENTS_A_STEP
from crnsa.simulation.failures import SimulationFailure
from crnsa.simulation.kernel import Status

_KEPT_FROM_A_RUN = {"ode": 3, "lna": 6}  # seconds, for another output or for the audit
_PILOT_SOLVES, _TRIAL_STEPS = 1_024, 600
_CHECKED_SOLVES = 256  # where a short run is too dear
_USUAL_STEPS = 1_000  # of a run that is too dear to try
_STEPS_WITHOUT_A_FIT = 4_000
_MOST_DROPPED = 0.05  # the sum of the total shares of the parameters that are left out
_LEAST_CHANGE = 0.01  # of the mean, across the parameters
_MOST_MISSED = 0.02  # of the variation, by the polynomial
_SHORT_AUDIT, _FULL_AUDIT = 3.5, 15  # CPU seconds
_FEWEST_AUDIT_SECONDS, _AUDITED_SOLVES = 1, 100
_FIRST_SOLVES = 64  # what the solver's measure of its own error costs, with its idle lanes
_IDLE_LANES = 1.5  # solves that share a register wait for the slowest
_LNA_OVER_ODE, _LNA_COMPILING = 3, 1.5  # the cost of a solve, and of compiling
_STEPS_OF_A_DRAW = 100  # as a multiple of the usual steps; more is chatter


def try_solving(
    trial: Trial, study: NetworkStudy, ode_seconds: float, budget: Budget, prices: Prices
) -> Trial:
    """`ode_seconds` is the survey's price for one solve. Raises SimulationFailure."""
    is_lna, short_run = trial.simulator == "lna", f"a trial run under {trial.simulator}"
    each = _IDLE_LANES * ode_seconds * (_LNA_OVER_ODE if is_lna else 1)
    compiling = prices.compiling * (_LNA_COMPILING if is_lna else 1)
    if not budget.allows(compiling + 2 * _FIRST_SOLVES * each, short_run):
        return _untried(trial, each)
    budget.spend(compiling)
    engine = SolverEngine(study)
    a_step = _IDLE_LANES * prices.solver_step(engine.solver.operations)
    wanted = engine.solver.max_steps
    engine.solver.max_steps = min(wanted, 1 + int(budget.left / (_FIRST_SOLVES / 2 * a_step)))
    with Threads(engine, 1) as threads:
        try:
            steps = threads.call(lambda: engine.accuracy.steps) + 1
        except SimulationFailure as failure:
            if failure.status != Status.TOO_MANY_EVENTS:
                raise
            budget.spend(_FIRST_SOLVES / 4 * engine.solver.max_steps * a_step)
            if engine.solver.max_steps == wanted:
                raise
            budget.omit(short_run)
            raise OverBudget(failure.time) from None
        each, most_steps = steps * a_step, min(wanted, int(_STEPS_OF_A_DRAW * steps) + 5_000)
        budget.spend(_FIRST_SOLVES * each)
        trial = _untried(trial, each)
        solving = (_PILOT_SOLVES + _TRIAL_STEPS) * each
        fitting = 0.3 + 0.035 * len(study.question.parameters)
        price = compiling + fitting + solving
        if budget.allows(price + _KEPT_FROM_A_RUN[trial.simulator], short_run):
            budget.spend(price)
            trial = _after_a_short_run(trial, study, most_steps)
        elif count := min(_CHECKED_SOLVES, int(min(0.5, budget.left) / each)):
            budget.spend(count * each)  # only see that it can be solved
            engine.solver.max_steps = min(most_steps, engine.solver.max_steps)
            draws = study.analysis().scheme.draws(0, range(count), "trial")
            threads.call(lambda: engine(draws.parameters(1), Noise(draws.noise(1))))
        if is_lna and trial.is_sound:
            # It compiles an exact simulator, and may compile a solver of a smaller system.
            setting_up = 2 * prices.compiling + _AUDITED_SOLVES * each
            if budget.allows(setting_up + _FEWEST_AUDIT_SECONDS, "an audit of lna"):
                seconds = min(_SHORT_AUDIT, budget.left - setting_up)
                budget.begin("Auditing lna by exact simulations")
                budget.spend(setting_up + seconds)
                trial = _audited(trial, audit(engine, SEED, threads, lambda: None, seconds))
    return trial


def _untried(trial: Trial, seconds_a_solve: float) -> Trial:
    has_audit = bool(trial.draft.scale.molecules_per_unit)
    return replace(
        trial,
        steps=_USUAL_STEPS,
        fewest_steps=FEWEST_STEPS,
        seconds_a_step=seconds_a_solve,
        seconds_before=1 + _PILOT_SOLVES * seconds_a_solve + has_audit * _FULL_AUDIT,
    )


def _audited(trial: Trial, found: Audit) -> Trial:
    if found.is_warning:
        flaw = "a short audit finds that it differs from exact simulations"
        return replace(trial, audit_agrees=False, flaw=flaw)
    return replace(trial, audit_agrees=True) if found.verdict == AGREES else trial


@contextmanager
def _quietly() -> Iterator[None]:
    level = log.level
    log.setLevel(logging.ERROR)
    try:
        yield
    finally:
        log.setLevel(level)


def _after_a_short_run(trial: Trial, study: NetworkStudy, most_steps: int) -> Trial:
    limits = {"steps": _TRIAL_STEPS, "max_events": most_steps * EVENTS_A_STEP}
    short = study.settings.model_copy(update={"audit": False, **limits})
    with _quietly():
        result = running.run(replace(study, settings=short), Options(jobs=1), lambda *_: None)
    trial = replace(trial, fewest_steps=0, flaw=_flaw(result))
    if trial.flaw or not study.question.parameters:
        return trial
    missed = [
        e.value or 0 for e in result.estimates if e.quantity == "relative_approximation_error"
    ]
    if max(missed) > _MOST_MISSED:
        return _without_a_fit(trial, result)
    precision = precision_under(trial.simulator)
    shares = [e for e in result.estimates if e.quantity == "sobol_total"]
    worst = max((e.sigma or 0) / precision[e.moment] for e in shares)
    is_doubtful = any(e.doubtful for e in shares)
    return replace(trial, steps=_TRIAL_STEPS * max(10 if is_doubtful else 1, worst**2))


def _flaw(result: ResultData) -> str:
    run = result.run
    for entry in run.censored:
        if entry.matters:
            return f"{max(entry.share, 0.01):.0%} of the solves would be censored"
    if run.without_a_peak:
        return "noise sets its extreme, which lna misses"
    if run.negative:
        return "the rate equations take it below zero"
    if run.unresolved:
        return "it varies less than the solver's own error"
    if any(e.value is None for e in result.estimates if e.quantity == "sobol_total"):
        return "no parameter moves it"
    of_the_mean = [e for e in result.estimates if e.moment == "mean" and e.parameter is None]
    averages = {e.output: e.value or 0 for e in of_the_mean if e.quantity == "average"}
    variations = {e.output: e.value or 0 for e in of_the_mean if e.quantity == "variance"}
    if all(variations[x] < (_LEAST_CHANGE * average) ** 2 for x, average in averages.items()):
        return "the parameters hardly move it"
    return ""


def _without_a_fit(trial: Trial, result: ResultData) -> Trial:
    """The thesis's scheme assumes nothing, but solves twice for each parameter. So it may have to
    do without those that the polynomial found idle."""
    shares = dict.fromkeys(trial.draft.parameters.values, 0.0)
    for e in result.estimates:
        if e.quantity == "sobol_total" and e.parameter:
            shares[e.parameter] = max(shares[e.parameter], round(e.value or 0, 4))
    ranked = sorted(shares, key=lambda name: -shares[name])
    two_solves = 2 * trial.seconds_a_step
    spare = 0.8 * AFFORDABLE_SECONDS - trial.seconds_before
    affordable = max(1, int(spare / (_STEPS_WITHOUT_A_FIT * two_solves)) - 1)
    if sum(shares[name] for name in ranked[affordable:]) > _MOST_DROPPED:
        affordable = len(ranked)  # then the plan says what it costs
    parameters = trial.draft.parameters.without(ranked[affordable:], MOVED_LESS)
    return replace(
        trial,
        draft=replace(trial.draft, parameters=parameters),
        scheme="SE" if trial.simulator == "ode" else "SVar",
        steps=_STEPS_WITHOUT_A_FIT,
        seconds_a_step=two_solves * (len(parameters.values) + 1),
    )
