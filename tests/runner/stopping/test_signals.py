"""Runs that are interrupted or killed."""

import os
import random
import signal
import time

import pytest
from support.networks import sbml
from support.processes import assert_same, command, running, saved_steps, wait_for
from support.thesis import GTS, load_sb

import crnsa

pytestmark = pytest.mark.skipif(os.name != "posix", reason="Windows cannot send these signals")

ENDLESS = ("run", GTS, "--steps", "1e9", "--jobs", 1)  # no processor ends it before its signal


def finish(cli, file):
    """Extend a saved run, and compare it with one never stopped. Gives its command and output."""
    steps = saved_steps(file) + 500
    arguments = ("run", GTS, "--steps", steps, "--save", file)
    printed = cli(*arguments).stdout
    assert_same(file, crnsa.load(GTS, steps=steps).run())
    return arguments, printed


@pytest.mark.slow
def test_signals_save_and_the_run_continues(cli, file):
    for name in ("SIGTERM", "SIGINT", "SIGHUP", "SIGUSR1", "SIGUSR2", "SIGXCPU"):
        number, before = signal.Signals[name], saved_steps(file)
        with running(*command(0), *ENDLESS, "--save", file) as process:
            wait_for(lambda before=before: saved_steps(file) > before)
            process.send_signal(number)
            output, errors = process.communicate()
        assert (process.returncode, output) == (128 + number, "")
        assert f"{saved_steps(file):,} steps are in" in errors
        assert not crnsa.read(file).run["complete"]
    arguments, printed = finish(cli, file)
    assert cli(*arguments).stdout == printed == cli("show", file).stdout
    assert [path.name for path in file.parent.iterdir()] == [file.name]


@pytest.mark.slow
def test_limit_on_cpu_time_saves(file):
    setup = """
import resource, time, crnsa.cli.console as console
def limit_once_under_way(meter, done, steps):
    if done and resource.getrlimit(resource.RLIMIT_CPU)[0] == resource.RLIM_INFINITY:
        resource.setrlimit(resource.RLIMIT_CPU, (int(time.process_time()), resource.RLIM_INFINITY))
console.Meter.__call__ = limit_once_under_way"""
    with running(*command(1e9, setup), "run", GTS, "--steps", "1e9", "--save", file) as process:
        errors = process.communicate(timeout=120)[1]
    assert process.returncode == 128 + signal.SIGXCPU
    assert f"{saved_steps(file):,} steps are in" in errors


@pytest.mark.slow
def test_signal_that_comes_again_during_the_exit(file):
    setup = "import atexit, signal; atexit.register(signal.raise_signal, signal.SIGXCPU)"
    with running(*command(0, setup), "run", GTS, "--steps", "1e9", "--save", file) as process:
        wait_for(file.exists)
        process.send_signal(signal.SIGXCPU)
        errors = process.communicate(timeout=120)[1]
    assert process.returncode == 128 + signal.SIGXCPU
    assert errors.endswith("crnsa was stopped by SIGXCPU.\n")


def test_a_signal_saves_what_no_timer_has(file):
    def interrupt(done, steps):
        if done:
            signal.raise_signal(signal.SIGINT)

    with pytest.raises(KeyboardInterrupt):
        load_sb(steps=10**9).run(save=file, progress=interrupt)
    assert_same(file, load_sb(steps=saved_steps(file)).run())


@pytest.mark.slow
def test_kills_at_random_moments(cli, file):
    moments = random.Random(1)
    for _ in range(5):
        before = saved_steps(file)
        with running(*command(0), *ENDLESS, "--save", file):
            wait_for(lambda before=before: saved_steps(file) > before)
            time.sleep(moments.uniform(0, 0.15))
    finish(cli, file)


@pytest.mark.slow
def test_interrupt_inside_an_endless_trajectory(tmp_path):
    (tmp_path / "m.xml").write_text(sbml({"X": 0}, ["-> X; 1e6"]))
    (tmp_path / "c.yaml").write_text(
        "model: m.xml\noutput: {species: X, time: 1e9}\nmax_events: 1e17"
    )
    setup = "import crnsa.cli.console as c; c._FIRST_LINE_SECONDS = 0.7"
    with running(*command(setup=setup), "simulate", tmp_path / "c.yaml") as process:
        assert "0 of 10,000 steps" in process.stderr.readline()
        process.send_signal(signal.SIGINT)
        assert process.wait(30) == 130  # benchmarks/ measures how soon
