"""The compiled solvers against SciPy's Radau, written out and from tables, on several
processors."""

import platform

import numpy as np
import pytest
from support.networks import formula, uniform
from support.solver_twin import Twin

from crnsa.config.reading.source import ConfigSource
from crnsa.runner.preparation import load_study
from crnsa.simulation.compiler import machine
from crnsa.simulation.continuous.algebra import arithmetic, sparse_lu
from crnsa.simulation.continuous.solver import Solver, SolverKernel


def uncertain_stoichiometry(model):
    model.getReaction(0).getProduct(0).setId("burst")
    item = model.createInitialAssignment()
    item.setSymbol("burst")
    item.setMath(formula("2 * k"))


NETWORKS = {
    "stiff": {  # Robertson's problem
        "species": {"A": 1000, "B": 0, "C": 0},
        "reactions": [
            "A -> B; 0.04 * k * A",
            "2 B -> B + C; 3e4 * B^2",
            "B + C -> A + C; 10 * B * C",
        ],
        "output": "B + C / 1000",
        "time": 40,
    },
    "laws": {
        "species": {"A": 20, "B": 3, "C": 0},
        "reactions": [
            "2 A -> B; 0.01 * k * A^2",
            "B <-> C; k * B - 0.3 * C",
            "-> A; 7 / (1 + (abs(C) / 4)^(1 + k)) + 2 / (1 + B^1.5)",
            "A -> ; k * A / (2 + A) * exp(-B / 10) * ln(2 + C)",
        ],
        "output": "A * B / (1 + C)",
        "time": 4,
    },
    "rules and time": {
        "species": {"X": 10, "Y": 2},
        "reactions": ["-> X; 3 + 2 * sin(k * time) + v", "X -> 0.5 Y; cell * X * v"],
        "rate_rules": {"v": "X / 10 - v", "cell": "0.1 * k * cell"},
        "concentrations": ["X"],
        "edit": uncertain_stoichiometry,
        "output": "X + v * Y + time",
        "time": 4,
    },
    "hub": {  # its factors fill in
        "species": {"H": 50} | {f"X{i}": 1 + i % 3 for i in range(16)},
        "reactions": [
            f"H + X{i} -> X{(5 * i + j) % 16}; k * H * X{i} / {40 + i}"
            for i in range(16)
            for j in (1, 3)
        ],
        "output": "H + X3",
        "time": 0.5,
    },
}
K = np.array([[0.8, 1.6, 1.0, 1.1, 1.2]])


@pytest.fixture
def equations(config):
    def make(name, simulator):
        settings = {"parameters": {"k": uniform(0.8, 1.6)}, "simulator": simulator}
        model = config(**NETWORKS[name], parameters={"k": 1, "v": 1}, settings=settings)
        return load_study(ConfigSource(model)).network

    return make


def solve(network, time, with_noise, parameters=K, **options):
    return Solver(network, [(0, time)], 10**8, with_noise, **options)(parameters, 1e-6)[0]


@pytest.mark.parametrize("name", NETWORKS)
@pytest.mark.slow
def test_mean(equations, name):
    network, time = equations(name, "ode"), NETWORKS[name]["time"]
    twins = [Twin(network, k).moments(time, False) for k in K.T[:2]]
    np.testing.assert_allclose(solve(network, time, False).T[:2], twins, rtol=2e-6)


@pytest.mark.parametrize(
    "name", ["laws", "rules and time", pytest.param("stiff", marks=pytest.mark.slow)]
)
@pytest.mark.slow
def test_variance_against_the_covariance_matrix(equations, name):
    network, time = equations(name, "lna"), NETWORKS[name]["time"]
    twin = Twin(network, K[:, 0]).moments(time, True)
    np.testing.assert_allclose(solve(network, time, True)[:, 0], twin, rtol=2e-5)


@pytest.mark.parametrize("name", ["hub", "stiff"])
@pytest.mark.slow
def test_tables_give_what_written_out_code_does(equations, name, monkeypatch):
    network, time = equations(name, "lna"), NETWORKS[name]["time"]
    written = solve(network, time, True, by_reaction=True)
    for module in (arithmetic, sparse_lu):
        monkeypatch.setattr(module, "MOST_WRITTEN_OUT", 0)
    walked = solve(network, time, True, by_reaction=True)
    np.testing.assert_allclose(walked, written, rtol=1e-7)
    np.testing.assert_allclose(walked[2:].sum(axis=0), walked[1], rtol=1e-12)


@pytest.mark.slow
def test_a_solve_does_not_depend_on_its_neighbours(equations):
    solver = Solver(equations("laws", "lna"), [(0, 1.0), (0, 4.0)], 10**8, True)
    many = np.linspace(0.1, 9, 37)[None]
    together = solver(many, 1e-6)
    assert all((solver(many[:, [i]], 1e-6)[..., 0] == together[..., i]).all() for i in (0, 13, 36))


@pytest.mark.slow
def test_error_follows_the_tolerance(equations):
    solver = Solver(equations("laws", "lna"), [(0, 4.0)], 10**8, True)
    exact = solver(K, 1e-12)
    for tolerance in (1e-3, 1e-5, 1e-7, 1e-9):
        np.testing.assert_allclose(solver(K, tolerance), exact, rtol=20 * tolerance)


@pytest.mark.slow
def test_baseline_x86_and_arm(equations):
    network = equations("laws", "lna")
    arm = machine.Processor("aarch64-unknown-linux-gnu", "generic", "+neon")
    assert ".2d" in machine.assembly(SolverKernel(network, [(0, 4.0)], arm, True, False).code, arm)
    if platform.machine() == "x86_64":
        baseline = machine.Processor(machine.host().triple, "x86-64", "")
        np.testing.assert_allclose(
            solve(network, 4, True, processor=baseline), solve(network, 4, True), rtol=1e-7
        )
