"""`correlations` → the Gaussian copulas of the parameters that they connect."""

from collections.abc import Mapping

import numpy as np

from crnsa.config.parameters.priors import Sampled
from crnsa.config.schema import Settings
from crnsa.distributions import Distribution
from crnsa.errors import SettingError, listing, suggest
from crnsa.noise import Array
from crnsa.schemes.sampling.joint_draws import Copula

# Nearer to singular than this, rounding could fail the matrix in some order of its rows.
_LEAST_EIGENVALUE = 1e-10


def copulas(settings: Settings, parameters: Mapping[str, Distribution]) -> list[Copula]:
    if not settings.correlations:
        return []
    from scipy.sparse.csgraph import connected_components  # slow to import

    _check_pairs(settings, parameters)
    paired = {name for pair in settings.correlations for name in pair.between}
    names = [name for name in parameters if name in paired]
    position = {name: i for i, name in enumerate(names)}
    matrix = np.eye(len(names))
    for pair in settings.correlations:
        first, second = (position[name] for name in pair.between)
        matrix[first, second] = matrix[second, first] = pair.rho
    count, component_of = connected_components(matrix != 0)
    number = {name: i for i, name in enumerate(parameters)}
    found = []
    for component in range(count):
        places = np.flatnonzero(component_of == component)
        members, correlation = [names[place] for place in places], matrix[np.ix_(places, places)]
        if not _is_positive_definite(correlation):
            raise _contradiction_error(
                settings, [members[i] for i in _contradicting_rows(correlation)]
            )
        if len(members) > 1:
            marginals = [parameters[name] for name in members]
            found.append(Copula([number[name] for name in members], marginals, correlation))
    return found


def _check_pairs(settings: Settings, parameters: Mapping[str, Distribution]) -> None:
    seen: set[frozenset[str]] = set()
    for i, pair in enumerate(settings.correlations or ()):
        for name in pair.between:
            if name not in parameters:
                problem = f"is not an uncertain parameter. {suggest(name, parameters)}"
            elif isinstance(settings.parameters[name], Sampled):
                problem = (
                    "comes from `samples`, whose rows are drawn whole. To correlate it, give it a "
                    "distribution under `parameters`."
                )
            elif parameters[name].is_discrete:
                problem = (
                    "is discrete, and a correlation needs a continuous distribution. List the "
                    "joint values in a table under `samples`."
                )
            else:
                continue
            raise SettingError(f'"{name}" {problem}', "correlations", i, "between")
        if frozenset(pair.between) in seen:
            message = f"the correlation of {listing(pair.between)} is given twice."
            raise SettingError(message, "correlations", i)
        seen.add(frozenset(pair.between))


def _is_positive_definite(matrix: Array) -> bool:
    try:
        np.linalg.cholesky(matrix - _LEAST_EIGENVALUE * np.eye(len(matrix)))
    except np.linalg.LinAlgError:
        return False
    return True


def _contradicting_rows(matrix: Array) -> list[int]:
    """Rows whose correlations contradict each other, and no longer do if any one is left out."""
    kept = list(range(len(matrix)))
    for row in reversed(range(len(matrix))):
        others = [other for other in kept if other != row]
        if not _is_positive_definite(matrix[np.ix_(others, others)]):
            kept = others
    return kept


def _contradiction_error(settings: Settings, names: list[str]) -> SettingError:
    pairs = enumerate(settings.correlations or ())
    stated = [i for i, pair in pairs if set(pair.between) <= set(names)]
    remedy = "Weaken one of them."
    if len(stated) < len(names) * (len(names) - 1) // 2:
        remedy = "A pair that is not listed has a correlation of 0; list it, or weaken the others."
    return SettingError(
        f"no distribution has these correlations among {listing(names, most=20)}: their matrix is "
        f"not positive definite. {remedy}",
        *("correlations", stated[-1]),
    )
