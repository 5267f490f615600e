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
    study, own = engine.study, len(engine.study.formulas)
    extremes = [i for i, statistic in asked(study.statistics) if statistic.kind in ("max", "min")]
    last = {(x.output, x.condition): x for x in sorted(study.watched.values())}
    ends = [reading for reading in last.values() if reading.output in extremes]
    if not ends or study.settings.model_gives is not OutputForm.MOMENTS:
        return []
    draws = Draws(study.question, 0, "peaks", range(_SOLVES))
    parameters = draws.parameters(1)
    moments = engine.solver(parameters, engine.tolerance)
    points = list(map([*study.watched.values()].index, ends))  # the solver's first, in that order
    extreme, variance = moments[points, 0], moments[points, 1]
    plain = study.recipe.changed(
        simulator=ODE,
        formulas=study.formulas * 2,  # once more without a statistic; they may use the first
        statistics=study.statistics + [None] * own,
        points=[end._replace(output=own + end.output) for end in ends],
        by_reaction=False,
    )
    final = plain.compile()(parameters, Noise(draws.noise(1)))[:, 0]
    is_level = np.asarray((abs(extreme - final) < np.sqrt(variance)).any(axis=(1, 2)))
    level = [end for end, flag in zip(ends, is_level, strict=True) if flag]
    return [study.coordinates.observable(x.output, x.condition).label for x in level]
