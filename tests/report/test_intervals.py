"""Bounds in the place of ± σ."""

import csv
import io
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure

import crnsa
from crnsa import InputError
from crnsa.report.figures.plan import plan
from crnsa.report.intervals import checked_level, with_interval
from crnsa.report.numbers import with_bounds

Z_95 = 1.959963984540054


@given(st.floats(-1e6, 1e6), st.floats(1e-6, 1e6))
def test_printed_bounds_are_the_bounds(value, sigma):
    text = with_bounds(value, sigma, 2 * sigma)
    *numbers, exponent = re.fullmatch(r"\(?(\S+) \[(\S+), (\S+)\](?:\)e(.+))?", text).groups("0")
    printed = [float(f"{number}e{exponent}") for number in numbers]
    assert printed == pytest.approx([value, value - 2 * sigma, value + 2 * sigma], abs=sigma / 19)


@pytest.mark.parametrize("level", [95, 1, 0.05, "0,95", "nan", "100%", True, ""])
def test_other_levels_are_refused(level):
    with pytest.raises(InputError, match=r"such as 0\.95"):
        checked_level(level)


@pytest.mark.parametrize("format", ["table", "markdown", "latex"])
def test_no_plus_minus_is_left(awkward, format):
    text = awkward.render(format, interval=0.95)
    assert not re.search(r"±|\\pm", text)
    assert "1.96" in text


def test_programs_get_bounds_beside_sigma(awkward, file):
    rows = list(csv.DictReader(io.StringIO(awkward.render("csv", interval="95%"))))
    assert {row["interval"] for row in rows} == {"0.95"}
    for row in (row for row in rows if row["value"]):
        value, sigma, low, high = (float(row[key]) for key in ("value", "sigma", "low", "high"))
        assert (low, high) == pytest.approx((value - Z_95 * sigma, value + Z_95 * sigma))
    file.write_text(awkward.render("json", interval=0.95), "utf-8")
    assert crnsa.read(file).records() == awkward.records()


def test_error_bars_reach_the_bounds(births):
    result = crnsa.load(births, steps=200).run()
    axes = Figure().add_subplot()
    figures = plan(with_interval(result._data, 0.95)).figures
    next(figure for figure in figures if figure.name.endswith("indices")).draw(axes)
    values, sigmas = result.arrays("sobol_main")
    ends = [segment[1, 0] for segment in axes.collections[0].get_segments()]
    assert ends == pytest.approx(values + Z_95 * sigmas)
    assert axes.get_xlabel().endswith("(95% interval)")


@pytest.mark.slow
def test_every_command_that_prints_estimates_takes_it(cli):
    cli("example", "sb")
    for line in (
        "run sb.yaml --steps 200 --simulator lna --scheme SE --save run.json",
        "simulate sb.yaml --runs 100",
        "compare sb.yaml --scheme SE --steps 80",
        "show run.json",
        "merge run.json",
    ):
        printed = cli(*line.split(), "--interval", "0.9").stdout
        tables = [row for row in printed.split("\n") if re.search(r"\S  +[-(\d]", row)]
        assert any("[" in row for row in tables) and not any("±" in row for row in tables)
        assert "90% interval" in " ".join(printed.split())
    assert "Done" not in cli("run", "sb.yaml", "--interval", "95", status=2).stderr
