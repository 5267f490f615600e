"""Run an audit: the same parameter vectors, solved approximately and simulated exactly."""

import dataclasses
import math
from collections.abc import Callable

import numpy as np

from crnsa.errors import CrnsaError, InputError
from crnsa.network.names import explained
from crnsa.noise import Array, Noise, OutputForm
from crnsa.records import Audit
from crnsa.runner.audit.criteria import Evidence
from crnsa.runner.audit.discrepancy import Discrepancy, sample_moments
from crnsa.runner.audit.exact_side import (
    ExactSide,
    Plan,
    are_whole,
    plan_for,
    resizable,
    with_shrink,
)
from crnsa.runner.audit.verdict import not_checked, reach_verdict
from crnsa.runner.engines.engine_choice import NetworkEngine
from crnsa.runner.workers.threads import Cancellable, Threads
from crnsa.schemes.statistics.relative_noise import (
    COLUMNS,
    is_near_zero,
    relative_moments,
    relative_noise,
)

AUDIT_SECONDS = 13  # for the simulations and the solves; probing and compiling take a few more
_FEWEST_SECONDS = 5  # for the simulations, however slow the solves
_USUAL_VECTORS = 64
_FEWEST_VECTORS = 32  # where solves are dear


def audit(
    engine: NetworkEngine,
    seed: int,
    threads: Threads,
    meanwhile: Callable[[], None],
    cpu_seconds: float = AUDIT_SECONDS,
) -> Audit:
    """Whatever keeps the exact simulations from running is a finding, and no error."""
    study, effort = engine.study, engine.study.settings.audit
    simulator = study.settings.simulator
    if not effort:
        return not_checked(simulator, "the config has `audit: false`.", is_off=True)
    if not study.model.reactions and study.model.rate_rules:
        return not_checked(simulator, "the model has no reactions, and so no noise to simulate.")
    try:
        exact = ExactSide(study, seed, threads, meanwhile)
        _check_scale(exact)
    except InputError as error:
        return not_checked(simulator, explained(error.problem, study.names))
    try:
        plan, seconds = _plan(exact, threads.call(engine.seconds, meanwhile), cpu_seconds)
        if plan.end == 0:
            return not_checked(simulator, "an exact simulation cannot get past time 0.")
        if plan.end is not None and any(s and s.start >= plan.end for s in study.statistics):
            return not_checked(simulator, "exact simulations are too dear to reach `from`.")
        exact_moments = exact.run(plan, seconds)
        plan = dataclasses.replace(plan, vectors=exact_moments.shape[-1])
        approximate, is_rounded = _approximate_moments(engine, exact, plan)
    except CrnsaError as error:
        problem = explained(error.problem, study.names)
        return not_checked(simulator, f"the audit's simulations failed: {problem}")
    points = exact.points(plan.end)
    named = [output.observable.with_names(study.names) for output in study.settings.output]
    observed = [dataclasses.replace(named[formula], time=time) for formula, time in points]
    molecule = exact.one_molecule(plan.shrink)[[formula for formula, _ in points]]
    molecule *= [time > 0 for _, time in points]  # at the start, no event can have gone unseen
    has_bins = any(output.histogram for output in study.settings.output)
    with np.errstate(all="ignore"):
        evidence = _evidence(engine, approximate, exact_moments, molecule, plan)
        return reach_verdict(simulator, evidence, plan, observed, is_rounded, has_bins)


def _plan(exact: ExactSide, approximate_seconds: float, cpu_seconds: float) -> tuple[Plan, float]:
    """With the CPU seconds for its exact simulations. `approximate_seconds` is the cost of one
    approximate simulation, or solve."""
    settings = exact.study.settings
    if settings.audit is not True:
        return plan_for(int(settings.audit or 0)), math.inf
    if settings.simulator_kind.gives_samples:  # it runs as many, and none should cost more
        return exact.plan(cpu_seconds / 2), cpu_seconds / 2
    for_solves = _USUAL_VECTORS * approximate_seconds
    seconds = max(cpu_seconds - for_solves, min(_FEWEST_SECONDS, cpu_seconds))
    plan = exact.plan(seconds)
    if plan.vectors * approximate_seconds > cpu_seconds - seconds + 1:
        replicates = plan.vectors * plan.replicates // _FEWEST_VECTORS
        plan = dataclasses.replace(plan, vectors=_FEWEST_VECTORS, replicates=replicates)
    return plan, seconds


def _check_scale(exact: ExactSide) -> None:
    counts = exact.initial_counts(exact.medians, 1)
    has_scale = "molecules_per_unit" in exact.study.settings.model_fields_set
    is_ode = exact.study.settings.model_gives is OutputForm.MEAN
    if ((counts > 0) & (counts < 0.5)).any() or (
        is_ode and not has_scale and not are_whole(counts)
    ):
        raise InputError(
            "the model's amounts are not whole molecules, so there is no exact process to compare "
            "with. If there is one, give its scale as `molecules_per_unit`."
        )


def _approximate_moments(engine: NetworkEngine, exact: ExactSide, plan: Plan) -> tuple[Array, bool]:
    """Of the very system that was simulated, in the shape that `sample_moments` gives, and whether
    its initial counts had to be rounded."""
    study, vectors = engine.study, range(plan.vectors)
    parameters, points = exact.draws(vectors).parameters(1), exact.points(plan.end)
    is_rounded = not are_whole(exact.initial_counts(parameters, plan.shrink))
    gives_samples = study.settings.simulator_kind.gives_samples
    noise = Noise(exact.draws(vectors, "audited").noise(plan.replicates if gives_samples else 1))
    # A solve serves for a system of any size.
    is_as_run = not is_rounded and plan.end is None and (plan.shrink == 1 or not gives_samples)
    simulate: Cancellable = engine
    if not is_as_run:
        options = dataclasses.replace(study.recipe.options, round_initial_counts=True)
        recipe = study.recipe.changed(options=options, points=points, by_reaction=False)
        if plan.shrink > 1:  # otherwise that parameter would only hide any laws for whole counts
            recipe, parameters = resizable(recipe), with_shrink(parameters, plan.shrink)
        simulate = recipe.compile()
        exact.threads.also_cancel(simulate.cancel)
    values = exact.threads.call(lambda: simulate(parameters, noise), exact.meanwhile)
    values = values[: len(points), :, 0]
    if gives_samples:
        return sample_moments(values), is_rounded
    if is_as_run:
        values[:, 1:] *= plan.shrink  # in the full system's units, fewer molecules are noisier
    return np.stack([values[:, :2], np.zeros_like(values[:, :2])], axis=2), is_rounded


def _evidence(
    engine: NetworkEngine, approximate: Array, exact: Array, molecule: Array, plan: Plan
) -> Evidence:
    """`approximate` and `exact` have shape (output, moment, estimate or its variance, vector)."""
    columns = dict(zip(COLUMNS[:2], approximate.transpose(1, 2, 0, 3), strict=False))
    means = columns["mean"][0]
    noise = columns["variance"][0] if "variance" in columns else np.zeros_like(means)
    has_no_ratio = np.asarray(is_near_zero(means, noise).any(axis=-1))
    for moment in relative_moments(engine.study.question.moments):
        ratio = np.array([relative_noise(moment, means, noise), np.zeros_like(means)])
        if engine.study.settings.simulator_kind.gives_samples:
            ratio = approximate[:, COLUMNS.index(moment)].swapaxes(0, 1)
        columns[moment] = np.where(has_no_ratio[:, None], np.nan, ratio)
    discrepancies = {}
    for moment, (values, own_variances) in columns.items():
        estimates, variances = exact[:, COLUMNS.index(moment)].swapaxes(0, 1)
        discrepancies[moment] = Discrepancy.of(values, estimates, variances, own_variances)
    return Evidence(
        discrepancies=discrepancies,
        has_no_ratio=has_no_ratio,
        noise=exact[:, 1, 0].mean(axis=-1),
        approximate_variance=means.var(axis=-1) + noise.mean(axis=-1),
        molecule=molecule,
        resolution=10 * engine.study.recipe.tolerance * abs(means).max(axis=-1),
        vectors=plan.vectors,
        simulations=plan.vectors * plan.replicates,
        parameters_vary=bool(engine.study.question.parameters),
    )
