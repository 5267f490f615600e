"""The package distrib: uncertainties change no dynamics, but draws do."""

import math

import pytest
from support.networks import rewritten, solved

from crnsa import InputError
from crnsa.sbml.reader import read_model

ADDRESS = "http://www.sbml.org/sbml/level3/version1/distrib/version1"
DRAW = (
    '<apply><csymbol definitionURL="http://www.sbml.org/sbml/symbols/distrib/normal">n</csymbol>'
    "<cn>1</cn><cn>2</cn></apply>"
)
MATH = f'<math xmlns="http://www.w3.org/1998/Math/MathML">{DRAW}</math>'
ANTIMONY = "=> X; k\nX => ; d * X\nX = 0; k = 10; d = 0.1\n"


@pytest.fixture
def model(config):
    written = config({"X": 0}, ["-> X; 2.5"], functions={"f": "lambda(x, x)"})
    return rewritten(written, "<sbml ", f'<sbml xmlns:d="{ADDRESS}" d:required="true" ')


@pytest.mark.parametrize(
    "annotation",
    [
        f"<d:listOfUncertainties><d:uncertainty><d:uncertParameter d:type='distribution'>{MATH}"
        "</d:uncertParameter></d:uncertainty></d:listOfUncertainties>",
        f'<listOfUncertainties xmlns="{ADDRESS}"><uncertainty/></listOfUncertainties>',
        "<d:uncertainty/>",
    ],
)
def test_uncertainty_in_sbml(model, tmp_path, annotation):
    rewritten(model, "</kineticLaw>", f"{annotation}</kineticLaw>")
    read = read_model(tmp_path / model["model"])
    assert read.reactions["R1"].law.value == 2.5
    assert ["uncertainties" in notice for notice in read.notices] == [True]


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("<cn> 2.5 </cn>", DRAW),
        ("</functionDefinition>", "<d:drawFromDistribution/></functionDefinition>"),
    ],
)
def test_draw_in_sbml(model, tmp_path, old, new):
    with pytest.raises(InputError, match=r"line \d+: the model draws from"):
        read_model(tmp_path / rewritten(model, old, new)["model"])


def test_uncertainty_in_antimony(tmp_path):
    path = tmp_path / "model.ant"
    path.write_text(f"{ANTIMONY}d.stdev = 0.01\nX.range = {{0, k}}\nk.distribution = normal(10, 1)")
    mean, _ = solved({"model": path, "output": {"species": "X", "time": 5}})
    assert mean == pytest.approx(100 * (1 - math.exp(-0.5)), rel=1e-4)


def test_draw_in_antimony(tmp_path):
    path = tmp_path / "model.ant"
    path.write_text(f"{ANTIMONY}k.distribution = laplace(10, 1)\nat time > 1: d = laplace(1, 2)")
    with pytest.raises(InputError, match=r"line 5: the model draws from the distribution laplace"):
        read_model(path)
