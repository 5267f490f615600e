"""Find, with no exact simulation, a species with too few copies for the rate equations."""

from dataclasses import replace

import numpy as np

from crnsa.config.study import NetworkStudy
from crnsa.errors import CrnsaError
from crnsa.formulas.expression import BREAKPOINT_TIME, TIME, state, symbol
from crnsa.network.equations import RateEquations
from crnsa.network.mean_shifts import FewCopyShifts, Shifts
from crnsa.network.relevance import relevant_part
from crnsa.noise import Array, Noise
from crnsa.records import FewCopies
from crnsa.runner.workers.threads import Threads
from crnsa.schemes.sampling.draws import Draws
from crnsa.simulators import LNA, ODE

NOTABLE_SHIFT = 0.05  # of an output's mean; the true shift can be several times the estimate
_MOST_VECTORS, _TIMES = 16, 4
_CUBED_VARIABLES = 1e6  # summed over the vectors, which bounds the linear algebra


def find_few_copies(study: NetworkStudy, threads: Threads) -> FewCopies | None:
    """The species that shifts an output most, if notably. It does not depend on the seed."""
    if not _has_molecules(study):
        return None
    try:
        has_noise = study.settings.simulator_kind.has_noise
        recipe = study.recipe if has_noise else study.recipe.changed(simulator=LNA)
        model = FewCopyShifts(relevant_part(recipe.equations))
        if not (model.nonlinear and model.readouts):
            return None
        found = _along_paths(study, model, threads)
    except CrnsaError:  # the run itself says why a model cannot be solved
        return None
    if not found:
        return None
    copies, levels, shifts = (np.array(part) for part in zip(*found, strict=True))
    sizes = np.sqrt(np.nansum(levels**2, axis=0))
    shifts /= np.where(sizes > 0, sizes, np.inf)[:, None, None]
    by_species = np.linalg.norm(shifts.sum(axis=-1), axis=0)  # (readout, unknown)
    readout, species = np.unravel_index(by_species.argmax(), by_species.shape)
    if by_species.max() < NOTABLE_SHIFT:
        return None
    flow = model.nonlinear[np.linalg.norm(shifts[:, readout, species], axis=0).argmax()]
    # Of species that shift it alike, as a gene's free and bound forms do, name one in the rate.
    is_read = np.array([x.name in flow.rate.names("state") for x in model.unknowns])
    species = (by_species[readout] * (1 + is_read)).argmax()
    weights = abs(shifts[:, readout, species].sum(axis=-1))
    return FewCopies(
        species=model.unknowns[species].name,
        reaction=flow.id,
        copies=float(f"{np.average(copies[:, species], weights=weights):.2g}"),
        shift=float(f"{by_species.max():.2g}"),
    )


def _has_molecules(study: NetworkStudy) -> bool:
    """Under `ode`, amounts that happen to be small whole numbers are as likely to be micromolar."""
    settings = study.settings
    has_scale = "molecules_per_unit" in settings.model_fields_set or study.model.substance_unit == 1
    return has_scale or settings.simulator_kind.has_noise


def _along_paths(study: NetworkStudy, model: FewCopyShifts, threads: Threads) -> list[Shifts]:
    ends = {max(output.times) for output in study.settings.output} - {0}
    if not ends:
        return []
    times = np.unique(np.outer([min(ends), max(ends)], np.arange(1, _TIMES + 1) / _TIMES))
    vectors = int(np.clip(_CUBED_VARIABLES / len(model.unknowns) ** 3, 1, _MOST_VECTORS))
    draws = Draws(study.question, 0, "few copies", range(vectors if study.question.names else 1))
    paths = _solve(study, model.equations, times, draws, threads)
    leaves = [TIME, BREAKPOINT_TIME, *map(symbol, study.question.names)]
    leaves += [state(variable.name) for variable in model.equations.variables]
    return [
        model.at(dict(zip(leaves, [time, time, *vector, *variables], strict=True)))
        for vector, path in zip(draws.parameters(1)[:, 0].T, paths, strict=True)
        for time, variables in zip(times, path, strict=True)
    ]


def _solve(
    study: NetworkStudy, equations: RateEquations, times: Array, draws: Draws, threads: Threads
) -> Array:
    """Every variable's path. Shape: (vector, time, variable)."""
    outputs = tuple(state(variable.name) for variable in equations.variables)
    points = [(output, time) for output in range(len(outputs)) for time in times.tolist()]
    built = replace(equations, outputs=outputs, statistics=())
    recipe = replace(study.recipe, simulator=ODE, built=built, points=points)
    solver = recipe.changed(by_reaction=False, is_rough=True).compile()
    threads.also_cancel(solver.cancel)
    return (
        solver(draws.parameters(1), Noise(draws.noise(1))).reshape(len(outputs), len(times), -1).T
    )
