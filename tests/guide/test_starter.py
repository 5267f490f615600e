"""`crnsa init`, as a user meets it: the config that it writes, and that this runs."""

import pytest
import yaml
from click.testing import CliRunner
from support.networks import sbml

import crnsa
from crnsa.cli import crnsa as commands
from crnsa.guide.planning import attempt, proposal


@pytest.fixture
def init(tmp_path, monkeypatch):
    """The text of the config, which is also saved as study.yaml."""
    monkeypatch.chdir(tmp_path)

    def run(species, reactions=(), parameters=None, **parts):
        parameters = {"k": 10, "unused": 1} if parameters is None else parameters
        (tmp_path / "my model.xml").write_text(sbml(species, reactions, parameters, **parts))
        done = CliRunner().invoke(commands, ["init", "my model.xml"], catch_exceptions=False)
        (tmp_path / "study.yaml").write_text(done.stdout, encoding="utf-8")
        return done.stdout or done.stderr

    return run


def words(text):
    return " ".join(word for word in text.split() if word != "#")


STARTS = {
    "counts": ({"X": 0}, ["-> X; k", "X -> ; d * X; d=1"], {}, "R2.d:"),
    "concentrations": ({"X": 3e-7}, ["X -> ; k * X"], {}, "simulator: ode"),
    "net law": ({"X": 15}, ["-> X; k - X"], {}, "R1: true"),
    "no parameter": ({"NO": 9}, ["NO -> ; NO"], {}, "channels: true"),
    "no parameter, no molecules": ({"X": 0.9}, ["X -> ; X * X"], {}, "X: {distribution"),
    "quiet net law": ({"X": 9, "Y": 0}, ["X -> Y; k * (X - Y)"], {}, "R1: true"),
    "capacity": ({"X": 0}, ["-> X; k - X", "X -> ; X / 9"], {}, "negative: k"),
    "division": (
        {"X": 0},
        ["-> X; k"],
        {"events": [{"when": "X > 20", "set": {"X": "X / 2"}}]},
        "round_initial_counts:",
    ),
    "small cell": (
        {"X": 0},
        ["-> X; cell * k / 1e8", "X -> ; cell * X"],
        {"volume": 1e-15, "concentrations": ["X"]},
        "molecules_per_unit: 6.02",
    ),
    "count": ({"X": 0}, ["X -> ; X"], {"initial": {"X": "k"}}, "channels:"),
    "source": ({"S": 1, "X": 0}, ["S -> X; k", "X -> ; X"], {}, "S: 1e+12"),
    "half a molecule": ({"X": 0}, ["-> 0.5 X; 9 * k", "X -> ; X"], {}, "fractional stoichiometry"),
    "rate rule": ({}, [], {"rate_rules": {"unused": "k - unused"}}, "no reactions"),
}


@pytest.mark.parametrize("name", STARTS)
@pytest.mark.slow
def test_init_runs_as_it_stands(init, name):
    species, reactions, parts, expected = STARTS[name]
    text = init(species, reactions, **parts)
    assert expected in words(text)
    assert "unused" not in yaml.safe_load(text).get("parameters", {})
    result = crnsa.load("study.yaml", steps=200).run()
    assert any(x["value"] for x in result.records() if x["quantity"].startswith("sobol_"))


@pytest.mark.slow
def test_a_level_is_read_once_it_has_settled_and_the_run_reaches_its_precision(init):
    config = yaml.safe_load(init({"X": 0.5}, ["-> X; k", "X -> ; d * X"], {"k": 3, "d": 0.01}))
    (output,) = config["output"]
    assert "statistic" not in output
    assert 300 < output["time"] < 1000  # some lifetimes
    assert crnsa.load("study.yaml").run().run["stopped_by"] == "precision"


@pytest.mark.slow
def test_every_output_that_is_offered_runs(init, tmp_path):
    text = init({"S": 200, "I": 20}, ["S + I -> 2 I; k * S * I / 2000", "I -> ; I / 5"])
    assert yaml.safe_load(text)["output"][0]["statistic"] == "max"
    (tmp_path / "study.yaml").write_text(text.replace("# - {", "- {"), "utf-8")
    assert len({x["output"] for x in crnsa.simulate("study.yaml", runs=10).records()}) > 2


@pytest.mark.slow
def test_many_molecules_get_the_approximation_and_its_reason(init, monkeypatch):
    monkeypatch.setattr(attempt, "_SHORT_AUDIT", 0.3)
    text = init({"X": 0}, ["-> X; 1e6 * k", "X -> ; d * X; d=1"])
    config = yaml.safe_load(text)
    assert config["simulator"] == "lna"
    assert config["output"][0]["time"] > 3  # not cut short for its cost
    assert "under rtc, the 12,500 steps that it may need take about" in words(text)


@pytest.mark.slow
def test_of_too_many_parameters_it_keeps_those_that_move_the_output(init, monkeypatch):
    monkeypatch.setattr(proposal, "MOST_PARAMETERS", 5)
    rates = {f"k{i}": 0.01 for i in range(9)} | {"last": 100}
    reactions = [f"-> X; {name}" for name in rates]
    text = init({"X": 0.5}, [*reactions, "X -> ; X"], rates)
    assert "last" in yaml.safe_load(text)["parameters"]
    assert text.count("  # k") == 5


@pytest.mark.parametrize(
    ("species", "reactions", "cause"),
    [
        ({"X": 1}, [], "nothing in the model changes"),
        ({"X": 0.5}, ["X -> ; 0 * k * X"], "waiting for an input"),
        ({"X": 0.5}, ["X -> ; k * ln(-X)"], 'reaction "R1" is undefined'),
    ],
)
@pytest.mark.slow
def test_a_refusal_names_its_cause(init, species, reactions, cause):
    assert cause in words(init(species, reactions))


@pytest.mark.slow
def test_a_log_gets_a_line_for_each_stage(cli, tmp_path):
    (tmp_path / "m.xml").write_text(sbml({"X": 0.5}, ["-> X; k", "X -> ; X"], {"k": 3}))
    done = cli("init", "m.xml")
    stages = [line.partition(" (")[0] for line in done.stderr.splitlines() if "effort" in line]
    assert (stages[0], stages[-1]) == ("Reading the model", "Trying study 1, under ode")
    assert len(stages) == len(set(stages))
    assert "effort" not in done.stdout


@pytest.mark.slow
def test_a_slow_promoter_gets_exact_simulation_and_its_cost(init):
    reactions = ["G -> G + P; k * G", "P -> ; d * P", "G + P -> B; a * G * P", "B -> G + P; b * B"]
    text = init({"G": 1, "B": 0, "P": 0}, reactions, {"k": 1e6, "d": 1, "a": 2e-7, "b": 0.05})
    assert yaml.safe_load(text)["simulator"] == "rtc"
    assert "G has too few copies for the nonlinear rate of R3" in words(text)
    assert "it may need take about" in words(text)
