"""Run an audit: the same parameter vectors, solved approximately and simulated exactly."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from crnsa.config.study import NetworkStudy
from crnsa.errors import CrnsaError, InputError, RunError
from crnsa.formulas.expression import evaluator, symbol
from crnsa.network.equations import RateEquations
from crnsa.network.first_order import is_first_order
from crnsa.network.names import explained
from crnsa.network.one_condition import in_condition, stated_amounts
from crnsa.records import AGREES, Audit
from crnsa.runner.audit.approximate_side import ApproximateSide
from crnsa.runner.audit.audit_plans import LEAST_WANTED, plans_for, simulations_wanted
from crnsa.runner.audit.audit_vectors import MOST_ENDS, STRATA, Pool, choose_vectors
from crnsa.runner.audit.discrepancy import FEWEST_REPLICATES
from crnsa.runner.audit.evidence import gather_evidence
from crnsa.runner.audit.exact_side import ExactSide, Plan, are_whole, is_too_dear
from crnsa.runner.audit.verdict import MORE_EFFORT, Verdict, exact_by_theory, not_checked
from crnsa.runner.engines.engine_choice import NetworkEngine
from crnsa.runner.engines.timeline import Timeline
from crnsa.runner.workers.threads import Threads

AUDIT_SECONDS = 13  # for the simulations and the solves; probing and compiling take a few more
_FOR_THE_POOL = 0.15  # of those seconds, unless the plain vectors alone take more
_FOR_A_LINEAR_NETWORK = 0.1  # of the effort: theory has answered, and this only checks our code
_FEWEST_SECONDS = 5  # for the simulations, however slow the solves
_LARGEST_POOL, _MOST_NUMBERS = 2048, 2**20  # vectors; and those times outputs
_FEWEST_PLAIN, _MOST_PLAIN = 32, 128  # vectors
_FEWEST_FOR_RISKS = 8 * (_FEWEST_PLAIN + STRATA + MOST_ENDS)  # simulations
_STRAYING = 4  # times the events that the rate equations expect

_NO_MOLECULES = (
    "the model's amounts are not whole molecules, so there is no exact process to compare with. "
    "If there is one, give its scale as `molecules_per_unit`."
)


def audit(
    engine: NetworkEngine,
    seed: int,
    threads: Threads,
    meanwhile: Callable[[], None],
    cpu_seconds: float = AUDIT_SECONDS,
) -> Audit:
    """Whatever keeps the exact simulations from running is a finding, and no error."""
    study = engine.study
    simulator = study.settings.simulator
    if not study.settings.audit:
        return not_checked(simulator, "the config has `audit: false`.", is_off=True)
    if not study.model.reactions and study.model.rate_rules:
        reason = "the model has no reactions, and so no noise to simulate."
        return not_checked(simulator, reason, is_warning=False)
    is_warning = _has_molecules(engine.timeline)
    try:
        exact = ExactSide(engine.timeline, seed, threads, meanwhile)
        counts = exact.counts(exact.medians, 1)
        if not is_warning or ((counts > 0) & (counts < 0.5)).any():
            raise InputError(_NO_MOLECULES)
    except InputError as error:
        return not_checked(simulator, explained(error.problem, study.names), is_warning)
    approximate = ApproximateSide(engine, exact)
    is_exact = (
        not approximate.gives_samples
        and not study.coordinates.histograms
        and is_first_order(exact.network, engine.timeline.experiment.references.keys())
    )
    try:
        return _compare(approximate, cpu_seconds, is_exact)
    except CrnsaError as error:
        if is_exact and is_too_dear(error):
            return exact_by_theory(simulator)
        if is_too_dear(error) and study.settings.audit is True:  # by our own limit, not the user's
            return not_checked(simulator, f"some parameter vectors are too dear. {MORE_EFFORT}")
        problem = explained(error.problem, study.names)
        return not_checked(simulator, f"the audit's simulations failed: {problem}")


def _has_molecules(timeline: Timeline) -> bool:
    """Without noise, a model may as well be in concentrations. It is taken so unless the config
    gives a scale, or its amounts and stoichiometries are whole."""
    study = timeline.study
    settings, equations = study.settings, study.network
    if settings.simulator_kind.has_noise or "molecules_per_unit" in settings.model_fields_set:
        return True
    assert isinstance(equations, RateEquations)
    evaluate = evaluator({symbol(name): x.median for name, x in study.question.parameters.items()})
    amounts = [x for _, x in stated_amounts(equations, len(timeline.experiment.conditions))]
    amounts += [
        change for flow in in_condition(equations, 0).reactions for _, change in flow.changes
    ]
    return are_whole(np.array([evaluate(x) for x in amounts if x.is_constant]))


def _compare(approximate: ApproximateSide, cpu_seconds: float, is_exact: bool) -> Audit:
    simulator = approximate.study.settings.simulator
    pool, seconds = _make_pool(approximate, cpu_seconds, is_exact)
    verdicts: list[Verdict] = []
    try:
        for plan in _plans(approximate, pool, seconds, is_exact):
            if reason := _out_of_reach(approximate.study, plan):
                return exact_by_theory(simulator) if is_exact else not_checked(simulator, reason)
            verdicts.append(_carry_out(plan, approximate, pool, is_exact))
            if verdicts[-1].record.verdict == AGREES or verdicts[-1].faults:
                break
    except RunError as error:
        # An output that divides by another may meet a zero that only a smaller system has.
        exact = approximate.exact
        if is_too_dear(error) or not (exact.may_shrink and exact.timeline.experiment.references):
            raise
        if not verdicts:
            exact.may_shrink = False
            return _compare(approximate, cpu_seconds, is_exact)
    return verdicts[0].followed_by(verdicts[1]) if verdicts[1:] else verdicts[0].record


def _make_pool(approximate: ApproximateSide, seconds: float, is_exact: bool) -> tuple[Pool, float]:
    """Return it with the seconds that it leaves for exact simulations."""
    exact, effort = approximate.exact, approximate.study.settings.audit
    price = exact.threads.call(approximate.engine.seconds, exact.meanwhile)
    a_vector = approximate.pool_replicates * price
    is_slight = effort is not True and int(effort or 0) < _FEWEST_FOR_RISKS
    with_risks = bool(approximate.study.question.parameters) and not (is_exact or is_slight)
    size = _FEWEST_PLAIN
    if with_risks:
        most = min(_LARGEST_POOL, _MOST_NUMBERS // len(exact.points(None)))
        size = max(size, min(int(_FOR_THE_POOL * seconds / a_vector), most))
    elif is_slight:
        size = min(size, int(effort or 0) // FEWEST_REPLICATES)
    left = max(seconds - size * a_vector, min(_FEWEST_SECONDS, seconds))
    return approximate.pool(size, with_risks), left


def _plans(
    approximate: ApproximateSide, pool: Pool, seconds: float, is_exact: bool
) -> Iterator[Plan]:
    study, exact = approximate.study, approximate.exact
    if study.settings.audit is not True:
        return iter([Plan(int(study.settings.audit or 0))])
    if is_exact:
        part = _FOR_A_LINEAR_NETWORK
        return plans_for(exact, part * seconds, int(part * LEAST_WANTED))
    moments = pool.moments[exact.last_points, :2, 0, : pool.drawn]
    wanted = simulations_wanted(moments, study.question.moments if len(exact.medians) else ())
    # An approximation that gives samples runs as many, and none should cost more.
    return plans_for(exact, seconds / 2 if approximate.gives_samples else seconds, wanted)


def _out_of_reach(study: NetworkStudy, plan: Plan) -> str | None:
    if plan.end is None:
        return None
    if plan.end <= 0:
        if study.experiment and study.experiment.has_before:
            return f"exact simulations are too dear to get through `before`. {MORE_EFFORT}"
        return "an exact simulation cannot get past time 0."
    if study.experiment and study.experiment.references:
        return f"exact simulations are too dear to reach the outputs' times. {MORE_EFFORT}"
    if any(s and s.start >= plan.end for s in study.statistics):
        return "exact simulations are too dear to reach `from`."
    return None


def _carry_out(plan: Plan, approximate: ApproximateSide, pool: Pool, is_exact: bool) -> Verdict:
    # Few, since noise hides an error least where each vector has many replicates.
    plain = min(max(math.isqrt(plan.simulations) // 8, _FEWEST_PLAIN), _MOST_PLAIN, pool.drawn)
    found = approximate.exact.run(choose_vectors(pool, plain), plan)
    moments = approximate.moments(found.vectors, plan, found.replicates)
    plan = replace(plan, simulations=len(found.vectors) * found.replicates)
    expected = approximate.expected_events(found.left_out.too_dear, plan)
    strays = int((_STRAYING * expected < found.left_out.limit).sum())
    with np.errstate(all="ignore"):
        evidence = gather_evidence(approximate.exact, found, moments, plan)
        return Verdict(approximate.study, evidence, plan, is_exact, strays)
