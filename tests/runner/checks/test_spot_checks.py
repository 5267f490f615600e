"""A run checks its own solves, where its eight trial solves cannot vouch for them."""

import numpy as np
import pytest
from support.networks import uniform

import crnsa
from crnsa.simulation.continuous.solver import Solver


@pytest.fixture
def run_with_fault(config, monkeypatch):
    """X = a + b. At the run's tolerance, `fault(a)` is added to it."""
    settings = {"parameters": {"a": uniform(0, 1), "b": uniform(0, 1)}, "audit": False}
    model = config({"X": 0}, ["-> X; a + b"], {"a": 1, "b": 1}, settings=settings)
    solve = Solver.__call__

    def run(fault, **options):
        def faulty(solver, parameters, tolerance):
            return solve(solver, parameters, tolerance) + fault(parameters[0]) * (tolerance > 1e-7)

        monkeypatch.setattr(Solver, "__call__", faulty)
        return crnsa.load(model, simulator="ode", steps=5000).run(**options)

    return run


def test_sound_solves_pass(run_with_fault):
    result = run_with_fault(np.zeros_like)
    checked = result.run["spot_checks"]
    assert 0.005 < checked["solves"] / result.run["simulations"] < 0.02
    assert (checked["off"], result.warnings) == (0, [])


@pytest.mark.parametrize(
    "fault",
    [lambda a: 30 * (abs(a - 0.5) < 5e-4), lambda a: 0.3 * (abs(a - 0.5) < 0.01)],
    ids=["rare outliers", "errors within the range"],
)
def test_fault_that_the_trial_solves_miss_is_found(run_with_fault, file, fault):
    result = run_with_fault(fault, save=file)
    assert result.run["unresolved"] == [["X", 1, "mean"]]
    assert all(record["doubtful"] for record in result.records())
    assert any("solver's own error" in text for text in crnsa.merge([file]).warnings)


def test_wrong_solves_that_move_no_estimate_are_still_reported(run_with_fault):
    result = run_with_fault(lambda a: 0.05 * (a > 0.99))
    assert not result.run["unresolved"]
    assert any("solves that were checked" in text for text in result.warnings)
