"""A full disk, an unwritable path, a file in use, and a disk that cannot lock."""

import contextlib
import errno
import os
import subprocess
import sys
from pathlib import Path

import filelock
import pytest
from support.processes import assert_same, command, running, wait_for
from support.thesis import SB, load_sb

from crnsa import InputError, RunError
from crnsa.runner.storage.locked_file import FileTaken, LockedFile


def failing_with(number):
    def lock(*_, **__):
        raise OSError(number, os.strerror(number))

    return lock


@pytest.fixture
def no_locks(monkeypatch):
    monkeypatch.setattr(filelock, "lock_descriptor", failing_with(errno.ENOLCK))


@pytest.mark.slow
def test_full_disk_leaves_the_earlier_file_whole(file):
    pytest.importorskip("resource")
    load_sb().run(save=file)
    earlier = file.read_bytes()
    setup = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))"
    with running(*command(setup=setup), "run", SB, "--steps", 900, "--save", file) as process:
        output, errors = process.communicate()
    assert process.returncode == 1
    assert "The earlier file is whole" in errors
    assert "900 steps" in output  # the result is not lost
    assert file.read_bytes() == earlier


def test_unwritable_path_fails_before_any_simulation(tmp_path):
    for path in (tmp_path / "no" / "run.json", tmp_path):
        with pytest.raises(InputError, match="cannot save"):
            load_sb(steps=10**12).run(save=path)


@pytest.mark.slow
def test_file_in_use(file):
    with running(*command(0), "run", SB, "--steps", "1e12", "--save", file, "--jobs", 1):
        wait_for(file.exists)
        with pytest.raises(InputError, match="in use"):
            load_sb().run(save=file)


@pytest.mark.parametrize("name", ["ENOLCK", "ENOSYS", "EOPNOTSUPP", "EINVAL"])
@pytest.mark.slow
def test_disk_that_cannot_lock_is_reported_and_saved_to(file, monkeypatch, caplog, name):
    monkeypatch.setattr(filelock, "lock_descriptor", failing_with(getattr(errno, name)))
    load_sb(steps=100).run(save=file)
    assert caplog.text.count("cannot lock") == 1
    load_sb(steps=300).run(save=file)
    assert_same(file, load_sb(steps=300).run())
    assert list(file.parent.iterdir()) == [file]


@pytest.mark.parametrize("steps", [500, 10**12], ids=["at its end", "as it goes"])
def test_run_stops_when_another_has_saved_to_its_file(file, no_locks, monkeypatch, steps):
    def save_another(done, _):
        if not file.exists():
            load_sb(steps=50, seed=99).run(save=file)
            if steps > 500:
                monkeypatch.setattr("crnsa.runner.running.SAVE_SECONDS", 0)

    with pytest.raises(RunError, match="another process has written"):
        load_sb(steps=steps).run(save=file, progress=save_another)
    assert_same(file, load_sb(steps=50, seed=99).run())


def test_save_that_is_overtaken_at_its_last_instant(file, no_locks, monkeypatch):
    with LockedFile(file) as slow, LockedFile(file) as quick:

        def overtaken(draft, target):
            monkeypatch.undo()
            quick.write("quick")
            draft.replace(target)

        monkeypatch.setattr(Path, "replace", overtaken)
        with pytest.raises(FileTaken):
            slow.write("slow")
    assert file.read_text() == "quick"
    assert list(file.parent.iterdir()) == [file]


@pytest.mark.parametrize("refusals", [2, 100], ids=["for a moment", "for good"])
def test_file_that_a_reader_keeps_from_being_replaced(file, monkeypatch, refusals):
    """As on Windows."""
    left, replace = [PermissionError(errno.EACCES, "Access is denied")] * refusals, Path.replace

    def replace_unless_open(draft, target):
        if left:
            raise left.pop()
        replace(draft, target)

    monkeypatch.setattr(Path, "replace", replace_unless_open)
    monkeypatch.setattr("time.sleep", lambda _: None)
    file.write_text("earlier")
    refused = pytest.raises(RunError, match="has it open")
    with refused if refusals > 2 else contextlib.nullcontext(), LockedFile(file) as locked:
        locked.write("later")
    assert file.read_text() == ("earlier" if refusals > 2 else "later")
    assert list(file.parent.iterdir()) == [file]


def test_a_lock_excludes_and_is_released(file):
    with LockedFile(file):
        for _ in range(2):  # the refusal must not take the lock away
            with pytest.raises(InputError, match="in use"), LockedFile(file):
                pass
    with LockedFile(file) as locked:
        locked.write("mine")
    assert list(file.parent.iterdir()) == [file]


COUNT_UP = """
import contextlib, filelock, pathlib, sys
from crnsa.runner.storage.locked_file import FileTaken, LockedFile

filelock.lock_descriptor = lambda *_, **__: True  # like a lock that holds on one machine only
path, saves = pathlib.Path(sys.argv[1]), 0
print(flush=True)
sys.stdin.read()
while saves < 100:
    with contextlib.suppress(FileTaken), LockedFile(path) as file:
        file.write(str(int(path.read_text()) + 1))
        saves += 1
"""


@pytest.mark.slow
def test_racing_processes_lose_no_save(file):
    file.write_text("0")
    with contextlib.ExitStack() as stack:
        count_up = (sys.executable, "-c", COUNT_UP, file)
        racers = [stack.enter_context(running(*count_up, stdin=subprocess.PIPE)) for _ in range(3)]
        for racer in racers:
            racer.stdout.readline()
        for racer in racers:
            racer.stdin.close()
        assert [racer.wait(120) for racer in racers] == [0, 0, 0]
    assert file.read_text() == "300"


def test_only_its_own_leftover_drafts_are_cleared(file):
    killed, neighbours = (file.with_name(f".run.json{x}.0123abcd.tmp") for x in ("", ".2"))
    killed.touch()
    neighbours.touch()
    load_sb().run(save=file)
    assert set(file.parent.iterdir()) == {file, neighbours}
