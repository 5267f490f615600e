import pytest

from crnsa.config.reading.source import ConfigSource
from crnsa.config.study import resolve_study
from crnsa.network.first_order import is_first_order

DECAY = ["-> X; k", "X -> ; X"]


@pytest.mark.parametrize(
    ("parts", "expected"),
    [
        ({}, True),
        ({"reactions": ["X -> 2 X; k * X * (1 + sin(time))", "X -> Y; X / k"]}, True),
        ({"output": "2 * X - Y / k"}, True),
        ({"events": [{"when": "time >= 1", "set": {"X": "X + 5", "k": "2"}}]}, True),
        ({"reactions": ["X + Y -> ; X * Y"]}, False),
        ({"reactions": ["-> X; k / (1 + X)"]}, False),
        ({"reactions": ["X -> ; k"]}, False),  # it stops at zero
        ({"reactions": ["2 X -> ; k * X"]}, False),  # and this at one
        ({"output": "X^2"}, False),
        ({"output": "X > 3"}, False),
        ({"events": [{"when": "time >= 1", "set": {"X": "2 * X + Y"}}]}, True),
        ({"events": [{"when": "time >= 1", "set": {"X": "X / 4"}}]}, False),  # which is rounded
        ({"events": [{"when": "X >= 9", "set": {"X": "0"}}]}, False),
        ({"events": [{"when": "time >= 1", "set": {"k": "X"}}]}, False),
        ({"settings": {"output": {"species": "X", "time": 1, "statistic": "integral"}}}, True),
        ({"settings": {"output": {"species": "X", "time": 1, "statistic": "max"}}}, False),
    ],
)
def test_only_linear_networks_are_first_order(config, parts, expected):
    parts = {"species": {"X": 4, "Y": 4}, "reactions": DECAY, "parameters": {"k": 1}} | parts
    study = resolve_study(ConfigSource(config(**parts)), for_simulate=True)
    assert is_first_order(study.network) is expected
