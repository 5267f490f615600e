"""Choose a first study: the output that suits best, of those that can be answered in minutes."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from crnsa.errors import CrnsaError, InputError
from crnsa.guide.planning.budget import Budget, OverBudget
from crnsa.guide.planning.candidates import Candidate
from crnsa.guide.planning.draft import Draft
from crnsa.guide.planning.exact_trial import try_exactly
from crnsa.guide.planning.first_look import GUESSED_TIME, FirstLook
from crnsa.guide.planning.parameters import EXPONENT
from crnsa.guide.planning.solver_trial import try_solving
from crnsa.guide.planning.trial import AFFORDABLE_SECONDS, Trial
from crnsa.simulation.failures import SimulationFailure
from crnsa.simulation.kernel import Status
from crnsa.simulators import LNA

_SECONDS_FOR_ANOTHER = 4  # beside compiling: with less, a trial of another output would tell little
_MOST_MENDS = 8
_MOST_RETREATS = 3  # to an earlier time
# Of the time that seems safe, where no trial can confirm it. A model that drifts slowly from its
# steady state to a failure gets there hundreds of times sooner once its rates are out of balance.
_UNTRIED_PART = 1e-3
_LONGEST_SECONDS = 3 * 3600  # past this, the mean alone is the better first answer


@dataclass(frozen=True)
class Plan:
    chosen: Trial
    trials: Sequence[Trial]  # all that were made, in order
    others: Sequence[Candidate]  # to offer
    caveat: str
    omitted: Sequence[str]  # for lack of time


def planned(look: FirstLook, budget: Budget) -> Plan:
    """Raises InputError if no study of the model runs."""
    planner = _Planner(look, budget)
    has_molecules = bool(look.draft.scale.molecules_per_unit)
    chosen = planner.search(with_noise=has_molecules)
    if has_molecules and (chosen is None or chosen.seconds > _LONGEST_SECONDS):
        mean_only = planner.search(with_noise=False)
        chosen = mean_only if mean_only and mean_only.is_sound else chosen or mean_only
    chosen = chosen or planner.last_resort()
    others = [candidate for candidate in look.offered if candidate != chosen.candidate]
    return Plan(chosen, planner.trials, others, look.caveat, budget.omitted)


class _Planner:
    def __init__(self, look: FirstLook, budget: Budget) -> None:
        self.look, self.draft, self.budget = look, look.draft, budget
        self.failed_at = math.inf  # the earliest time at which a trial of a solver did
        self.trials: list[Trial] = []

    def search(self, with_noise: bool) -> Trial | None:
        """The first trial that serves, or else the least bad of those that run."""
        made: list[Trial] = []
        for candidate in self.look.candidates:
            if with_noise and _is_an_area(candidate):
                continue
            is_runnable = any(not trial.refusal for trial in made)
            another = self.look.prices.compiling + _SECONDS_FOR_ANOTHER * is_runnable
            if made and not self.budget.allows(another, "trying further outputs"):
                break
            for trial in self._trials(candidate, with_noise):
                made.append(trial)
                self.trials.append(trial)
                if trial.serves and not (trial.is_unchecked and _is_within_reach(made[0])):
                    return trial
                if trial.simulator == "rtc" and trial.refusal:  # no audit could run either
                    return None
        return _least_bad([trial for trial in made if not trial.refusal])

    def last_resort(self) -> Trial:
        """The mean of a level, well before any failure. Raises InputError if that fails too."""
        look = self.look
        time, why = GUESSED_TIME, "a mere guess, since the model was not seen to do anything"
        if look.candidates:
            time, why = look.candidates[0].until, "that of the first choice"
        elif look.survey:
            time = min(time, look.survey.end / 2)
        for _ in range(_MOST_RETREATS):
            safe = min(self.failed_at / 4, look.ranges.safe_time if look.ranges else math.inf)
            if self.budget.left < look.prices.compiling:
                safe *= _UNTRIED_PART
            if 0 < safe / 2 < time:
                time, why = safe / 2, "well before the earliest at which a solve failed"
            self.trials.append(trial := self._try(look.level_at(time, why), "ode"))
            if not trial.refusal:
                return trial
            if self.failed_at == 0:  # no time is earlier
                break
        raise InputError(trial.refusal)

    def _trials(self, candidate: Candidate, with_noise: bool) -> Iterator[Trial]:
        if not with_noise:
            yield self._try(candidate, "ode")
            return
        exact = self._try(candidate, "rtc")
        parameters = self.draft.parameters
        exponents = parameters.exponents & parameters.values.keys()
        if exponents and exact.seconds > AFFORDABLE_SECONDS and _is_within_reach(exact):
            self.draft = replace(self.draft, parameters=parameters.without(exponents, EXPONENT))
            exact = self._try(candidate, "rtc")
        yield exact
        suits_lna = all(x.get("statistic") not in LNA.refusals for x in candidate.outputs)
        # One audit is all that there is time for, and it tells much about the other outputs.
        is_audited = any(
            t.simulator == "lna" and (t.is_sound or t.audit_agrees is False) for t in self.trials
        )
        if suits_lna and not exact.flaw and self.look.ranges and not is_audited:
            has_failed = any(t.simulator == "lna" and t.flaw for t in self.trials)
            yield _unless_suspect(self._try(candidate, "lna"), exact, has_failed)

    def _try(self, candidate: Candidate, simulator: str) -> Trial:
        """With whatever settings the model turns out to need."""
        draft, budget, prices = self.draft, self.budget, self.look.prices
        budget.begin(f"Trying study {len(self.trials) + 1}, under {simulator}")
        for _ in range(_MOST_MENDS):
            trial, study = Trial(draft, candidate, simulator), None
            try:
                if simulator != "rtc":
                    draft, seconds = self._solvable(draft, candidate)
                    trial = replace(trial, draft=draft)
                budget.spend(prices.building)
                study = draft.study(candidate, simulator)
                if simulator == "rtc":
                    events = self.look.events(candidate)
                    trial = try_exactly(trial, study, events, not self.trials, budget, prices)
                else:
                    trial = try_solving(trial, study, seconds, budget, prices)
            except CrnsaError as error:
                trial = replace(trial, refusal=str(error).splitlines()[0].removeprefix("config: "))
                if study and isinstance(error, SimulationFailure):
                    if simulator == "ode":
                        self.failed_at = min(self.failed_at, error.time)
                    mended = None if isinstance(error, OverBudget) else draft.mended(study, error)
                    if mended and budget.allows(2 * prices.compiling, "mending a failed trial"):
                        draft = mended
                        continue
            break
        if not trial.refusal:  # narrower ranges were for this output alone
            self.draft = replace(draft, spread=self.draft.spread)
        return trial

    def _solvable(self, draft: Draft, candidate: Candidate) -> tuple[Draft, float]:
        """With ranges that can be solved, and the price of one solve, or 0 if that is unknown."""
        ranges, survey = self.look.ranges, self.look.survey
        if not (ranges and survey):
            return draft, 0
        end = max(output["time"] for output in candidate.outputs)
        if survey.failure and survey.failure.status == Status.TOO_MANY_EVENTS:
            end = min(end, survey.end)
        draft = ranges.narrowed(draft, end)
        return draft, ranges.steps * ranges.courses.seconds_a_step


def _is_an_area(candidate: Candidate) -> bool:
    """That is for a peak that hardly moves. It saves no exact simulation any time."""
    return candidate.outputs[0].get("statistic") == "integral"


def _unless_suspect(lna: Trial, exact: Trial, has_failed: bool) -> Trial:
    """A response that no polynomial fits is a sign of switching, where lna is most often wrong.
    Without a trial run, all there is to go by is whether it `has_failed` for another output."""
    if lna.is_sound and lna.is_unchecked and exact.seconds < _LONGEST_SECONDS:
        if lna.scheme != "polynomial":
            return replace(lna, flaw="the response is far from smooth, and no audit confirms it")
        if lna.fewest_steps and has_failed:
            return replace(lna, flaw="another output's trial went badly, and no audit confirms it")
    return lna


def _is_within_reach(exact: Trial) -> bool:
    """Then a cheaper exact study is better than an approximation that no audit has confirmed."""
    return exact.seconds < 5 * AFFORDABLE_SECONDS


def _least_bad(trials: Sequence[Trial]) -> Trial | None:
    """Of the sound ones, the first that is not far dearer than the cheapest. Or else one that the
    run will warn of, but not an approximation that is known to be wrong."""
    if sound := [trial for trial in trials if trial.is_sound]:
        least = min(trial.seconds for trial in sound)
        return next(trial for trial in sound if trial.seconds <= 3 * least)
    return next((trial for trial in trials if trial.simulator != "lna"), None)
