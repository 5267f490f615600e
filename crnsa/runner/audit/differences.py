"""Clauses that say how an approximation differs from exact simulation."""

import numpy as np

from crnsa.config.study import NetworkStudy
from crnsa.runner.audit.criteria import ShareTest, Test
from crnsa.runner.audit.evidence import Evidence
from crnsa.schemes.statistics.relative_noise import COLUMNS
from crnsa.schemes.statistics.sums import Flags

_MOST_PARAMETERS = 6  # whose values a sentence lists


def describe_difference(test: Test, where: Flags, evidence: Evidence) -> str:
    """Describe the largest of a test's discrepancies among some outputs."""
    sizes = np.nan_to_num(abs(test.shown.value), nan=np.inf)
    worst = int(np.where(where, sizes, -1).argmax())
    subject = f"the {test.moment} of {evidence.observables[worst].title}"
    value, sigma = test.shown.value[worst], test.shown.sigma[worst]
    if not np.isfinite(value + sigma) or (not test.is_offset and value < 2 * sigma):
        if not test.is_offset:
            return f"it gets wrong how {subject} varies"
        offset = evidence.discrepancies[test.moment].offset.value[worst]
        return f"{subject} is too {'high' if offset > 0 else 'low'} by {abs(offset):.3g}"
    if not test.is_offset:
        return f"it misses {value:.0%} ± {sigma:.0%} of how {subject} varies"
    direction = "high" if value > 0 else "low"
    if test.moment == "mean":
        return f"{subject} is too {direction} by {abs(value):.2f} ± {sigma:.2f} standard deviations"
    return f"{subject} is too {direction} by {abs(value):.0%} ± {sigma:.0%}"


def describe_share_error(
    test: ShareTest, where: Flags, evidence: Evidence, study: NetworkStudy
) -> str:
    """Describe the largest error among some outputs or sets, and the vector that shows it best."""
    labels = np.flatnonzero(where)
    outputs = labels[labels < len(evidence.noise)]
    worst = max(outputs if len(outputs) else labels, key=lambda label: test.estimate[label])
    subject = f"the {test.moment} of {evidence.observables[worst].title}"
    clause = f"its shares of {subject} can be off by {test.estimate[worst]:.2f}"
    if not len(outputs):
        return clause
    m = evidence.approximate[test.moment][worst, 0]
    h, w = evidence.exact.moments[worst, COLUMNS.index(test.moment)]
    vector = np.nan_to_num(abs(m - h) - 2 * np.sqrt(abs(w)), nan=-np.inf).argmax()
    place = "one parameter vector"
    if len(names := study.question.names) <= _MOST_PARAMETERS:
        values = zip(names, evidence.exact.vectors.parameters[:, vector], strict=True)
        place = ", ".join(f"{study.names.get(name, name)} = {x:.4g}" for name, x in values)
    exact = f"{h[vector]:.4g} ± {float(f'{np.sqrt(abs(w[vector])):.2g}'):g}"
    return f"{clause} (at {place} it gives {m[vector]:.4g}, and they give {exact})"
