"""A long table, with a row for each parameter of each draw → one with a row for each draw."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace

from crnsa.config.samples.program_tables import IsKnown, first_records, row_text
from crnsa.errors import InputError, listing
from crnsa.tables import Table, is_number, records

# As pyABC, ggmcmc, tidybayes, tidyr and pandas head them.
_NAMES = re.compile(r"(?i)\.?(par_name|(parameter|param|par|variable)([ _]?(name|id))?|name|key)")
_VALUES = re.compile(r"(?i)\.?(par_val|((parameter|param|par)[ _]?)?val(ue)?s?)")
_DRAWS = re.compile(
    r"(?i)\.?(chain|walker|draw|iter(ation)?|step|sample|particle|rep(licate)?|run|fit|set|subject"
    r"|id)([ _.]?id)?"
)
_ROWS_LOOKED_AT = 200


@dataclass
class _Draw:
    line: int
    first_row: dict[str, str]
    values: dict[str, str] = field(default_factory=dict)  # by parameter


def long_header(table: Table, is_known: IsKnown) -> Table | None:
    """The table under its true header, if its parameters are named down a column.

    `table` has the row with the most known names for a header, which may then be a row of data.
    """
    if {"par_name", "par_val"} <= {*table.header}:
        return table
    rows = [cells for _, cells in first_records(table, _ROWS_LOOKED_AT)]

    def below(is_chosen: Callable[[str], object]) -> list[str]:
        places = [place for place, heading in enumerate(table.header) if is_chosen(heading)]
        return [row[place] for row in rows for place in places if place < len(row)]

    # A wide table may say which of its columns each row varies, as a profile does.
    names = set(filter(is_known, below(_NAMES.fullmatch))).difference(table.header)
    if names and any(map(_VALUES.fullmatch, table.header)):
        return table
    if not any(map(is_number, table.header)) or any(map(is_number, below(is_known))):
        return None
    for line, cells in records(table.text, table.separator, table.path):
        if line >= table.header_line:
            break
        if len(cells) == len(table.header) and any(map(_VALUES.fullmatch, cells)):
            return replace(table, header_line=line, header=cells)
    raise _not_by_columns(table)


def widen_table(table: Table) -> Table:
    """Give each draw one row, on its first line, with the columns that it has one value of."""
    header = table.header
    names = [h for h in header if h == "par_name"] or list(filter(_NAMES.fullmatch, header))
    values = list(filter(_VALUES.fullmatch, header))
    keys = [h for h in header if _DRAWS.fullmatch(h) or (h == "t" and "particle_id" in header)]
    if len(names) != 1 or len(values) != 1 or not keys:
        raise _not_by_columns(table)
    name, value = names[0], values[0]
    prefix = "par_" if name == "par_name" else ""  # which keeps them apart from pyABC's own
    draws: dict[tuple[str, ...], _Draw] = {}
    varying = {name, value, ""}
    for line, cells in table.rows():
        row = dict(zip(header, cells, strict=True))
        draw = draws.setdefault(tuple(row[key] for key in keys), _Draw(line, row))
        varying.update(heading for heading in header if row[heading] != draw.first_row[heading])
        # pyABC repeats a value for each summary statistic.
        if draw.values.setdefault(prefix + row[name], row[value]) != row[value]:
            raise InputError(
                f"{table.path}, line {line}: {row[name]} has a second value for the same "
                f"{listing(keys)}. Save this long table with a row for each draw, and a column for "
                "each parameter."
            )
    parameters = dict.fromkeys(parameter for draw in draws.values() for parameter in draw.values)
    shared = [heading for heading in header if heading not in {*varying, *parameters}]
    lines = [""] * (table.lines[-1] if draws else table.header_line)
    for draw in draws.values():
        cells = [draw.first_row[heading] for heading in shared]
        cells += [draw.values.get(parameter, "") for parameter in parameters]
        lines[draw.line - 1] = row_text(cells, "\t").replace("\n", " ")
    return replace(table, text="\n".join(lines), separator="\t", header=[*shared, *parameters])


def _not_by_columns(table: Table) -> InputError:
    return InputError(
        f"{table.path} names its parameters down a column, as a long table or a summary does. Save "
        "the draws with a row for each, and a column for each parameter; or as a long table with "
        "the columns `draw`, `parameter` and `value`."
    )
