"""Choose a first study: the output that suits best, of those that can be answered in minutes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from crnsa.config.statistics import UNDER_LNA
from crnsa.errors import CrnsaError, InputError
from crnsa.guide.planning.candidates import Candidate
from crnsa.guide.planning.exact_trial import try_exactly
from crnsa.guide.planning.first_look import FirstLook
from crnsa.guide.planning.parameters import EXPONENT
from crnsa.guide.planning.solver_trial import (
    audited,
    solve_seconds,
    try_solving,
    untried,
)
from crnsa.guide.planning.trial import AFFORDABLE_SECONDS, Trial, compiling_seconds
from crnsa.simulation.failures import SimulationFailure

_EFFORT_SECONDS = 9  # of CPU, after which no further output is tried
_USUAL_SOLVER_STEPS, _LNA_OVER_ODE = 200, 3
_MOST_MENDS = 8
_LONGEST_SECONDS = 3 * 3600  # past this, the mean alone is the better first answer
_SLOW_TO_COMPILE = 2  # seconds


@dataclass(frozen=True)
class Plan:
    chosen: Trial
    trials: Sequence[Trial]  # all that were made, in order
    others: Sequence[Candidate]  # to offer
    caveat: str


def planned(look: FirstLook) -> Plan:
    """Raises InputError if no study of the model runs."""
    planner = _Planner(look)
    has_molecules = bool(look.draft.scale.molecules_per_unit)
    chosen = planner.search(with_noise=has_molecules)
    if has_molecules and (chosen is None or chosen.seconds > _LONGEST_SECONDS):
        mean_only = planner.search(with_noise=False)
        chosen = mean_only if mean_only and mean_only.is_sound else chosen or mean_only
    if chosen is None:
        raise InputError(planner.trials[-1].refusal)
    others = [candidate for candidate in look.offered if candidate != chosen.candidate]
    return Plan(chosen, planner.trials, others, look.caveat)


class _Planner:
    def __init__(self, look: FirstLook) -> None:
        self.look, self.draft = look, look.draft
        self.trials: list[Trial] = []

    def search(self, with_noise: bool) -> Trial | None:
        """The first trial that serves, or else the least bad of those that run."""
        made: list[Trial] = []
        for candidate in self.look.candidates:
            if with_noise and _is_an_area(candidate):
                continue
            for trial in self._trials(candidate, with_noise):
                made.append(trial)
                self.trials.append(trial)
                if trial.serves and not (trial.is_unchecked and _is_within_reach(made[0])):
                    return trial
                if trial.simulator == "rtc" and trial.refusal:  # no audit could run either
                    return None
            is_runnable = any(not trial.refusal for trial in made)
            if self._effort > _EFFORT_SECONDS * (1 if is_runnable else 1.5):
                break
        return _least_bad([trial for trial in made if not trial.refusal])

    @property
    def _effort(self) -> float:
        return self.look.effort + sum(trial.effort for trial in self.trials)

    def _trials(self, candidate: Candidate, with_noise: bool) -> Iterator[Trial]:
        if not with_noise:
            yield self._try(candidate, "ode")
            return
        exact = self._try(candidate, "rtc")
        parameters = self.draft.parameters
        exponents = parameters.exponents & parameters.values.keys()
        if exponents and exact.seconds > AFFORDABLE_SECONDS and _is_within_reach(exact):
            self.draft = replace(self.draft, parameters=parameters.without(exponents, EXPONENT))
            again = self._try(candidate, "rtc")
            exact = replace(again, effort=exact.effort + again.effort)
        yield exact
        suits_lna = all(x.get("statistic") in (None, *UNDER_LNA) for x in candidate.outputs)
        # One audit is all that there is time for, and it tells much about the other outputs.
        is_audited = any(
            t.simulator == "lna" and (t.is_sound or t.audit_agrees is False) for t in self.trials
        )
        if suits_lna and not exact.flaw and self.look.is_solved and not is_audited:
            yield _unless_too_rough(self._try(candidate, "lna"), exact)

    def _try(self, candidate: Candidate, simulator: str) -> Trial:
        """With whatever settings the model turns out to need."""
        draft, effort = self.draft, 0.0
        for _ in range(_MOST_MENDS):
            trial = Trial(draft, candidate, simulator)
            if simulator != "rtc" and compiling_seconds(draft) > _SLOW_TO_COMPILE:
                return self._by_count(trial)
            try:
                study = draft.study(candidate, simulator)
                if simulator == "rtc":
                    trial = try_exactly(trial, study, self.look.events(candidate), not self.trials)
                else:
                    trial = try_solving(trial, study)
                if simulator == "lna" and trial.is_sound:
                    trial = audited(trial, study)
            except CrnsaError as error:
                effort += compiling_seconds(draft) + 0.3
                refusal = str(error).splitlines()[0].removeprefix("config: ")
                trial = replace(trial, refusal=refusal)
                if isinstance(error, SimulationFailure) and (mended := draft.mended(study, error)):
                    draft = mended
                    continue
            break
        if not trial.refusal:  # narrower ranges were for this output alone
            self.draft = replace(draft, spread=self.draft.spread)
        return replace(trial, effort=trial.effort + effort)

    def _by_count(self, trial: Trial) -> Trial:
        """For a network so large that compiling it again would take too long."""
        each = solve_seconds(_USUAL_SOLVER_STEPS, self.look.operations)
        trial = untried(trial, each * (_LNA_OVER_ODE if trial.simulator == "lna" else 1))
        return replace(trial, effort=_EFFORT_SECONDS)


def _is_an_area(candidate: Candidate) -> bool:
    """That is for a peak that hardly moves. It saves no exact simulation any time."""
    return candidate.outputs[0].get("statistic") == "integral"


def _unless_too_rough(lna: Trial, exact: Trial) -> Trial:
    """A response that no polynomial fits is a sign of switching, where lna is most often wrong."""
    is_suspect = lna.is_sound and lna.is_unchecked and lna.scheme != "polynomial"
    if is_suspect and exact.seconds < _LONGEST_SECONDS:
        return replace(lna, flaw="the response is far from smooth, and no audit confirms it")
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
