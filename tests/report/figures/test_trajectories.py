"""Sample trajectories: their marks, and where their model comes from."""

import math
import shutil
from pathlib import Path

import numpy as np
import pytest
from support.networks import uniform

import crnsa
from crnsa.network.statistics import KINDS
from crnsa.report.figures.plan import plan
from crnsa.runner.engines.timeline import Timeline
from crnsa.runner.engines.trajectories import sample_trajectories


def sampled(config, output, **changes):
    return sample_trajectories(Timeline(crnsa.load(config, output=output, **changes)._study), 0)


def test_a_first_time_lies_where_its_own_path_crosses(births):
    sample = sampled(births, {"formula": "X >= 20", "statistic": "first_time", "time": 1000})
    assert sample.level == 20 and sample.times[-1] < 100
    has_come = sample.times[:, None] >= sample.outputs[0]
    assert (has_come == (sample.paths >= 20)).all()
    assert len(set(sample.outputs[0])) == 5


@pytest.mark.slow
def test_the_noise_under_lna_is_that_of_each_path(births):
    sample = sampled(births, {"species": "X", "time": 3}, simulator="lna")
    assert sample.outputs[0] == pytest.approx(sample.paths[-1])
    assert sample.noise**2 == pytest.approx(sample.outputs, rel=1e-4)  # Poisson


@pytest.mark.slow
def test_cycles_are_marked_as_they_rise(config):
    model = config({"X": 0}, ["-> X; k"], {"k": 1}, settings={"parameters": {"k": uniform(1, 2)}})
    output = {"formula": "sin(X)", "statistic": "period", "between": [-0.5, 0.5], "time": 30}
    sample = sampled(model, output, simulator="ode")
    for period, rises in zip(sample.outputs[0], sample.rises, strict=True):
        phases = 2 * math.pi * np.arange(1, len(rises) + 1) + math.asin(0.5)
        assert len(rises) >= 4
        assert rises == pytest.approx(phases * period / (2 * math.pi), abs=0.031)


@pytest.mark.slow
def test_each_run_has_its_own_levels(config):
    model = config({"X": 0}, ["-> X; 1"], {"k": 1}, settings={"parameters": {"k": uniform(1, 9)}})
    output = {"formula": "k * (1 + sin(X))", "statistic": "period", "time": 8 * math.pi}
    sample = sampled(model, output, simulator="ode")
    assert sample.marks["high"] == pytest.approx(sample.paths[0], rel=1e-4)
    assert sample.marks["low"] == pytest.approx(sample.paths[0] * 2 / 3, rel=1e-4)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.slow
def test_every_statistic_is_drawn(births, kind):
    from matplotlib.figure import Figure

    output = {"formula": "X - Y", "statistic": kind, "from": 1, "time": [2, 3]}
    if kind in ("first_time", "ever"):
        output["formula"] = "X > Y + 2" if kind == "ever" else "X > 4 && Y > 0"
    elif kind == "cycles":
        output["between"] = [1.5, 2.5]
    elif kind == "firings":
        output["reaction"] = next(iter(crnsa.load(births)._study.model.reactions))
        del output["formula"]
    figure = plan(crnsa.simulate(births, 2, output=output, jobs=1)._data).figures[0]
    canvas = Figure()
    figure.draw(canvas.add_subplot())
    assert figure.name.endswith("trajectories")
    assert len(canvas.legends[0].get_texts()) in (3, 5)


@pytest.mark.slow
def test_a_saved_run_needs_the_very_model_that_it_ran(births, tmp_path, file, caplog):
    def drawn(result, **options):
        paths = result.plot(tmp_path / "figures", **options)
        return [path.read_bytes() for path in paths if "trajectories" in path.name]

    (live,) = drawn(crnsa.load(births, scheme="EM", steps=50).run(jobs=1, save=file))
    assert drawn(crnsa.read(file)) == [live]
    model, moved = Path(births["model"]), tmp_path / "moved.xml"
    shutil.move(model, moved)
    assert drawn(crnsa.read(file)) == [] and "--model MODEL" in caplog.text
    assert drawn(crnsa.read(file), model=moved) == [live]
    model.write_text(moved.read_text("utf-8") + "\n<!-- edited -->", "utf-8")
    assert "is not the model that was run" in plan(crnsa.read(file)._data).omissions[0]
    with pytest.raises(crnsa.InputError, match="is not the model that was run"):
        drawn(crnsa.read(file), model=model)
