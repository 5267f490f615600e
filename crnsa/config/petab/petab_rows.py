"""The rows of any PEtab table, each of which knows its place for an error."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from crnsa import limits
from crnsa.errors import InputError, listing, near_names
from crnsa.tables import NumberFormat, Table, read_table

# As pandas and R write nothing. Not in any letter case, since Na may be a species.
_BLANK = ("", "nan", "NaN", "NA", "n/a", "N/A", "#N/A")
_BLANK_IN_ANY_CASE = {text.lower() for text in _BLANK}


@dataclass(frozen=True)
class Layout:
    kind: str
    required: Sequence[str]
    optional: Sequence[str] = ()
    numeric: Sequence[str] = ()  # of the above
    unused: Collection[str] = ()  # PEtab defines them, for plots
    holds_ids: bool = True  # outside its first column
    is_open: bool = False  # any other heading is an id of the model


@dataclass(frozen=True)
class Row:
    path: Path
    line: int
    header: Sequence[str]
    cells: Mapping[str, str]  # those that are not blank
    number_format: NumberFormat

    @property
    def place(self) -> str:
        return f"{self.path}, line {self.line}"

    def error(self, problem: str) -> InputError:
        return InputError(f"{self.place}: {problem}")

    def text(self, column: str) -> str:
        if column not in self.cells:
            raise self.error(f"the row has no `{column}`.")
        return self.cells[column]

    def items(self, column: str) -> list[str]:
        texts = self.cells[column].split(";") if column in self.cells else []
        return [text.strip() for text in texts]

    def number(self, column: str) -> float:
        return self.as_number(self.cells.get(column, ""), column)

    def as_number(self, text: str, column: str) -> float:
        try:
            return self.number_format.read(text)
        except ValueError as error:
            raise self.error(f"`{column}` {error}.") from None


def read_rows(path: Path, layout: Layout, notices: list[str]) -> list[Row]:
    table = read_table(path, [*layout.required, *layout.optional], limits.CONFIG_BYTES)
    notices += _check_header(table, layout)
    written = [(line, dict(zip(table.header, cells, strict=True))) for line, cells in table.rows()]
    of_the_model = set(table.header) - {*layout.required, *layout.optional}
    number_format = NumberFormat.of(
        text.strip()
        for _, row in written
        for column in (of_the_model if layout.is_open else layout.numeric)
        for text in row.get(column, "").split(";")
    )

    def is_blank(column: str, text: str) -> bool:
        if layout.holds_ids or column == layout.required[0]:
            return text in _BLANK
        return text.lower() in _BLANK_IN_ANY_CASE

    rows = []
    for line, row in written:
        cells = {column: text for column, text in row.items() if not is_blank(column, text)}
        rows.append(Row(path, line, table.header, cells, number_format))
    return rows


def by_id(rows: Sequence[Row], column: str) -> dict[str, Row]:
    found: dict[str, Row] = {}
    for row in rows:
        first = found.setdefault(row.text(column), row)
        if first is not row:
            where = f"on line {first.line}" if first.path == row.path else f"in {first.place}"
            raise row.error(f'"{row.text(column)}" is given twice, here and {where}.')
    return found


def _check_header(table: Table, layout: Layout) -> list[str]:
    """PEtab allows more columns, but one that is misspelt would change the problem in silence."""
    where = f"{table.path}, line {table.header_line}"
    defined = [*layout.required, *layout.optional]
    extra = [name for name in table.header if name and name not in (*defined, *layout.unused)]
    absent = [name for name in defined if name not in table.header]
    if layout.is_open:
        if twice := [name for name in extra if extra.count(name) > 1]:
            raise InputError(f"{where}: two columns are named `{twice[0]}`.")
        extra = []
    for name in extra:
        # A shorter word, such as `prior`, is a column in its own right.
        if near := [other for other in near_names(name, absent) if len(other) <= len(name) + 2]:
            raise InputError(
                f'{where}: PEtab has no column "{name}". Did you mean "{near[0]}"? '
                "If not, rename it."
            )
    if missing := [f"`{name}`" for name in layout.required if name in absent]:
        raise InputError(f"{where}: a PEtab {layout.kind} table needs a column {listing(missing)}.")
    if not extra:
        return []
    return [f"These columns of the PEtab {layout.kind} table are not used: {listing(extra)}."]
