"""Names that look like markup, which every format must escape, and results to order."""

import crnsa
from crnsa.diagnostics import kinds
from crnsa.records import Run
from crnsa.result import Estimate, ResultData
from crnsa.runner.checks.record_diagnostics import diagnose_simulations

NAMES = ["<b>50% & $x_</b>", "[red]", "=1+1", "a|b\\c^{é}~α*\x1b[31m"]


def made_up(shares, *, steps=1000, overall=None, doubtful=(), warnings=(), **run):
    """A result for the mean of X at time 1, from each parameter's total share as (value, σ).

    `overall` has the same for quantities of no parameter. `doubtful` names either kind.
    """

    def doubt(name):
        return "few_steps" if name in doubtful else None

    overall = {"average": (100, 0.1), "variance": (400, 4)} | (overall or {})
    rows = [(quantity, None, *numbers) for quantity, numbers in overall.items()]
    for name, (value, sigma) in shares.items():
        rows += [("sobol_total", name, value, sigma), ("total", name, 400 * value, 400 * sigma)]
    estimates = [
        Estimate("X", 1, "mean", quantity, name, value, sigma, doubt(name or quantity))
        for quantity, name, value, sigma in rows
    ]
    config = {"model": "x.xml", "parameters": {k: {} for k in shares}, "tolerance": 1e-6}
    facts = {"scheme": "SE", "simulator": "rtc", "steps": steps, "simulations": steps}
    record = Run(**facts | {"config": config} | run)
    found = [*diagnose_simulations(record), *(kinds.samples(sentence=text) for text in warnings)]
    return crnsa.Result(ResultData(record, estimates).with_diagnostics(found))


def findings_of(result, **options):
    """As one line."""
    opening = result.render(**options).split("Findings\n--------")[1].split("The run\n---")[0]
    return " ".join(opening.split())
