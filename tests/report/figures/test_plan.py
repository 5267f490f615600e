"""Which figures a result gets."""

import pytest

import crnsa
from validation import references


@pytest.mark.slow
def test_each_kind_of_figure(tmp_path):
    gene = references.config("gene")
    course = {"species": "protein", "time": [0, 1, 2, 3]}
    results = [
        crnsa.load(gene, steps=300, scheme="SE").run(),
        crnsa.load(gene, steps=300, scheme="SE", output=course, channels=False).run(),
        crnsa.simulate(gene, 100, output=course),
        crnsa.compare([references.config("sb")], schemes=["P1E", "C2E"], steps=100),
    ]
    kinds = {"png": b"\x89PNG", "pdf": b"%PDF", "svg": b"<?xml"}
    stems = set()
    for result, kind in zip(results, [*kinds, "svg"], strict=True):
        for path in result.plot(tmp_path, kind):
            assert path.read_bytes().startswith(kinds[kind])
            stems.add(path.stem.split("-")[-1])
    assert stems == {
        "indices",
        "pie",
        "pairs",
        "noise",
        "reactions",
        "main",
        "total",
        "band",
        "coefficient_sum",
        "trajectories",
    }
