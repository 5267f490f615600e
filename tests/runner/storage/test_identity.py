"""A study is the same study on any processor, and in any release."""

import json

import numpy as np
import pytest
from support.networks import rewritten, uniform
from support.processes import assert_same

import crnsa
from crnsa.formulas import folding, operators
from crnsa.result import checksum


@pytest.fixture
def model(config):
    """Reading it folds two powers and an exponential."""
    settings = {"parameters": {"k": {"distribution": "uniform", "spread": 0.2}}, "steps": 100}
    law = "-> X; k * K^4 / (K^4 + (X / 10)^4) + exp(-K)"
    return config({"X": 0}, [law], {"k": 1, "K": 0.3}, initial={"k": "K^-2.5"}, settings=settings)


def on_another_processor(patch):
    """One whose powers are 16 to 32 last bits too large. A real library errs by up to 4 either
    way, so with less it could land on the correctly rounded value."""
    patch.setitem(operators.OPERATORS, "pow", lambda x, y: np.power(x, y) * (1 + 2**-48))


def save_as_the_first_release(model, path, shard=None):
    """On another processor. That release folded constants with NumPy."""
    with pytest.MonkeyPatch.context() as patch:
        on_another_processor(patch)
        patch.setattr(folding, "_correctly_rounded", lambda op, x: operators.OPERATORS[op](*x))
        crnsa.load(model).run(save=path, shard=shard)
    data = json.loads(path.read_text())
    data["run"]["versions"]["crnsa"] = "0.1.0"
    del data["run"]["has_library_constants"]
    path.write_text(json.dumps(data | {"checksum": checksum(data)}))
    return data["run"]["network_sha256"]


def test_hash_does_not_depend_on_the_processor(model, monkeypatch):
    here = crnsa.load(model).run().run
    on_another_processor(monkeypatch)
    assert crnsa.load(model).run().run == here


def test_first_release_continues_on_another_processor(model, file):
    whole = crnsa.load(model, steps=200).run()
    assert save_as_the_first_release(model, file) != whole.run["network_sha256"]
    assert_same(crnsa.load(model, steps=200).run(save=file), whole)


def test_first_release_continues_on_its_own_processor_with_other_notes(model, file, monkeypatch):
    save_as_the_first_release(model, file)
    rewritten(model, "</sbml>", "<!-- a remark --></sbml>")
    on_another_processor(monkeypatch)
    assert crnsa.load(model, steps=200).run(save=file).run["steps"] == 200


def test_shards_of_two_releases_merge_but_another_model_does_not(model, tmp_path):
    paths = [tmp_path / f"{i}.json" for i in range(3)]
    save_as_the_first_release(model, paths[0], "1/2")
    crnsa.load(model).run(save=paths[1], shard="2/2")
    assert_same(crnsa.merge(paths[:2]), crnsa.load(model).run())
    rewritten(model, "> 10 <", "> 11 <")
    crnsa.load(model).run(save=paths[2], shard="2/2")
    with pytest.raises(crnsa.InputError, match="the model differs"):
        crnsa.merge(paths[::2])


def test_hash_of_a_fit_does_not_hold_computed_digits(births, tmp_path, monkeypatch):
    parameters = {"a": {"distribution": "lognormal", "median": 2, "sigma": 0.3}, "b": uniform(0, 1)}
    study = births | {"parameters": parameters, "steps": 50}
    (tmp_path / "fit.json").write_text(crnsa.load(study, scheme="C1E").run().render("json"))
    study |= {"scheme": "SErrE", "approximation": str(tmp_path / "fit.json")}
    here = crnsa.load(study).run().run["approximation_sha256"]
    exp = np.exp
    monkeypatch.setattr(np, "exp", lambda x: exp(x) * (1 + 1e-15))
    assert crnsa.load(study).run().run["approximation_sha256"] == here
