"""The edges and corners of the ranges, tried before a run ends."""

import numpy as np
import pytest
from support.networks import uniform
from support.processes import assert_same

import crnsa
from crnsa.runner.stopping import corner_check, precision_rule
from crnsa.runner.stopping.time_limit import OutOfTime

CHANCE = 0.1**3 / 6  # that a + b + c > 2.9


def study(function, count=3, noise=0, **settings):
    parameters = {name: uniform(0, 1) for name in "abcdefghijklmnop"[:count]}
    settings = {"scheme": "polynomial", "moments": ["mean"], "seed": 1} | settings
    return crnsa.from_function(function, parameters=parameters, noise=noise, **settings)


def jump(x, u):
    return x[:, 0] + 2 * x[:, 1] + 100 * (x[:, :3].sum(axis=1) > 2.9) + u.sum(axis=1)


def rare(result):
    return result.run["corners"]["rare"]


@pytest.mark.parametrize(("count", "noise"), [(3, 0), (3, 1), (16, 0)])
def test_a_missed_jump_is_named_and_measured(count, noise):
    result = study(jump, count, noise, steps=300).run()
    (found,) = rare(result)
    assert set(list(found["parameters"])[:3]) == set("abc")
    assert sum(found["parameters"][name] for name in "abc") > 2.9
    assert CHANCE / 3 < found["probability"] < 3 * CHANCE
    assert any(f"takes {found['steps_needed']:,} steps" in text for text in result.warnings)


def test_a_precision_waits_for_the_jump_and_the_advice_lifts_the_warning():
    short = study(jump, scheme="SE", steps=400).run(precision=0.2)
    assert (short.run["stopped_by"], short.run["steps"]) == ("steps", 400)
    advised = study(jump, scheme="SE", steps=rare(short)[0]["steps_needed"]).run()
    assert not rare(advised)
    variance = next(x["value"] for x in advised.records() if x["quantity"] == "variance")
    assert variance == pytest.approx(5 / 12 + 100**2 * CHANCE, rel=0.5)


@pytest.mark.parametrize("scheme", ["polynomial", "SE", "Shapley"])
def test_a_smooth_model_raises_no_alarm(scheme):
    result = study(lambda x, u: np.exp(x.sum(axis=1) / 2), 8, scheme=scheme, steps=1000).run()
    assert not rare(result)
    assert result.run["missable_probability"] == 0.003
    assert "fewer than 1 in 330 parameter vectors" in " ".join(result.render().split())


def test_a_corner_that_fails_is_counted_and_ends_nothing():
    def fails(x, u):
        if (x.sum(axis=1) > 2.99).any():
            raise ZeroDivisionError
        return x.sum(axis=1)

    result = study(fails, steps=5000).run(precision=0.05)
    assert (result.run["stopped_by"], result.run["corners"]["failed"]) == ("precision", 3)
    assert "3 could not be simulated, so nothing is known of those" in " ".join(
        result.render().split()
    )


@pytest.mark.parametrize("precision", [None, 0.1])
def test_a_run_that_is_interrupted_at_the_corners_ends_the_same(
    monkeypatch, births, file, precision
):
    def interrupt(self):
        raise OutOfTime

    smooth = crnsa.load(births, scheme="SE", steps=20_000)
    with monkeypatch.context() as patch:
        patch.setattr(corner_check.CornerCheck, "run", interrupt)
        cut = smooth.run(precision=precision, save=file, time_limit="1h")
    assert not cut.run["complete"] if precision else "time limit fell" in cut.warnings[-1]
    resumed, whole = smooth.run(precision=precision, save=file), smooth.run(precision=precision)
    assert_same(resumed, whole)
    assert resumed.run["corners"] == whole.run["corners"]


def test_cheap_steps_run_for_a_counted_time_even_if_a_cap_came_between(monkeypatch, births, file):
    def run(steps, **options):
        return crnsa.load(births, scheme="SE", steps=steps).run(precision=0.5, **options)

    at_once = run(10**6).run["steps"]
    monkeypatch.setattr(precision_rule, "LEAST_SECONDS", 0.02)
    whole = run(10**6, jobs=2)
    assert 3 * at_once < whole.run["steps"] < 10**5
    assert run(500, save=file).run["stopped_by"] == "precision"
    assert_same(run(10**6, save=file, jobs=1), whole)


def test_a_runaway_is_found_from_just_short_of_where_it_fails():
    def runs_away(x, u):
        growth = 200 * np.maximum(x.sum(axis=1) - 2.85, 0)
        return np.where(growth > 20, np.inf, x[:, 0] + np.exp(growth))

    result = study(runs_away, scheme="SE", steps=200).run()
    assert result.run["corners"]["failed"]
    assert any("too few for this run" in text for text in result.warnings)
    assert rare(result)[0]["probability"] > 0.05**3 / 6 / 2  # which counts those that fail


def test_a_function_gets_no_value_beyond_one_in_a_million():
    seen = []

    def long_tailed(x, u):
        seen.append(abs(x).max())
        return np.exp(x.sum(axis=1))

    parameters = {name: {"distribution": "normal", "mean": 0, "sd": 1} for name in "ab"}
    crnsa.from_function(long_tailed, parameters, noise=0, scheme="SE", steps=300, seed=1).run()
    assert max(seen) == pytest.approx(4.753, abs=0.001)


def test_a_moment_that_the_precision_leaves_out_does_not_hold_the_run():
    def noise_jumps(x, u):
        size = 1 + x[:, 0] + 30 * (x.sum(axis=1) > 2.9)
        return 100 * x[:, 1] + size * (u[:, 0] - 0.5)

    both = {"moments": ["mean", "variance"], "scheme": "SQ", "steps": 5000}
    result = study(noise_jumps, noise=1, precision={"mean": 0.2}, **both).run()
    assert [found["subject"][-1] for found in rare(result)] == ["variance"]
    assert result.run["stopped_by"] == "precision"


def test_a_solve_that_takes_far_longer_than_usual_is_given_up(config):
    spin = "piecewise(1000, a + b > 1.99, 1)"
    reactions = [
        f"-> X; {spin} * Y",
        f"X -> ; {spin} * 2",
        f"-> Y; {spin} * 2",
        f"Y -> ; {spin} * X",
    ]
    settings = {"parameters": dict.fromkeys("ab", uniform(0, 1)), "simulator": "ode"}
    circle = config({"X": 3, "Y": 2}, reactions, {"a": 0, "b": 0}, time=20, settings=settings)
    result = crnsa.load(circle, scheme="SE", steps=200, audit=False).run()
    assert result.run["corners"]["failed"]


def test_a_merge_of_shards_says_that_it_did_not_search(births, tmp_path):
    paths = [tmp_path / f"{index}.json" for index in (1, 2)]
    for index, path in enumerate(paths, 1):
        crnsa.load(births, scheme="SE", steps=200).run(shard=f"{index}/2", save=path)
    assert "ranges were not searched" in " ".join(crnsa.merge(paths).render().split())
