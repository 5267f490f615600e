"""Irregular MathML with one meaning is read, with a notice."""

import math

import pytest
from support.networks import notices, rewritten, sbml, solved

from crnsa import InputError
from crnsa.formulas.expression import evaluator, symbol
from crnsa.network.model import AVOGADRO
from crnsa.sbml.reader import read_model

K, TWO = "<ci>k</ci>", "<cn>2</cn>"
PRODUCT = f"<apply><times/>{K}{TWO}</apply>"
SYMBOLS = "http://www.sbml.org/sbml/symbols/"
NAMESPACE = ' xmlns="http://www.w3.org/1998/Math/MathML"'
COMP = "http://www.sbml.org/sbml/level3/version1/comp/version1"


@pytest.fixture
def with_term(tmp_path):
    """A Level 2 model whose law is `term` + 1, with k = 3 and a function f() = 7."""

    def write(term):
        functions = {"f": "lambda(7)"}
        text = sbml({"X": 0}, ["-> X; 2.5 + 1"], {"k": 3}, functions=functions, level=(2, 4))
        (tmp_path / "model.xml").write_text(text.replace("<cn> 2.5 </cn>", term))
        return tmp_path / "model.xml"

    return write


@pytest.mark.parametrize(
    ("term", "expected"),
    [
        (f"<apply>{PRODUCT}</apply>", 6),
        (f"<apply><!-- a --><apply>\n{PRODUCT}</apply></apply>", 6),
        (f"<apply{NAMESPACE}>{TWO}</apply>", 2),
        (f"<apply><apply>{K}</apply></apply>", 3),
        ("<apply><apply><ci>f</ci></apply></apply>", 7),
        ("<apply><pi/></apply>", math.pi),
        (f"<apply><piecewise><otherwise>{K}</otherwise></piecewise></apply>", 3),
        (f"<apply><semantics>{PRODUCT}</semantics></apply>", 6),
        (f"<apply><semantics><times/></semantics>{K}{TWO}</apply>", 6),
        ('<cn type="double">1.5</cn>', 1.5),
        ('<cn type=" Real ">1.5</cn>', 1.5),
        ('<cn type="e-notation">1.5e2</cn>', 150),
        ('<cn type="integer">3000000000</cn>', 3e9),
        ('<cn units="mole">2</cn>', 2),
        ('<ci type="real" encoding="text">k</ci>', 3),
        (f"<apply><max/>{K}{TWO}</apply>", 3),
        (f"<apply><rem/>{K}{TWO}</apply>", 1),
        (f'<csymbol definitionURL=" {SYMBOLS}avogadro">k</csymbol>', AVOGADRO),
    ],
)
def test_one_meaning(with_term, term, expected):
    model = read_model(with_term(term))
    assert evaluator({symbol("k"): 3})(model.reactions["R1"].law) == expected + 1
    assert "its meaning is clear" in model.notices[0]


@pytest.mark.parametrize(
    "term",
    [
        f"<apply>{PRODUCT}{TWO}</apply>",
        f"<apply>{PRODUCT} 2</apply>",
        f"<apply><sum/>{K}</apply>",
        '<cn type="integer">1e3</cn>',
        '<cn type="double">1<sep/>2</cn>',
    ],
)
def test_no_one_meaning(with_term, term):
    with pytest.raises(InputError, match=r"line \d+"):
        read_model(with_term(term))


def test_math_with_no_namespace(with_term):
    path = with_term(TWO)
    path.write_text(path.read_text().replace(NAMESPACE, ""))
    model = read_model(path)
    assert model.reactions["R1"].law.value == 3
    assert "no namespace" in model.notices[0]


def test_lines_keep_their_numbers(with_term):
    path = with_term(f"<apply\n>{PRODUCT}</apply\n><cn>1,5</cn>")
    line = path.read_text().partition("1,5")[0].count("\n") + 1
    with pytest.raises(InputError, match=f"line {line}: .*decimal comma"):
        read_model(path)


def test_decay_with_a_spare_apply(config):
    model = config({"X": 10}, ["X -> ; 2.5 / 2"], {"k": 1})
    rewritten(model, "<cn> 2.5 </cn>", f"<apply><apply><times/>{K}<ci>X</ci></apply></apply>")
    assert solved(model)[0] == pytest.approx(10 * math.exp(-0.5), rel=1e-4)
    assert "a spare <apply>" in notices(model)


def test_in_the_file_of_a_submodel(tmp_path):
    part = sbml({"X": 0}, ["-> X; 2.5"], {"k": 3}, level=(3, 1))
    (tmp_path / "part.xml").write_text(part.replace("<cn> 2.5 </cn>", f"<apply>{K}</apply>"))
    (tmp_path / "whole.xml").write_text(
        f"""<sbml xmlns="http://www.sbml.org/sbml/level3/version1/core" level="3" version="1"
            xmlns:comp="{COMP}" comp:required="true">
        <model id="whole"><comp:listOfSubmodels><comp:submodel comp:id="a" comp:modelRef="part"/>
        </comp:listOfSubmodels></model><comp:listOfExternalModelDefinitions>
        <comp:externalModelDefinition comp:id="part" comp:source="part.xml"/>
        </comp:listOfExternalModelDefinitions></sbml>"""
    )
    model = read_model(tmp_path / "whole.xml")
    assert model.reactions["a__R1"].law is symbol("a__k")
    assert "part.xml is irregular" in model.notices[0]
