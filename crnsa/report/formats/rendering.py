"""Every output format by name."""

from collections.abc import Callable

from crnsa.errors import InputError, suggest
from crnsa.report.formats.csv_rows import spreadsheet
from crnsa.report.formats.latex import latex
from crnsa.report.formats.markdown import markdown
from crnsa.report.formats.terminal import text
from crnsa.report.result_tables import document
from crnsa.result import ResultData, json_text


def _html(result: ResultData) -> str:
    from crnsa.report.formats.html_page import page  # Matplotlib is slow to import

    return page(result)


FORMATS: dict[str, Callable[[ResultData], str]] = {
    "table": lambda result: text(document(result)),
    "json": lambda result: json_text(result.as_data()),
    "csv": spreadsheet,
    "markdown": lambda result: markdown(document(result)),
    "latex": lambda result: latex(document(result)),
    "html": _html,
}


def render(result: ResultData, name: str) -> str:
    if name not in FORMATS:
        raise InputError(f'there is no format "{name}". {suggest(name, FORMATS)}')
    return FORMATS[name](result)
