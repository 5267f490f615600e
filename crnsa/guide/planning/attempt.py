"""Try one output under one simulator: a probe, a trial and a short audit, as the budget allows."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np

from crnsa.config.study import NetworkStudy
from crnsa.guide.planning.budget import Budget, OverBudget
from crnsa.guide.planning.draft import Draft
from crnsa.guide.planning.rules.candidates import Candidate
from crnsa.guide.planning.rules.flaws import find_flaw, find_flaw_in_probe, is_poorly_fitted
from crnsa.guide.planning.rules.parameters import MOVED_LESS
from crnsa.network.names import name_of
from crnsa.noise import Noise, draw
from crnsa.records import AGREES, FewCopies
from crnsa.result import ResultData
from crnsa.runner.audit.auditing import AUDIT_SECONDS
from crnsa.runner.checks.few_copies import find_few_copies
from crnsa.runner.cost.forecast import Forecast, StepsNeeded
from crnsa.runner.cost.trial import (
    FIRST_SIMULATIONS,
    STEADY_STEPS,
    Trial,
    forecast_without_trial,
    open_trial,
)
from crnsa.runner.engines.engine import medians
from crnsa.runner.stopping.precision_rule import FEWEST_STEPS
from crnsa.simulation.failures import SimulationFailure
from crnsa.simulation.kernel import Status
from crnsa.simulators import SimulatorKind

AFFORDABLE_SECONDS = 180  # counted, for a whole run: about two CPU minutes on most processors
# The steps to allow for where no trial tells, as is usual among published models. They serve only
# to choose a study. One missed cycle is an outlier, and so a period's noise takes many.
USUAL_STEPS = {"solves": 1_000, "solves without a fit": 4_000, "samples": 2_500, "period": 15_000}
_UNUSUAL = 5  # times the usual steps, which some published models need
_PROBE_SECONDS, _TRIAL_SECONDS = 1, 3  # so that the budget holds a few of each
_SHORT_AUDIT, _SHORTEST_AUDIT = 3.5, 1  # seconds; with less, it could tell nothing
_MOST_TRIAL_STEPS = 2_000  # twice what gives a steady forecast
_KEPT_FROM_A_TRIAL = 3  # seconds, for another output; and as many again for an audit
_FITTING, _FITTING_A_PARAMETER = 0.3, 0.035  # the seconds that a trial spends on its polynomial
_OUTLIER, _LEAST_OUTLIER = 30, 0.05  # a simulation is cut at so many times its price, or seconds
_AUDITED_SOLVES = 100  # at most, in a short audit
_MOST_DROPPED = 0.05  # the sum of the total shares of the parameters that are left out


@dataclass(frozen=True)
class Attempt:
    draft: Draft
    candidate: Candidate
    simulator: SimulatorKind
    scheme: str = "polynomial"
    forecast: Forecast = Forecast(StepsNeeded(0, True), 0)  # noqa: RUF009
    notices: Sequence[str] = ()  # about how the model was read
    events: float = 0  # of one simulation
    has_trial: bool = False
    audit_agrees: bool | None = None  # None if there was no audit, or it could not tell
    has_few_copies: bool = False  # too few for the rate equations, and so for lna
    flaw: str = ""  # a warning that the run would end with
    refusal: str = ""  # why it cannot run at all

    @property
    def steps(self) -> int:
        """The forecast's or, where that is only a bound, an allowance."""
        work = "solves" if self.scheme == "polynomial" else "solves without a fit"
        if self.simulator.gives_samples:
            work = "period" if self.candidate.statistic == "period" else "samples"
        needed = self.forecast.needed
        return max(2 * needed.steps, USUAL_STEPS[work]) if needed.is_least else needed.steps

    @property
    def seconds(self) -> float:
        return self.forecast.seconds_for(self.steps)

    @property
    def most_steps(self) -> int:
        """That it may well need, since an allowance is only a guess."""
        return self.steps * (_UNUSUAL if self.forecast.needed.is_least else 1)

    @property
    def may_be_long(self) -> bool:
        return self.forecast.seconds_for(self.most_steps) > AFFORDABLE_SECONDS

    @property
    def is_sound(self) -> bool:
        return not (self.flaw or self.refusal)

    @property
    def serves(self) -> bool:
        return self.is_sound and self.seconds <= AFFORDABLE_SECONDS

    @property
    def needs_audit(self) -> bool:
        """Whether it approximates the noise, and no audit has judged that."""
        simulator = self.simulator
        return simulator.has_noise and not simulator.is_exact and self.audit_agrees is None

    def with_few_copies(self, few: FewCopies | None, study: NetworkStudy) -> "Attempt":
        if few is None:
            return self
        species, reaction = (name_of(id, study.names) for id in (few.species, few.reaction))
        flaw = f"{species} has too few copies for the nonlinear rate of {reaction}"
        return replace(self, has_few_copies=True, flaw=flaw)

    def priced(self, study: NetworkStudy, seconds_each: float, events: float) -> "Attempt":
        """With the bound that follows from the price of one simulation."""
        forecast = forecast_without_trial(study, seconds_each)
        is_audited = self.draft.scale.molecules_per_unit and not self.simulator.is_exact
        before = 1 + forecast.seconds_before + (AUDIT_SECONDS if is_audited else 0)  # 1 to start
        return replace(self, forecast=replace(forecast, seconds_before=before), events=events)


class OutOfRange(SimulationFailure):
    """A rate turned bad that is sound at the model's own values."""

    def __init__(self, failure: SimulationFailure) -> None:
        super().__init__(failure.problem)
        self.status, self.time, self.reaction = failure.status, failure.time, failure.reaction


def try_out(attempt: Attempt, study: NetworkStudy, expected: float, budget: Budget) -> Attempt:
    """`expected` is the survey's price of one simulation. Raises SimulationFailure."""
    simulator, what = attempt.simulator, f"a trial run under {attempt.simulator.name}"
    # A solver measures its own error first, and lna compiles a second pass.
    first = FIRST_SIMULATIONS * expected * (1 if simulator.gives_samples else 4)
    compiling = budget.prices.compiling * (1.5 if attempt.needs_audit else 1)
    if not budget.allows(compiling + 2 * first, what):
        return attempt
    budget.spend(compiling + first)
    with open_trial(study, jobs=1) as trial, _blaming_the_ranges(trial):
        most = FIRST_SIMULATIONS * (_OUTLIER * expected + _LEAST_OUTLIER)
        most = min(most, budget.left / 2)
        probe = trial.probe(min(_PROBE_SECONDS, budget.left / 4), most)
        attempt = attempt.priced(study, probe.price, probe.events)
        if probe.outputs is None:
            budget.spend(most)
            budget.omit(what)
            if simulator.gives_samples:
                return attempt
            raise OverBudget(probe.reached)  # it chatters, and a run would too
        budget.spend(probe.outputs.shape[-1] * probe.price)
        trial.cut_simulations_at(_OUTLIER * probe.price + _LEAST_OUTLIER)
        attempt = replace(attempt, flaw=find_flaw_in_probe(study, probe.outputs))
        if attempt.is_sound:
            attempt = _run_trial(attempt, trial, probe.price, budget, what)
        if attempt.is_sound and attempt.needs_audit and not attempt.has_trial:
            attempt = _look_for_few_copies(attempt, trial, budget)
        if attempt.is_sound and attempt.needs_audit:
            attempt = _run_audit(attempt, trial, probe.price, budget)
    return attempt


@contextmanager
def _blaming_the_ranges(trial: Trial) -> Iterator[None]:
    try:
        yield
    except SimulationFailure as failure:
        if failure.status != Status.BAD_RATE or not trial.study.settings.simulator_kind.is_exact:
            raise
        keys = draw(np.ones((1, 1), np.uint64), np.arange(FIRST_SIMULATIONS)[:, None])
        trial.threads.call(
            lambda: trial.engine(medians(trial.study), Noise(keys))
        )  # fails too, or:
        raise OutOfRange(failure) from None


def _run_trial(attempt: Attempt, trial: Trial, each: float, budget: Budget, what: str) -> Attempt:
    priced, gives_samples = (
        forecast_without_trial(trial.study, each),
        attempt.simulator.gives_samples,
    )
    steps = int(np.clip(_TRIAL_SECONDS / priced.seconds_a_step, FEWEST_STEPS, _MOST_TRIAL_STEPS))
    if gives_samples and steps < STEADY_STEPS:  # it would tell no more than the probe did
        return attempt
    fitting = _FITTING + _FITTING_A_PARAMETER * len(trial.study.question.parameters)
    kept = _KEPT_FROM_A_TRIAL * (2 if attempt.needs_audit else 1)
    if not budget.allows(fitting + priced.seconds_for(steps) + kept, what):
        return attempt
    budget.spend(fitting + priced.seconds_before)
    try:
        result, needed = trial.run(steps, lambda *_: None)
    except SimulationFailure as failure:
        if not (gives_samples and trial.has_cut(failure)):  # a solve that is cut chatters
            raise
        budget.spend(steps * priced.seconds_a_step)
        budget.omit(what)
        return attempt
    budget.spend(result.run.steps * priced.seconds_a_step)
    forecast, flaw = replace(attempt.forecast, needed=needed), find_flaw(result, gives_samples)
    attempt = replace(attempt, forecast=forecast, flaw=flaw, has_trial=True)
    attempt = attempt.with_few_copies(result.run.few_copies, trial.study)
    if attempt.is_sound and not gives_samples and is_poorly_fitted(result):
        return _without_a_fit(attempt, result)
    return attempt


def _without_a_fit(attempt: Attempt, result: ResultData) -> Attempt:
    """The thesis's scheme assumes nothing, but solves twice for each parameter. So it may have to
    do without those that the polynomial found idle."""
    shares = dict.fromkeys(attempt.draft.parameters.values, 0.0)
    for e in result.estimates:
        if e.quantity == "sobol_total" and e.parameter:
            shares[e.parameter] = max(shares[e.parameter], round(e.value or 0, 4))
    ranked = sorted(shares, key=lambda name: -shares[name])
    two_solves, before = 2 * attempt.forecast.seconds_a_step, attempt.forecast.seconds_before
    a_step = (AFFORDABLE_SECONDS - before) / USUAL_STEPS["solves without a fit"]
    kept = max(1, int(a_step / two_solves) - 1)
    if sum(shares[name] for name in ranked[kept:]) > _MOST_DROPPED:
        kept = len(ranked)  # then the plan says what it costs
    draft = attempt.draft.without(ranked[kept:], MOVED_LESS)
    a_step = two_solves * (len(draft.parameters.values) + 1)
    forecast = Forecast(StepsNeeded(FEWEST_STEPS, is_least=True), a_step, before)
    scheme = "SVar" if attempt.simulator.has_noise else "SE"
    return replace(attempt, draft=draft, scheme=scheme, forecast=forecast)


def _look_for_few_copies(attempt: Attempt, trial: Trial, budget: Budget) -> Attempt:
    """Where no trial has done so."""
    if not budget.allows(budget.prices.compiling, "looking for species with few copies"):
        return attempt
    budget.spend(budget.prices.compiling)
    few = trial.threads.call(lambda: find_few_copies(trial.study, trial.threads))
    return attempt.with_few_copies(few, trial.study)


def _run_audit(attempt: Attempt, trial: Trial, each: float, budget: Budget) -> Attempt:
    # It compiles an exact simulator, and may compile a solver of a smaller system.
    set_up = 2 * budget.prices.compiling + _AUDITED_SOLVES * each
    if not budget.allows(set_up + _SHORTEST_AUDIT, f"an audit of {attempt.simulator.name}"):
        return attempt
    # The look for few copies compiled a solver, which is paid for from the audit's allowance.
    allowance = max(_SHORT_AUDIT - budget.prices.compiling, _SHORTEST_AUDIT)
    seconds = min(allowance, budget.left - set_up)
    budget.begin(f"Auditing {attempt.simulator.name} by exact simulations")
    budget.spend(set_up + seconds)
    found = trial.audit(seconds)
    if found.objects:
        flaw = "a short audit finds that it differs from exact simulations"
        return replace(attempt, audit_agrees=False, flaw=flaw)
    return replace(attempt, audit_agrees=True) if found.verdict == AGREES else attempt
