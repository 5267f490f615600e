"""Schedulers that are dead, stalled or not there."""

import signal
import socket

import pytest
from support.processes import assert_same, command, running, saved_steps, wait_for
from support.thesis import GTS, load_sb

import crnsa

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("ending", ["kill", "terminate"])
def test_dead_scheduler_leaves_the_file_good(cluster, file, ending):
    cluster.worker()
    setup = "import crnsa.runner.workers.dask.connection as c; c.REFUSED_SECONDS = 3"
    arguments = ("run", GTS, "--steps", "1e9", "--save", file, "--scheduler", cluster.address)
    with running(*command(0, setup), *arguments) as process:
        wait_for(lambda: saved_steps(file) > 100)
        getattr(cluster.scheduler, ending)()
        errors = process.communicate(timeout=90)[1]
    assert process.returncode == 1
    assert errors.endswith("was lost.\n")
    assert "Traceback" not in errors, errors
    assert_same(file, crnsa.load(GTS, steps=saved_steps(file)).run())


def test_stalled_scheduler_is_waited_for(cluster, patch, caplog):
    """At the start and in mid-run, each time for longer than a dead one would be."""
    patch("connection.REFUSED_SECONDS", 3)
    patch("connection.STALL_NOTICE_SECONDS", 4)
    cluster.worker()

    def stall_until_noticed(done, steps):
        stalls = caplog.text.count("does not answer; waiting for it")
        is_stalled = stalls == 0 or (stalls == 1 and done > 100)
        cluster.scheduler.send_signal(signal.SIGSTOP if is_stalled else signal.SIGCONT)

    study = crnsa.load(GTS, steps=3000)
    cluster.scheduler.send_signal(signal.SIGSTOP)
    result = study.run(scheduler=cluster.address, progress=stall_until_noticed)
    assert caplog.text.count("does not answer; waiting for it") >= 2
    assert result.records() == study.run().records()


def test_scheduler_that_never_answers_and_one_that_is_not_there(patch):
    patch("connection.REFUSED_SECONDS", 3)
    with socket.create_server(("127.0.0.1", 0)) as mute:
        address = f"tcp://127.0.0.1:{mute.getsockname()[1]}"
        patch("connection.STALL_SECONDS", 2)
        with pytest.raises(crnsa.RunError, match="has not answered for 2 seconds"):
            load_sb().run(scheduler=address)
    patch("connection.STALL_SECONDS", 300)
    with pytest.raises(crnsa.RunError, match="no Dask scheduler answers"):
        load_sb().run(scheduler=address)


@pytest.mark.parametrize("address", ["pigeon://127.0.0.1:1", "127.0.0.1:port", "tls://127.0.0.1:1"])
def test_what_is_no_address(address):
    with pytest.raises(crnsa.InputError, match="is not a scheduler's address"):
        load_sb().run(scheduler=address)
