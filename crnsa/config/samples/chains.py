"""The rows that a sampler wrote on its way to the posterior: warm-up, burn-in and generations."""

import math
import re
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from crnsa.config.schema import Samples
from crnsa.errors import InputError, SettingError
from crnsa.noise import Array
from crnsa.tables import Table

Mask = NDArray[np.bool_]  # one for each row

_ADAPTED = "Adaptation terminated"
# Stan's comments above and below each chain.
_BETWEEN_CHAINS = re.compile(r"Elapsed Time|(stan_version_major|model|method|(chain_)?id) ?=")
_STEP_SIZE = re.compile(r"(?i)step_?size__")
_WARM_UP_FLAG = re.compile(r"(?i)\.?(is[_.]?)?(tune|tuning|warm[-_. ]?up|burn[-_. ]?in)(__)?")
_CHAIN = re.compile(r"(?i)\.?(chain|walker)([ _.]?id)?(__)?")
_ITERATION = re.compile(r"(?i)|unnamed: 0|\.?(draw|iter(ation)?)(__)?")  # or an index
_STEADY_ROWS = 5  # in a row with one step size, which adaptation never gives
_PYABC = {"t", "epsilon", "samples", "m", "w", "distance", "particle_id"}


def pyabc_columns(table: Table) -> set[str]:
    """pyABC's own columns, if the table is its export. They are no parameters of the model."""
    headings = set(table.header)
    is_export = "w" in headings and ("particle_id" in headings or {"t", "epsilon"} <= headings)
    has_parameters = any(heading.startswith("par_") for heading in headings)
    return headings & _PYABC if is_export and has_parameters else set()


def unsettled_rows(table: Table, samples: Samples, is_draw: Mask) -> Iterator[tuple[Mask, str]]:
    """Each kind of row that is not from the posterior, and the words for what it is."""
    warm_up = _stan_warm_up(table, samples)
    yield warm_up, "Stan's warm-up"
    for heading in filter(_WARM_UP_FLAG.fullmatch, table.header):
        flags = np.char.lower(np.array(table.column(heading), str))
        is_set = np.isin(flags, ["true", "1"])
        if not is_set.all() and np.isin(flags[~is_set & is_draw], ["false", "0"]).all():
            yield is_set, f'warm-up, by the column "{heading}"'
    if "ITERATION" in table.header:
        yield _numbers(table, "ITERATION") < 0, "NONMEM's burn-in and summaries"
    if "t" in pyabc_columns(table) and is_draw.any():
        generations = _numbers(table, "t")
        yield generations < generations[is_draw].max(), "pyABC's generations before the last"
    if samples.burn_in:
        chains = _chains(table, warm_up)[is_draw]
        burnt = np.zeros(len(is_draw), bool)
        burnt[is_draw] = _burn_in(table, chains, samples.burn_in)
        count = len(np.unique(chains))
        yield burnt, f"the `burn_in` of {count:,} chains" if count > 1 else "the `burn_in`"


def check_one_generation(table: Table, used: list[str], samples: Samples, is_draw: Mask) -> None:
    """Weighted rows with a column `generation`, or pyABC's `t` beside `w`, may be from several.

    `used` ends with the column of weights.
    """
    names = ["generation", "t"] if used[-1].lower() == "w" else ["generation"]
    ignored = samples.ignore or []
    for heading in [h for h in table.header if h.lower() in names and h not in used + ignored]:
        if len(set(np.array(table.column(heading))[is_draw])) > 1:
            raise InputError(
                f"{table.path} looks like an export of several generations, `{heading}`. Keep only "
                f"the rows of the last. If `{heading}` means something else, write "
                f"{samples.line_with(ignore=[*ignored, heading])}."
            )


def _numbers(table: Table, heading: str) -> Array:
    return table.numbers([heading])[:, 0]


def _chain_starts(table: Table) -> list[int]:
    """The lines that show where one file ended and the next began."""
    marks = [line for line, text in table.comments if _BETWEEN_CHAINS.match(text)]
    return sorted([table.header_line, *marks, *table.repeated_headers])


def _stan_warm_up(table: Table, samples: Samples) -> Mask:
    """Find Stan's warm-up by the comment that ends it, or else by a step size that varies."""
    lines = np.array(table.lines, int)
    ends = np.array([line for line, text in table.comments if text.startswith(_ADAPTED)], int)
    starts = _chain_starts(table)
    file_of_row, file_of_end = np.searchsorted(starts, lines), np.searchsorted(starts, ends)
    warm_up, is_marked = np.zeros(len(lines), bool), np.zeros(len(lines), bool)
    for file in np.unique(file_of_end):
        own_ends = ends[file_of_end == file]
        warm_up |= (file_of_row == file) & (lines < own_ends[0])
        is_marked |= (file_of_row == file) & (len(own_ends) == 1)
    for heading in filter(_STEP_SIZE.fullmatch, table.header):
        step_sizes = _numbers(table, heading)
        is_open = ~warm_up & np.isfinite(step_sizes)
        adapting = _adapting(step_sizes[is_open])
        if adapting is not None:  # also where only the first chain kept its comments
            warm_up[is_open] = adapting
        elif not is_marked[is_open].all() and samples.burn_in is None:
            raise InputError(
                f'{table.path}: the step size in "{heading}" never settles, so warm-up cannot be '
                "told from the draws. Say how many rows of each chain are warm-up, as in "
                f"{samples.line_with(burn_in=1000)}, or 0 if none are."
            )
    return warm_up


def _adapting(step_sizes: Array) -> Mask | None:
    """The rows whose step size few others share, or None if no step size holds, as with jitter.

    A chain keeps one step size after its warm-up. Counts show that also in shuffled rows.
    """
    if len(step_sizes) < 2:
        return np.zeros(len(step_sizes), bool)
    _, kinds, counts = np.unique(step_sizes, return_inverse=True, return_counts=True)
    changes = np.diff(step_sizes) != 0
    runs = np.concatenate([[0], np.cumsum(changes)])
    is_steady = np.bincount(runs)[runs] >= _STEADY_ROWS
    is_rare: Mask = ~is_steady & (counts[kinds] <= max(1, counts.max() / 4))
    if not is_steady.any() and counts.max() < max(2, len(step_sizes) / 100):
        return None
    # Adaptation gives several rows in turn a step size of their own. A sample of many chains
    # has such rows only here and there.
    is_alone = counts[kinds] == 1
    adapts = (is_alone[:-2] & is_alone[1:-1] & is_alone[2:]).any()
    return is_rare if adapts else np.zeros_like(is_rare)


def _chains(table: Table, warm_up: Mask) -> NDArray[np.int64]:
    """A number for each row's chain."""
    for heading in filter(_CHAIN.fullmatch, table.header):
        return np.unique(table.column(heading), return_inverse=True)[1]
    is_start = np.diff(np.searchsorted(_chain_starts(table), table.lines)) > 0
    is_start |= warm_up[1:] & ~warm_up[:-1]
    for heading in filter(_STEP_SIZE.fullmatch, table.header):
        changes = (np.diff(_numbers(table, heading)) != 0) & ~warm_up[:-1]
        if changes.sum() * _STEADY_ROWS < len(changes):
            is_start |= changes
    for heading in filter(_ITERATION.fullmatch, table.header):
        iterations = _numbers(table, heading)
        is_start |= (iterations[1:] == iterations[:1]) & (np.diff(iterations) < 0)
    return np.concatenate([[0], np.cumsum(is_start)])[: len(warm_up)]


def _burn_in(table: Table, chains: NDArray[np.int64], burn_in: float) -> Mask:
    burnt = np.zeros(len(chains), bool)
    for chain in np.unique(chains):
        rows = np.flatnonzero(chains == chain)
        # Rounded first, since 0.29 × 100 is a little below 29.
        count = math.floor(round(burn_in * len(rows), 6) if burn_in < 1 else burn_in)
        if count >= len(rows):
            raise SettingError(
                f"a `burn_in` of {count:,} rows leaves nothing of a chain of {len(rows):,} in "
                f"{table.path}.",
                *("samples", "burn_in"),
            )
        burnt[rows[:count]] = True
    return burnt
