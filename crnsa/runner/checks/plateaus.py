"""Under `lna`, find a `max` or a `min` that is no peak.

Its variance is that of the formula at the moment of the mean path's extreme. That holds if the path
then falls away. On a plateau, the noise itself makes the extreme, again and again.
"""

import numpy as np

from crnsa.network.statistics import asked
from crnsa.noise import Noise, OutputForm
from crnsa.runner.engines.solver_engine import SolverEngine
from crnsa.schemes.sampling.draws import Draws
from crnsa.simulators import ODE

_SOLVES = 16


def without_a_peak(engine: SolverEngine) -> list[str]:
    """The outputs that, at some parameter vector, end within a standard deviation of their
    extreme. It does not depend on the seed."""
    study, outputs = engine.study, engine.study.settings.output
    extremes = [i for i, statistic in asked(study.statistics) if statistic.kind in ("max", "min")]
    if not extremes or study.settings.model_gives is not OutputForm.MOMENTS:
        return []
    ends = [(i, max(outputs[i].times)) for i in extremes]
    draws = Draws(study.question, 0, "peaks", range(_SOLVES))
    parameters = draws.parameters(1)
    moments = engine.solver(parameters, engine.tolerance)
    points = [study.coordinates.points.index(end) for end in ends]
    extreme, variance = moments[points, 0], moments[points, 1]
    plain = study.recipe.changed(simulator=ODE, statistics=(), points=ends, by_reaction=False)
    final = plain.compile()(parameters, Noise(draws.noise(1)))[:, 0]
    is_level = np.asarray((abs(extreme - final) < np.sqrt(variance)).any(axis=(1, 2)))
    return [outputs[i].label for i, flag in zip(extremes, is_level, strict=True) if flag]
