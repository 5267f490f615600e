"""The diagnostics that follow from a run's record alone."""

from collections.abc import Iterable, Iterator

from crnsa.diagnostics import kinds
from crnsa.diagnostics.diagnostic import Diagnostic, MomentAt
from crnsa.network.names import explained, name_of
from crnsa.records import AGREES, DISAGREES, BurnIn, Run
from crnsa.runner.checks.spot_checks import OFF_BY
from crnsa.runner.checks.statistic_diagnostics import diagnose_statistics


def diagnose_inputs(run: Run) -> Iterator[Diagnostic]:
    for kind, sentences in (
        (kinds.formula, run.formula_warnings),
        (kinds.petab, run.petab_warnings),
        (kinds.samples, run.samples_warnings),
    ):
        yield from (kind(sentence=explained(sentence, run.names)) for sentence in sentences)


def _diagnose_corners(run: Run) -> Iterator[Diagnostic]:
    """Steps may have been added since the corners were tried, as by a merge."""
    rare = [x for x in run.corners.rare if run.steps < x.steps_needed] if run.corners else []
    if rare := sorted(rare, key=lambda found: -found.share):
        worst = rare[0]
        yield kinds.rare_behaviour(
            [found.subject for found in rare],
            parameters=worst.parameters,
            value=worst.value,
            expected=worst.expected,
            probability=worst.probability,
            share=worst.share,
            steps_needed=max(found.steps_needed for found in rare),
        )


def diagnose_simulations(run: Run) -> Iterator[Diagnostic]:
    yield from diagnose_statistics(run)
    if run.approximation:
        yield kinds.approximation(name=run.approximation.approximation)
        yield _diagnose_audit(run)
    if run.burn_in:
        yield kinds.burn_in(sentences=describe_burn_ins(run.burn_in))
    if few := run.few_copies:
        species, reaction = (name_of(id, run.names) for id in (few.species, few.reaction))
        yield kinds.few_copies(
            species=species, reaction=reaction, copies=few.copies, shift=few.shift
        )
    if run.negative:
        yield kinds.negative_amount(MomentAt(output, None, "mean") for output in run.negative)
    if run.unresolved:
        yield kinds.solver_error(run.unresolved)
    elif run.spot_checks and run.spot_checks.off:
        yield kinds.solves_off(off=run.spot_checks.off, solves=run.spot_checks.solves, by=OFF_BY)
    yield from _diagnose_corners(run)
    if run.shard or not run.complete:
        yield kinds.partial_run(shard=run.shard)


def describe_burn_ins(burn_ins: Iterable[BurnIn]) -> str:
    phases = {"before": "before time 0", "output": "from time 0 to a steady output"}
    lengths = [
        f"for about {x.typical:,.12g} units of time {phases[x.phase]}"
        + f" ({x.shortest:,.12g} to {x.longest:,.12g} over the study)" * (x.shortest < x.longest)
        for x in burn_ins
    ]
    return (
        f"To reach a steady state, exact simulation runs {', and '.join(lengths)}. That follows "
        "from the relaxation times of the rate equations, so a slow random switch may need "
        "longer: give a number in the place of `steady`."
    )


def _diagnose_audit(run: Run) -> Diagnostic:
    audit = run.audit
    if audit is None:
        is_off = run.config.audit is False
        return kinds.unconfirmed() if is_off else kinds.audit_inconclusive(conclusion=None)
    subjects = [row.subject for row in audit.estimates]
    if audit.objects:
        kind = kinds.audit_disagrees if audit.verdict == DISAGREES else kinds.audit_differs
        return kind(subjects, conclusion=audit.conclusion)
    if audit.verdict == AGREES or audit.is_exact:
        return kinds.audit_agrees(is_exact=audit.is_exact, is_shrunk=audit.shrink > 1)
    if audit.is_warning or audit.simulations:
        return kinds.audit_inconclusive(subjects, conclusion=audit.conclusion)
    return kinds.unconfirmed()
