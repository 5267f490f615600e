"""A COMBINE archive as a model."""

import gzip
import zipfile

import libsbml
import pytest
from support.networks import sbml

import crnsa
from crnsa import InputError, limits
from crnsa.sbml.reader import read_model

FORMATS = "http://identifiers.org/combine.specifications/"


def model(rate):
    return sbml({"X": 0}, ["-> X; k"], {"k": rate}, level=(3, 1))


def manifest(*locations):
    """A star after a location marks it as the master."""
    lines = []
    for marked in locations:
        location, master = marked.removesuffix("*"), str(marked.endswith("*")).lower()
        kind = "sed-ml" if location.endswith(".sedml") else "sbml.level-3.version-1"
        lines.append(f'<content location="{location}" format="{FORMATS}{kind}" master="{master}"/>')
    return f'<omexManifest xmlns="{FORMATS}omex-manifest">{"".join(lines)}</omexManifest>'


def composed(source):
    """Two copies, a and b, of the model in another file."""
    document = libsbml.SBMLDocument(libsbml.SBMLNamespaces(3, 1, "comp", 1))
    document.setPackageRequired("comp", True)
    external = document.getPlugin("comp").createExternalModelDefinition()
    external.setId("part")
    external.setSource(source)
    whole = document.createModel()
    whole.setId("whole")
    for name in "ab":
        submodel = whole.getPlugin("comp").createSubmodel()
        submodel.setId(name)
        submodel.setModelRef("part")
    return libsbml.writeSBMLToString(document)


@pytest.fixture
def pack(tmp_path):
    def pack(members, method=zipfile.ZIP_DEFLATED):
        with zipfile.ZipFile(tmp_path / "study.omex", "w", method) as zipped:
            for name, text in members.items():
                zipped.writestr(name, text)
        return tmp_path / "study.omex"

    return pack


TWO = {"one.xml": model(1), "models/the other.xml": model(2)}
SED_ML = '<sedML><listOfModels><model source="../models/the other.xml"/></listOfModels></sedML>'


@pytest.mark.parametrize(
    "members",
    [
        TWO | {"manifest.xml": manifest("./one.xml", "./models/the%20other.xml*")},
        TWO | {"manifest.xml": manifest("one.xml", "/models\\the other.xml*")},
        TWO | {"manifest.xml": manifest(*TWO, "runs/a.sedml*"), "runs/a.sedml": SED_ML},
        {"top/manifest.xml": manifest("one.xml", "two.xml*")}
        | {"top/one.xml": model(1), "top/two.xml": model(2)},
        {"plain.xml": model(2), "data.xml": "<data/>", "__MACOSX/._plain.xml": model(1)},
        {"model.ant": 'import "values/k.txt"\n=> X; k', "values/k.txt": "k = 2"},
    ],
)
def test_the_model_is_chosen_and_named(pack, tmp_path, members):
    read = read_model(pack(members))
    assert read.values["k"] == 2
    assert read.notices[0].startswith("Of study.omex, ")
    assert any("SED-ML (runs/a.sedml)" in n for n in read.notices) == ("runs/a.sedml" in members)
    assert [path.name for path in tmp_path.iterdir()] == ["study.omex"]


@pytest.mark.parametrize("marks", [("", ""), ("*", "*")])
def test_among_several_the_user_chooses(pack, marks):
    path = pack(TWO | {"manifest.xml": manifest(*map(str.__add__, TWO, marks))})
    with pytest.raises(InputError, match=r"one.xml and models/the other.xml.*study.omex/one.xml"):
        read_model(path)
    assert read_model(path / "models/the other.xml").values["k"] == 2
    with pytest.raises(InputError, match=r'Did you mean "one.xml"'):
        read_model(path / "ome.xml")


def listed(location, format="", flag='master="true"'):
    """A manifest with one entry, beside a model that must not be taken for it."""
    content = f'<content location="{location}" format="{format}" {flag}/>'
    return {"manifest.xml": f"<omexManifest>{content}</omexManifest>", "old.xml": model(1)}


ANTIMONY = "=> X; k\nX = 0; k = 2"
ANTIMONY_FORMAT = "http://purl.org/NET/mediatypes/text/x-antimony"


@pytest.mark.parametrize(
    "members",
    [
        listed("./a.ant", ANTIMONY_FORMAT) | {"a.ant": ANTIMONY},
        listed("a.model", ANTIMONY_FORMAT) | {"a.model": ANTIMONY},
        listed("a.txt", "text/plain") | {"a.txt": ANTIMONY},
        listed("a.sedml")
        | {"a.sedml": '<sedML><model source="a.ant"/></sedML>', "a.ant": ANTIMONY},
        listed("new", "application/xml", 'master=" TRUE "') | {"new": model(2)},
        listed("new.xml", flag='Master="yes"') | {"new.xml": model(2)},
        listed("new.xml.gz", flag='master="1"') | {"new.xml.gz": gzip.compress(model(2).encode())},
    ],
)
def test_a_master_of_any_format(pack, members):
    read = read_model(pack(members))
    assert read.values["k"] == 2
    assert "master" in read.notices[0]


def test_a_master_that_cannot_be_read_is_named(pack):
    read = read_model(pack(listed("cell.cps") | {"cell.cps": "<COPASI/>"}))
    assert "master is or simulates cell.cps, which is not read" in read.notices[1]


@pytest.mark.parametrize(
    ("location", "stored"),
    [
        ("NFκB.xml", "NFκB.xml".encode()),
        ("NF%CE%BAB.xml", "NFκB.xml".encode()),
        ("caf\u00e9.xml", "cafe\u0301.xml".encode()),
        ("cafe\u0301.xml", "caf\u00e9.xml".encode()),
        ("café.xml", "café.xml".encode("cp437")),
        ("søren.xml", "søren.xml".encode("cp850")),
        ("café.xml", "café.xml".encode("cp1252")),
        ("models/ÉTÉ.XML", "Models\\été.xml".encode()),
        ("file:///a b.xml", b"a%20b.xml"),
    ],
)
def test_a_name_in_another_spelling(pack, location, stored):
    """With no flag for UTF-8, which zipfile would set."""
    stand_in = "#" * len(stored)
    path = pack(listed(location, f"{FORMATS}sbml") | {stand_in: model(2)})
    path.write_bytes(path.read_bytes().replace(stand_in.encode(), stored))
    assert read_model(path).values["k"] == 2


def test_spellings_also_serve_submodels_and_paths(pack):
    path = pack({"Whole.xml": composed("PARTS/caf%C3%A9.xml"), "parts/cafe\u0301.xml": model(3)})
    assert read_model(path / "whole.xml").values["a__k"] == 3


def test_a_name_that_fits_two_files(pack):
    two = {"new.xml": model(2), "NEW.xml": model(3)}
    assert read_model(pack(listed("NEW.xml") | two)).values["k"] == 3
    path = pack(listed("New.xml") | two)
    with pytest.raises(InputError, match=r"several models.*NEW.xml and new.xml"):
        read_model(path)
    with pytest.raises(InputError, match=r"could mean NEW.xml or new.xml"):
        read_model(path / "New.xml")


def test_it_is_the_same_study_as_the_unpacked_file(pack, tmp_path):
    members = {
        "whole.xml": composed("parts/half.xml"),
        "parts/half.xml": composed("quarter.xml"),
        "parts/quarter.xml": model(3),
    }
    with zipfile.ZipFile(path := pack(members)) as zipped:
        zipped.extractall(tmp_path / "unpacked")
    config = {"output": {"formula": "a__a__X + b__a__X", "time": 1}, "seed": 1}
    packed, unpacked = (
        crnsa.simulate(config | {"model": folder / "whole.xml"}, 50)
        for folder in (path, tmp_path / "unpacked")
    )
    assert packed.records() == unpacked.records()
    assert packed.run["network_sha256"] == unpacked.run["network_sha256"]


@pytest.mark.parametrize(
    ("members", "words"),
    [
        ({}, "no SBML model, but nothing"),
        ({"cell.cellml": "<model/>"}, "no SBML model, but cell.cellml"),
        ({"manifest.xml": manifest("lost.xml*"), "one.xml": model(1)}, 'no file "lost.xml"'),
        ({"manifest.xml": "<omexManifest>\n<content"}, "manifest.xml, line 2: the XML is damaged"),
        ({"manifest.xml": '<!DOCTYPE a [<!ENTITY b "c">]><a/>'}, "entities"),
        ({"one.xml": model(1), "./one.xml": model(2)}, "different files under the one name"),
        ({"one.xml": model(1).replace('"1" const', '"0,5" const')}, "omex/one.xml, line"),
        ({"whole.xml": composed("../outside.xml")}, 'no file "../outside.xml"'),
        (listed("lost.ant", ANTIMONY_FORMAT), 'no file "lost.ant"'),
        (listed("a%20b.xml") | {"a%20b.xml": model(2), "a b.xml": model(3)}, "several models"),
        ({"whole.xml": composed("whole.xml")}, "contains itself"),
    ],
)
def test_refusals(pack, tmp_path, members, words):
    (tmp_path / "outside.xml").write_text(model(1))
    with pytest.raises(InputError, match=words):
        read_model(pack(members))


def test_limits_hold_for_what_is_expanded(pack, monkeypatch):
    monkeypatch.setattr(limits, "MODEL_BYTES", 2**20)
    assert read_model(pack({"one.xml": model(1), "data.csv": "0" * 2**21})).values["k"] == 1
    with pytest.raises(InputError, match="limit of 1 MB"):
        read_model(pack({"one.xml": model(1) + " " * 2**20}))
    with pytest.raises(InputError, match="ordinary zip"):
        read_model(pack({"one.xml": model(1)}, zipfile.ZIP_BZIP2))


def test_damage_is_refused_or_harmless(pack):
    path = pack({"manifest.xml": manifest("one.xml*"), "one.xml": model(7)})
    whole = path.read_bytes()
    for place in range(0, len(whole), 7):
        for damaged in (whole[:place], whole[:place] + b"\xff" + whole[place + 1 :]):
            path.write_bytes(damaged)
            try:
                assert read_model(path).values["k"] == 7
            except InputError as error:
                assert "study.omex" in str(error)
