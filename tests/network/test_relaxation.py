import numpy as np
import pytest
from support.networks import uniform

from crnsa.config.reading.source import ConfigSource
from crnsa.config.study import resolve_study
from crnsa.network.relaxation import slowest_rates


def test_slowest_rate_passes_over_a_conservation_law_and_shows_growth(config):
    reactions = ["A -> B; 2 * A", "B -> A; 3 * B", "X -> ; k * X^2", "X -> 2 X; X"]
    settings = {"simulator": "ode", "parameters": {"k": uniform(1, 2)}}
    model = config({"A": 1, "B": 0, "X": 1}, reactions, {"k": 1}, settings=settings)
    equations = resolve_study(ConfigSource(model)).network
    states = np.array([[1, 1, 1], [1, 1, 1], [1, 9, 0]])
    assert slowest_rates(equations, np.ones((1, 3)), states, 0) == pytest.approx([1, 5, -1])
