"""What the tables and the findings say."""

import pytest

import crnsa
from crnsa.report.numbers import plus_minus
from validation import references


@pytest.mark.slow
def test_no_digit_is_lost_from_a_table():
    result = crnsa.load(references.config("mbmd"), steps=500).run()
    shown = ("main", "total", "sobol_main", "sobol_total", "slope", "coefficient", "nonlinearity")
    for r in result.records():
        if r["quantity"] in shown and r["value"] is not None:
            assert plus_minus(r["value"], r["sigma"]) in result.render()


@pytest.mark.slow
def test_findings_name_the_leader():
    page = crnsa.load(references.config("mbmd"), scheme="SE", steps=3000).run().render("html")
    assert "<li>C drives " in page


@pytest.mark.slow
def test_comparison_says_which_is_best():
    result = crnsa.compare([references.config("sb")], schemes=["P1E", "C1E", "C2E"], steps=2000)
    assert "Best for the linear fit: C1E." in result.render()
    assert list(result.records()[0])[7:10] == ["config", "scheme", "simulator"]


@pytest.mark.slow
def test_long_names_and_a_group_named_like_a_pair():
    long = {"a" * 70: ["C"], "K2,K3": ["K2", "K3"]}
    result = crnsa.load(references.config("sb"), steps=300, groups=long, pairs=True).run()
    assert max(map(len, result.render().splitlines())) <= 80
    assert result.arrays("main")[0].shape == (3,)
    assert "Interactions of pairs" in result.render("html")


def test_a_solved_value_has_the_digits_of_its_tolerance(config):
    decay = config({"X": 100}, ["X -> ; k * X"], {"k": 1})
    text = crnsa.simulate(decay, 2, simulator="ode", audit=False, tolerance=1e-5).render("markdown")
    assert "| Average | 36.788 |" in text  # 100 / e
    assert "± 0" not in text
