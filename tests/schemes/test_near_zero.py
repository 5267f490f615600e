"""The cv and the Fano factor: which studies give them, and where they are undefined."""

import re

import numpy as np
import pytest
from support.networks import agrees, find, uniform

import crnsa

RATIOS = ["cv", "fano"]
WAYS = {
    "exact": {"scheme": "polynomial", "steps": 2000},
    "lna": {"scheme": "SQ", "simulator": "lna", "audit": False, "steps": 300},
}


@pytest.fixture(params=WAYS)
def way(request):
    return WAYS[request.param] | {"moments": ["mean", *RATIOS]}


def values(result, moments, time):
    return [r["value"] for r in result.records() if r["moment"] in moments and r["time"] == time]


@pytest.mark.parametrize(
    ("formula", "prior"),
    [
        ("X", uniform(0, 300)),  # no step is likely to come near enough
        ("X - Y", uniform(5, 50)),
        ("-X", uniform(5, 50)),
        ("X", {"distribution": "discrete_uniform", "low": 0, "high": 3}),
        ("X", uniform(1e-3, 2e-3)),
    ],
)
@pytest.mark.slow
def test_no_number_where_the_mean_comes_near_zero(config, way, formula, prior):
    settings = {"parameters": {"k": prior}} | way
    reactions = ["-> X; k", "-> Y; 10"]
    model = config({"X": 0, "Y": 0}, reactions, {"k": 1}, output=formula, settings=settings)
    result = crnsa.load(model).run()
    assert set(values(result, RATIOS, 1)) == {None}
    assert find(result, "average")["value"] is not None
    assert any("comes near zero" in text for text in result.warnings)


def test_a_mean_of_zero_in_the_middle_of_a_range_is_met_by_the_steps(config):
    settings = {"parameters": {"k": uniform(-1, 2)}, "moments": RATIOS} | WAYS["lna"]
    result = crnsa.load(config({"X": 0}, ["-> X; k^2"], {"k": 1}, settings=settings)).run()
    assert set(values(result, RATIOS, 1)) == {None}


def test_time_zero_spoils_no_other_time_nor_the_precision(births, way, file):
    course = {"output": {"species": "X", "time": [0, 1, 3]}, "steps": 10**6, "pairs": True}
    result = crnsa.load(births, **way | course | {"moments": ["cv"]}).run(precision=0.05, save=file)
    assert result.run["stopped_by"] == "precision"
    assert set(values(result, RATIOS, 0) + values(result, RATIOS, None)) == {None}
    assert not np.isnan(result.arrays("sobol_total", moment="cv")[0][1:]).any()
    assert not any("no term" in text or "No step" in text for text in result.warnings)
    if way["scheme"] == "polynomial":
        predicted = crnsa.read(file).predict({"a": 2, "b": 0.5}, moment="cv")
        np.testing.assert_allclose(predicted, [np.nan, 2.5**-0.5, 7.5**-0.5], rtol=0.03)


@pytest.mark.slow
def test_shards_and_resuming_give_the_whole_run(births, way, tmp_path):
    def run(name, shard=None, **changes):
        course = {"output": {"species": "X", "time": [0, 3]}}
        return crnsa.load(births, **way | course | changes).run(save=tmp_path / name, shard=shard)

    whole = run("whole.json")
    run("resumed.json", steps=100)
    run("1.json", "1/2"), run("2.json", "2/2")
    for other in (run("resumed.json"), crnsa.merge([tmp_path / "1.json", tmp_path / "2.json"])):
        assert other.warnings == whole.warnings
        for quantity in ("average", "total"):
            ours, theirs = (x.arrays(quantity, moment="cv") for x in (whole, other))
            np.testing.assert_allclose(ours, theirs, rtol=1e-8)


@pytest.mark.parametrize("scheme", ["SQ", "P1Q", "C1Q", "C2Q", "SErrQ", "polynomial", "Shapley"])
@pytest.mark.slow
def test_every_scheme_with_moments_gives_them_under_lna(births, scheme):
    """X is Poisson with mean 3 (a + b), so its Fano factor is 1 whatever the solver's error."""
    changes = WAYS["lna"] | {"scheme": scheme, "moments": RATIOS}
    if scheme == "SErrQ":
        changes["approximation"] = {"cv": "1 / sqrt(3 * (a + b))", "fano": "1"}
    result = crnsa.load(births, **changes).run()
    exact = 2 / 3 * (4**1.5 - 3**1.5 - 2**1.5 + 1) / 3**0.5
    assert agrees(find(result, "average", moment="cv"), exact)
    fano = find(result, "average", moment="fano")
    assert (fano["value"], fano["sigma"]) == (pytest.approx(1), pytest.approx(0, abs=1e-12))


@pytest.mark.parametrize(
    ("changes", "way_out"),
    [
        ({"scheme": "SQ"}, "`scheme: polynomial`, or `simulator: lna` with SQ"),
        ({"scheme": "SVar"}, "`scheme: polynomial`"),
        ({"scheme": "SVar", "simulator": "lna"}, "Use SQ"),
        ({"scheme": "polynomial", "simulator": "ode"}, "`simulator: lna`, or rtc with"),
        ({"scheme": "SErrQ", "approximation": {"cv": "1"}}, "`scheme: polynomial`"),
    ],
)
def test_others_say_which_can(births, changes, way_out):
    with pytest.raises(crnsa.InputError, match=f"cannot give the moment cv.*{way_out}"):
        crnsa.load(births, moments=["cv"], **changes)


def test_a_fixed_model_is_sent_to_simulate(births):
    with pytest.raises(crnsa.InputError, match="fano needs an uncertain parameter"):
        crnsa.load(births, parameters={}, channels=True, scheme="polynomial", moments=["fano"])


@pytest.mark.slow
def test_findings_name_the_ratios_and_say_where_they_are_undefined(births):
    course = {"output": {"species": "X", "time": [0, 3]}, "moments": RATIOS}
    page = crnsa.load(births, **WAYS["lna"], **course).run().render("html")
    at_the_start, later = page.split("<p>X at time 3")
    assert "The Fano factor is undefined: the mean comes near zero." in at_the_start
    assert re.search(r"<li>a drives [^,]+ of the variation in the coefficient of variation", later)
