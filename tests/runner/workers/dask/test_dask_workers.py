"""Results, signals and the manual's recipe, on a real cluster."""

import contextlib
import re
import shutil
import signal
import socket
import sys

import psutil
import pytest
from support.clusters import QUIET, wait_for_workers
from support.processes import assert_same, command, running, saved_steps, wait_for
from support.thesis import GTS

import crnsa
from validation.references import ROOT

pytestmark = pytest.mark.slow


def test_results_and_failures_are_those_of_threads(cluster, cli, tmp_path):
    cluster.worker()
    own = tmp_path / "own"  # gone before the workers could read it
    own.mkdir()
    shutil.copy(ROOT / "models/gts.xml", own)
    (own / "c.yaml").write_text(GTS.read_text(encoding="utf-8").replace("../models/", ""), "utf-8")
    study = crnsa.load(own / "c.yaml", steps=1000)
    shutil.rmtree(own)
    assert study.run(scheduler=cluster.address).records() == study.run().records()
    for changes in ({"scheme": "polynomial"}, {"scheme": "SErrE", "approximation": "alpha1 / 2"}):
        other = crnsa.load(GTS, steps=500, channels=True, **changes)
        assert_same(other.run(scheduler=cluster.address), other.run())
    table = tmp_path / "samples.csv"
    table.write_text("alpha1,alpha2\n45,14\n50,15\n52,17\n55,16\n")
    sampled = crnsa.load(GTS, steps=300, scheme="Shapley", samples=table, parameters={})
    table.unlink()
    assert_same(sampled.run(scheduler=cluster.address), sampled.run())
    for simulator in ("lna", "ode"):
        other = crnsa.load(GTS, steps=300, simulator=simulator, audit=64)
        assert_same(other.run(scheduler=cluster.address), other.run())
    cli("run", GTS, "--steps", 100, "--scheduler", cluster.address)  # which allows no traceback
    assert "CRITICAL" not in cluster.log.read_text()  # the runs took their leave properly
    with pytest.raises(crnsa.RunError, match="max_events"):
        crnsa.load(GTS, max_events=100).run(scheduler=cluster.address)


def test_sigterm_ends_a_run_at_every_stage(cluster, file):
    @contextlib.contextmanager
    def run_until(notice):
        setup = "import crnsa.runner.workers.dask.connection as c; c.STALL_NOTICE_SECONDS = 1"
        arguments = ("run", GTS, "--steps", "1e9", "--save", file, "--scheduler", cluster.address)
        with running(*command(0, setup), *arguments) as process:
            yield
            assert any(notice in line for line in process.stderr)
            process.terminate()
            errors = process.stderr.read()
            assert process.wait() == 143
        assert errors.endswith("crnsa was stopped by SIGTERM.\n")
        assert "Traceback" not in errors

    cluster.scheduler.send_signal(signal.SIGSTOP)
    with run_until("does not answer; waiting"):  # while it connects
        pass
    cluster.scheduler.send_signal(signal.SIGCONT)
    with run_until("no workers yet"):
        pass
    cluster.worker()
    with run_until("does not answer; waiting"):  # so it must close without the scheduler's help
        wait_for(lambda: saved_steps(file))
        cluster.scheduler.send_signal(signal.SIGSTOP)
    assert_same(file, crnsa.load(GTS, steps=saved_steps(file)).run())


def test_signal_while_closing_loses_nothing(cluster, file, monkeypatch):
    from crnsa.runner.workers.dask.connection import Connection

    async def interrupted(connection, close=Connection.close):
        signal.raise_signal(signal.SIGINT)
        await close(connection)

    def stall_at_the_end(done, steps):
        if done == steps:
            monkeypatch.setattr(Connection, "close", interrupted)
            cluster.scheduler.send_signal(signal.SIGSTOP)

    cluster.worker()
    study = crnsa.load(GTS, steps=100)
    with pytest.raises(KeyboardInterrupt):
        study.run(scheduler=cluster.address, save=file, progress=stall_at_the_end)
    assert_same(file, study.run())


def test_recipe_of_the_manual_listens_only_on_loopback(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = str(free.getsockname()[1])
    page = (ROOT / "docs/batch.md").read_text("utf-8").replace("8786", port).replace("8787", "0")
    lines = re.findall(r"^(dask .*) &$", page, re.M)
    assert ["--dashboard-address 127.0.0.1:" in line for line in lines] == [True, True]
    with contextlib.ExitStack() as stack:
        started = [
            stack.enter_context(running(sys.executable, "-m", *line.split(), cwd=tmp_path, **QUIET))
            for line in lines
        ]
        wait_for_workers(f"tcp://127.0.0.1:{port}", 1)
        parents = [psutil.Process(process.pid) for process in started]
        family = [member for parent in parents for member in (parent, *parent.children(True))]
        sockets = [found for member in family for found in member.net_connections()]
    assert {found.laddr.ip for found in sockets if found.status == "LISTEN"} == {"127.0.0.1"}


def test_time_limit_while_waiting_for_a_worker_and_while_running(cluster, file):
    endless, options = crnsa.load(GTS, steps=10**9), {"scheduler": cluster.address, "save": file}
    waited = endless.run(time_limit=1, **options)
    assert (waited.run["stopped_by"], waited.run["steps"]) == ("time_limit", 0)
    cluster.worker()
    wait_for(lambda: endless.run(time_limit=3, **options).run["steps"], seconds=300)
    assert_same(file, crnsa.load(GTS, steps=saved_steps(file)).run())
