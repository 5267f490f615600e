"""The true shares, and how a run is judged against them."""

from types import SimpleNamespace

import numpy as np
import pytest

from validation import closed_forms
from validation.conclusions import catalogue, sweep, truths
from validation.conclusions.master_equation import MasterEquation

GENE = """\
transcribe: => M; k_transcribe
translate: M => M + P; k_translate * M
decay_M: M => ; d_mRNA * M
decay_P: P => ; d_protein * P
M = 0; P = 0; k_transcribe = 1; k_translate = 1; d_mRNA = 2; d_protein = 0.3
"""
SHARE = truths.Share("X", 1.0, "mean", "sobol_total", "k")


def case_named(name):
    return catalogue.read_cases(catalogue.NETWORKS, [name])[0]


def test_the_master_equation_gives_a_genes_closed_form():
    network = catalogue.read_network(GENE)
    changes, times = {"k_translate": 3}, [0.5, 4]
    found = MasterEquation(network, {"M": 10, "P": 50}).moments("P", times, changes, steps=40)
    expected = closed_forms.gene(network.parameters | changes, np.array(times))
    np.testing.assert_allclose(found, expected, rtol=1e-4)


def test_a_cut_off_that_loses_probability_is_refused():
    equation = MasterEquation(catalogue.read_network(GENE), {"M": 10, "P": 5})
    with pytest.raises(ValueError, match="passes the largest counts"):
        equation.moments("P", [4], {}, steps=10)


def test_quadrature_gives_a_polynomials_shares():
    """The terms of x + xy have variances of 1/3 and 1/9."""
    points, weights = truths.lobatto(4)
    x, y, _ = np.meshgrid(points, points, points, indexing="ij")
    shares = truths.sobol_shares(x + x * y, weights)
    assert shares["sobol_main"] == pytest.approx([0.75, 0, 0])
    assert shares["sobol_total"] == pytest.approx([1, 0.25, 0])


@pytest.mark.slow
def test_the_stored_shares_are_those_of_the_catalogue():
    stored = truths.read_truths(catalogue.TRUTHS)
    cases = catalogue.read_cases(catalogue.NETWORKS, [])
    assert set(stored) == {case.name for case in cases if case.antimony}
    for name in ("plain-switch", "birth-death"):
        assert stored[name] == pytest.approx(truths.true_shares(case_named(name)), abs=0.001)


@pytest.mark.parametrize(
    ("printed", "bound", "severity", "is_beyond_bound", "is_silently_wrong"),
    [
        (0.55, None, "note", False, False),
        (0.55, 0.02, "note", True, False),
        (0.7, None, "note", False, True),
        (0.7, 0.15, "note", True, True),
        (0.7, 0.25, "note", False, False),
        (0.7, 0.15, "warning", True, False),
    ],
)
def test_a_run_is_judged_by_its_error_bound_and_warnings(
    printed, bound, severity, is_beyond_bound, is_silently_wrong
):
    bounds = [
        {"output": "X", "time": 1, "moment": "mean", "bound": bound},
        {"output": "X", "time": 1, "moment": "variance", "bound": 1},
    ]
    result = SimpleNamespace(
        run={"audit": {"bounds": bounds}},
        diagnostics=[{"kind": "other", "severity": severity}],
        records=lambda: [SHARE._asdict() | {"value": printed}],
    )
    outcome = sweep.judge(result, {SHARE: 0.5}, seconds=0)
    assert outcome.is_beyond_bound == is_beyond_bound
    assert outcome.is_silently_wrong == is_silently_wrong


def test_a_missing_public_model_is_skipped_with_its_source(tmp_path, capsys):
    assert sweep.write_study(case_named("multistate"), tmp_path, tmp_path) is None
    assert "Benchmarks/Data/multistate.xml in https://" in capsys.readouterr().err
