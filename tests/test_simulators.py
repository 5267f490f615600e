"""One registration makes a simulator selectable, audited, and called an approximation."""

import csv
import io
import json
from dataclasses import replace

import pytest
from click.testing import CliRunner

import crnsa
from crnsa import cli
from crnsa.noise import OutputForm
from crnsa.simulation.exact.simulator import ExactSimulator
from crnsa.simulators import SIMULATORS, SimulatorKind, register


@pytest.fixture
def toy():
    """Registers a simulator that gives samples, with every rate too high by a factor."""

    def register_with(factor):
        def compile(recipe):
            hurried = [replace(each, rate=each.rate * factor) for each in recipe.network.reactions]
            network = replace(recipe.network, reactions=tuple(hurried))
            return ExactSimulator(network, "rtc", recipe.kernel_points, recipe.max_events)

        register(
            SimulatorKind(
                "toy",
                OutputForm.SAMPLES,
                compile,
                approximation="the hurried approximation",
                explanation="its reactions are in a hurry.",
            )
        )

    yield register_with
    del SIMULATORS["toy"]


def run(config, **changes):
    return crnsa.load(config, **{"simulator": "toy", "steps": 300, "audit": 8000} | changes).run()


@pytest.mark.parametrize(("factor", "verdict"), [(1, "agrees"), (1.5, "disagrees")])
def test_it_is_audited(toy, births, factor, verdict):
    toy(factor)
    result = run(births, audit=200_000)
    assert result.run["audit"]["verdict"] == verdict
    assert f"audit_{verdict}" in [each["kind"] for each in result.diagnostics]


@pytest.mark.slow
def test_every_format_calls_it_an_approximation(toy, births):
    toy(1)
    result = run(births, audit=False)
    for name in ("table", "markdown", "latex", "html"):
        text = " ".join(result.render(name).split())
        assert "the hurried approximation" in text
        assert "solves" not in text
    assert "(approximate: toy)" in result.render("html")  # in its figures
    assert {row["simulator"] for row in csv.DictReader(io.StringIO(result.render("csv")))} == {
        "toy"
    }
    assert "toy is an approximation" in json.loads(result.render("json"))["run"]["notices"][0]
    compared = crnsa.compare(births, simulators=["rtc", "toy"], steps=100)
    assert any("Under toy" in text for text in compared.warnings)


def test_commands_take_it(toy, births, tmp_path):
    toy(1.5)
    (config := tmp_path / "study.yaml").write_text(json.dumps(births | {"audit": 2000}))
    for command in ("run", "check"):
        done = CliRunner().invoke(cli.crnsa, [command, str(config), "--simulator", "TOY"])
        assert "toy disagrees" in " ".join(done.output.split())


def test_its_saved_run_continues_with_its_audit(toy, births, file):
    toy(1.5)
    first = crnsa.load(births, simulator="toy", steps=100, audit=2000).run(save=file)
    later = crnsa.load(births, simulator="toy", steps=200, audit=2000).run(save=file)
    assert later.run["audit"] == first.run["audit"] == crnsa.merge([file]).run["audit"]
