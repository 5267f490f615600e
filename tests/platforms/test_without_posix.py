"""The commands, in a Python that lacks what Windows lacks and has its legacy encodings."""

import os
import signal
import subprocess
from pathlib import Path

import pytest
from support.processes import assert_same, command, running, saved_steps, wait_for
from support.thesis import SB, load_sb

pytestmark = pytest.mark.skipif(os.name != "posix", reason="here it is no simulation")


@pytest.fixture
def environment():
    folders = [str(Path(__file__).with_name("without_posix")), os.environ.get("PYTHONPATH", "")]
    return os.environ | {
        "PYTHONPATH": os.pathsep.join(filter(None, folders)),
        "PYTHONIOENCODING": "cp1252",  # of a pipe
        "PYTHONWARNDEFAULTENCODING": "1",
        "PYTHONWARNINGS": "always::EncodingWarning",
    }


@pytest.mark.slow
def test_the_facilities_are_gone_and_it_starts(cli, environment):
    lacking = subprocess.run(command(setup="import fcntl"), env=environment, capture_output=True)
    assert b"ModuleNotFoundError" in lacking.stderr
    assert cli("--version", env=environment).stdout.startswith("crnsa ")


@pytest.mark.slow
def test_from_a_model_to_figures(cli, environment, tmp_path):
    def run(*arguments):
        done = cli(*arguments, env=environment)
        assert not [x for x in done.stderr.splitlines() if "Encoding" in x and "/crnsa/" in x]
        return done.stdout

    (tmp_path / "modèles").mkdir()
    model = "J1: => X; k\nJ2: X => ; d * X\nX = 0; k = 20; d = 1\n"
    (tmp_path / "modèles/gène.ant").write_text(model, "utf-8")
    # As Windows PowerShell saves what a program prints.
    printed = run("init", "modèles/gène.ant").replace("modèles/", "modèles\\\\")
    garbled = printed.encode().decode("cp437").replace("\n", "\r\n")
    (tmp_path / "study.yaml").write_bytes(garbled.encode("utf-16"))
    for steps in (100, 200):
        assert "±" in run("run", "study.yaml", "--steps", steps, "--save", "run.json")
    run("merge", "run.json", "--save", "run.json")
    assert run("plot", "run.json")
    assert saved_steps(tmp_path / "run.json") == 200
    assert not list(tmp_path.glob(".*"))  # no lock and no draft


@pytest.mark.slow
def test_ctrl_c_saves(environment, file):
    arguments = ("run", SB, "--steps", "1e9", "--jobs", 1, "--save", file)
    with running(*command(0), *arguments, env=environment) as process:
        wait_for(file.exists)
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 130
    assert_same(file, load_sb(steps=saved_steps(file)).run())
