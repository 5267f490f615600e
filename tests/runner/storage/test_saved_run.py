"""Resuming, and the files that cannot be resumed."""

import json
import shutil

import pytest
from support.networks import sbml, uniform
from support.processes import assert_same
from support.thesis import load_sb

import crnsa
from crnsa import InputError
from validation import references


def test_resumes_under_its_own_seed(config, file):
    model = config({"X": 0}, ["-> X; k"], {"k": 1}, settings={"parameters": {"k": uniform(1, 2)}})
    del model["seed"]
    seed = crnsa.load(model, steps=100).run(save=file).run["seed"]
    assert_same(crnsa.load(model).run(save=file), crnsa.load(model, seed=seed).run())
    with pytest.raises(InputError, match="one seed for all"):
        crnsa.load(model).run(shard="1/2")
    with open(model["model"], "w") as changed:
        changed.write(sbml({"X": 0}, ["-> X; 2 * k"], {"k": 1}))
    with pytest.raises(InputError, match="another study: the model differs"):
        crnsa.load(model).run(save=file)


def test_other_files_are_refused_and_left_untouched(file):
    printed = load_sb().run(save=file).render("json")
    good = file.read_text()
    for content, changes, message in [
        (good[:-500], {}, "damaged"),
        (good.replace('"count": 600', '"count": 601', 1), {}, "checksum"),
        (good.replace('"format_version": 1', '"format_version": 9'), {}, "Upgrade"),
        ("my notes", {}, "not a crnsa result"),
        ("", {}, "not a crnsa result"),
        (printed, {}, "without running sums"),
        (good, {"scheme": "SE"}, "another study: `scheme`"),
        (good, {"seed": 2}, "under seed 1"),
    ]:
        file.write_text(content)
        with pytest.raises(InputError, match=message):
            load_sb(**changes).run(save=file)
        assert file.read_text() == content


@pytest.mark.parametrize(
    "sample", sorted((references.ROOT / "tests/data").glob("format-*.json")), ids=lambda p: p.stem
)
def test_every_released_format_opens_whole(sample, file):
    """These files were saved by the release that introduced their format. Never regenerate them."""
    data, result = json.loads(sample.read_text()), crnsa.read(sample)
    assert json.loads(result.render("json"))["estimates"] == data["estimates"]
    assert result.render()
    assert_same(crnsa.merge([sample]), result)  # the sums still give the estimates
    shutil.copy(sample, file)
    config = data["run"]["config"] | {"model": references.ROOT / "models/sb.xml", "steps": 300}
    continued = crnsa.load(config).run(save=file)
    as_released = sample.with_name(f"continued-{sample.name}")
    if as_released.exists():  # a new run has another design, which a continued one cannot take up
        assert_same(continued, crnsa.read(as_released))
    else:
        assert_same(continued, crnsa.load(config).run())


def test_polynomial_runs_with_and_without_sharing_do_not_merge(file):
    sample = references.ROOT / "tests/data/format-1-polynomial.json"
    config = crnsa.read(sample).run["config"] | {"model": references.ROOT / "models/sb.xml"}
    crnsa.load(config, seed=2).run(save=file)
    for files in ([sample, file], [file, sample]):
        with pytest.raises(InputError, match=r"polynomial\.json was begun by .* shares no noise"):
            crnsa.merge(files)


def solved_by_release(simulator, **changes):
    """Half of a run that 0.2.0 saved, and its study. The model has a law for whole counts."""
    sample = references.ROOT / f"tests/data/solved/{simulator}-0.2.0.json"
    config = crnsa.read(sample).run["config"] | {"model": sample.with_name("dimer.xml")}
    return sample, crnsa.load(config, **changes)


@pytest.mark.parametrize("simulator", ["ode", "lna"])
def test_solved_run_continues_as_its_release_would(simulator, file):
    sample, study = solved_by_release(simulator, steps=400)
    shutil.copy(sample, file)
    ours = study.run(shard="1/2", save=file).records()
    theirs = crnsa.read(sample.with_name(f"continued-{sample.name}")).records()
    for our, their in zip(ours, theirs, strict=True):
        assert our["value"] == pytest.approx(their["value"], rel=1e-5, abs=their["sigma"] / 100)


def test_an_audit_without_bounds_is_made_anew_when_its_run_continues(file):
    sample = references.ROOT / "tests/data/solved/audited-0.2.0.json"
    shutil.copy(sample, file)
    config = crnsa.read(sample).run["config"] | {"model": sample.with_name("dimer.xml")}
    assert "by the approximation" in " ".join(crnsa.read(sample).render().split())
    assert "bounds" not in crnsa.load(config).run(save=file).run["audit"]
    assert crnsa.load(config, steps=150).run(save=file).run["audit"]["bounds"]


def test_solved_shards_of_two_releases_merge(file):
    sample, study = solved_by_release("ode")
    study.run(shard="2/2", save=file)
    merged, whole = crnsa.merge([sample, file]), study.run()
    assert merged.arrays("sobol_total")[0] == pytest.approx(whole.arrays("sobol_total")[0], 1e-5)
