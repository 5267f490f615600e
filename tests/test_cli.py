"""The command, as a user runs it."""

import json
import os
import pty
import re
import subprocess
import sys

import pytest
from click.testing import CliRunner
from conftest import COMMAND
from networks import sbml

import crnsa
from crnsa.cli import crnsa as commands
from validation import references

SB, GTS = references.config("sb"), references.config("gts")


@pytest.mark.parametrize("scheme", ["SVar", "polynomial"])
def test_same_bytes_for_any_jobs(cli, scheme):
    options = ("--steps", 20_000, "--seed", 0, "--scheme", scheme, "--format", "json")
    one, three = (cli("run", SB, *options, "--jobs", jobs) for jobs in (1, 3))
    assert one.stdout == three.stdout
    assert json.loads(one.stdout)["run"]["seed"] == 0
    assert "\x1b" not in one.stderr


def test_fresh_seed_is_reported_and_repeats_the_run():
    config = {"model": references.ROOT / "models/sb.xml", "output": {"species": "X", "time": 1}}
    first, second = (crnsa.simulate(config, 50) for _ in range(2))
    assert first.run["seed"] != second.run["seed"]
    assert f"seed {first.run['seed']}." in first.render()
    assert crnsa.simulate(config, 50, seed=first.run["seed"]).records() == first.records()


def test_exit_statuses(cli, tmp_path):
    assert 'Did you mean "SVar"?' in cli("run", SB, "--scheme", "SVra", status=2).stderr
    assert "cannot read" in cli("run", "nothing.yaml", status=2).stderr
    (tmp_path / "m.xml").write_text(sbml({"X": 15}, ["-> X; 10 - X"]))
    (tmp_path / "c.yaml").write_text("model: m.xml\noutput: {species: X, time: 1}")
    failed = cli("simulate", "c.yaml", status=1)
    assert (failed.stdout, failed.stderr.count("Error:")) == ("", 1)


def test_closed_pipe_is_no_traceback():
    command = [*COMMAND, "run", SB, "--steps", "100"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert b"Error" not in process.stderr.read()
    assert process.returncode == 141


def test_progress_bar_on_a_terminal_honours_no_color():
    master, slave = pty.openpty()
    environment = os.environ | {"NO_COLOR": "1", "TERM": "xterm-256color"}
    command = [*COMMAND, "run", GTS, "--steps", "1e9"]
    with subprocess.Popen(
        command, stdout=subprocess.DEVNULL, stderr=slave, env=environment
    ) as process:
        os.close(slave)
        shown = b""
        while b" left" not in shown:
            shown += os.read(master, 4096)
        process.terminate()
    os.close(master)
    assert b"of 1,000,000,000 steps" in shown
    assert not re.search(rb"\x1b\[(3|9)\d[;m]", shown)


@pytest.mark.parametrize("name", [None, *commands.commands])
def test_every_help_has_an_example(name):
    text = CliRunner().invoke(commands, [*filter(None, [name]), "--help"]).output
    assert re.search(rf"Example:\n.*crnsa {name or ''}", text)


def test_help_loads_nothing_heavy():
    code = (
        "import sys, crnsa.cli; print({'numpy', 'libsbml', 'rich', 'pydantic'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


def test_version_and_completion(cli):
    assert cli("--version").stdout == f"crnsa {crnsa.__version__}\n"
    assert "_CRNSA_COMPLETE" in cli("completion", "zsh").stdout
    words = {
        "_CRNSA_COMPLETE": "bash_complete",
        "COMP_WORDS": "crnsa run --scheme pol",
        "COMP_CWORD": "3",
    }
    assert "polynomial" in cli(env=os.environ | words).stdout


def test_example_never_overwrites(cli, tmp_path):
    (tmp_path / "gts.yaml").write_text("mine")
    assert "left as it is" in cli("example", "gts", status=2).stderr
    assert [path.name for path in tmp_path.iterdir()] == ["gts.yaml"]


STARTS = {
    "counts": ({"species": {"X": 0}, "reactions": ["-> X; k", "X -> ; d * X; d=1"]}, "R2.d:"),
    "moles": ({"species": {"X": 3e-7}, "reactions": ["X -> ; k * X"]}, "molecules_per_unit:"),
    "fraction": ({"species": {"X": 80.5}, "reactions": ["X -> ; k * X"]}, "round_initial_counts:"),
    "net law": ({"species": {"X": 15}, "reactions": ["-> X; k - X"]}, "R1: true"),
    "no parameter": ({"species": {"NO": 9}, "reactions": ["NO -> ; NO"]}, "channels: true"),
    "quiet net law": (
        {"species": {"X": 9, "Y": 0}, "reactions": ["X -> Y; k * (X - Y)"]},
        "R1: true",
    ),
    "capacity": (
        {"species": {"X": 0}, "reactions": ["-> X; k - X", "X -> ; X / 9"]},
        "negative: k",
    ),
    "division": (
        {
            "species": {"X": 0},
            "reactions": ["-> X; k"],
            "events": [{"when": "X > 20", "set": {"X": "X / 2"}}],
        },
        "round_initial_counts:",
    ),
    "small cell": (
        {
            "species": {"X": 0},
            "reactions": ["-> X; cell * k / 1e8", "X -> ; cell * X"],
            "volume": 1e-15,
            "concentrations": ["X"],
        },
        "molecules_per_unit: 6.02",
    ),
    "count": ({"species": {"X": 0}, "reactions": ["X -> ; X"], "initial": {"X": "k"}}, "channels:"),
}


@pytest.mark.parametrize("name", STARTS)
def test_init_runs_as_it_stands(tmp_path, monkeypatch, name):
    parts, expected = STARTS[name]
    monkeypatch.chdir(tmp_path)
    (tmp_path / "my model.xml").write_text(sbml(**parts, parameters={"k": 10, "unused": 1}))
    text = CliRunner().invoke(commands, ["init", "my model.xml"]).stdout
    (tmp_path / "study.yaml").write_text(text, encoding="utf-8")
    assert expected in text
    assert "unused" not in text
    assert crnsa.load("study.yaml", steps=200).run().arrays("output_variance")[0] > 0


def test_check(cli, tmp_path):
    text = " ".join(cli("check", GTS).stdout.split())
    for words in ("∅ → U at alpha1 / (1 + V^beta)", "40 to 60", "Guaranteed", "Expected run time"):
        assert words in text
    (tmp_path / "m.xml").write_text(sbml({"X": 5}, ["X -> 2 X; X"]))
    (tmp_path / "c.yaml").write_text("model: m.xml\noutput: {species: X, time: 1}")
    assert "Not guaranteed" in cli("check", "c.yaml").stdout


def test_init_keeps_the_parameters_that_move_its_output(tmp_path):
    rates = {f"k{i}": 1 for i in range(25)} | {"last": 100}
    reactions = [f"-> {'X' if name == 'last' else 'Y'}; {name}" for name in rates]
    (tmp_path / "m.xml").write_text(
        sbml({"X": 0, "Y": 0}, [*reactions, "X -> ; X", "Y -> ; Y"], rates)
    )
    text = CliRunner().invoke(commands, ["init", str(tmp_path / "m.xml")]).stdout
    assert "species: X" in text
    assert "\n  last:" in text
