"""Find, with no exact simulation, a species with too few copies for the rate equations."""

import numpy as np

from crnsa.config.study import NetworkStudy
from crnsa.errors import CrnsaError
from crnsa.formulas.expression import BREAKPOINT_TIME, TIME, state, symbol
from crnsa.network.mean_shifts import FewCopyShifts, Shifts
from crnsa.network.relevance import relevant_part
from crnsa.records import FewCopies
from crnsa.runner.checks.paths import along_paths
from crnsa.runner.workers.threads import Threads
from crnsa.schemes.sampling.draws import Draws
from crnsa.simulators import LNA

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
        found = _shifts_by_state(study, model, threads)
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


def _shifts_by_state(study: NetworkStudy, model: FewCopyShifts, threads: Threads) -> list[Shifts]:
    ends = {max(output.times) for output in study.settings.output} - {0}
    if not ends:
        return []
    times = np.unique(np.outer([min(ends), max(ends)], np.arange(1, _TIMES + 1) / _TIMES))
    vectors = int(np.clip(_CUBED_VARIABLES / len(model.unknowns) ** 3, 1, _MOST_VECTORS))
    draws = Draws(study.question, 0, "few copies", range(vectors if study.question.names else 1))
    parameters = draws.parameters(1)[:, 0]
    states = [state(variable.name) for variable in model.equations.variables]
    paths = along_paths(study.recipe, model.equations, states, times.tolist(), parameters, threads)
    leaves = [TIME, BREAKPOINT_TIME, *map(symbol, study.question.names), *states]
    return [
        model.at(dict(zip(leaves, [time, time, *vector, *variables], strict=True)))
        for vector, path in zip(parameters.T, paths.T, strict=True)
        for time, variables in zip(times, path, strict=True)
    ]
