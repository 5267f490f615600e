"""A run that waits says so, without filling the log."""

import logging

from crnsa.runner.workers.dask.wait_notices import Waiting


def test_wait_is_told_at_its_start_now_and_then_and_at_its_end(caplog):
    caplog.set_level(logging.INFO, "crnsa")
    waiting = Waiting(quiet_seconds=3)
    for seconds in (2, 2, 700):
        for _ in range(seconds):
            waiting.tick("No workers.")
        waiting.end()
    assert caplog.messages == [
        "No workers.",
        "No workers. It has been 5 minutes.",
        "No workers. It has been 10 minutes.",
        "The run goes on.",
    ]
