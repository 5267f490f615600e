"""Choose a first study: the output that suits best, of those that can be answered in minutes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from crnsa.config.study import NetworkStudy
from crnsa.errors import CrnsaError, InputError
from crnsa.guide.planning.attempt import AFFORDABLE_SECONDS, Attempt, OutOfRange, try_out
from crnsa.guide.planning.budget import Budget, OverBudget
from crnsa.guide.planning.draft import LEAST_SPREAD, Draft
from crnsa.guide.planning.proposal import Proposal
from crnsa.guide.planning.rules.candidates import Candidate, early_level
from crnsa.guide.planning.rules.parameters import EXPONENT, NEGATIVE, in_differences
from crnsa.guide.planning.survey.behaviour import GUESSED_TIME
from crnsa.network.names import Names
from crnsa.runner.cost.prices import IDLE_LANES, price_event
from crnsa.runner.cost.trial import FIRST_SIMULATIONS
from crnsa.simulation.exact.simulator import InnerLoop
from crnsa.simulation.failures import SimulationFailure
from crnsa.simulation.kernel import Status
from crnsa.simulators import LNA, ODE, RTC, SimulatorKind

# In the order of preference: exact, with approximate noise, and for the mean only.
EXACT, APPROXIMATE, MEAN_ONLY = RTC, LNA, ODE
_WITH_NOISE = 3  # times the price of a solve for the mean, as timed
_HOPELESS = 1.5 * AFFORDABLE_SECONDS  # by the survey, which can be off by as much
_WITHIN_REACH = 5 * AFFORDABLE_SECONDS  # such an exact run beats an unconfirmed approximation
_LONGEST_SECONDS = 80 * AFFORDABLE_SECONDS  # some three hours; then the mean alone is better
_WORTH_A_WORSE_OUTPUT = 3  # times cheaper
_SECONDS_FOR_ANOTHER = 4  # beside compiling: with less, a trial of another output would tell little
_LONGEST_PROBE = 1.5  # seconds, of an exact study that is too dear in any case
_MOST_REPAIRS, _MOST_RETREATS = 8, 3  # of an attempt's settings, and to an earlier time


@dataclass(frozen=True)
class Plan:
    proposal: Proposal
    chosen: Attempt
    attempts: Sequence[Attempt]  # all that were made, in order
    omitted: Sequence[str]  # for lack of time


def plan_study(proposal: Proposal, budget: Budget) -> Plan:
    """Raises InputError if no study of the model runs."""
    planner, has_molecules = _Planner(proposal, budget), proposal.draft.scale.molecules_per_unit
    chosen = planner.search(with_noise=bool(has_molecules))
    # With too few copies for lna, the mean of the rate equations is wrong as well.
    has_few_copies = any(attempt.has_few_copies for attempt in planner.attempts)
    is_too_long = chosen and chosen.seconds > _LONGEST_SECONDS and not has_few_copies
    if has_molecules and (chosen is None or is_too_long):
        mean_only = planner.search(with_noise=False)
        chosen = mean_only if mean_only and mean_only.is_sound else chosen or mean_only
    return Plan(proposal, chosen or planner.retreat(), planner.attempts, budget.omitted)


class _Planner:
    def __init__(self, proposal: Proposal, budget: Budget) -> None:
        self.proposal, self.draft, self.budget = proposal, proposal.draft, budget
        self.attempts: list[Attempt] = []

    def search(self, with_noise: bool) -> Attempt | None:
        """The first attempt that serves beyond doubt, or else the least bad of those that run."""
        made: list[Attempt] = []
        for candidate in self.proposal.candidates:
            if with_noise and candidate.statistic == "integral":  # it costs as much as the peak
                continue
            spare = _SECONDS_FOR_ANOTHER if any(not x.refusal for x in made) else 0
            another = self.budget.prices.compiling + spare
            if made and not self.budget.allows(another, "trying further outputs"):
                break
            tried = self._with_noise(candidate) if with_noise else [self._try(candidate, MEAN_ONLY)]
            serving: list[Attempt] = []
            for attempt in tried:
                made.append(attempt)
                self.attempts.append(attempt)
                is_unconfirmed = attempt.needs_audit and (
                    serving or made[0].seconds < _WITHIN_REACH
                )
                # Narrower ranges make a failure rarer, but a long run may still meet it.
                is_narrowed = attempt.draft.spread < self.draft.spread
                if attempt.serves and not (is_unconfirmed or is_narrowed):
                    if not attempt.may_be_long:
                        return attempt
                    serving.append(attempt)  # unless a confirmed approximation is quicker
                if attempt.simulator.is_exact and attempt.refusal:  # no audit could run either
                    return None
            if serving:
                return min(serving, key=lambda attempt: attempt.seconds)
        if sound := [attempt for attempt in made if attempt.is_sound]:
            least = min(attempt.seconds for attempt in sound)
            return next(x for x in sound if x.seconds <= _WORTH_A_WORSE_OUTPUT * least)
        # One that the run will warn of, but no approximation that is known to be wrong.
        return next((x for x in made if not x.refusal and x.simulator is not APPROXIMATE), None)

    def retreat(self) -> Attempt:
        """The mean of a level, well before any failure. Raises InputError if that fails too."""
        proposal, ranges, model = self.proposal, self.proposal.ranges, self.draft.model
        name = Names(model).shown.get(proposal.variable, proposal.variable)
        time, why = GUESSED_TIME, "a mere guess, since the model was not seen to do anything"
        if proposal.candidates:
            time, why = proposal.candidates[0].until, "that of the first choice"
        elif proposal.survey:
            time = min(time, proposal.survey.end / 2)
        for _ in range(_MOST_RETREATS):
            if ranges and ranges.failure:
                safe = ranges.safe_time / 2  # which rounding does not undo
                # Out of balance, a model can fail hundreds of times sooner. So without a trial,
                # only the time to which the ranges were first checked can be trusted.
                if self.budget.left < self.budget.prices.compiling:
                    safe = min(safe, ranges.early)
                if 0 < safe < time:
                    time, why = safe, "well before the earliest at which a solve failed"
            attempt = self._try(early_level(proposal.variable, model, time, name, why), MEAN_ONLY)
            self.attempts.append(attempt)
            if not attempt.refusal:
                return attempt
        raise InputError(attempt.refusal)

    def _with_noise(self, candidate: Candidate) -> Iterator[Attempt]:
        exact, parameters = self._try(candidate, EXACT), self.draft.parameters
        exponents = parameters.exponents & parameters.values.keys()
        if exponents and AFFORDABLE_SECONDS < exact.seconds < _WITHIN_REACH:
            self.draft = self.draft.without(exponents, EXPONENT)
            exact = self._try(candidate, EXACT)
        yield exact
        earlier = [attempt for attempt in self.attempts if attempt.simulator is APPROXIMATE]
        # One audit is all that there is time for, and it tells much about the other outputs.
        is_judged = any(x.is_sound or x.audit_agrees is False or x.has_few_copies for x in earlier)
        is_defined = candidate.statistic not in APPROXIMATE.refusals
        if is_judged or not is_defined or exact.flaw or not self.proposal.ranges:
            return
        attempt = self._try(candidate, APPROXIMATE)
        if attempt.is_sound and attempt.needs_audit and exact.seconds < _LONGEST_SECONDS:
            if attempt.scheme != "polynomial":  # a sign of switching, where lna is most often wrong
                flaw = "the response is far from smooth, and no audit confirms it"
                attempt = replace(attempt, flaw=flaw)
            elif not attempt.has_trial and any(x.flaw for x in earlier):
                flaw = "another output's trial went badly, and no audit confirms it"
                attempt = replace(attempt, flaw=flaw)
        yield attempt

    def _try(self, candidate: Candidate, simulator: SimulatorKind) -> Attempt:
        """An attempt, with whatever settings the model turns out to need."""
        draft, budget, ranges = self.draft, self.budget, self.proposal.ranges
        budget.begin(f"Trying study {len(self.attempts) + 1}, under {simulator.name}")
        for _ in range(_MOST_REPAIRS):
            attempt, study = Attempt(draft, candidate, simulator), None
            try:
                if ranges and not simulator.gives_samples:
                    attempt = replace(attempt, draft=ranges.narrow(draft, self._end(candidate)))
                budget.spend(budget.prices.building)
                study = attempt.draft.resolve(candidate, simulator)
                attempt = self._try_unless_hopeless(replace(attempt, notices=study.notices), study)
                # Narrower ranges were for this output alone.
                self.draft = replace(draft, spread=self.draft.spread)
                break
            except CrnsaError as error:
                attempt = replace(attempt, refusal=error.problem)
                if not (study and isinstance(error, SimulationFailure)):
                    break
                if ranges and simulator is MEAN_ONLY:
                    ranges.note(error)
                repaired = _repair(attempt.draft, study, error)
            if not (repaired and budget.allows(2 * budget.prices.compiling, "mending a trial")):
                break
            draft = repaired
        return attempt

    def _end(self, candidate: Candidate) -> float:
        """Of the solves that check the ranges: no later than the survey's own limit allowed."""
        survey, end = self.proposal.survey, float(candidate.outputs[0]["time"])
        return min(end, survey.end) if survey and survey.failure and not survey.fault else end

    def _try_unless_hopeless(self, attempt: Attempt, study: NetworkStudy) -> Attempt:
        """The survey prices a study before anything is compiled."""
        survey, ranges, events, each = self.proposal.survey, self.proposal.ranges, 0.0, 0.0
        if attempt.simulator.gives_samples and survey:
            network, scale = study.recipe.network, self.draft.scale.molecules_per_unit or 1
            events = scale * survey.firings(attempt.candidate.until)
            each = events * price_event(network, InnerLoop.choose(network))
            each *= 2 if attempt.candidate.statistic == "period" else 1  # first for its levels
        elif ranges:
            each = IDLE_LANES * ranges.steps * ranges.courses.step_price
            each *= _WITH_NOISE if attempt.simulator.has_noise else 1
        attempt = attempt.priced(study, each, events)
        is_hopeless = attempt.simulator.gives_samples and attempt.seconds > _HOPELESS
        # The first probe is worth a little even so, since it shows that the model runs.
        if is_hopeless and (self.attempts or FIRST_SIMULATIONS * each > _LONGEST_PROBE):
            return attempt
        return try_out(attempt, study, each, self.budget)


def _repair(draft: Draft, study: NetworkStudy, failure: SimulationFailure) -> Draft | None:
    """The draft with a setting that may avoid a failure, if there is one."""
    culprit = next((r for r in study.network.reactions if r.id == failure.reaction), None)
    if isinstance(failure, OverBudget):
        return None
    if failure.status == Status.BAD_ASSIGNMENT and not draft.rounds_events:
        return replace(draft, rounds_events=True)
    if culprit and isinstance(failure, OutOfRange):
        return draft.without(in_differences(culprit.rate) or draft.parameters.values, NEGATIVE)
    if culprit and culprit.is_net:
        return replace(draft, split=[*draft.split, culprit.id])
    if not study.settings.simulator_kind.gives_samples and draft.spread / 2 >= LEAST_SPREAD:
        return replace(draft, spread=draft.spread / 2)
    return None
