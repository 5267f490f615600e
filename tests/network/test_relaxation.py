import numpy as np
import pytest
from support.networks import uniform

from crnsa.config.reading.source import ConfigSource
from crnsa.config.study import resolve_study
from crnsa.network.relaxation import Modes, slowest_rates


def test_slowest_rate_passes_over_a_conservation_law_and_shows_growth(config):
    reactions = ["A -> B; 2 * A", "B -> A; 3 * B", "X -> ; k * X^2", "X -> 2 X; X"]
    settings = {"simulator": "ode", "parameters": {"k": uniform(1, 2)}}
    model = config({"A": 1, "B": 0, "X": 1}, reactions, {"k": 1}, settings=settings)
    equations = resolve_study(ConfigSource(model)).network
    states = np.array([[1, 1, 1], [1, 1, 1], [1, 9, 0]])
    assert slowest_rates(equations, np.ones((1, 3)), states, 0) == pytest.approx([1, 5, -1])


def modes_of(config, species, reactions):
    settings = {"simulator": "ode", "parameters": {"k": uniform(1, 2)}}
    model = config(species, reactions, {"k": 1}, output=" + ".join(species), settings=settings)
    return Modes(resolve_study(ConfigSource(model)).network)


def test_binding_is_shown_stable_without_eigenvalues(config, monkeypatch):
    modes = modes_of(config, dict.fromkeys("ABC", 1), ["A + B -> C; k * A * B", "C -> A + B; C"])
    monkeypatch.delattr(np.linalg, "eigvals")
    states = np.array([[2.0], [3], [6]])
    assert modes.conservation_laws == 2
    assert not modes.are_unstable(np.ones((1, 1)), states, np.zeros(1), states > 0).any()


def test_no_unstable_state_is_shown_stable(config):
    """The Brusselator rests at (1, k), which is unstable for k above 2."""
    reactions = ["-> X; 1", "2 X + Y -> 3 X; X^2 * Y", "X -> Y; k * X", "X -> ; X"]
    modes = modes_of(config, {"X": 1, "Y": 1}, reactions)
    for k in (0.1, 0.5, 1.99, 2.01, 5, 1e3):
        states = np.array([[1], [k]])
        assert modes.are_unstable(states[1:], states, np.zeros(1), states > 0) == [k > 2]
