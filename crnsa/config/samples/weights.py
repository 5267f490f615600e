"""The weights of a table's rows, and how they are told from body weights."""

import math
import re

import numpy as np

from crnsa.config.schema import Samples
from crnsa.errors import InputError
from crnsa.noise import Array
from crnsa.tables import Table

# As spreadsheets, pyABC, R's posterior and nested samplers head them.
WEIGHT_HEADING = re.compile(
    r"(?i)\.?(?P<log>(log|ln)[-_. ]?)?(?P<kind>(importance|sample)[-_. ]?)?"
    r"(?P<word>w|wts?|weights?)"
)
# The columns of a table of subjects, as NONMEM and Monolix write them.
_OF_SUBJECTS = re.compile(
    r"(?i)id|(u?subj(ect)?|patient|animal|individual)([ _.]?id)?|age|sex|gender|ht|height|bmi|bsa"
    r"|crcl|dose|amt|mouse|rat"
)
_OF_MARKOV_CHAINS = re.compile(r"(?i)lp__|\.?chain")
_WIDEST_BODY_WEIGHTS = 1000  # the heaviest over the lightest; people span less from birth


def are_log_weights(heading: str) -> bool:
    found = WEIGHT_HEADING.fullmatch(heading)
    return bool(found and found["log"])


def relative_weights(column: Array, are_logarithms: bool) -> Array:
    """Each row's weight over the largest; all 0 if no row has any."""
    largest = column.max()
    if largest == (-math.inf if are_logarithms else 0):
        return np.zeros(len(column))
    return np.asarray(np.exp(column - largest) if are_logarithms else column / largest)


def holds_row_weights(table: Table, heading: str, column: Array, samples: Samples) -> bool:
    """Whether a column that is only headed like weights holds them. Asks where it cannot tell.

    A heuristic. Sampling weights are normalised, or reach down to 1 or less, or span decades.
    """
    found = WEIGHT_HEADING.fullmatch(heading)
    if not found or found["kind"] or heading.startswith(".") or np.isnan(column).any():
        return True
    # WT is also short for wild type. Of logarithms, only such as LNWT may be a body's.
    is_wt = found["word"].lower() == "wt" and not (found["log"] and heading.islower())
    if len(set(column.tolist())) < 2 or (found["log"] and not is_wt):
        return True
    with np.errstate(over="ignore"):
        weights = np.exp(column) if found["log"] else column
    if _are_normalised(weights):
        return True
    known = np.unique(weights[weights > 0])  # 0 or -99 may stand for a missing one
    is_narrow = len(known) > 1 and known[-1] / _WIDEST_BODY_WEIGHTS < known[0]
    is_heavy = is_narrow and known[0] > 1
    has_subjects = any(map(_OF_SUBJECTS.fullmatch, table.header))
    if is_wt and is_heavy and has_subjects:
        return False
    # The draws of a Markov chain count alike, so its `w` is likelier a parameter.
    is_fitted = heading.lower() == "w" and any(map(_OF_MARKOV_CHAINS.fullmatch, table.header))
    is_of_subjects = is_narrow and has_subjects and heading != "w"
    if is_wt or is_fitted or is_of_subjects or is_heavy:
        raise InputError(
            f'{table.path}, line {table.header_line}: the column "{heading}", from '
            f"{column.min():g} to {column.max():g}, may be how much each row counts, or something "
            "else, such as a body weight. If the rows count alike, write "
            f"{samples.line_with(weight='none')}. If it weights them, write "
            f"{samples.line_with(weight=heading)}."
        )
    return True


def _are_normalised(weights: Array) -> bool:
    """To a sum or a mean of 1, as far as rounded numbers can be."""
    total = float(weights.sum())
    return math.isclose(total, 1, rel_tol=1e-2) or math.isclose(total, len(weights), rel_tol=1e-4)
