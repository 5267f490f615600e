"""The command, as a user runs it."""

import os
import re
import subprocess
import sys

import pytest
from click.testing import CliRunner
from support.networks import sbml
from support.processes import COMMAND
from support.thesis import GTS, SB

import crnsa
from crnsa.cli import crnsa as commands


@pytest.mark.slow
def test_exit_statuses(cli, tmp_path):
    assert 'Did you mean "SVar"?' in cli("run", SB, "--scheme", "SVra", status=2).stderr
    assert "cannot read" in cli("run", "nothing.yaml", status=2).stderr
    (tmp_path / "m.xml").write_text(sbml({"X": 15}, ["-> X; 10 - X"]))
    (tmp_path / "c.yaml").write_text("model: m.xml\noutput: {species: X, time: 1}")
    failed = cli("simulate", "c.yaml", status=1)
    assert (failed.stdout, failed.stderr.count("Error:")) == ("", 1)


@pytest.mark.slow
def test_closed_pipe_is_no_traceback():
    command = [*COMMAND, "run", SB, "--steps", "100"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert b"Error" not in process.stderr.read()
    assert process.returncode == 141


@pytest.mark.slow
def test_progress_bar_on_a_terminal_honours_no_color():
    master, slave = pytest.importorskip("pty").openpty()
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
