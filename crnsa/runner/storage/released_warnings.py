"""Diagnostics for the results of 0.1.0 and 0.2.0, which saved only the text of each warning."""

from dataclasses import replace

from crnsa.diagnostics import kinds
from crnsa.diagnostics.diagnostic import NOTE, WARNING, Diagnostic
from crnsa.result import ResultData
from crnsa.runner.checks.record_diagnostics import diagnose_simulations

# Those releases will never change, so a phrase of theirs tells the kind. The first match holds.
_PHRASES = {
    " disagrees with ": "audit_disagrees",
    "could not be checked as asked": "audit_differs",
    "a comparison does not audit": "unaudited_comparison",
    "The copula changes": "copula_misfit",
    " is censored: ": "censored",
    "the mean comes near zero": "mean_near_zero",
    "No step showed any variation": "no_variation",
    "the range of floating point": "out_of_range",
    "below zero, which no amount": "negative_amount",
    "has no clear peak": "plateau",
    "The solver's own error": "solver_error",
    "The polynomial misses": "poor_fit",
    "fitted too poorly": "poor_ratio_fit",
    "no term for some pairs": "missing_pairs",
    "a handful of": "few_steps",
    "A σ of 0 cannot be trusted": "false_zero",
    "Missing shards": "missing_shards",
    "Unfinished shards": "unfinished_shards",
    "No estimates yet": "no_estimates",
    "no step was added": "no_step_added",
    "The precision was not reached": "precision_not_reached",
}


def diagnose_released(
    result: ResultData, warnings: list[str], doubtful: list[int]
) -> list[Diagnostic]:
    """Keep each warning's text, and add the notes and outputs that the record gives."""
    recorded = [] if result.is_comparison else list(diagnose_simulations(result.run))
    found = [note.worded(result.labels) for note in recorded if note.severity == NOTE]
    if result.has_fitted_copula:
        found.append(kinds.fitted_copula().worded(result.labels))
    has_samples = any(study.samples_warnings for study in result.record.studies)
    otherwise = "samples" if has_samples else "other"
    for text in warnings:
        kind = next((kind for phrase, kind in _PHRASES.items() if phrase in text), otherwise)
        alike = [x for x in recorded if x.kind == kind]
        if alike:  # they were saved in this order
            recorded.remove(alike[0])
        found.append(Diagnostic(kind, WARNING, alike[0].outputs if alike else [], text))
    return _share_out(found, result, doubtful)


def _share_out(
    found: list[Diagnostic], result: ResultData, doubtful: list[int]
) -> list[Diagnostic]:
    """Give each doubtful estimate to the first warning that can account for it."""
    unresolved = [] if result.is_comparison else result.run.unresolved
    rows = {position: result.estimates[position] for position in doubtful}
    candidates = {
        "solver_error": {i for i, row in rows.items() if row.subject in unresolved},
        "poor_ratio_fit": {i for i, row in rows.items() if row.moment in ("cv", "fano")},
        "false_zero": {i for i, row in rows.items() if not row.sigma},
        "few_steps": set(rows),
    }
    for kind, positions in candidates.items():
        for number, warning in enumerate(found):
            if warning.kind == kind and (marked := sorted(positions & rows.keys())):
                outputs = list(dict.fromkeys(rows.pop(position).output for position in marked))
                found[number] = replace(warning, outputs=outputs, doubtful=marked)
    return found
