"""Each format, with names that it must escape."""

import base64
import csv
import html
import io
import json
import re
import shutil
import subprocess

import pytest
from support.networks import uniform
from support.reports import NAMES

import crnsa
from validation import references


def test_terminal(awkward):
    text = awkward.render()
    assert max(map(len, text.splitlines())) <= 80
    assert all(name in text for name in NAMES[:3])
    assert "\x1b" not in text
    for words in (
        "Parameters against noise",
        "undefined where",
        "A negative index",
        "21 of 30 times",
    ):
        assert words in " ".join(text.split())


def test_csv_has_the_rows_of_the_json(awkward):
    rows = list(csv.DictReader(io.StringIO(awkward.render("csv"))))
    estimates = json.loads(awkward.render("json"))["estimates"]
    assert list(rows[0]) == list(estimates[0])
    assert [float(row["value"]) if row["value"] else None for row in rows] == [
        e["value"] for e in estimates
    ]
    assert "'=1+1" in {row["parameter"] for row in rows}


def test_markdown(awkward):
    from markdown_it import MarkdownIt

    page = MarkdownIt().enable("table").render(awkward.render("markdown"))
    assert all(html.escape(name) in page for name in [*NAMES[:3], NAMES[3][:-5]])
    assert "<b>" not in page
    assert "<table>" in page


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_latex_compiles(awkward, tmp_path):
    (tmp_path / "report.tex").write_text(awkward.render("latex"), encoding="ascii")
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "report.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout[-2000:]


@pytest.mark.slow
def test_html_is_self_contained(awkward):
    page = awkward.render("html")
    assert html.escape(NAMES[0]) in page
    assert not re.search(r"<b>|<script|<link|url\(|href=|src=\"(?!data:)", page)
    for heading in ("Findings", "What was asked", "Figures", "Tables", "Provenance"):
        assert f"<h2>{heading}</h2>" in page
    images = [base64.b64decode(data).decode() for data in re.findall(r'base64,([^"]+)', page)]
    assert any("=1+1" in image for image in images)
    assert "<b>" not in awkward._repr_html_()


@pytest.mark.slow
def test_html_is_the_same_every_time():
    result = crnsa.load(references.config("sb"), scheme="EM", steps=100).run()
    assert result.render("html") == result.render("html")


def test_function_result_prints_in_every_format():
    study = crnsa.from_function(lambda p, r: p + r, {"a": uniform(0, 1)}, outputs=["out"], steps=50)
    result = study.run()
    assert all(
        "out" in result.render(name)
        for name in ("table", "json", "csv", "markdown", "latex", "html")
    )
