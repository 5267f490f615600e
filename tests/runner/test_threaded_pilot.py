"""A pilot that is split over threads."""

import signal

import numpy as np
import pytest
from support.thesis import GTS

import crnsa
from crnsa.config.reading.source import read_source
from crnsa.noise import Noise
from crnsa.runner.cost.stopwatch import Stopwatch
from crnsa.runner.engines.engine_choice import open_engine
from crnsa.runner.preparation import load_study
from crnsa.runner.progress import PILOT, STEPS, Outlook
from crnsa.runner.threaded_pilot import SplitOverThreads
from crnsa.runner.workers.threads import Threads


@pytest.mark.parametrize("simulator", ["rtc", "lna"])
@pytest.mark.slow
def test_the_parts_make_up_the_whole(simulator):
    study = load_study(read_source(GTS).changed({"simulator": simulator}))
    engine, draws = open_engine(study), study.analysis().scheme.draws(0, range(101))
    parameters, noise = draws.parameters(2), Noise(draws.noise(3))
    with Threads(engine, 3) as threads:
        split = SplitOverThreads(threads, seconds=1, meanwhile=lambda: None)
        np.testing.assert_array_equal(split(parameters, noise), engine(parameters, noise))
    assert split.done == split.asked == 606


def test_it_shows_progress_and_hears_a_signal():
    class Interrupting:
        outlook = Outlook()

        def __call__(self, done, steps):
            if self.outlook.stage == PILOT and self.outlook.pilot[0]:
                signal.raise_signal(signal.SIGINT)

    watcher = Interrupting()
    study = crnsa.load(GTS, scheme="polynomial", output={"species": "U", "time": 300})
    with pytest.raises(KeyboardInterrupt):
        study.run(jobs=1, progress=watcher)
    done, simulations = watcher.outlook.pilot
    assert 0 < done < simulations


def test_a_plain_callback_is_not_told_of_it_nor_of_the_start():
    told = []
    stopwatch = Stopwatch(lambda done, steps: told.append(done))
    for stage, done in ((PILOT, 0), (STEPS, 0), (STEPS, 5)):
        stopwatch.outlook = Outlook(stage)
        stopwatch(done, 10)
    assert told == [5]
