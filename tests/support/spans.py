"""Rate equations whose span is given by the parameters `start` and `end`."""

from dataclasses import replace

from crnsa.config.reading.source import ConfigSource
from crnsa.config.study import resolve_study
from crnsa.formulas.expression import symbol
from crnsa.network.network import Span
from support.networks import uniform


def spanned(config, uncertain, formulas, simulator="ode"):
    """Their parameters are those in `uncertain`, then the start and the end."""
    changes = {
        "parameters": {name: uniform(1, 2) for name in uncertain},
        "output": [{"formula": text, "time": 1} for text in formulas],
        "simulator": simulator,
    }
    equations = resolve_study(ConfigSource(config | changes), for_simulate=True).network
    return replace(
        equations,
        parameters=(*equations.parameters, "start", "end"),
        span=Span(symbol("start"), symbol("end")),
    )
