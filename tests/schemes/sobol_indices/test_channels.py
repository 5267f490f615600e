"""Noise by reaction."""

import pytest
from support.networks import agrees, find, uniform

import crnsa


@pytest.mark.parametrize("is_uncertain", [False, True])
def test_noise_by_reaction(config, is_uncertain):
    """A reaction that adds s molecules at rate k holds s²kt."""
    settings = {"channels": True, "parameters": {"c": uniform(0, 12) if is_uncertain else 6}}
    reactions = ["-> X; 3", "-> 2 X; 1", "-> 5 X; 0.2"]
    model = config({"X": 0}, reactions, {"c": 0}, time=2, output="X + c", settings=settings)
    result, whole = crnsa.load(model, steps=30_000).run(), 24 + 12 * is_uncertain
    for name, exact in {"R1": 6, "R2": 8, "R3": 10}.items():
        assert agrees(find(result, "channel_main", name), exact)
        assert agrees(find(result, "channel_total", name), exact)
        assert agrees(find(result, "sobol_channel_total", name), exact / whole)
    assert agrees(find(result, "output_variance"), whole)
