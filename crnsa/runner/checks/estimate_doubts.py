"""Give each doubtful estimate its one reason, and gather those of a reason into a diagnostic."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from crnsa.diagnostics import kinds
from crnsa.diagnostics.diagnostic import KINDS, Diagnostic, MomentAt
from crnsa.diagnostics.remedies import Remedy
from crnsa.noise import OutputForm
from crnsa.records import Run
from crnsa.result import Estimate
from crnsa.schemes.polynomial.noise_free_expansion import SOLVER_TOLERANCES
from crnsa.schemes.question import Label
from crnsa.schemes.statistics.relative_noise import COLUMNS, VARIANCE_POWERS

# These divide by one parameter's total index, which for a weak one is never clear of zero.
_MINOR = ("relative_nonlinearity", "linear_correlation")
_OF_THE_NOISE = ("noise", "channel", "parameters", "output_variance")  # in quantities' names
_HARMLESS_MISS = 0.05  # of the variation
# No report shows a share this small as more than negligible, and it is a solver's usual tolerance.
_HARMLESS_SHARE = 1e-6
DOUBT_MARGIN = 10  # a doubtful σ counts as this many times larger


def assign_doubts(estimates: Sequence[Estimate], run: Run, is_in_range: bool) -> list[Estimate]:
    """Replace a doubt about sampling where there is a graver one, or it is of no consequence."""
    unresolved, is_harmless = set(run.unresolved), _Harmless(estimates, run)

    def doubt(estimate: Estimate) -> str | None:
        if unresolved and _is_unresolved(estimate, unresolved):
            return kinds.solver_error.name
        if not estimate.doubt:
            return None
        if not is_in_range:
            return kinds.out_of_range.name
        return kinds.harmless_doubt.name if is_harmless(estimate) else estimate.doubt

    return [e if (new := doubt(e)) == e.doubt else replace(e, doubt=new) for e in estimates]


def _is_unresolved(e: Estimate, unresolved: set[MomentAt]) -> bool:
    """Whether its σ leaves out an error of the solver that matters."""
    is_of_noise = e.moment != "mean" or any(word in e.quantity for word in _OF_THE_NOISE)
    is_checked_itself = e.moment in COLUMNS[1:]
    moments = (e.moment,) if is_checked_itself else COLUMNS[: 1 + is_of_noise]
    return e.value is not None and any((e.output, e.time, m) in unresolved for m in moments)


def _within_solver_error(
    estimates: Sequence[Estimate], run: Run
) -> set[tuple[MomentAt, str | None]]:
    """The parameters whose whole effect may be the solver's error. Any other effect that a few
    steps carry, however small, may be the foot of a switch that no step has reached."""
    if run.gives is OutputForm.SAMPLES:
        return set()
    error = SOLVER_TOLERANCES * (run.config.tolerance or 0)
    sizes = {e.subject: abs(e.value or 0) for e in estimates if e.quantity == "average"}
    return {
        (e.subject, e.parameter)
        for e in estimates
        if e.quantity == "total"
        if math.sqrt(abs(e.value or 0)) < error * sizes.get(e.subject, 0)
    }


class _Harmless:
    """Tells the doubts that are no reason to doubt the shares. They keep their mark."""

    def __init__(self, estimates: Sequence[Estimate], run: Run) -> None:
        totals = [e for e in estimates if e.quantity == "sobol_total"]
        sound = {e.subject for e in estimates if e.quantity == "variance" and not e.doubtful}
        self.idle_parameters = {
            (e.subject, e.parameter)
            for e in totals
            if e.sigma and e.subject in sound
            if abs(e.value or 0) + DOUBT_MARGIN * e.sigma < _HARMLESS_SHARE
        } & _within_solver_error(estimates, run)
        # What a good polynomial misses lies in a few corners, so its σ is often doubtful.
        # Without shares, as under SErr, the error is the answer itself.
        self.good_fits = {
            e.subject
            for e in estimates
            if totals and e.quantity == "relative_approximation_error" and e.value is not None
            if e.value < max(_HARMLESS_MISS, 2 * (e.sigma or 0))
        }

    def __call__(self, e: Estimate) -> bool:
        if e.doubt == kinds.false_zero.name or e.remedy is not Remedy.MORE_STEPS:
            return False
        if e.quantity.endswith("approximation_error"):
            return e.subject in self.good_fits
        return e.quantity in _MINOR or (e.subject, e.parameter) in self.idle_parameters


def diagnose_doubts(
    estimates: Sequence[Estimate], steps: int, obstacles: Mapping[MomentAt, Remedy]
) -> Iterator[Diagnostic]:
    """Yield one diagnostic for each doubt about sampling, and each remedy that it has."""
    groups: dict[tuple[str, Remedy | None], list[int]] = defaultdict(list)
    for position, estimate in enumerate(estimates):
        if estimate.doubt and estimate.remedy is Remedy.MORE_STEPS:
            remedy = obstacles.get(estimate.subject, Remedy.MORE_STEPS)
            groups[estimate.doubt, remedy].append(position)
        elif estimate.doubt == kinds.harmless_doubt.name:
            groups[estimate.doubt, None].append(position)
    for (doubt, advice), positions in groups.items():
        rows = [estimates[position] for position in positions]
        subjects, count = [row.subject for row in rows], len(rows)
        if doubt == kinds.false_zero.name:
            zeros = [row.parameter for row in rows if row.parameter and row.value == 0]
            singles = [name for name in zeros if "," not in name]  # a pair repeats its members
            found = kinds.false_zero(subjects, count=count, steps=steps, parameters=singles)
        else:
            found = KINDS[doubt](subjects, count=count, steps=steps)
        yield replace(found, remedy=advice, doubtful=positions)


def link_estimates(found: Diagnostic, estimates: Sequence[Estimate]) -> Diagnostic:
    """Give a diagnostic the estimates whose doubt is of its kind, unless it has its own."""
    if found.doubtful:
        return found
    return replace(found, doubtful=[i for i, e in enumerate(estimates) if e.doubt == found.kind])


def diagnose_constants(estimates: Sequence[Estimate], run: Run) -> Iterator[Diagnostic]:
    """Yield a diagnostic if some outputs never varied."""
    has_varied: dict[Label, bool] = defaultdict(bool)
    for estimate in estimates:
        if estimate.moment in VARIANCE_POWERS and estimate.value is None:
            continue  # its mean comes near zero, which has a warning of its own
        if estimate.quantity == "average" and estimate.value is None:
            has_varied[estimate.output, estimate.time] = True  # too few steps to say
        # A doubtful σ of zero is one that some step's variation contradicts.
        is_contradicted = estimate.doubtful and estimate.doubt != kinds.solver_error.name
        has_varied[estimate.output, estimate.time] |= bool(estimate.sigma) or is_contradicted
    times = Counter(name for name, time in has_varied if time is not None)
    bins = {name for names in run.histograms.values() for name in names}  # they are often empty
    constant = []
    for (name, time), varied in has_varied.items():
        # Time 0 is expected to be constant, and a whole time course would repeat its times.
        # Beside fewer than two times, no time means a steady state.
        is_start_or_whole_course = time == 0 or (time is None and times[name] > 1)
        if not (varied or name in bins or is_start_or_whole_course):
            constant.append(MomentAt(name, time, "mean"))
    if constant:
        yield kinds.no_variation(constant)
