"""The prose around a result's tables: how the run went, and how to read its numbers."""

from collections.abc import Iterator

from crnsa.config.sections.precision import in_words
from crnsa.diagnostics.kinds import one_in, percent
from crnsa.noise import OutputForm
from crnsa.records import Run
from crnsa.report.document import Block, Numeric, Paragraph, Table
from crnsa.report.intervals import interval_words
from crnsa.report.numbers import DOUBT, UNDEFINED
from crnsa.result import ResultData, normal_quantile
from crnsa.schemes.statistics.relative_noise import VARIANCE_POWERS

# The endings of the quantities whose true value cannot be negative.
_NEVER_NEGATIVE = (
    "main", "total", "variance", "nonlinearity", "interaction", "approximation_error", "shapley"
)  # fmt: skip
_MOST_CENSORED = 8  # outputs that are named


def summary(result: ResultData) -> Paragraph:
    run = result.run
    text = ", ".join(_run_facts(run)) + "."
    if run.shard:
        text += f" Shard {run.shard}."
    if run.precision and run.stopped_by == "precision":
        text += f" Stopped at the precision: every Sobol index has σ ≤ {in_words(run.precision)}."
    elif run.precision and run.stopped_by == "steps":
        text += f" Stopped at the cap on steps, short of the precision {in_words(run.precision)}."
    elif run.stopped_by == "time_limit":
        text += " Stopped at the time limit, so the run is not finished."
    text += _about_rare_behaviour(run)
    text += _about_censoring(result)
    if audit := run.audit:
        warned = "objects" if audit.objects else "does not confirm it"
        text += (
            f" Its audit {warned}: see the warning." if audit.is_warning else f" {audit.conclusion}"
        )
    return Paragraph(text)


def _about_censoring(result: ResultData) -> str:
    censored = list(result.run.censored_at_last_times)
    if len(censored) > _MOST_CENSORED:  # as with an output in each of many conditions
        censored.sort(key=lambda x: -x.share)
    shares = [f"{percent(x.share)} of {result.labels.output(x.output)}" for x in censored]
    if rest := censored[_MOST_CENSORED:]:
        more = sum(x.share > 0 for x in rest)
        shares[_MOST_CENSORED:] = [f"some or all of {more:,} more" if more else "none of the rest"]
    return f" Samples censored: {'; '.join(shares)}." if shares else ""


def _about_rare_behaviour(run: Run) -> str:
    if not run.missable_probability:
        return ""
    text = (
        " The steps could have missed a behaviour of fewer than 1 in "
        f"{one_in(run.missable_probability)} parameter vectors."
    )
    if not (corners := run.corners):  # as in shards, and so in their merge
        text += " The edges of the ranges were not searched for one."
    elif not corners.rare:
        # That search runs the study's own simulator, so it cannot see where that one is wrong.
        lead = " By the approximation," if run.audit and run.audit.is_warning else ""
        text += (
            f"{lead} {corners.vectors - corners.failed:,} vectors towards the edges of the ranges "
            "showed nothing more that matters."
        )
        if corners.failed:
            text += (
                f" Another {corners.failed:,} could not be simulated, so nothing is known of those."
            )
    return text


def _run_facts(run: Run) -> Iterator[str]:
    has_scheme = run.scheme != "simulate"
    are_solves = run.gives is not OutputForm.SAMPLES
    if has_scheme:
        yield f"Scheme {run.scheme}"
    else:
        yield f"{run.steps:,} independent {'draws of the parameters' if are_solves else 'runs'}"
    if run.simulator:
        yield f"simulator {run.simulator}"
    if has_scheme:
        yield f"{run.steps:,} steps"
        simulations = f"{run.simulations:,} {'solves' if are_solves else 'simulations'}"
        pilot = run.pilot_simulations
        yield f"{simulations} and a pilot of {pilot:,}" if pilot else simulations
    if run.seeds:
        yield "seeds " + ", ".join(map(str, run.seeds))
    else:
        yield f"seed {run.seed}"


def footnote(result: ResultData, body: list[Block]) -> Paragraph:
    """Explains only what this result shows."""
    quantities = {estimate.quantity for estimate in result.estimates}
    negative = {estimate.quantity for estimate in result.estimates if (estimate.value or 0) < 0}
    cells = list(_cells(body))
    notes = [_about_errors(result)]
    if "sobol_main" in quantities and not result.is_comparison:
        notes.append(
            "A share alone is what a parameter explains by itself, and a share in all adds its "
            "interactions."
        )
    if "sobol_shapley" in quantities and not result.is_comparison:
        notes.append(
            "Shapley shares add up to 1: what parameters explain together, by interacting or by "
            "depending on each other, is divided among them."
        )
    if any(quantity.endswith(_NEVER_NEGATIVE) for quantity in negative):
        notes.append(
            "A negative index or nonlinearity is an unbiased estimate of a value near zero; "
            "clipping it would bias it."
        )
    if not result.is_comparison and result.run.scheme == "polynomial":
        notes.append(
            "An index can be low by as much as the fit misses, give or take the σ of that. This "
            "matters most for a small one."
        )
    if "intervention_bound" in negative:
        notes.append("A negative bound on a probability says nothing.")
    if any(isinstance(text, Numeric) and " " not in text for text in cells):
        notes.append(
            "A value by itself has no sampling error, and is rounded at the solver's `tolerance`."
        )
    if UNDEFINED in cells:
        notes.append("A ratio is undefined where its denominator is estimated as zero or less.")
        if any(e.moment in VARIANCE_POWERS and e.value is None for e in result.estimates):
            notes.append("A cv or a Fano factor is also undefined where the mean comes near zero.")
    if any(text.endswith(DOUBT) for text in cells):
        notes.append(f"{DOUBT} marks a σ that cannot be trusted yet.")
    return Paragraph(" ".join(notes))


def _about_errors(result: ResultData) -> str:
    if result.interval is None:
        return "± is one standard error (σ)."
    text = (
        f"Brackets hold an approximate {interval_words(result.interval)}: "
        f"{normal_quantile(result.interval):.2f} standard errors (σ) to either side, for each "
        "estimate by itself."
    )
    audit = None if result.is_comparison else result.run.audit
    if any(" ± " in sentence for sentence in [*result.warnings, audit.conclusion if audit else ""]):
        text += " In a sentence, ± is one σ."
    return text


def _cells(blocks: list[Block]) -> Iterator[str]:
    for block in blocks:
        if isinstance(block, Table):
            for _, *cells in block.rows:
                yield from cells
