"""What must be known before any finding is read."""

from collections.abc import Iterator

from crnsa.config.naming.labels import Labels
from crnsa.errors import listing
from crnsa.records import AGREES, DISAGREES, Audit, Run
from crnsa.report.document import Paragraph
from crnsa.report.notes import has_fitted_copula
from crnsa.result import ResultData
from crnsa.runner.checks.censoring import percent
from crnsa.simulators import SimulatorKind


def cautions(result: ResultData) -> Iterator[Paragraph]:
    run = result.run
    sentences = [_about_the_audit(run.audit, run.approximation)] if run.approximation else []
    if has_fitted_copula(result):
        sentences.append("These are approximate: a Gaussian copula stands in for the samples.")
    sentences += [*_about_the_outputs(run, result.labels), *_about_the_end(run)]
    if count := len(result.warnings):
        sentences.append(
            f"Read these with the {f'{count} warnings' if count > 1 else 'warning'} below."
        )
    if sentences:
        yield Paragraph(" ".join(sentences), is_warning=bool(result.warnings))


def _about_the_audit(audit: Audit | None, simulator: SimulatorKind) -> str:
    source = simulator.approximation
    if audit and audit.verdict == DISAGREES:
        return (
            f"Do not rely on these findings. They come from {source}, and exact simulation "
            "disagrees with it. Use `--simulator rtc`."
        )
    if not audit or not audit.simulations:
        found = "It was not checked against exact simulation."
    elif audit.is_warning:
        found = "It could not be checked as asked, and differs from cheaper exact simulations."
    elif audit.verdict == AGREES:
        system = " of a smaller system" if audit.shrink > 1 else ""
        found = f"An audit by exact simulation{system} found no fault."
    else:
        found = "An audit by exact simulation could not confirm it."
    return f"These come from {source}. {found}"


def _about_the_outputs(run: Run, labels: Labels) -> Iterator[str]:
    for entry in run.censored_at_last_times:
        if entry.matters:
            is_period = run.statistics[entry.output] == "period"
            fault = "had under two cycles" if is_period else "never got there"
            yield (
                f'"{labels.output(entry.output)}" is censored: {percent(entry.share)} of '
                f"the simulations {fault}, which shapes what is said of it."
            )
    if run.negative:
        yield "The rate equations take an amount below zero."
    if run.without_a_peak:
        yield "An extreme lies on a plateau, where the approximation misses it."
    if unresolved := run.unresolved:
        names = dict.fromkeys(f'"{labels.output(output)}"' for output, _, _ in unresolved)
        yield f"The solver's own error is not small in {listing(names, most=3)}: lower `tolerance`."


def _about_the_end(run: Run) -> Iterator[str]:
    if run.shard:
        yield f"This is only shard {run.shard}."
    elif not run.complete:
        yield "The run is not finished."
