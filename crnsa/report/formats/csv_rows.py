"""CSV, with the columns of the JSON estimates."""

import csv
import io
from typing import Any

from crnsa.report.document import printable
from crnsa.result import ResultData


def spreadsheet(result: ResultData) -> str:
    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n")
    # A table travels without its provenance, and an approximation must not pass for exact.
    label = {"simulator": result.run.simulator} if result.approximation else {}
    columns = [*result.columns, *label, *result.derived_columns]
    writer.writerow(columns)
    for record in result.records():
        record |= label
        writer.writerow(_defused(record[column]) for column in columns)
    return buffer.getvalue()


def _defused(value: Any) -> Any:
    """A spreadsheet runs text that starts like a formula, unless an apostrophe comes first."""
    if not isinstance(value, str):
        return value
    looks_like_formula = value.lstrip().startswith(("=", "+", "-", "@"))
    return "'" + printable(value) if looks_like_formula else printable(value)
