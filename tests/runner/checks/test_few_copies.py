"""The warning for a species of a few copies in a nonlinear rate, which needs no exact runs."""

import pytest
from support.networks import find, sbml, uniform

import crnsa
from crnsa.config.reading.source import ConfigSource
from crnsa.runner.checks.few_copies import find_few_copies
from crnsa.runner.engines.engine_choice import open_engine
from crnsa.runner.preparation import load_study
from crnsa.runner.workers.threads import Threads

EXPRESSION = ["G -> G + P; k * G", "P -> ; P"]
TELEGRAPH = ["G -> B; 0.2 * G", "B -> G; 0.1 * B", *EXPRESSION]


def repression(speed, copies=1):
    binding = [f"G + P -> B; {speed / 75 / copies} * G * P", f"B -> G + P; {speed} * B"]
    return [*binding, *EXPRESSION]


@pytest.fixture
def config(tmp_path):
    def make(reactions, copies=1, **changes):
        path = tmp_path / "model.xml"
        path.write_text(sbml({"G": copies, "B": 0, "P": 0, "Q": 0}, reactions, {"k": 300}))
        return {
            "model": str(path),
            "parameters": {"k": uniform(240, 360)},
            "output": {"species": "P", "time": 40},
            "simulator": "lna",
            "audit": False,
            "steps": 50,
            "seed": 1,
        } | changes

    return make


def found(config):
    study = load_study(ConfigSource(config))
    with Threads(open_engine(study), 1) as threads:
        return find_few_copies(study, threads)


def test_a_slow_promoter_is_named_without_an_audit(config):
    result = crnsa.load(config(repression(0.05))).run()
    (warning,) = (d for d in result.diagnostics if d["kind"] == "few_copies")
    assert warning["severity"] == "warning"
    assert all(word in warning["text"] for word in ('"G"', '"R1"', "rtc"))
    assert result.run["few_copies"]["species"] == "G"


@pytest.mark.slow
def test_the_shift_is_near_that_of_exact_simulation(config):
    fixed = config(repression(1), parameters={})
    del fixed["steps"]
    approximate, exact = (
        find(crnsa.simulate(fixed, 4_000, simulator=name), "average")["value"]
        for name in ("lna", "rtc")
    )
    shift = crnsa.simulate(fixed, 2).run["few_copies"]["shift"]
    assert shift == pytest.approx(1 - exact / approximate, rel=0.5)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("reactions", "changes", "species", "reaction"),
    [
        (["-> P; k / 15 / (1 + P^4)", "P -> ; P"], {}, "P", "R1"),
        (["G -> B; 99 * G", "B -> G; 50 * B", "-> P; k * G^4", "P -> ; P"], {}, "G", "R3"),
        (
            [*TELEGRAPH, "-> Q; 90 * P^3 / (150^3 + P^3)", "Q -> ; Q"],
            {"output": {"species": "Q", "time": 40}},
            "G",
            "R5",
        ),
        (repression(0.05), {"simulator": "ode", "molecules_per_unit": 1}, "G", "R1"),
        (
            repression(0.05),
            {"output": {"species": "P", "time": 40, "statistic": "average"}},
            "G",
            "R1",
        ),
        (
            [*repression(0.05), "-> Q; P"],
            {"output": {"formula": "Q > 3000", "time": 80, "statistic": "first_time"}},
            "G",
            "R1",
        ),
    ],
    ids=["near zero", "power of a fast gene", "through its product", "ode", "average", "condition"],
)
def test_known_failures_are_found(config, reactions, changes, species, reaction):
    few = found(config(reactions, **changes))
    assert (few.species, few.reaction) == (species, reaction)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("reactions", "changes"),
    [
        (TELEGRAPH, {}),
        (repression(50), {}),
        (repression(0.05, copies=50), {"copies": 50}),
        ([*repression(0.05), "-> Q; k"], {"output": {"species": "Q", "time": 40}}),
        (repression(0.05), {"simulator": "ode"}),
        (repression(0.05), {"output": {"species": "P", "time": 0}}),
    ],
    ids=["linear", "fast", "many copies", "out of reach", "no molecules", "at the start"],
)
def test_sound_uses_are_left_alone(config, reactions, changes):
    assert found(config(reactions, **changes)) is None
