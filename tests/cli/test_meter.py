"""What the progress meter predicts, by a clock of the test's own."""

from crnsa.cli.meter import read_meter
from crnsa.runner.cost.stopwatch import Stopwatch
from crnsa.runner.progress import AUDIT, PILOT, Outlook


def meter():
    times = []
    stopwatch = Stopwatch(clock=lambda: times[-1])

    def read(now, done, steps, outlook):
        times.append(now)
        stopwatch.outlook = outlook
        stopwatch(done, steps)
        return read_meter(stopwatch, done, steps)

    return read


def test_the_audit_and_the_pilot_do_not_count_as_slow_steps():
    read = meter()
    assert read(0, 0, 1000, Outlook(AUDIT)).total is None
    read(20, 0, 1000, Outlook(PILOT, (0, 800)))
    assert read(30, 0, 1000, Outlook(PILOT, (200, 800))).text.endswith("simulations, 0:00:30 left")
    read(60, 0, 1000, Outlook())
    assert read(61, 100, 1000, Outlook()).text == "100 of 1,000 steps, 0:00:09 left"


def test_it_predicts_the_precision_and_not_the_cap():
    read = meter()

    def text(now, done, needed, **more):
        outlook = Outlook(has_precision=True, steps_to_precision=needed, **more)
        return read(now, done, 10**6, outlook).text

    assert "left" not in text(0, 0, None)
    assert text(2, 200, 6200).endswith("6,200 steps to the precision, about 0:01:00 left")
    assert text(2, 200, 6200, seconds_to_limit=5).endswith("time limit in 0:00:05")
    assert text(2, 200, 10**7).endswith("too few for the precision, 2:46:38 left")
