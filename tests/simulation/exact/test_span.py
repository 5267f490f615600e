"""A trajectory that starts before time 0, and ends at a time of its own, against the same one run
from 0 on a shifted clock."""

import dataclasses

import numpy as np
import pytest
from support.networks import uniform

from crnsa.config.reading.source import ConfigSource
from crnsa.config.study import resolve_study
from crnsa.formulas.expression import symbol
from crnsa.network.network import STEADY, Span
from crnsa.noise import Noise
from crnsa.simulation.exact.simulator import ExactSimulator, InnerLoop

STATISTICS = [
    {"formula": "X", "statistic": "max"},
    {"formula": "X", "statistic": "min"},
    {"formula": "X", "statistic": "average"},
    {"formula": "X", "statistic": "cycles", "between": [9, 11]},
    {"formula": "X > 12", "statistic": "ever"},
    {"reaction": "R1", "statistic": "firings"},
]
KEYS = np.arange(1, 41, dtype=np.uint64)[None] * np.uint64(0x9E3779B97F4A7C15)


def network_of(config, wave, zero):
    """What the experiment calls time 0 is `zero` on the model's clock."""
    window = {"from": zero} if zero else {}
    model = config(
        species={"X": 40, "E": 5} | {f"Y{i}": 1 for i in range(12)},
        reactions=[
            f"-> X; 10 + {wave} * sin(time - {zero})" if wave else "-> X; 10",
            "X -> ; X",
            "-> E; 1",
            *(f"Y{i} -> Y{(i + 1) % 12}; E * Y{i} / 9" for i in range(12)),
        ],
        parameters={"before": 1, "end": 1},
        events=[{"when": f"time >= {zero}", "set": {"X": "X + 3"}}],
    )
    changes = {
        "parameters": {"before": uniform(0, 3), "end": uniform(0, 3)},
        "output": [
            {"formula": "X + 100 * Y0", "time": 9},
            *({"time": 9, **window, **statistic} for statistic in STATISTICS),
        ],
    }
    return resolve_study(ConfigSource(model | changes), for_simulate=True).network


@pytest.mark.parametrize(
    ("method", "is_sparse", "wave"),
    [
        ("rtc", False, 0),
        ("rtc", True, 0),
        ("gd", False, 1e-300),
        pytest.param("gd", False, 0, marks=pytest.mark.slow),
        pytest.param("gd", True, 0, marks=pytest.mark.slow),
        pytest.param("rtc", False, 8, marks=pytest.mark.slow),
    ],
)
@pytest.mark.slow
def test_a_span_is_a_stretch_of_a_longer_trajectory(config, method, is_sparse, wave):
    def run(network, times, parameters):
        outputs = [i for i in range(7) if not (wave and i == 3)]  # there, an average is a variable
        points = [(i, time) for i in outputs for time in times]
        options = {"loop": InnerLoop(is_sparse, 1), "tolerance": 1e-9}
        simulator = ExactSimulator(network, method, points, 10**6, **options)
        return simulator(np.repeat(parameters.T[..., None], 40, axis=2), Noise(KEYS))[:, 0]

    span = Span(-symbol("before"), symbol("end"))
    spanned = dataclasses.replace(network_of(config, wave, 0), span=span)
    cases = np.array([(2, 3), (0.5, 0.25)])
    found = run(spanned, [0, 1, 5, STEADY], cases)
    for vector, (before, end) in enumerate(cases.tolist()):
        times = [before + min(time, end) for time in (0, 1, 5, STEADY)]
        expected = run(network_of(config, wave, before), times, cases[:1])
        assert found[:, vector] == pytest.approx(expected[:, 0], rel=1e-9)
