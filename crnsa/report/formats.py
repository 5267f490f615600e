"""Every output format by name."""

from collections.abc import Callable

from crnsa.errors import InputError, suggest
from crnsa.report.latex import latex
from crnsa.report.markdown import markdown
from crnsa.report.spreadsheet import spreadsheet
from crnsa.report.tables import document
from crnsa.report.terminal import text
from crnsa.result import Outcome, json_text


def _html(outcome: Outcome) -> str:
    from crnsa.report.html_page import page  # Matplotlib is slow to import

    return page(outcome)


FORMATS: dict[str, Callable[[Outcome], str]] = {
    "table": lambda outcome: text(document(outcome)),
    "json": lambda outcome: json_text(outcome.as_data()),
    "csv": spreadsheet,
    "markdown": lambda outcome: markdown(document(outcome)),
    "latex": lambda outcome: latex(document(outcome)),
    "html": _html,
}


def render(outcome: Outcome, name: str) -> str:
    if name not in FORMATS:
        raise InputError(f'there is no format "{name}". {suggest(name, FORMATS)}')
    return FORMATS[name](outcome)
