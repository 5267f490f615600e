"""A σ of zero is doubtful if the run has seen an effect, and calm if it is exact."""

import json

import pytest
from support.networks import find, uniform
from support.thesis import load_sb

import crnsa

WARNING = "A σ of 0 cannot be trusted"


def is_contradicted(record):
    return record["sigma"] == 0 and record["doubtful"]


def is_calm_zero(record):
    return (record["value"], record["sigma"], record["doubtful"]) == (0, 0, False)


def warning_of(result):
    (warning,) = (text for text in result.warnings if WARNING in text)
    return warning


@pytest.fixture
def weak(config):
    """w changes X in about one simulation of a thousand, and `idle` cannot reach it."""
    parameters = {"k": uniform(5, 15), "w": uniform(0.009, 0.011), "idle": uniform(1, 2)}
    return config(
        {"X": 0, "Y": 0},
        ["-> X; k", "-> X; w", "-> Y; idle"],
        {"k": 10, "w": 0.01, "idle": 1},
        time=2,
        settings={"parameters": parameters, "steps": 3000},
    )


@pytest.mark.parametrize(
    ("scheme", "moments"),
    [("SE", ["mean"]), ("SVar", ["mean", "variance"]), ("SQ", ["raw2", "central3"])],
)
def test_every_index_of_a_weak_parameter_is_marked(weak, scheme, moments):
    chosen = {"moments": moments} if scheme == "SQ" else {}
    result = crnsa.load(weak, scheme=scheme, **chosen).run()
    for moment in moments:
        for quantity in ("main", "total", "sobol_main", "sobol_total"):
            assert is_contradicted(find(result, quantity, "w", moment))
        assert find(result, "nonlinearity", "w", moment)["doubtful"]
        for quantity in ("main", "total", "nonlinearity"):
            assert is_calm_zero(find(result, quantity, "idle", moment))
    assert is_calm_zero(find(result, "sobol_total", "idle", moments[0]))
    assert not find(result, "total", "k", moments[0])["doubtful"]
    assert "(for w)" in warning_of(result)
    assert "0 ± 0?" in result.render()


@pytest.mark.parametrize(("scheme", "index"), [("SE", "total"), ("EM", "main"), ("ET", "total")])
def test_pairs_groups_and_sets_of_outputs(weak, scheme, index):
    course = {"species": "X", "time": [0, 2]}
    result = crnsa.load(weak, scheme=scheme, pairs=True, output=course).run()
    for time in (2, None):
        assert is_contradicted(find(result, index, "w", time=time))
        assert is_contradicted(find(result, index, "w,idle", time=time))
        assert is_calm_zero(find(result, index, "idle", time=time))
    assert is_calm_zero(find(result, index, "w", time=0))
    grouped = crnsa.load(weak, scheme=scheme, groups={"both": ["w", "idle"]}).run()
    assert is_contradicted(find(grouped, index, "both"))
    if scheme == "SE":
        assert find(grouped, "nonlinearity", "both")["doubtful"]


def test_an_interaction_is_marked_only_if_both_members_have_an_effect():
    def f(p, noise):
        return (noise[:, 0] < p[:, 0]) + 1.0 * (noise[:, 1] < p[:, 1])

    parameters = dict.fromkeys("abc", uniform(0, 0.002))
    result = crnsa.from_function(
        f, parameters, noise=2, scheme="SE", pairs=True, steps=5000, seed=1
    ).run()
    assert is_contradicted(find(result, "interaction", "a,b"))
    assert is_calm_zero(find(result, "interaction", "a,c"))


def test_the_variance_across_weak_parameters_is_marked(weak):
    weak["parameters"] = {"w": weak["parameters"]["w"]}
    result = crnsa.load(weak, scheme="SE").run()
    for quantity in ("variance", "sobol_parameters_main", "sobol_noise_total"):
        assert is_contradicted(find(result, quantity))
    assert find(result, "nonlinearity")["doubtful"]
    assert not find(result, "output_variance")["doubtful"]


def test_a_bound_that_rests_on_a_contradicted_zero_is_marked(weak):
    plan = {"name": "up", "shift": {"w": 0.0005}, "tolerance": 1}
    result = crnsa.load(weak, scheme="SE", interventions=plan, steps=30_000).run()
    assert is_contradicted(find(result, "total", "w"))
    assert not find(result, "intervention_effect", "up")["doubtful"]
    assert find(result, "intervention_bound", "up")["doubtful"]


def test_exact_zeros_stay_calm():
    result = load_sb(scheme="SQ", moments=["mean", "variance", "central3"]).run()
    for moment in ("variance", "central3"):
        assert is_calm_zero(find(result, "total", "C", moment))
    noiseless = crnsa.from_function(lambda p, _: p[:, 0], {"a": uniform(0, 1)}, seed=1).run()
    assert is_calm_zero(find(noiseless, "noise_main"))
    assert not any(WARNING in text for text in result.warnings + noiseless.warnings)


@pytest.mark.slow
def test_rare_noise_by_reaction(config):
    model = config(
        {"X": 0, "Y": 0},
        ["-> X; a", "-> Y; 1"],
        {"a": 0.002},
        settings={"parameters": {"a": uniform(0.001, 0.003)}, "scheme": "SE", "channels": True},
    )
    kinds_of_run = set()
    for seed in range(12):
        result = crnsa.load(model, steps=100, seed=seed).run()
        records = result.records()
        totals = [r for r in records if r["quantity"] == "channel_total"]
        seen = (find(result, "noise_total")["value"] > 0, totals[0]["value"] > 0)
        kinds_of_run.add(seen)
        if any(seen):
            for quantity in ("average", "noise_main", "noise_total", "output_variance"):
                assert find(result, quantity)["doubtful"]
            assert totals[0]["doubtful"]
        if seen[1]:
            assert is_calm_zero(totals[1])
    assert {(True, False), (False, True)} <= kinds_of_run


def test_a_main_index_of_noise_that_its_total_contradicts(config):
    model = config(
        {"X": 0, "Y": 0},
        ["-> X; 0.02", "-> Y; 0.02"],
        output="X * Y",
        settings={"channels": True, "steps": 3000},
    )
    records = [r for seed in range(8) for r in crnsa.load(model, seed=seed).run().records()]
    mains, totals = (
        [r for r in records if r["quantity"] == f"channel_{x}"] for x in ("main", "total")
    )
    contradicted = [m for m, t in zip(mains, totals, strict=True) if t["sigma"] and not m["sigma"]]
    assert contradicted
    assert all(record["doubtful"] for record in contradicted)


def test_an_approximation_error_that_no_product_caught():
    def run(f, approximation):
        options = {"scheme": "SErrE", "approximation": approximation, "steps": 3000, "seed": 1}
        result = crnsa.from_function(f, {"a": uniform(0, 0.002)}, **options).run()
        return find(result, "approximation_error")

    assert is_contradicted(run(lambda p, noise: 1.0 * (noise[:, 0] < p[:, 0]), "0 * a"))
    assert is_calm_zero(run(lambda p, _: p[:, 0], "a"))


def test_an_output_that_was_seen_to_change_is_not_called_constant(weak):
    weak["parameters"] = {"w": weak["parameters"]["w"]}
    assert [WARNING in text for text in crnsa.load(weak, scheme="EM").run().warnings] == [True]


@pytest.mark.parametrize("scheme", ["SE", "EM"])
@pytest.mark.slow
def test_the_mark_survives_shards_and_resuming(weak, scheme, tmp_path):
    study = crnsa.load(weak, scheme=scheme)
    files = [tmp_path / f"{index}.json" for index in (1, 2)]
    for index, file in enumerate(files, 1):
        study.run(shard=f"{index}/2", save=file)
    assert is_contradicted(find(crnsa.merge(files), "main", "w"))
    study.run(save=tmp_path / "run.json")
    resumed = crnsa.load(weak, scheme=scheme, steps=3001).run(save=tmp_path / "run.json")
    assert is_contradicted(find(resumed, "main", "w"))


def test_nothing_more_is_saved_once_the_index_shows_the_effect(weak, file):
    weak["parameters"]["w"] = uniform(0, 0.1)
    for steps, is_missed in ((30, True), (5000, False)):
        result = crnsa.load(weak, scheme="ET", steps=steps).run(save=file)
        assert is_contradicted(find(result, "total", "w")) == is_missed
        assert ("missed_effects" in json.loads(file.read_text())["state"]) == is_missed


def test_precision_still_stops(weak):
    result = crnsa.load(weak, scheme="SE", steps=10**6).run(precision=0.02)
    assert result.run["stopped_by"] == "precision"
    assert is_contradicted(find(result, "sobol_total", "w"))
