"""What makes an output a poor first question, in words that follow "under this simulator,"."""

import numpy as np

from crnsa.config.study import NetworkStudy
from crnsa.diagnostics import kinds
from crnsa.noise import Array
from crnsa.result import ResultData
from crnsa.runner.checks.censoring import caps

_MOST_CENSORED = 0.007  # of a probe: somewhat under what a run warns of, since it is small
_LEAST_CHANGE = 0.01  # of the mean across the parameters; the shares of less are of no use
_MOST_MISSED = 0.02  # of the variation, by the polynomial: as much as the precision
# By the key of a run that lists the outputs which have the flaw.
_FLAWS = {
    "without_a_peak": "noise sets its extreme, which lna misses",
    "negative": "the rate equations take it below zero",
    "unresolved": "it varies less than the solver's own error",
}
_FLAWS_OF_CYCLES = {
    kinds.missed_cycles.name: "some cycles would miss a level",
    kinds.doubled_cycles.name: "some cycles would be counted twice",
    kinds.no_rhythm.name: "it has no steady rhythm",
    kinds.dying_rhythm.name: "its cycles die away at some parameter values",
}


def find_flaw_in_probe(study: NetworkStudy, outputs: Array) -> str:
    """`outputs` has shape (output, replicate or moment, 1, simulation)."""
    for point, cap in caps(study).items():
        if (share := (outputs[point, 0] >= cap).mean()) > _MOST_CENSORED:
            return f"{share:.0%} of the simulations would be censored"
    is_constant = study.question.parameters and (np.ptp(outputs[:, 0], axis=-1) == 0).any()
    return "no parameter moves it" if is_constant else ""


def find_flaw(result: ResultData, gives_samples: bool) -> str:
    for entry in result.run.censored:
        if entry.matters:
            return f"{max(entry.share, 0.01):.0%} of the simulations would be censored"
    for found in result.diagnostics:
        if found.kind in _FLAWS_OF_CYCLES:
            return _FLAWS_OF_CYCLES[found.kind]
    for key, flaw in _FLAWS.items():
        if getattr(result.run, key):
            return flaw
    of_the_mean = [e for e in result.estimates if e.moment == "mean" and e.parameter is None]
    averages = {e.output: e.value or 0 for e in of_the_mean if e.quantity == "average"}
    variations = [e for e in of_the_mean if e.quantity == "variance" and e.output in averages]
    is_slight = [(e.value or 0) < (_LEAST_CHANGE * averages[e.output]) ** 2 for e in variations]
    if gives_samples:  # whose variation a trial is too short to measure, unless there is none
        is_slight = [e.value == e.sigma == 0 for e in variations]
    return "the parameters hardly move it" if variations and all(is_slight) else ""


def is_poorly_fitted(result: ResultData) -> bool:
    misfits = (e for e in result.estimates if e.quantity == "relative_approximation_error")
    return any((e.value or 0) > _MOST_MISSED for e in misfits)
