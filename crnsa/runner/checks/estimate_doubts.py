"""Warnings about estimates that should not be taken at their word."""

from collections import defaultdict
from collections.abc import Collection, Iterator

from crnsa.config.naming.labels import Labels
from crnsa.errors import listing
from crnsa.result import Estimate
from crnsa.schemes.question import Label, at_time
from crnsa.schemes.statistics.relative_noise import VARIANCE_POWERS
from crnsa.schemes.statistics.sums import Sums

# These divide by one parameter's total index, which for a weak one is never clear of zero.
_MINOR = ("relative_nonlinearity", "linear_correlation")
_HARMLESS_MISS = 0.05  # of the variation


def estimate_warnings(
    estimates: list[Estimate],
    contradicted: list[Estimate],
    sums: Sums,
    steps: int,
    bins: Collection[str],
    labels: Labels,
) -> Iterator[str]:
    """`contradicted` holds those of the estimates that rest on a false σ of zero. `bins` names the
    outputs that are bins of a histogram, which are often empty."""
    if not all(table.is_in_range for table in sums.centred.values()):
        yield (
            "An output is so large or so small that its powers leave the range of floating point. "
            "Its estimates and their σ may be wrong or undefined. Rescale it in a `formula`."
        )
        return
    explained = set(contradicted)
    explained |= _of_harmless_fits(estimates)
    doubtful = [e for e in estimates if e.doubtful and e not in explained]
    yield from _few_steps_warning(doubtful, steps, labels)
    yield from _contradicted_zero_warning(contradicted, steps, labels)
    yield from _no_variation_warning(estimates, bins, labels)


def _of_harmless_fits(estimates: list[Estimate]) -> set[Estimate]:
    """What a good polynomial misses lies in a few corners, so its σ is often doubtful. That keeps
    its mark, but a miss that is small or unclear is no reason to doubt the shares. Under
    SErr, the error is the answer itself."""
    if not any(e.quantity == "sobol_total" for e in estimates):
        return set()
    errors = [e for e in estimates if e.quantity.endswith("approximation_error")]
    harmless = {
        (e.output, e.time, e.moment)
        for e in errors
        if e.quantity == "relative_approximation_error"
        and e.value is not None
        and e.value < max(_HARMLESS_MISS, 2 * (e.sigma or 0))
    }
    return {e for e in errors if (e.output, e.time, e.moment) in harmless}


def _subjects(estimates: list[Estimate], labels: Labels) -> str:
    subjects = (f"the {e.moment} of {labels.output(e.output)}" for e in estimates)
    return listing(dict.fromkeys(subjects), most=4)


def _few_steps_warning(doubtful: list[Estimate], steps: int, labels: Labels) -> Iterator[str]:
    if doubtful := [e for e in doubtful if e.quantity not in _MINOR]:
        yield (
            f"σ cannot be trusted for {len(doubtful):,} of the estimates about "
            f"{_subjects(doubtful, labels)}: a handful of the {steps:,} steps carry most of their "
            "variance, as with rare events or long tails, or a ratio's denominator is not clear "
            "of zero. Run more steps."
        )


def _contradicted_zero_warning(
    contradicted: list[Estimate], steps: int, labels: Labels
) -> Iterator[str]:
    if contradicted:
        zeros = dict.fromkeys(e.parameter for e in contradicted if e.parameter and e.value == 0)
        # A pair only repeats its members.
        names = [labels.parameters[name] for name in zeros if name not in labels.pairs]
        whose = f" (for {listing(names, most=4)})" if names else ""
        yield (
            f"A σ of 0 cannot be trusted in {len(contradicted):,} of the estimates about "
            f"{_subjects(contradicted, labels)}{whose}. The run saw an effect on the output, but "
            f"so seldom that none of the {steps:,} steps measured its size. Run more steps."
        )


def _no_variation_warning(
    estimates: list[Estimate], bins: Collection[str], labels: Labels
) -> Iterator[str]:
    has_varied: dict[Label, bool] = defaultdict(bool)
    for estimate in estimates:
        if estimate.moment in VARIANCE_POWERS and estimate.value is None:
            continue  # its mean comes near zero, which has a warning of its own
        if estimate.quantity == "average" and estimate.value is None:
            has_varied[estimate.output, estimate.time] = True  # too few steps to say
        # A doubtful σ of zero is one that some step's variation contradicts.
        has_varied[estimate.output, estimate.time] |= bool(estimate.sigma) or estimate.doubtful
    timed = {name for name, time in has_varied if time is not None}
    constant = []
    for (name, time), varied in has_varied.items():
        # Time 0 is expected to be constant, and a whole time course would repeat its times.
        is_start_or_whole_course = name in timed and not time
        if not (varied or name in bins or is_start_or_whole_course):
            constant.append(labels.output(name) + at_time(time))
    if constant:
        yield (
            f"No step showed any variation in {listing(constant, most=4)}, beyond rounding error. "
            f"If it can vary at all, that is too rare for this run, and its σ of 0 cannot be "
            f"trusted."
        )
