"""Antimony text as a model."""

import importlib.util
import re

import pytest
from support.networks import agrees, moments

from crnsa import InputError, limits
from crnsa.sbml.reader import read_model
from crnsa.sbml.sources import antimony
from crnsa.sbml.sources.antimony_text import AntimonyText, Line

BIRTHS = "birth: => X; k\nk = 3\n"


@pytest.fixture
def write(tmp_path):
    def write(text, name="model.ant", encoding="utf-8"):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(text.encode(encoding))
        return path

    return write


def test_a_windows_text_file_gives_the_poisson_law(write):
    text = (BIRTHS + 'X is "protéine // α"\n').replace("\n", "\r\n").replace(" = ", "\xa0= ")
    path = write(text, "births.txt", "utf-16")
    mean, variance = moments({"model": path, "output": {"species": "X", "time": 2}, "seed": 1})
    assert agrees(mean, 6) and agrees(variance, 6)
    model = read_model(path)
    assert (model.name, model.labels) == ("births", {"X": "protéine // α"})
    assert "start from 0" in model.notices[0]


@pytest.mark.parametrize(
    ("text", "line", "words"),
    [
        ("/* a\nlong\ncomment */\n\n=> X; k\nk = 0,5\n", 6, "with a point"),
        ("=> X; 1\nmodel notes ```\nimport 'a'\n```\nk = (\nq = 1", 5, "syntax error"),
        ("// a gene\nmodel gene()\n=> X; 1\nend", 2, "it is a keyword"),
        ("=> X; 2k\nk = 3\nq = 1\n", 1, "no valid model"),
        ("=> X; k\n\n0 = k - 2\nq = 1\n", 3, "algebraic rule cannot"),
        ("=> X; 1\ndeath: X => ; delay(X, 1)\nX = 0\n", 2, "delay()"),
        ("=> X; k\n/* k = 2\nk = 3\n", 2, "never closed"),
        ("X = 1\nX → ; 1\n", 2, "Write ->"),
        ("import tellurium as te\n", 1, "Python script"),
        ('\nimport "http://127.0.0.1:9/part.ant"\n', 2, "never reads the network"),
        ('\nimport "absent.ant"\n', 2, "cannot read"),
        ('\nimport "model.ant"\n', 2, "imports itself"),
    ],
)
def test_faults_are_at_the_users_line(write, text, line, words):
    with pytest.raises(InputError, match=rf"model.ant, line {line}: .*{re.escape(words)}"):
        read_model(write(text))


def test_imports_are_beside_the_importer_and_are_announced(write):
    write('import "values.ant"\n=> X; k\n', "parts/births.ant")
    write("k = 9", "values.ant")
    values = write("k = 3", "parts/values.ant")
    path = write('# import "absent.ant"\nimport "parts/births.ant"\nX = 0\n')
    model = read_model(path)
    assert model.values["k"] == 3
    assert str(values) in model.notices[0]
    values.write_text("\nk = = 3")
    with pytest.raises(InputError, match=r"values.ant, line 2"):
        read_model(path)


def test_the_translator_itself_can_open_no_file(write):
    other = write(BIRTHS)
    with pytest.raises(InputError, match=r"cannot be read from|Could not open"):
        antimony._translate(AntimonyText([Line("here", f'import "{other}"')]), other)


def test_what_antimony_drops_gets_a_notice(write):
    text = "model a()\nJ: => X; 1\nend\nmodel b()\nJ: => X; 2\nJ: X => ; X\nX = 0\nend\n"
    unused, replaced = read_model(write(text)).notices
    assert "takes model b" in unused and "leaves out a" in unused
    assert re.search(r'line 6: reaction "J" is defined again.*line 5', replaced)


def test_without_the_package(write, monkeypatch):
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    with pytest.raises(InputError, match="pip install antimony"):
        read_model(write(BIRTHS))


def test_sbml_in_a_text_file_is_still_sbml(write, config):
    with open(config({"X": 4})["model"], encoding="utf-8") as file:
        assert read_model(write(file.read(), "model.txt", "utf-8-sig")).species["X"].amount == 4


@pytest.mark.slow
def test_models_that_multiply_meet_a_limit(write, monkeypatch):
    monkeypatch.setattr(limits, "ANTIMONY_SECONDS", 1)
    levels = [f"model m{i + 1}()\na: m{i}()\nb: m{i}()\nend\n" for i in range(40)]
    with pytest.raises(InputError, match="limit of 1 CPU seconds"):
        read_model(write("model m0()\n=> X; 1\nend\n" + "".join(levels)))


def test_imports_that_multiply_meet_a_limit(write):
    for level in range(12):
        write(f'import "{level + 1}.ant"\n' * 2, f"{level}.ant")
    with pytest.raises(InputError, match=f"limit of {limits.ANTIMONY_IMPORTS} imports"):
        read_model(write("k = 1", "12.ant").with_name("0.ant"))
