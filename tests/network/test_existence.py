"""The criterion for finite moments."""

import pytest

from crnsa.config.reading.source import ConfigSource
from crnsa.config.study import resolve_study
from crnsa.network.existence import existence


@pytest.mark.parametrize(
    ("law", "is_bounded"),
    [
        ("k", True),
        ("k / (1 + X)", True),
        ("k * X^2 / (4 + X^2)", True),
        ("1 / (1 + X^-k)", True),
        ("abs(sin(X))", True),
        ("k * X", False),
        ("X * X / (k + X)", False),
        ("k^X", False),
        ("X / (X + k - 1.5)", False),
    ],
)
def test_births_need_a_bounded_rate(config, law, is_bounded):
    parameters = {"k": {"distribution": "uniform", "low": 1, "high": 2}}
    model = config({"X": 1}, [f"-> X; {law}"], {"k": 1}, settings={"parameters": parameters})
    network = resolve_study(ConfigSource(model)).network
    assert existence(network, {"k": (1.0, 2.0)}).startswith("Guaranteed") == is_bounded
