"""Numbers, tables, formats and figures."""

import base64
import csv
import html
import io
import json
import re
import shutil
import subprocess

import pytest
from hypothesis import given
from hypothesis import strategies as st
from networks import uniform

import crnsa
from crnsa.report.numbers import plus_minus
from validation import references

NAMES = ["<b>50% & $x_</b>", "[red]", "=1+1", "a|b\\c^{é}~α*\x1b[31m"]


@pytest.mark.parametrize(
    ("value", "sigma", "text"),
    [
        (42.4123, 0.1689, "42.41 ± 0.17"),
        (3641.2, 121, "(3.64 ± 0.12)e3"),
        (1116.4, 50.2, "1116 ± 50"),
        (14.2893, 0.0996, "14.29 ± 0.10"),
        (-0.00072, 0.00065, "(-7.2 ± 6.5)e-4"),
        (0.10351, 0.00026, "0.10351 ± 0.00026"),
        (-0.0001, 0.7, "0.00 ± 0.70"),
        (210, 130, "(2.1 ± 1.3)e2"),
        (1e9 + 30.244, 0.021, "1000000030.244 ± 0.021"),
        (0, 0, "0 ± 0"),
    ],
)
def test_rounding(value, sigma, text):
    assert plus_minus(value, sigma) == text


@given(st.floats(-1e6, 1e6), st.floats(1e-3, 1e3), st.integers(-100, 100))
def test_any_number_reads_back(value, sigma, power):
    value, sigma = value * 10.0**power, sigma * 10.0**power
    a, b, exponent = re.fullmatch(
        r"\(?(\S+) ± ([\d.]+)\)?(e-?\d+)?", plus_minus(value, sigma)
    ).groups("")
    assert len(b.replace(".", "").lstrip("0")) == 2
    assert float(b + exponent) == pytest.approx(sigma, rel=0.05)
    assert abs(float(a + exponent) - value) <= 0.051 * sigma


@pytest.fixture(scope="module")
def awkward():
    """A result with every kind of table and figure, and names that look like markup."""
    outputs = [
        {
            "species": "protein",
            "time": 5,
            "name": NAMES[0],
            "histogram": {"low": 0, "high": 40, "bins": 2},
        },
        {"species": "mRNA", "time": {"stop": 5, "points": 30}, "name": NAMES[1]},
    ]
    groups = {NAMES[2]: ["d_mRNA"], NAMES[3]: ["d_protein"]}
    options = {"scheme": "SVar", "steps": 300, "output": outputs, "groups": groups}
    return crnsa.load(references.config("gene"), **options).run()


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


def test_no_digit_is_lost_from_a_table():
    result = crnsa.load(references.config("mbmd"), steps=500).run()
    shown = ("main", "total", "sobol_main", "sobol_total", "slope", "coefficient", "nonlinearity")
    for r in result.records():
        if r["quantity"] in shown and r["value"] is not None:
            assert plus_minus(r["value"], r["sigma"]) in result.render()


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


def test_html_is_self_contained(awkward):
    page = awkward.render("html")
    assert html.escape(NAMES[0]) in page
    assert not re.search(r"<b>|<script|<link|url\(|href=|src=\"(?!data:)", page)
    for heading in ("Findings", "What was asked", "Figures", "Tables", "Provenance"):
        assert f"<h2>{heading}</h2>" in page
    images = [base64.b64decode(data).decode() for data in re.findall(r'base64,([^"]+)', page)]
    assert any("=1+1" in image for image in images)
    assert "<b>" not in awkward._repr_html_()


def test_html_is_the_same_every_time():
    result = crnsa.load(references.config("sb"), scheme="EM", steps=100).run()
    assert result.render("html") == result.render("html")


def test_findings_name_the_leader():
    page = crnsa.load(references.config("mbmd"), scheme="SE", steps=3000).run().render("html")
    assert "The parameter that most drives the mean of X at time 5 is C" in page


def test_each_kind_of_figure(tmp_path):
    gene = references.config("gene")
    course = {"species": "protein", "time": [0, 1, 2, 3]}
    results = [
        crnsa.load(gene, steps=300, scheme="SE").run(),
        crnsa.load(gene, steps=300, scheme="SE", output=course, channels=False).run(),
        crnsa.simulate(gene, 100, output=course),
        crnsa.compare([references.config("sb")], schemes=["P1E", "C2E"], steps=100),
    ]
    kinds = {"png": b"\x89PNG", "pdf": b"%PDF", "svg": b"<?xml"}
    stems = set()
    for result, kind in zip(results, [*kinds, "svg"], strict=True):
        for path in result.plot(tmp_path, kind):
            assert path.read_bytes().startswith(kinds[kind])
            stems.add(path.stem.split("-")[-1])
    assert stems == {
        "indices",
        "pie",
        "pairs",
        "noise",
        "reactions",
        "main",
        "total",
        "band",
        "coefficient_sum",
    }


def test_comparison_says_which_is_best():
    result = crnsa.compare([references.config("sb")], schemes=["P1E", "C1E", "C2E"], steps=2000)
    assert "Best for the linear fit: C1E." in result.render()
    assert list(result.records()[0])[7:10] == ["config", "scheme", "simulator"]


def test_function_result_prints_in_every_format():
    study = crnsa.from_function(lambda p, r: p + r, {"a": uniform(0, 1)}, outputs=["out"], steps=50)
    result = study.run()
    assert all(
        "out" in result.render(name)
        for name in ("table", "json", "csv", "markdown", "latex", "html")
    )


def test_long_names_and_a_group_named_like_a_pair():
    long = {"a" * 70: ["C"], "K2,K3": ["K2", "K3"]}
    result = crnsa.load(references.config("sb"), steps=300, groups=long, pairs=True).run()
    assert max(map(len, result.render().splitlines())) <= 80
    assert result.arrays("main")[0].shape == (3,)
    assert "Interactions of pairs" in result.render("html")
