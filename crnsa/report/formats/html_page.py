"""One self-contained HTML page."""

import base64
import html
import json
from collections.abc import Iterator, Mapping
from typing import Any

from crnsa.network.names import in_formula, with_id
from crnsa.report.document import Block, Heading, Paragraph, Table
from crnsa.report.figures import charts
from crnsa.report.figures.plan import plan
from crnsa.report.formats.html_blocks import elements, escape, table_element
from crnsa.report.result_tables import THE_RUN, document
from crnsa.result import ResultData

_MAX_FIGURES = 24
_HOLDING_IDS = ("species", "formula", "derived", "reaction", "between")
_HEAD = """<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
 content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<style>
body { font: 16px/1.5 system-ui, sans-serif; color: #1b1b1b; background: #fff;
       max-width: 60rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: anywhere }
h2 { margin-top: 2.2rem; border-bottom: 2px solid #0072b2 }
.table { overflow-x: auto; margin: 1rem 0 }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; overflow-wrap: normal }
th, td { padding: .25rem .8rem; border-bottom: 1px solid #ddd; text-align: right }
td { white-space: nowrap }
th:first-child, .words td { text-align: left; white-space: normal }
thead th { border-bottom-color: #555 }
.warning { background: #fff3d6; border-left: 4px solid #e69f00; padding: .6rem 1rem }
figure { display: inline-block; margin: .5rem 1rem .5rem 0; vertical-align: top }
img { max-width: 100% }
pre { background: #f4f4f4; padding: 1rem; overflow-x: auto }
</style>"""


def page(result: ResultData) -> str:
    title, *rest = document(result)
    assert isinstance(title, Heading)
    findings: list[Block] = []
    if THE_RUN in rest:  # a comparison has none
        end = rest.index(THE_RUN)
        findings, rest = rest[1:end], rest[end + 1 :]
    summary, *rest = rest
    warnings = [block for block in rest if isinstance(block, Paragraph) and block.is_warning]
    tables = [block for block in rest if block not in warnings]
    parts = [
        _HEAD,
        f"<title>{escape(title.text)}</title>\n</head>\n<body>",
        *elements([title]),
        *["<h2>Findings</h2>"] * bool(findings),
        *elements([*findings, *warnings]),
        "<h2>The run</h2>",
        *elements([summary]),
        *_settings(result),
        *_figures(result),
        "<h2>Tables</h2>",
        *elements(tables),
        "<h2>Provenance</h2>",
        f"<pre>{html.escape(json.dumps(result.run_data, indent=1))}</pre>",
        "</body>\n</html>\n",
    ]
    return "\n".join(parts)


def _settings(result: ResultData) -> Iterator[str]:
    if result.is_comparison:
        return
    config = result.run.config
    yield "<h2>What was asked</h2>"
    names = result.run.names
    rows = [[with_id(id, names), _in_words(entry)] for id, entry in config.parameters.items()]
    rows += [["Samples", _in_words(config.samples)]] if config.samples else []
    rows += [["Correlation", _in_words(pair, names)] for pair in config.correlations]
    for name, condition in config.conditions.items():
        rows.append([f"Condition {name}", _condition_in_words(condition, names)])
    rows += [["Output", _in_words(output, names)] for output in config.output]
    yield table_element(Table(["", ""], rows), "table words")
    yield from (f"<p>{escape(notice)}</p>" for notice in result.run.notices)


def _condition_in_words(condition: Mapping[str, Any], names: Mapping[str, str]) -> str:
    """Its phases in the order in which they happen."""
    phases = [("Before", condition.get("before")), ("From time 0", {"set": condition.get("set")})]
    phases += [("Dose", dose) for dose in condition.get("doses", ())]
    sentences = []
    for opening, phase in phases:
        phrases = []
        for key, value in (phase or {}).items():
            if isinstance(value, dict):
                form = "add {1} to {0}" if key == "add" else "set {0} to {1}"
                phrases += [
                    form.format(with_id(id, names), _in_words(x, names)) for id, x in value.items()
                ]
            elif value is not None:
                phrases.append(f"{key} {_in_words(value)}")
        sentences += [f"{opening}: {', '.join(phrases)}."] * bool(phrases)
    return " ".join(sentences) or "The model as it is."


def _in_words(setting: object, names: Mapping[str, str] = {}) -> str:
    if isinstance(setting, dict):
        phrases = [
            f"{key} {_in_words(value, names if key in _HOLDING_IDS else {})}"
            for key, value in setting.items()
        ]
        return ", ".join(phrase.removeprefix("distribution ") for phrase in phrases)
    if isinstance(setting, list):
        return ", ".join(_in_words(item, names) for item in setting)
    if isinstance(setting, str):
        return with_id(setting, names) if setting in names else in_formula(setting, names)
    return f"{setting:.6g}" if isinstance(setting, float) else str(setting)


def _figures(result: ResultData) -> Iterator[str]:
    found = plan(result)
    planned = found.figures
    if planned or found.omissions:
        yield "<h2>Figures</h2>"
    for figure in planned[:_MAX_FIGURES]:
        data = base64.b64encode(charts.render(figure.draw, figure.title, "svg")).decode()
        source = f"data:image/svg+xml;base64,{data}"
        yield f'<figure><img alt="{escape(figure.title)}" src="{source}"></figure>'
    if len(planned) > _MAX_FIGURES:
        yield f"<p>{len(planned) - _MAX_FIGURES} more come from <code>crnsa plot</code>.</p>"
    yield from (f"<p>{escape(omission)}</p>" for omission in found.omissions)
