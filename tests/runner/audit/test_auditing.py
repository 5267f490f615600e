"""An approximation never passes for exact."""

import re
from functools import partial

import numpy as np
import pytest
from support.networks import agrees, uniform

import crnsa
from crnsa.runner.audit import auditing
from crnsa.runner.checks import approximation_checks
from validation import references


def audited(config, **changes):
    result = crnsa.load(config, **{"simulator": "lna", "steps": 2} | changes).run()
    return result.run["audit"], result


def row(audit, moment, quantity):
    (found,) = (r for r in audit["estimates"] if (r["moment"], r["quantity"]) == (moment, quantity))
    return found


@pytest.fixture
def small_budget(monkeypatch):
    monkeypatch.setattr(approximation_checks, "audit", partial(auditing.audit, cpu_seconds=0.3))


@pytest.mark.parametrize("simulator", ["lna", "ode"])
@pytest.mark.slow
def test_agrees_on_a_linear_network(simulator):
    audit, result = audited(references.config("mbmd"), simulator=simulator)
    assert audit["verdict"] == "agrees"
    assert "is exact for this study" in " ".join(result.render().split())
    assert {row["bound"] for row in audit["bounds"]} == {0}
    assert all(abs(r["value"]) < 4 * r["sigma"] for r in audit["estimates"])


@pytest.mark.parametrize("simulator", ["lna", "ode"])
@pytest.mark.slow
def test_objects_on_the_toggle_switch(simulator):
    audit, result = audited(references.config("gts"), simulator=simulator, audit=8000)
    assert audit["verdict"] == "disagrees"
    assert any("disagrees" in text and "simulator: rtc" in text for text in result.warnings)


def test_offset_and_missed_share_are_unbiased(births):
    """X is Poisson with mean m = 3 (a + b). The rate equations give X² as m², and not m² + m."""
    audit, _ = audited(births, simulator="ode", audit=10**6, output={"formula": "X^2", "time": 3})
    assert agrees(row(audit, "mean", "offset"), -7.5)
    variation = 4 * 8**2 * 3.75 + (6**4 + 3**4) / 180 + 4 * 3 * 0.75  # of m² + m
    assert agrees(row(audit, "mean", "missed_share"), 3.75 / variation)


@pytest.mark.slow
def test_no_power_never_agrees(births, config):
    for simulations in (8, 100):
        audit, result = audited(births, audit=simulations)
        assert audit["verdict"] == "could not be checked"
        assert "agrees" not in result.render()
        assert audit["conclusion"] in result.warnings
    settings = {"parameters": {"k": uniform(1e-8, 2e-8)}}
    rare = config({"X": 0}, ["-> X; k / (1 + X)"], {"k": 1}, settings=settings)
    for simulator in ("lna", "ode"):
        assert audited(rare, simulator=simulator)[0]["verdict"] == "could not be checked"


def test_turned_off(births):
    audit, result = audited(births, audit=False)
    assert audit["simulations"] == 0
    assert "was not checked" in " ".join(result.render().split())
    assert not audit["is_warning"]


@pytest.mark.parametrize(
    ("parts", "reason", "is_warning"),
    [
        ({"rate_rules": {"X": "k"}, "reactions": []}, "no reactions", False),
        ({"reactions": ["-> 0.5 X; k"]}, "fractional stoichiometry", False),
        ({"species": {"X": 0.3}}, "molecules_per_unit", False),
        ({"reactions": ["-> X; k - X"], "species": {"X": 9}}, "is negative", True),
    ],
)
def test_says_why_it_cannot_check(config, parts, reason, is_warning):
    parts = {"species": {"X": 0}, "reactions": ["-> X; k"], "parameters": {"k": 1, "v": 0}} | parts
    model = config(**parts, settings={"parameters": {"k": uniform(1, 2)}})
    audit, result = audited(model, simulator="ode")
    assert audit["verdict"] == "could not be checked"
    assert reason in audit["conclusion"]
    assert (audit["conclusion"] in result.warnings) is is_warning


@pytest.mark.parametrize("start", [4e8, 123456789.5])
@pytest.mark.slow
def test_dear_model_is_audited_on_a_smaller_system(config, small_budget, start):
    settings = {"parameters": {"k": uniform(1, 2)}}
    model = config({"X": start}, ["2 X -> X; k * X^2 / 1e8"], {"k": 1}, settings=settings)
    audit, _ = audited(model)
    assert audit["verdict"] == "agrees"
    assert "smaller system" in audit["conclusion"]
    assert abs(row(audit, "variance", "relative_offset")["value"]) < 0.2


@pytest.mark.slow
@pytest.mark.parametrize("decay", ["X", "X + X^2 / 1e5"])
def test_an_audit_short_of_the_horizon_warns_unless_the_network_is_linear(
    config, small_budget, decay
):
    settings = {"parameters": {"k": uniform(1e3, 2e3)}}
    reactions = ["G -> G + X; k * G", f"X -> ; {decay}"]
    audit, _ = audited(config({"X": 0, "G": 1}, reactions, {"k": 1}, time=1e4, settings=settings))
    assert 0 < audit["end"] < 1e4
    assert audit["is_warning"] is (decay != "X")
    assert bool(audit["bounds"]) is (decay == "X")


@pytest.mark.slow
@pytest.mark.parametrize("simulator", ["lna", "ode"])
def test_finds_a_switch_that_flips_only_in_a_corner(config, simulator):
    """Random vectors show nothing: about one in a hundred is near enough to the corner."""
    ranges = {"a": uniform(90, 110), "K": uniform(369, 451), "d": uniform(0.9, 1.1)}
    reactions = ["-> X; a + 1000 * X^4 / (K^4 + X^4)", "X -> ; d * X"]
    values, settings = {"a": 100, "K": 410, "d": 1}, {"parameters": ranges}
    model = config({"X": 100}, reactions, values, time=100, settings=settings)
    for seed in range(3):
        audit, result = audited(model, simulator=simulator, audit=2000, seed=seed)
        assert audit["verdict"] == "disagrees"
        assert audit["bounds"][0]["bound"] > 0.7
        assert "by the approximation" in " ".join(result.render().split())


@pytest.mark.slow
def test_a_corner_that_flips_to_a_state_too_dear_to_simulate_is_a_warning(config):
    """The threshold is in reach only if six parameters are all near their ends."""
    names = "abcdef"
    ranges = {name: uniform(0.9, 1.1) for name in names}
    switch = f"1e5 / (1 + (2350 / (X * {' * '.join(names)}))^60)"
    reactions = [f"-> X; 1000 * a + {switch}", "X -> ; X"]
    settings = {"parameters": ranges}
    model = config({"X": 1000}, reactions, dict.fromkeys(names, 1), time=20, settings=settings)
    audit, _ = audited(model, simulator="ode", audit=4000)
    assert audit["is_warning"]
    assert "far more often than it expects" in audit["conclusion"]


@pytest.mark.slow
@pytest.mark.parametrize(("time", "crowding"), [(16, ""), (7, " + X^2 / 1e9")])
def test_vectors_far_dearer_than_most_do_not_end_the_audit(config, time, crowding):
    wide = {"distribution": "loguniform", "low": 0.15, "high": 1.5}
    reactions = ["X -> 2 X; b * X", f"X -> ; d * X{crowding}"]
    settings = {"parameters": {"b": wide, "d": wide}}
    model = config({"X": 5}, reactions, {"b": 1, "d": 1}, time=time, settings=settings)
    audit, result = audited(model, seed=1)
    assert ("Here it has no error" in " ".join(result.render().split())) is (not crowding)
    assert "max_events" not in audit["conclusion"]
    assert audit["simulations"] if crowding else not audit["is_warning"]


def test_a_corner_at_which_exact_simulation_fails_is_left_out_and_told(config):
    ranges = {"a": uniform(0, 1), "b": uniform(0, 1)}
    reactions = ["-> X; 100 * (1.99 - a - b)", "X -> ; X^2"]
    model = config({"X": 5}, reactions, {"a": 0, "b": 0}, settings={"parameters": ranges})
    audit, _ = audited(model, simulator="ode", audit=4000)
    assert "at 1 of the ranges' corners they failed" in audit["conclusion"]


@pytest.mark.slow
def test_saved_and_merged_runs_keep_their_audit(tmp_path, file):
    def run(path, **changes):
        return crnsa.load(references.config("gts"), simulator="lna", steps=50, **changes).run(
            save=path
        )

    assert not run(file, audit=False).run["audit"]["simulations"]
    audit = run(file, audit=8000).run["audit"]
    assert audit["verdict"] == "disagrees"
    assert run(file, audit=False).run["audit"] == crnsa.read(file).run["audit"] == audit
    run(tmp_path / "other.json", audit=False, seed=2)
    assert audit["conclusion"] in crnsa.merge([tmp_path / "other.json", file]).warnings


@pytest.mark.slow
def test_a_merge_keeps_a_warning_unless_a_larger_audit_was_asked_for(config, tmp_path, monkeypatch):
    settings = {"parameters": {"k": uniform(50, 100)}}
    model = config({"X": 0}, ["-> X; k", "X -> ; X + X^2 / 1e4"], {"k": 1}, settings=settings)

    def saved(seed, seconds, **changes):
        short = partial(auditing.audit, cpu_seconds=seconds)
        monkeypatch.setattr(approximation_checks, "audit", short)
        path = tmp_path / f"{seed}.json"
        result = crnsa.load(model, simulator="ode", steps=50, seed=seed, **changes).run(save=path)
        return path, result.run["audit"]["is_warning"]

    files, warned = zip(saved(1, 1e-5), saved(2, 0.3), saved(3, 0, audit=8000), strict=True)
    assert warned == (True, False, False)
    assert crnsa.merge(files[:2]).run["audit"]["is_warning"]
    assert not crnsa.merge(files).run["audit"]["is_warning"]


def test_the_search_of_the_edges_does_not_vouch_for_a_doubted_approximation(births):
    result = crnsa.load(births, simulator="lna", steps=2000, audit=8).run()
    assert re.search(r"By the approximation, \d+ vectors", " ".join(result.render().split()))


@pytest.mark.slow
@pytest.mark.parametrize("simulations", [128, 2000])
def test_false_alarms_are_rare(simulations):
    study = references.config("mbmd")
    verdicts = [audited(study, audit=simulations, seed=seed)[0]["verdict"] for seed in range(25)]
    assert "disagrees" not in verdicts


@pytest.mark.slow
def test_speaks_for_the_cv_and_the_fano_factor(births):
    """X is Poisson with mean m, from 3 to 12. `lna` gives X² a mean of m² and a variance of 4m³,
    where the true ones are m² + m and 4m³ + 6m² + m."""
    changes = {"scheme": "SQ", "moments": ["cv", "fano"], "audit": 300_000}
    audit, _ = audited(births, **changes)
    assert audit["verdict"] == "agrees"
    assert all(agrees(row(audit, moment, "offset"), 0) for moment in ("cv", "fano"))
    audit, result = audited(births, **changes, output={"formula": "X^2", "time": 3})
    grid = (np.arange(200) + 0.5) / 200
    m = 3 * (1 + 2 * grid[:, None] + grid)
    variance, mean = 4 * m**3 + 6 * m**2 + m, m**2 + m
    assert agrees(row(audit, "fano", "offset"), np.mean(4 * m - variance / mean))
    assert agrees(row(audit, "cv", "offset"), np.mean(2 / m**0.5 - variance**0.5 / mean))
    assert "fano of X^2" in result.render()


def test_too_few_replicates_for_a_ratio_never_agree(births):
    audit, _ = audited(births, scheme="SQ", moments=["cv"], audit=200)
    assert audit["verdict"] == "could not be checked"
    assert row(audit, "cv", "offset")["value"] is None


@pytest.mark.slow
def test_offset_of_an_output_that_never_varies_is_given_in_its_own_unit(config):
    """The molecules are sure to die out, and the rate equations never reach zero."""
    events = [{"when": "X <= 0", "set": {"extinct": "1"}}]
    settings = {"parameters": {"k": uniform(1, 1.1)}}
    parts = {"output": "extinct", "time": 25, "events": events, "settings": settings}
    audit, _ = audited(config({"X": 20}, ["X -> ; k * X"], {"k": 1, "extinct": 0}, **parts))
    assert "is too low by 1." in audit["conclusion"]
    assert row(audit, "mean", "relative_offset")["value"] is None


def test_bins_of_a_histogram_are_never_said_to_agree(births):
    output = {"species": "X", "time": 3, "histogram": {"low": 0, "high": 12, "bins": 3}}
    audit, _ = audited(births, simulator="ode", output=output)
    assert audit["verdict"] == "could not be checked"
    assert "bins were not compared" in audit["conclusion"]


@pytest.mark.slow
def test_an_uncertain_start_can_agree_at_time_zero(config):
    settings = {"parameters": {"X": {"distribution": "discrete_uniform", "low": 10, "high": 90}}}
    model = config({"X": 0}, ["X -> ; X"], time=[0, 1], settings=settings)
    assert audited(model, scheme="SQ", moments=["cv"], audit=8000)[0]["verdict"] == "agrees"


@pytest.mark.parametrize(
    ("output", "verdict"),
    [
        ({"statistic": "integral", "species": "X", "from": 1}, "agrees"),
        ({"statistic": "firings", "reaction": "R2"}, "agrees"),
        ({"statistic": "first_time", "formula": "X >= 300"}, "agrees"),
        ({"statistic": "min", "species": "Y", "from": 3}, "disagrees"),  # on a plateau
    ],
)
@pytest.mark.slow
def test_covers_statistics_and_smooth_time(config, output, verdict):
    reactions = ["-> X; 200 * k * (1 + sin(time))", "X -> ; 0.2 * X", "-> Y; 100", "Y -> ; 5 * Y"]
    settings = {"parameters": {"k": uniform(1, 2)}, "output": output | {"time": 5}}
    model = config({"X": 0, "Y": 0}, reactions, {"k": 1}, settings=settings)
    effort = 20_000 if output["statistic"] == "first_time" else 2000  # the others are linear
    assert audited(model, simulator="lna", audit=effort)[0]["verdict"] == verdict
