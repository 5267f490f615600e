"""What an audit found, in plain words and as the `audit` of a result's `run`."""

from collections.abc import Iterator, Sequence

import numpy as np

from crnsa.config.observable import Observable
from crnsa.diagnostics.remedies import Remedy
from crnsa.errors import listing
from crnsa.records import AGREES, DISAGREES, NOT_CHECKED, Audit, AuditEstimate
from crnsa.runner.audit.criteria import FEWEST_VECTORS, Evidence, Test, tests
from crnsa.runner.audit.exact_side import Plan


def not_checked(simulator: str, reason: str, is_off: bool = False) -> Audit:
    how = "was not checked" if is_off else NOT_CHECKED
    conclusion = f"Simulator {simulator} {how} against exact simulation: {reason}"
    return Audit(
        verdict=NOT_CHECKED, conclusion=conclusion, is_warning=False, simulations=0, estimates=[]
    )


def reach_verdict(
    simulator: str,
    evidence: Evidence,
    plan: Plan,
    points: Sequence[Observable],
    is_rounded: bool,
    has_bins: bool,
) -> Audit:
    found = tests(evidence)
    faults = [_in_words(test, evidence, points) for test in found if test.is_large.any()]
    unclear = [test for test in found if test.must_be_small and not test.is_small.all()]
    runs = _runs(evidence.simulations, plan, is_rounded)
    subject = f"Simulator {simulator}"
    if faults and plan.shrink == 1 and plan.end is None:
        verdict = DISAGREES
        text = (
            f"{subject} disagrees with {runs}: {'; '.join(faults)}. {Remedy.EXACT_SIMULATOR.value}"
        )
    elif faults:
        verdict = NOT_CHECKED
        text = (
            f"{subject} could not be checked as asked, since exact runs are too dear. It differs "
            f"from {runs}: {'; '.join(faults)}. That need not hold for the study itself. "
            f"{_MORE_EFFORT}"
        )
    elif unclear:
        verdict = NOT_CHECKED
        text = (
            f"{subject} could not be checked: {runs} show no clear difference, but "
            f"{_too_few(unclear, evidence, points)}. {_MORE_EFFORT}"
        )
    elif plan.end is not None:
        verdict = NOT_CHECKED
        text = (
            f"{subject} could not be checked at the times asked for, since exact runs are too "
            f"dear. At an earlier time it matches {runs}. {_MORE_EFFORT}"
        )
    elif has_bins:
        verdict = NOT_CHECKED
        text = (
            f"{subject} could not be checked in full. Its means match {runs}, but a histogram's "
            f"bins were not compared: they lack the spread that noise adds. For those, use "
            f"`simulator: rtc`."
        )
    else:
        verdict, text = AGREES, f"{subject} agrees with {runs}."
        if plan.shrink > 1:
            text += (
                " The full system is too dear to simulate; more molecules suit the approximation "
                "better."
            )
        if unbounded := [test.moment for test in found if not test.is_small.all()]:
            text += (
                f" They are too few to show how well it follows the {listing(unbounded)} from one "
                "parameter vector to another."
            )
    return Audit(
        verdict=verdict,
        conclusion=text,
        is_warning=bool(faults),
        simulations=evidence.simulations,
        parameter_vectors=plan.vectors,
        shrink=plan.shrink,
        end=plan.end,
        estimates=list(_records(evidence, found, points)),
    )


_MORE_EFFORT = "`audit: N` runs N exact simulations of the study itself."


def _runs(simulations: int, plan: Plan, is_rounded: bool) -> str:
    words = f"{simulations:,} exact simulations"
    if plan.shrink > 1:
        words += f" of a smaller system, with {plan.shrink:,g} times fewer molecules"
    if plan.end is not None:
        words += f" up to time {plan.end:g}"
    return words + (" (both from rounded initial counts)" if is_rounded else "")


def _in_words(test: Test, evidence: Evidence, points: Sequence[Observable]) -> str:
    """The largest of the discrepancies that a test objects to."""
    sizes = np.nan_to_num(abs(test.shown.value), nan=np.inf)
    worst = int(np.where(test.is_large, sizes, -1).argmax())
    subject = f"the {test.moment} of {points[worst].title}"
    value, sigma = test.shown.value[worst], test.shown.sigma[worst]
    if not np.isfinite(value + sigma) or (not test.is_offset and value < 2 * sigma):
        if not test.is_offset:
            return f"it gives {subject} a variation that is not there"
        offset = evidence.discrepancies[test.moment].offset.value[worst]
        return f"{subject} is too {'high' if offset > 0 else 'low'} by {abs(offset):.3g}"
    if not test.is_offset:
        return f"it misses {value:.0%} ± {sigma:.0%} of how {subject} varies"
    direction = "high" if value > 0 else "low"
    if test.moment == "mean":
        return f"{subject} is too {direction} by {abs(value):.2f} ± {sigma:.2f} standard deviations"
    return f"{subject} is too {direction} by {abs(value):.0%} ± {sigma:.0%}"


def _too_few(unclear: Sequence[Test], evidence: Evidence, points: Sequence[Observable]) -> str:
    is_unclear = np.any([~test.is_small for test in unclear], axis=0)
    names = [point.title for point, flag in zip(points, is_unclear, strict=True) if flag]
    moments = listing(dict.fromkeys(test.moment for test in unclear))
    others = (
        f". It matches at {len(points) - len(names):,} of the {len(points):,} points"
        if len(names) < len(points)
        else ""
    )
    return f"are too few to rule one out in the {moments} of {listing(names, most=3)}{others}"


def _records(
    evidence: Evidence, found: Sequence[Test], points: Sequence[Observable]
) -> Iterator[AuditEstimate]:
    columns = []
    for test in found:
        if test.is_offset:
            offset = evidence.discrepancies[test.moment].offset
            is_doubtful = np.full(len(points), evidence.vectors < FEWEST_VECTORS)
            columns.append((test.moment, "offset", offset.value, offset.sigma, is_doubtful))
        quantity = "relative_offset" if test.is_offset else "missed_share"
        columns.append(
            (test.moment, quantity, test.shown.value, test.shown.sigma, test.is_doubtful)
        )
    for i, point in enumerate(points):
        for moment, quantity, values, sigmas, is_doubtful in columns:
            is_defined = bool(np.isfinite(values[i] + sigmas[i]))
            yield AuditEstimate(
                output=point.label,
                time=point.time,
                moment=moment,
                quantity=quantity,
                value=float(values[i]) if is_defined else None,
                sigma=float(sigmas[i]) if is_defined else None,
                doubtful=bool(is_doubtful[i]) and is_defined,
            )
