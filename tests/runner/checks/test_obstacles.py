"""More steps are advised only where they can help."""

from support.networks import uniform
from support.reports import findings_of, made_up

import crnsa


def advice(result):
    return " ".join([findings_of(result), *result.warnings])


def test_a_fit_that_holds_a_doubt_sends_to_another_scheme(config):
    threefold = {"distribution": "loguniform", "fold": 3}
    settings = {"parameters": {"k": threefold, "d": threefold}, "scheme": "polynomial"}
    reactions, values = ["-> X; k", "X -> ; d * X"], {"k": 20, "d": 1}
    data = config({"X": 0}, reactions, values, time=10, output="X >= 20", settings=settings)
    result = crnsa.load(data, steps=20_000, seed=1).run(precision=0.02, jobs=1)
    about_the_noise = [text for text in result.warnings if "the variance of" in text]
    assert "precision was not reached" in about_the_noise[-1]
    for text in *about_the_noise, findings_of(result):
        assert "`--scheme SVar`" in text and "Run more steps" not in text


def test_a_poor_ratio_is_not_told_to_run_more_steps(config):
    settings = {"parameters": {"a": uniform(0, 1)}, "scheme": "polynomial", "moments": ["cv"]}
    data = config({"X": 20}, ["-> X; piecewise(20, a > 0.5, 0)"], {"a": 0}, settings=settings)
    result = crnsa.load(data, steps=2000).run(precision=0.01, jobs=1)
    (poor,) = (found for found in result.diagnostics if found["kind"] == "poor_ratio_fit")
    assert poor["doubtful"] and "Narrow the ranges" in findings_of(result)
    for futile in "Run more steps", "--steps", "`--scheme SVar`":
        assert futile not in advice(result)


def test_indices_at_the_solvers_error_get_no_warning(config):
    priors = {"S": uniform(80, 120), "Km": {"distribution": "loguniform", "low": 1e-4, "high": 10}}
    settings = {"parameters": priors, "simulator": "ode", "audit": False}
    reactions = ["S -> X; 10 * S / (Km + S)"]
    data = config({"S": 100, "X": 0}, reactions, {"Km": 1}, time=30, output="X", settings=settings)
    result = crnsa.load(data, steps=3000).run(jobs=1)
    assert any(row["doubtful"] and row["parameter"] == "Km" for row in result.records())
    assert result.warnings == [] and "trusted" not in findings_of(result)


def test_a_refuted_approximation_is_not_told_to_run_more_steps():
    audit = {"verdict": "disagrees", "conclusion": "", "is_warning": True, "simulations": 9}
    result = made_up({"a": (0.5, 0.3)}, simulator="lna", audit=audit | {"estimates": []})
    assert "--steps" not in findings_of(result) and "`simulator: rtc`" in findings_of(result)


def test_shares_of_no_variation_are_not_told_to_run_more_steps():
    def function(p, noise):
        return 100 + noise[:, 0] + (p[:, 0] - 0.5) * (noise[:, 0] - 0.5)

    study = crnsa.from_function(function, {"a": uniform(0, 1)}, scheme="SE", steps=5000, seed=1)
    result = study.run(precision=0.05, jobs=1)
    assert "read the indices" in advice(result) and "Run more steps" not in advice(result)
