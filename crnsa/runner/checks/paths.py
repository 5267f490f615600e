"""Formulas along the rate equations' path, for a check that needs more than a study's outputs."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from crnsa.formulas.expression import Expr
from crnsa.network.equations import RateEquations
from crnsa.network.experiment import Reading
from crnsa.noise import Array, Noise
from crnsa.runner.workers.threads import Threads
from crnsa.simulation.recipe import Recipe
from crnsa.simulators import ODE


def along_paths(
    recipe: Recipe,
    equations: RateEquations,
    formulas: Sequence[Expr],
    times: Sequence[float],
    parameters: Array,
    threads: Threads,
) -> Array:
    """Solved roughly. Shapes: (parameter, vector) → (formula, time, vector)."""
    points = [Reading(formula, time) for formula in range(len(formulas)) for time in times]
    built = replace(equations, outputs=tuple(formulas), statistics=())
    recipe = replace(recipe, simulator=ODE, built=built, points=points)
    solver = recipe.changed(by_reaction=False, is_rough=True).compile()
    threads.also_cancel(solver.cancel)
    unused = Noise(np.zeros((1, parameters.shape[1]), np.uint64))
    return solver(parameters[:, None], unused).reshape(len(formulas), len(times), -1)
