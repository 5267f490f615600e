"""The scale that `crnsa init` proposes."""

import libsbml
import pytest
import yaml
from support.networks import sbml, value

from crnsa.guide.planning.budget import Budget
from crnsa.guide.planning.proposal import propose
from crnsa.guide.starter import starter_config
from crnsa.sbml.reader import read_model

AVOGADROS = [6.02214076e23, 6.022140857e23, 6.02214129e23, 6.02214179e23, 6.0221415e23]


@pytest.fixture
def gene(tmp_path):
    """The file of a gene and its product, in nanomoles."""

    def run(counts, avogadro=AVOGADROS[0], level=(2, 4), unit="substance", gene="G -> G +"):
        def in_nanomoles(model):
            definition = model.createUnitDefinition()
            definition.setId("substance" if unit is None else unit)
            part = definition.createUnit()
            part.initDefaults()
            part.setKind(libsbml.UNIT_KIND_MOLE)
            part.setScale(-9)
            for species in model.getListOfSpecies() if unit else ():
                species.setSubstanceUnits(unit)

        amounts = {name: n / avogadro * 1e9 for name, n in zip("GM", counts, strict=True)}
        reactions = [f"{gene} M; k * G", "M -> ; M"]
        path = tmp_path / "gene.xml"
        path.write_text(sbml(amounts, reactions, {"k": 10}, level=level, edit=in_nanomoles))
        return path

    return run


def scale(path):
    return propose(path, read_model(path), Budget()).draft.scale


def initial(path, species):
    settings = {"model": str(path), "molecules_per_unit": scale(path).molecules_per_unit}
    return value(settings, output={"species": species, "time": 0}, round_initial_counts=True)


@pytest.mark.parametrize("avogadro", AVOGADROS)
@pytest.mark.parametrize("counts", [(1, 0), (2, 30)])
@pytest.mark.slow
def test_declared_unit_that_gives_whole_counts(gene, counts, avogadro):
    found = scale(gene(counts, avogadro))
    assert found.is_whole
    assert found.molecules_per_unit == pytest.approx(avogadro / 1e9, rel=1e-11)


@pytest.mark.parametrize(
    "parts",
    [
        {"counts": (1, 0), "level": (3, 1), "unit": "nmol"},
        {"counts": (1, 0), "gene": "->"},
        {"counts": (1, 20_000_000)},
    ],
)
@pytest.mark.slow
def test_one_gene_stays_one(gene, parts):
    assert initial(gene(**parts), "G") == pytest.approx(1)


@pytest.mark.slow
def test_counts_that_are_not_whole_are_rounded_with_a_notice(gene):
    text, notices = starter_config(gene((1, 6.4)))
    assert yaml.safe_load(text)["round_initial_counts"]
    assert "rounded: M (6.4000011 to 6)" in "".join(notices)


@pytest.mark.slow
def test_substance_is_a_default_only_before_level_3(gene):
    assert initial(gene((1, 0), unit=None), "G") == 1
    assert scale(gene((1, 0), unit=None, level=(3, 1))).molecules_per_unit is None
