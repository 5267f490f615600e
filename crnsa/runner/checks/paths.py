"""Formulas along the rate equations' path, for a check that needs more than a study's outputs."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from crnsa.formulas.expression import ZERO, Expr
from crnsa.network.equations import RateEquations
from crnsa.network.experiment import Reading
from crnsa.noise import Array, Noise
from crnsa.runner.engines.timeline import Timeline
from crnsa.runner.workers.threads import Threads
from crnsa.simulators import ODE


def along_paths(
    timeline: Timeline,
    equations: RateEquations,
    formulas: Sequence[Expr],
    stops: Sequence[tuple[float, int]],
    parameters: Array,
    threads: Threads,
) -> Array:
    """Solved roughly. A stop is a time and a condition.

    Shapes: (parameter, vector) → (formula, stop, vector).
    """
    own = len(equations.outputs)  # whose numbers stay taken, since their totals go by those
    points = [Reading(own + formula, *stop) for formula in range(len(formulas)) for stop in stops]
    built = replace(equations, outputs=(ZERO,) * own + tuple(formulas), statistics=())
    read = list(timeline.plan.rounds) if timeline.study.experiment else []  # or their totals rest
    recipe = replace(timeline.study.recipe, simulator=ODE, built=built, points=points + read)
    solver = recipe.changed(by_reaction=False, is_rough=True).compile()
    threads.also_cancel(solver.cancel)
    unused = Noise(np.zeros((1, parameters.shape[1]), np.uint64))
    values = solver(parameters[:, None], unused)[: len(points)]
    return values.reshape(len(formulas), len(stops), -1)
