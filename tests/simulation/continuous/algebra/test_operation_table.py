"""Formulas that are walked from a table, against the same ones written out."""

import numpy as np
import pytest
from support.networks import uniform

from crnsa.config.reading.source import ConfigSource
from crnsa.runner.preparation import load_study
from crnsa.simulation.compiler import machine
from crnsa.simulation.continuous.algebra import arithmetic, operation_table
from crnsa.simulation.continuous.solver import Solver, SolverKernel

LAWS = [
    "-> A; 7 / (1 + (abs(C) / 4)^(1 + k)) + 2 / (1 + B^1.5) + sin(time)^2",
    "A -> B; k * A / (2 + A + B + C + A * B + B * C + A^3 / 99) * exp(-B / 10) * ln(2 + C)",
    "B -> C; piecewise(B, exp(A / 9) > 2 && C < 50, sqrt(B) * B / 3)",
    "C -> ; max(C / 9, min(A, B, C, 3, 2 * C)) * tanh(C)",
]


def study_of(config, species, reactions, simulator):
    settings = {"simulator": simulator, "parameters": {"k": uniform(0.5, 2)}}
    return load_study(ConfigSource(config(species, reactions, {"k": 1}, time=4, settings=settings)))


@pytest.mark.parametrize("simulator", ["ode", pytest.param("lna", marks=pytest.mark.slow)])
@pytest.mark.slow
def test_the_table_gives_the_same_bits(config, monkeypatch, simulator):
    study = study_of(config, {"A": 20, "B": 0, "C": 0}, LAWS, simulator)

    def solved():
        solver = Solver(study.network, study.coordinates.points, 10**7, simulator == "lna")
        return solver(np.linspace(0.5, 2, 5)[None], 1e-6)

    monkeypatch.setattr(arithmetic, "MOST_WRITTEN_OUT", 100)
    written_out = solved()
    monkeypatch.setattr(arithmetic, "MOST_UNLIKE_WRITTEN_OUT", 0)
    monkeypatch.setattr(operation_table, "_SORTED_TOGETHER", 16)
    assert len(set(written_out[0, 0])) == 5
    np.testing.assert_array_equal(solved(), written_out)


@pytest.mark.slow
def test_the_code_does_not_grow_with_large_laws_that_are_unlike_each_other(config):
    def lines_of_code(reactions):
        species = {f"X{i}": 1 for i in range(8)}
        laws = []
        for j in range(reactions):  # the binary digits of j give each law a shape of its own
            terms = [f"(X{i} {'*+'[j >> i & 1]} {j + 2})^1.5" for i in range(8)]
            laws.append(f"X{j % 8} -> ; k * X{j % 8} / ({' + '.join(terms)})")
        study = study_of(config, species, laws, "ode")
        kernel = SolverKernel(study.network, study.coordinates.points, machine.host(), False, False)
        return kernel.code.text("kernel").count("\n")

    assert lines_of_code(240) < 1.2 * lines_of_code(120)
