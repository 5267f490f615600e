"""Run an audit: the same parameter vectors, solved approximately and simulated exactly."""

import dataclasses
import math
from collections.abc import Callable

import numpy as np

from crnsa.errors import CrnsaError, InputError
from crnsa.network.building.build_equations import EquationsBuilder
from crnsa.network.network import OR_APPROXIMATE
from crnsa.noise import Array, Gives, Noise
from crnsa.runner.audit.criteria import Evidence
from crnsa.runner.audit.discrepancy import Discrepancy
from crnsa.runner.audit.exact_side import (
    ExactSide,
    Plan,
    are_whole,
    plan_for,
    shrinkable,
    with_shrink,
)
from crnsa.runner.audit.verdict import Audit, concluded, not_checked
from crnsa.runner.engines.solver_engine import SolverEngine
from crnsa.runner.workers.threads import Threads
from crnsa.schemes.statistics.relative_noise import (
    COLUMNS,
    is_near_zero,
    relative_moments,
    relative_noise,
)
from crnsa.simulation.continuous.solver import Solver

_CPU_SECONDS = 13  # for the simulations and the solves; probing and compiling take a few more
_FEWEST_SECONDS = 5  # for the simulations, however slow the solves


def audit(
    engine: SolverEngine,
    seed: int,
    threads: Threads,
    meanwhile: Callable[[], None],
    cpu_seconds: float = _CPU_SECONDS,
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
        refusal = str(error).replace(f", {OR_APPROXIMATE}", "")
        return not_checked(simulator, refusal)
    try:
        solve = threads.call(engine.seconds, meanwhile)
        if effort is True:
            seconds = max(cpu_seconds - 64 * solve, min(_FEWEST_SECONDS, cpu_seconds))
            plan = exact.plan(seconds)
            if plan.vectors * solve > cpu_seconds - seconds + 1:  # fewer solves, more replicates
                plan = dataclasses.replace(
                    plan, vectors=32, replicates=plan.vectors * plan.replicates // 32
                )
        else:
            seconds, plan = math.inf, plan_for(effort)
        if plan.end == 0:
            return not_checked(simulator, "an exact simulation cannot get past time 0.")
        if plan.end is not None and any(s and s.start >= plan.end for s in study.statistics):
            return not_checked(simulator, "exact simulations are too dear to reach `from`.")
        exact_moments = exact.run(plan, seconds)
        plan = dataclasses.replace(plan, vectors=exact_moments.shape[-1])
        approximate, is_rounded = _approximate_moments(engine, exact, plan)
    except CrnsaError as error:
        reason = str(error).splitlines()[0].replace(", or use `simulator: lna`", "")
        return not_checked(simulator, f"the audit's simulations failed: {reason}")
    points = exact.points(plan.end)
    labels = [(study.settings.output[formula].label, time) for formula, time in points]
    molecule = exact.one_molecule(plan.shrink)[[formula for formula, _ in points]]
    molecule *= [time > 0 for _, time in points]  # at the start, no event can have gone unseen
    has_bins = any(output.histogram for output in study.settings.output)
    with np.errstate(all="ignore"):
        evidence = _evidence(engine, approximate, exact_moments, molecule, plan)
        return concluded(simulator, evidence, plan, labels, is_rounded, has_bins)


def _check_scale(exact: ExactSide) -> None:
    counts = exact.initial_counts(exact.medians, 1)
    has_scale = "molecules_per_unit" in exact.study.settings.model_fields_set
    is_ode = exact.study.settings.model_gives is Gives.MEAN
    if ((counts > 0) & (counts < 0.5)).any() or (
        is_ode and not has_scale and not are_whole(counts)
    ):
        raise InputError(
            "the model's amounts are not whole molecules, so there is no exact process to compare "
            "with. If there is one, give its scale as `molecules_per_unit`."
        )


def _approximate_moments(engine: SolverEngine, exact: ExactSide, plan: Plan) -> tuple[Array, bool]:
    """Of the very system that was simulated, with shape (output, moment, vector), and whether its
    initial counts had to be rounded."""
    study, draws = engine.study, exact.draws(range(plan.vectors))
    parameters, points = draws.parameters(1), exact.points(plan.end)
    is_rounded = not are_whole(exact.initial_counts(parameters, plan.shrink))
    if not is_rounded and plan.end is None:
        solved = exact.threads.call(
            lambda: engine(parameters, Noise(draws.noise(1))), exact.meanwhile
        )
        moments = solved[: len(points), :, 0]
        moments[:, 1:] *= plan.shrink  # in the full system's units, fewer molecules are noisier
        return moments, False
    with_noise = study.settings.model_gives is Gives.MOMENTS
    options, values = shrinkable(study), with_shrink(parameters[:, 0], plan.shrink)
    if plan.shrink == 1:  # a size that is a parameter would hide the laws for whole counts
        options, values = (
            dataclasses.replace(options, uncertain=options.uncertain[:-1]),
            values[:-1],
        )
    equations = EquationsBuilder(study.model, options, with_noise).build(
        study.formulas, study.statistics
    )
    solver = Solver(equations, points, study.settings.max_events, with_noise)
    exact.threads.also_cancel(solver.cancel)
    return exact.threads.call(lambda: solver(values, engine.tolerance), exact.meanwhile), is_rounded


def _evidence(
    engine: SolverEngine, approximate: Array, exact: Array, molecule: Array, plan: Plan
) -> Evidence:
    columns = dict(zip(COLUMNS, approximate[:, :2].swapaxes(0, 1), strict=False))
    means, noise = columns["mean"], columns.get("variance", np.zeros_like(columns["mean"]))
    has_no_ratio = np.asarray(is_near_zero(means, noise).any(axis=-1))
    for moment in relative_moments(engine.study.question.moments):
        ratio = relative_noise(moment, means, noise)
        columns[moment] = np.where(has_no_ratio[:, None], np.nan, ratio)
    return Evidence(
        discrepancies={
            moment: Discrepancy.of(values, *exact[:, COLUMNS.index(moment)].swapaxes(0, 1))
            for moment, values in columns.items()
        },
        has_no_ratio=has_no_ratio,
        noise=exact[:, 1, 0].mean(axis=-1),
        approximate_variance=means.var(axis=-1) + noise.mean(axis=-1),
        molecule=molecule,
        resolution=10 * engine.tolerance * abs(means).max(axis=-1),
        vectors=plan.vectors,
        simulations=plan.vectors * plan.replicates,
        parameters_vary=bool(engine.study.question.parameters),
    )
