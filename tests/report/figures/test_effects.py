"""The curves of a parameter's effect, and the shares of the mean against those of the noise."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from support.networks import uniform

import crnsa
from crnsa.report.figures.effects import effect
from crnsa.report.figures.plan import plan
from crnsa.report.subjects import sections


def product(scheme, steps):
    """The mean is a² b, and the variance b² / 12."""
    return crnsa.from_function(
        lambda p, r: p[:, 0] ** 2 * p[:, 1] + p[:, 1] * (r[:, 0] - 0.5),
        {"a": uniform(0, 2), "b": uniform(1, 3)},
        scheme=scheme,
        steps=steps,
        seed=1,
    ).run(jobs=1)


@pytest.fixture(scope="module")
def fitted():
    return product("polynomial", 20_000)


def test_curves_and_bands_are_the_conditional_moments(fitted):
    (subject,) = sections(fitted._data)
    of_a = effect(fitted._data, subject, "mean", "a")
    assert of_a.values[[0, -1]] == pytest.approx([0, 2], abs=1e-6)
    assert (abs(of_a.curve - 2 * of_a.values**2) < 4 * of_a.margin).all()
    assert of_a.margin.max() < 0.02
    assert of_a.spread == pytest.approx(of_a.values**2 / np.sqrt(3), abs=0.02)
    of_b = effect(fitted._data, subject, "variance", "b")
    assert (abs(of_b.curve - of_b.values**2 / 12) < 4 * of_b.margin).all()


def test_each_parameter_stands_at_its_two_shares(fitted):
    figures = {figure.name: figure for figure in plan(fitted._data).figures}
    axes = Figure().add_subplot()
    figures["y shares"].draw(axes)
    drawn = sorted(tuple(bars.lines[0].get_xydata()[0]) for bars in axes.containers)
    shares = (fitted.arrays("sobol_total", moment=moment)[0] for moment in ("mean", "variance"))
    assert drawn == sorted(zip(*shares, strict=True))
    canvas = Figure()
    figures["y effects"].draw(canvas.add_subplot())
    assert [panel.get_xlabel() for panel in canvas.axes] == ["", "", "a", "b"]


def test_each_prior_gets_its_own_axis():
    priors = {
        "wide": {"distribution": "loguniform", "low": 1, "high": 100},
        "whole": {"distribution": "discrete_uniform", "low": 1, "high": 4},
        "normal": {"distribution": "normal", "mean": 0, "sd": 1},
    }
    study = crnsa.from_function(
        lambda p, r: np.log(p[:, 0]) + p[:, 1] + p[:, 2] + r[:, 0],
        priors,
        scheme="polynomial",
        steps=1000,
        seed=1,
    )
    figures = {figure.name: figure for figure in plan(study.run(jobs=1)._data).figures}
    canvas = Figure()
    figures["y effects"].draw(canvas.add_subplot())
    panels = {panel.get_xlabel(): panel for panel in canvas.axes}
    assert panels["wide"].get_xscale() == "log"
    assert list(panels["whole"].lines[0].get_xdata()) == [1, 2, 3, 4]
    assert panels["normal"].lines[0].get_xdata()[-1] == pytest.approx(2.326, abs=0.001)


def test_what_cannot_be_drawn_says_how_to_get_it():
    no_curves, no_noise = plan(product("SE", 100)._data).omissions
    assert "`--scheme polynomial`" in no_curves
    assert "`moments: [mean, variance]`" in no_noise
