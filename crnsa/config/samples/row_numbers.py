"""Whether a column that is headed like an id of the model only numbers the rows."""

import enum
import itertools
import re
from collections.abc import Sequence

from crnsa.tables import is_number

# R calls an unnamed index X, X.1, V1 or ...1 when it reads one, and pandas "Unnamed: 0".
_COUNTER = re.compile(
    r"(?i)|x(\.?\d)?|v1|\.\.\.\d|unnamed: \d|[ijnt#]|n[or]\.?|num(ber)?|id|idx|index|rn|obs"
    r"|\.?(row|chain|draw|iter(ation)?|sample|step|run|rep|sim|set|fit|time)([ _.]?(id|no|names?))?"
)
# The fewest rows in which a pattern is unlikely to be a parameter's values.
_RISING = 5
_BEYOND_CHANCE = 20


class Numbering(enum.Enum):
    NONE = enum.auto()
    POSSIBLE = enum.auto()  # the user must say
    CERTAIN = enum.auto()


def numbering_of(heading: str, header: Sequence[str], rows: Sequence[Sequence[str]]) -> Numbering:
    """A heuristic, on a table's first rows. Row numbers are whole and do not repeat within a
    chain. They rise, also after thinning or subsetting, unless the rows were shuffled."""
    if len(header) == 1 or not _COUNTER.fullmatch(heading):
        return Numbering.NONE
    place = header.index(heading)
    cells = [row[place] for row in rows if is_number(row[place])]  # a total's label is none
    numbers = _whole_numbers(cells)
    steps = [later - earlier for earlier, later in itertools.pairwise(numbers)]
    is_leading = all(map(_COUNTER.fullmatch, header[:place]))
    is_r_index = heading == "X" and is_leading
    if is_r_index and set(steps) == {1}:
        is_from_the_top = not any(header[:place]) and cells[0] in ("0", "1")
        if is_from_the_top or len(numbers) >= _BEYOND_CHANCE:
            return Numbering.CERTAIN
        return Numbering.POSSIBLE if len(numbers) > 2 else Numbering.NONE
    # Where chains were joined, the count starts again.
    starts = [later for earlier, later in itertools.pairwise(numbers) if later <= earlier]
    rises = {*starts} <= {*numbers[:1]} and (is_leading or len(set(steps) - {0}) <= 2)
    is_long = len(numbers) >= _RISING * (1 + len(starts))
    is_shuffled = is_r_index and len(set(numbers)) == len(numbers) >= _BEYOND_CHANCE
    return Numbering.POSSIBLE if (rises and is_long) or is_shuffled else Numbering.NONE


def _whole_numbers(cells: Sequence[str]) -> list[int]:
    """Empty unless all are. R writes 100000 as 1e+05, and NumPy writes 1 as 1.000e+00."""
    try:
        numbers = [float(cell) for cell in cells]
    except ValueError:
        return []
    return [int(x) for x in numbers] if all(x >= 0 and x.is_integer() for x in numbers) else []
