"""Outputs, channels, the polynomial scheme and functions, through the public API."""

import math

import numpy as np
import pytest
from networks import agrees, find, uniform
from scipy import stats

import crnsa
from crnsa import InputError
from crnsa.schemes.catalogue import SCHEMES


@pytest.fixture
def births(config):
    """X(t) is Poisson with mean (a + b) t; Y(t) is twice one with mean b t."""
    settings = {"parameters": {"a": uniform(1, 3), "b": uniform(0, 1)}}
    reactions = ["-> X; a", "-> X + 2 Y; b"]
    return config({"X": 0, "Y": 0}, reactions, {"a": 2, "b": 0.5}, time=3, settings=settings)


def test_time_course_with_weights_and_a_constant_start(births):
    outputs = [
        {"species": "X", "time": {"start": 0, "stop": 2, "points": 3}, "weight": [5, 1, 0.5]},
        {"formula": "Y / 2", "time": 2, "name": "half", "weight": 3},
    ]
    result = crnsa.load(births, output=outputs).run()
    assert find(result, "sobol_main", "a", time=0)["value"] is None
    assert find(result, "main", "a", time=0)["value"] == 0
    assert agrees(find(result, "main", "a", output="X", time=2), 4 / 3)
    assert agrees(find(result, "main", "a", output="X", time=None), 3 / 3)
    assert agrees(find(result, "main", "b", output="all outputs"), (3 + 12) / 12)
    assert agrees(find(result, "sobol_total", "b", output="all outputs"), 15 / 27)
    assert result.arrays("total")[0].shape == (3, 2)
    assert not any("of X" in text or "time 0" in text for text in result.warnings)


def test_conditional_histogram(births):
    output = {"species": "X", "time": 1, "histogram": {"low": 0, "high": 4, "bins": 2}}
    result = crnsa.load(births, output=output, parameters={"a": uniform(1, 3), "b": 0}).run()
    cdf = stats.poisson(np.linspace(1, 3, 4001)).cdf
    bins = {"X in [0, 2)": cdf(1), "X in [2, 4]": cdf(4) - cdf(1), "X outside [0, 4]": 1 - cdf(4)}
    for name, probability in bins.items():
        assert agrees(find(result, "average", output=name), probability.mean())
    inside = sum(probability.var() for probability in list(bins.values())[:2])
    assert agrees(find(result, "main", "a", output="X histogram"), inside)


def test_higher_moments_of_a_poisson_count(births):
    options = {"scheme": "SQ", "moments": ["central3", "central4", "raw2"], "steps": 20_000}
    result = crnsa.load(births, output={"species": "X", "time": 0.2}, **options).run()
    assert agrees(find(result, "slope", "a", "central3"), 0.2)
    assert agrees(find(result, "slope", "a", "central4"), 0.2 * (1 + 6 * 0.5))
    assert agrees(find(result, "slope", "a", "raw2"), 0.2 * (1 + 2 * 0.5))


@pytest.mark.parametrize(
    ("scheme", "simulations"),
    {
        "SE": 12,
        "EM": 6,
        "ET": 6,
        "SVar": 24,
        "P1E": 1,
        "C1Var": 2,
        "C2E": 2,
        "C2Var": 4,
        "SErrVar": 4,
    }.items(),
)
def test_each_scheme_runs_only_what_it_needs(scheme, simulations):
    rows = []

    def f(p, noise):
        rows.append(len(p))
        return p[:, 0] + noise[:, 0]

    more = {"approximation": "a"} if scheme == "SErrVar" else {}
    parameters = {"a": uniform(0, 1), "b": uniform(0, 1)}
    run = crnsa.from_function(f, parameters, scheme=scheme, steps=100, seed=1, **more).run().run
    assert run["simulations"] == 100 * simulations == sum(rows) - run["pilot_simulations"]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"scheme": "C2E", "pairs": True},
            "cannot use `pairs`. Use SE, SVar, SQ, EM, ET or polynomial",
        ),
        ({"moments": ["central3"]}, "Use SQ"),
        ({"scheme": "C1E", "moments": ["variance"]}, "Use C1Q"),
        ({"scheme": "SQ"}, "needs `moments`"),
        ({"scheme": "SErrE"}, "needs an `approximation`"),
        ({"degree": 2}, "Use P1E"),
        ({"channels": True, "simulator": "gd"}, "one sequence"),
        ({"parameters": {"a": 1}}, "no parameter is uncertain"),
        (
            {
                "parameters": {"a": {"distribution": "gamma", "shape": 2, "scale": 1}},
                "interventions": {"shift": {"a": 1}},
            },
            "is not uniform",
        ),
    ],
)
def test_what_a_scheme_cannot_give(births, changes, message):
    with pytest.raises(InputError, match=message):
        crnsa.load(births, **changes)


def test_intervention_on_two_parameters():
    # The mean is a + b + ab on (−1, 1)², so the slopes are 1 and the nonlinearity is 1/9.
    plan = {"name": "up", "shift": {"a": 1, "b": 0.5}, "from": {"a": [-1, 0]}, "tolerance": 2}
    parameters = dict.fromkeys("abc", uniform(-1, 1))

    def f(p, noise):
        return p[:, 0] + p[:, 1] + p[:, 0] * p[:, 1] + p[:, 2] ** 2 + noise[:, 0]

    result = crnsa.from_function(f, parameters, interventions=plan, seed=1).run()
    assert agrees(find(result, "intervention_effect", "up"), 1.5)
    assert agrees(find(result, "intervention_bound", "up"), 0.75 - 4 / 9 / (0.5 * 4))


@pytest.mark.parametrize("first", ["C1Var", "SVar", "polynomial"])
def test_error_of_an_earlier_fit(births, tmp_path, first):
    output = {"formula": "X + 10 * a^2", "time": 3}
    earlier = crnsa.load(births, scheme=first, output=output, steps=50_000).run()
    (tmp_path / "fit.json").write_text(earlier.render("json"))
    options = {"scheme": "SErrVar", "approximation": str(tmp_path / "fit.json")}
    error = find(crnsa.load(births, output=output, **options).run(), "approximation_error")
    assert agrees(error, 0 if first == "polynomial" else 100 * 4 / 45)


def test_error_never_reuses_the_noise_of_a_fit():
    seen = {}
    for scheme in SCHEMES:
        seen[scheme] = drawn = set()

        def f(p, noise, drawn=drawn):
            drawn.update(p[:, 0], noise[:, 0])
            return p[:, 0]

        more = {"moments": ["mean"]} | ({"approximation": "a"} if "Err" in scheme else {})
        crnsa.from_function(f, {"a": uniform(0, 1)}, scheme=scheme, steps=50, seed=1, **more).run()
    assert not any(seen["SErrVar"] & seen[scheme] for scheme in SCHEMES if "Err" not in scheme)


@pytest.mark.parametrize("is_uncertain", [False, True])
def test_noise_by_reaction(config, is_uncertain):
    """A reaction that adds s molecules at rate k holds s²kt."""
    settings = {"channels": True, "parameters": {"c": uniform(0, 12) if is_uncertain else 6}}
    reactions = ["-> X; 3", "-> 2 X; 1", "-> 5 X; 0.2"]
    model = config({"X": 0}, reactions, {"c": 0}, time=2, output="X + c", settings=settings)
    result, whole = crnsa.load(model, steps=30_000).run(), 24 + 12 * is_uncertain
    for name, exact in {"R1": 6, "R2": 8, "R3": 10}.items():
        assert agrees(find(result, "channel_main", name), exact)
        assert agrees(find(result, "channel_total", name), exact)
        assert agrees(find(result, "sobol_channel_total", name), exact / whole)
    assert agrees(find(result, "output_variance"), whole)


def ishigami(p, noise):
    """With noise whose variance is (1 + x3²) / 12."""
    x1, x2, x3 = p.T
    mean = np.sin(x1) + 7 * np.sin(x2) ** 2 + 0.1 * x3**4 * np.sin(x1)
    return mean + np.sqrt(1 + x3**2) * (noise[:, 0] - 0.5)


@pytest.mark.parametrize("scheme", ["SVar", "polynomial"])
def test_noisy_ishigami(scheme):
    parameters = dict.fromkeys(["x1", "x2", "x3"], uniform(-math.pi, math.pi))
    result = crnsa.from_function(ishigami, parameters, scheme=scheme, pairs=True, seed=1).run()
    v1, v2, v13 = (1 + 0.1 * math.pi**4 / 5) ** 2 / 2, 49 / 8, 0.01 * math.pi**8 * 8 / 225
    for name, exact in {"x1": v1, "x2": v2, "x3": 0}.items():
        assert agrees(find(result, "main", name), exact)
    assert agrees(find(result, "total", "x3"), v13)
    assert agrees(find(result, "interaction", "x1,x3"), v13)
    assert agrees(find(result, "sobol_main", "x2"), v2 / (v1 + v2 + v13))
    assert agrees(find(result, "main", "x3", "variance"), 4 * math.pi**4 / 45 / 144)


def test_polynomial_predicts_and_survives_json(births, tmp_path):
    output = {"species": "X", "time": [1, 3]}
    result = crnsa.load(births, scheme="polynomial", output=output, steps=30_000).run()
    (tmp_path / "fit.json").write_text(result.render("json"))
    for source in (result, crnsa.read(tmp_path / "fit.json")):
        for moment in ("mean", "variance"):
            predicted = source.predict({"a": [1.5, 2.5], "b": 0.5}, moment=moment)
            np.testing.assert_allclose(predicted, [[2, 6], [3, 9]], rtol=0.04)
    assert not result.warnings


def test_polynomial_warns_of_a_sharp_threshold(config):
    settings = {"parameters": {"a": uniform(0, 1), "b": uniform(0, 1)}, "scheme": "polynomial"}
    model = config({"X": 0}, ["-> X; piecewise(40, a > b, 2)"], {"a": 0, "b": 0}, settings=settings)
    result = crnsa.load(model).run()
    assert any("polynomial misses" in text and "SVar" in text for text in result.warnings)
    whole = find(result, "variance")["value"] + find(result, "approximation_error")["value"]
    assert whole == pytest.approx(19**2, rel=0.02)


def test_polynomial_with_fifty_parameters_finds_the_interaction():
    def f(p, noise):
        return (
            p @ np.linspace(0.1, 0.2, 50)
            + p[:, 7]
            + p[:, 31]
            + 2 * p[:, 7] * p[:, 31]
            + noise[:, 0]
        )

    parameters = {f"p{k}": uniform(-1, 1) for k in range(50)}
    options = {"scheme": "polynomial", "groups": {"ends": ["p0", "p49"]}, "seed": 1}
    result = crnsa.from_function(f, parameters, **options).run()
    alone = (1.1 + 0.7 / 49) ** 2 / 3
    assert agrees(find(result, "main", "p7"), alone)
    assert agrees(find(result, "total", "p7"), alone + 4 / 9)
    assert agrees(find(result, "main", "ends"), 0.05 / 3)


def test_polynomial_of_skewed_and_discrete_parameters():
    parameters = {
        "a": {"distribution": "lognormal", "median": 1, "sigma": 0.5},
        "b": {"distribution": "discrete_uniform", "low": 0, "high": 1},
        "c": {"distribution": "poisson", "mean": 2},
    }

    def f(p, noise):
        return p[:, 0] * p[:, 1] + p[:, 2] / 4 + noise[:, 0]

    result = crnsa.from_function(f, parameters, scheme="polynomial", seed=1, steps=30_000).run()
    variance = stats.lognorm(0.5).var()
    assert agrees(find(result, "main", "a"), variance / 4)
    assert agrees(find(result, "total", "a"), variance / 2)
    assert agrees(find(result, "slope", "a"), 0.5)
    assert agrees(find(result, "main", "c"), 2 / 16)


def test_rare_events_are_not_reported_calmly(births):
    rare = crnsa.load(births, output={"formula": "X > 19", "time": 3}, steps=1000).run()
    assert any("a handful of" in text for text in rare.warnings)
    assert find(rare, "average")["doubtful"]
    never = crnsa.load(births, output={"formula": "X > 99", "time": 3}, scheme="EM").run()
    assert any("too rare" in text for text in never.warnings)


def test_function_with_the_wrong_shape():
    with pytest.raises(InputError, match="one row for each row"):
        crnsa.from_function(lambda p, noise: p.T, dict.fromkeys("ab", uniform(0, 1))).run()


def test_public_api_is_what_is_documented():
    names = "CrnsaError InputError Result RunError Study __version__ compare from_function load"
    assert crnsa.__all__ == [*names.split(), "merge", "read", "simulate"]
    assert all(getattr(crnsa, name) for name in crnsa.__all__)


def test_polynomial_doubts_tails_that_it_has_not_seen():
    def run(sigma):
        parameters = {"a": {"distribution": "lognormal", "median": 1, "sigma": sigma}}
        options = {"scheme": "polynomial", "moments": ["mean"], "seed": 1}
        return crnsa.from_function(lambda p, r: p + 9 * r, parameters, **options).run()

    assert find(run(1), "slope", "a")["doubtful"]
    assert not run(0.3).warnings


def test_polynomial_estimates_every_pair_that_it_reports():
    def f(p, noise):
        return p[:, :38].sum(axis=1) / 6 + 0.3 * p[:, 38] * p[:, 39] + noise[:, 0]

    parameters = {f"p{k}": uniform(-1, 1) for k in range(40)}
    options = {"scheme": "polynomial", "moments": ["mean"], "pairs": True, "seed": 1}
    assert agrees(
        find(crnsa.from_function(f, parameters, **options).run(), "interaction", "p38,p39"), 0.01
    )


@pytest.mark.parametrize("formula", ["X * 1e-60", "exp(10 * X)"])
def test_outputs_beyond_floating_point_get_a_warning(births, formula):
    result = crnsa.load(births, output={"formula": formula, "time": 3}, steps=100).run()
    assert "Rescale it" in result.warnings[0]


def test_entries_of_one_name_make_one_time_course(births):
    outputs = [{"species": "X", "time": 3}, {"species": "X", "time": [1, 2]}]
    result = crnsa.load(births, output=outputs, scheme="EM").run()
    assert agrees(find(result, "main", "a", output="X", time=None), 14 / 3)


def test_comparison_charges_a_scheme_only_for_its_linear_fit(births):
    def constant(**changes):
        return find(crnsa.compare(births, schemes="C1E", steps=500, **changes), "coefficient_sum")

    assert constant(channels=True, degree=3)["value"] == pytest.approx(constant()["value"])
