"""Whole runs under `lna` and `ode`."""

import csv
import io

import numpy as np
import pytest
from support.networks import agrees, find, uniform
from support.processes import assert_same

import crnsa
from crnsa.schemes.catalogue import SCHEMES
from validation import references

MBMD = references.config("mbmd")


def load(config=MBMD, **changes):
    return crnsa.load(config, **{"simulator": "lna", "audit": False, "steps": 300} | changes)


@pytest.mark.parametrize("model", ["sb", "mbmd"])
@pytest.mark.parametrize("scheme", ["SVar", "polynomial"])
@pytest.mark.slow
def test_lna_is_exact_for_linear_networks(model, scheme):
    result = load(references.config(model), scheme=scheme, steps=5000).run()
    pairs = [(r, references.exact(model, r)) for r in result.records() if not r["doubtful"]]
    scores = [references.z_score(r, exact) for r, exact in pairs if exact is not None]
    assert len(scores) > 50
    assert max(map(abs, scores)) < 4


@pytest.mark.parametrize(
    ("scheme", "solves"),
    {"SE": 6, "SVar": 6, "EM": 6, "ET": 3, "C2Var": 2, "polynomial": 1}.items(),
)
@pytest.mark.slow
def test_no_replicates_are_spent(births, scheme, solves):
    assert load(births, scheme=scheme).run().run["simulations"] == 300 * solves


def test_ode_gives_the_mean_and_says_that_there_is_no_noise(births):
    result = load(births, simulator="ode", steps=3000, pairs=True).run()
    assert {record["moment"] for record in result.records()} == {"mean"}
    assert not any("noise" in record["quantity"] for record in result.records())
    assert agrees(find(result, "main", "a"), 3)
    assert "an approximation without noise" in " ".join(result.render().split())


def test_groups_time_courses_and_noise_against_parameters(births):
    changes = {"groups": {"both": ["a", "b"]}, "output": {"species": "X", "time": [0, 1, 3]}}
    result = load(births, steps=3000, channels=True, **changes).run()
    assert agrees(find(result, "total", "both", time=None), 10 * 5 / 12)
    assert agrees(find(result, "total", "both", "variance", time=3), 9 * 5 / 12)
    assert agrees(find(result, "sobol_noise_total", time=3), 7.5 / (7.5 + 3.75))
    assert agrees(find(result, "channel_total", "R2", time=3), 1.5)
    assert not result.warnings


@pytest.mark.slow
def test_simulate(births):
    drawn = crnsa.simulate(births, 3000, simulator="lna", audit=False)
    assert agrees(find(drawn, "output_variance"), 7.5 + 3.75)
    fixed = crnsa.simulate(births, 3000, simulator="lna", audit=False, parameters={})
    assert [r["value"] for r in fixed.records()] == pytest.approx([7.5, 7.5])
    assert [r["sigma"] for r in fixed.records()] == [0, 0]
    assert not fixed.warnings


@pytest.mark.parametrize("scheme", [name for name in SCHEMES if not name.endswith("E")])
@pytest.mark.slow
def test_every_scheme_extends_and_shards(births, tmp_path, file, scheme):
    options = {"scheme": scheme, "channels": scheme == "SVar"}
    options |= {"moments": ["raw2"]} if scheme.endswith("Q") else {}
    options |= {"approximation": "3 * a"} if "Err" in scheme else {}
    expected = load(births, **options).run()
    load(births, steps=100, **options).run(shard="1/2", save=file)
    load(births, **options).run(shard="1/2", save=file)
    load(births, **options).run(shard="2/2", save=tmp_path / "2.json")
    assert_same(crnsa.merge([file, tmp_path / "2.json"]), expected)


def test_another_tolerance_is_another_study(births, file):
    load(births).run(save=file)
    with pytest.raises(crnsa.InputError, match="`tolerance` is"):
        load(births, tolerance=1e-4).run(save=file)


@pytest.mark.slow
def test_precision_and_the_same_bytes_for_any_jobs():
    results = [load(steps=10**6, audit=300).run(precision=0.03, jobs=jobs) for jobs in (1, 3)]
    assert results[0].render("json") == results[1].render("json")
    assert results[0].run["stopped_by"] == "precision"


@pytest.mark.slow
def test_every_format_names_the_simulator(births):
    result = load(births, audit=2000).run()
    for name in ("table", "markdown", "latex", "html"):
        text = " ".join(result.render(name).split())
        assert "linear noise approximation" in text
        assert "Audit by exact simulation" in text
    assert {row["simulator"] for row in csv.DictReader(io.StringIO(result.render("csv")))} == {
        "lna"
    }
    assert "(approximate: lna)" in result.render("html")


@pytest.fixture
def exchange(config):
    """A + B is conserved, and C settles at 5 whatever the parameters."""
    reactions = [
        "A -> B; k * A^2",
        "B -> A; g * B",
        "-> C; 5 * g * k",
        "C -> ; g * k * C",
        "D -> ; k * D",
    ]
    settings = {"parameters": {"k": uniform(1, 2), "g": uniform(1, 2)}}
    model = config({"A": 7, "B": 0, "C": 0, "D": 1}, reactions, {"k": 1, "g": 1}, settings=settings)
    return lambda formula, time, **changes: load(
        model, simulator="ode", output={"formula": formula, "time": time}, **changes
    ).run()


@pytest.mark.parametrize(("formula", "time"), [("A + B", 1), ("C", 60)])
def test_the_solvers_error_is_no_variation(exchange, formula, time):
    result = exchange(formula, time)
    assert np.isnan(result.arrays("sobol_total")[0]).all()
    assert "No step showed any variation" in result.warnings[0]


def test_small_variation_keeps_its_indices(exchange):
    plain, shifted = (exchange(f, 1).arrays("sobol_total")[0] for f in ("A", "1e9 + A"))
    np.testing.assert_allclose(shifted, plain, rtol=1e-3)


def test_output_that_has_decayed_keeps_its_indices(exchange):
    result = exchange("ln(D)", 100)
    assert agrees(find(result, "total", "k"), 100**2 / 12)
    assert not result.run["unresolved"]


def test_chaotic_output_is_not_printed_calmly(config):
    rules = {"x": "10 * (y - x)", "y": "x * (r - z) - y", "z": "x * y - 8 / 3 * z"}
    settings = {"parameters": {"r": uniform(27, 29)}}
    values = {"x": 1, "y": 1, "z": 1, "r": 28}
    lorenz = config({"X": 0}, [], values, rate_rules=rules, output="x", time=40, settings=settings)
    result = load(lorenz, simulator="ode", steps=50).run()
    assert any("solver's own error" in text for text in result.warnings)
    assert all(r["doubtful"] for r in result.records() if r["value"] is not None)
