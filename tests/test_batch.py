"""Saving, resuming, shards, merging and stopping."""

import json
import random
import shutil
import signal
import time

import pytest
from networks import sbml, uniform
from processes import assert_same, command, running, saved_steps, wait_for

import crnsa
from crnsa import InputError
from crnsa.schemes.catalogue import SCHEMES
from validation import references

SB, GTS = references.config("sb"), references.config("gts")
LONG = ("run", GTS, "--steps", 24_000, "--jobs", 1)


@pytest.fixture(scope="module")
def whole():
    return crnsa.load(GTS, steps=24_000).run()


@pytest.fixture
def file(tmp_path):
    return tmp_path / "run.json"


def load(**changes):
    return crnsa.load(SB, **{"steps": 600} | changes)


def test_signals_save_and_the_same_command_continues(cli, file, whole):
    for number in (signal.SIGTERM, signal.SIGINT, signal.SIGUSR1, signal.SIGHUP):
        before = saved_steps(file)
        with running(*command(0), *LONG, "--save", file) as process:
            wait_for(lambda before=before: saved_steps(file) > before)
            process.send_signal(number)
            output, errors = process.communicate()
        assert (process.returncode, output) == (128 + number, "")
        assert f"{saved_steps(file):,} steps are in" in errors
        assert not crnsa.read(file).run["complete"]
    printed = cli(*LONG, "--save", file).stdout
    assert_same(file, whole)
    assert cli(*LONG, "--save", file).stdout == printed == cli("show", file).stdout
    assert [path.name for path in file.parent.iterdir()] == [file.name]


def test_a_signal_saves_what_no_timer_has(file):
    def interrupt(done, steps):
        if done:
            signal.raise_signal(signal.SIGINT)

    with pytest.raises(KeyboardInterrupt):
        load(steps=10**9).run(save=file, progress=interrupt)
    assert_same(file, load(steps=saved_steps(file)).run())


def test_kills_at_random_moments(cli, file, whole):
    moments = random.Random(1)
    for _ in range(5):
        before = saved_steps(file)
        with running(*command(0), *LONG, "--save", file) as process:
            wait_for(lambda before=before: saved_steps(file) > before or process.poll() is not None)
            time.sleep(moments.uniform(0, 0.15))
    cli(*LONG, "--save", file)
    assert_same(file, whole)


def test_interrupt_inside_an_endless_trajectory(tmp_path):
    (tmp_path / "m.xml").write_text(sbml({"X": 0}, ["-> X; 1e6"]))
    (tmp_path / "c.yaml").write_text(
        "model: m.xml\noutput: {species: X, time: 1e9}\nmax_events: 1e17"
    )
    setup = "import crnsa.cli.console as c; c._FIRST_LINE_SECONDS = 0.7"
    with running(*command(setup=setup), "simulate", tmp_path / "c.yaml") as process:
        assert "0 of 10,000 steps" in process.stderr.readline()
        process.send_signal(signal.SIGINT)
        assert process.wait(30) == 130  # benchmarks/ measures how soon


def test_full_disk_leaves_the_earlier_file_whole(file):
    load().run(save=file)
    earlier = file.read_bytes()
    setup = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))"
    with running(*command(setup=setup), "run", SB, "--steps", 900, "--save", file) as process:
        output, errors = process.communicate()
    assert process.returncode == 1
    assert "The earlier file is whole" in errors
    assert "900 steps" in output  # the result is not lost
    assert file.read_bytes() == earlier


@pytest.mark.parametrize("scheme", SCHEMES)
def test_every_scheme_extends_and_shards(tmp_path, file, scheme):
    options = {
        "scheme": scheme,
        "channels": scheme == "SE",
        "pairs": scheme in ("EM", "polynomial"),
    }
    options |= {"moments": ["central3"]} if scheme.endswith("Q") else {}
    options |= {"approximation": "100 * K1"} if "Err" in scheme else {}
    expected = load(**options).run()
    load(steps=250, **options).run(save=file)
    assert_same(load(**options).run(save=file), expected)
    shards = [tmp_path / f"{i}.json" for i in (1, 2)]
    for i, path in enumerate(shards, 1):
        load(**options).run(shard=f"{i}/2", save=path)
    assert_same(crnsa.merge(shards), expected)


def test_job_array(cli, tmp_path, file):
    for i in (1, 2, 3):
        load(steps=300).run(shard=f"{i}/3", save=tmp_path / f"{i}.json")
        cli("run", SB, "--steps", 601, "--shard", f"{i}/3", "--save", f"{i}.json")
    assert (
        "Missing shards: 2 (there are 3)" in cli("merge", "1.json", "3.json", "--save", file).stderr
    )
    cli("merge", "1.json", "2.json", "3.json", "--save", file)
    assert_same(file, load(steps=601).run())
    assert_same(load(steps=900).run(save=file), load(steps=900).run())
    assert "would lose them" in cli("merge", "1.json", "--save", file, status=2).stderr


def test_merge_joins_seeds_and_refuses_the_rest(tmp_path):
    def saved(name, shard=None, **changes):
        load(**changes).run(save=tmp_path / name, shard=shard)
        return tmp_path / name

    first, second = saved("a"), saved("b", seed=2, steps=300)
    merged = crnsa.merge([first, second])
    averages = [crnsa.read(path).arrays("average")[0] for path in (first, second)]
    assert (merged.run["steps"], merged.run["seeds"]) == (900, [1, 2])
    assert merged.arrays("average")[0] == pytest.approx((2 * averages[0] + averages[1]) / 3)
    for others, message in [
        ([first, first], "overlap"),
        ([saved("c", "2/4"), saved("d", "6/6")], "overlap: both hold step 6"),
        ([first, saved("e", seed=2, simulator="gd")], "`simulator` is rtc in one and gd"),
        ([first, saved("f", seed=2, output={"species": "X", "time": 9})], "`output.time`"),
    ]:
        with pytest.raises(InputError, match=message):
            crnsa.merge(others)


def test_merge_knows_what_is_missing(tmp_path):
    def merged(*shards):
        for i, (shard, steps) in enumerate(shards):
            load(steps=steps).run(shard=shard, save=tmp_path / f"{len(shards)}-{i}")
        return crnsa.merge(tmp_path.glob(f"{len(shards)}-*"))

    assert "Unfinished shards: 1 " in merged(("1/2", 100), ("2/2", 400)).warnings[0]
    assert merged(("1/2", 100), ("2/4", 100), ("4/4", 100)).run["complete"]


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
    printed = load().run(save=file).render("json")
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
            load(**changes).run(save=file)
        assert file.read_text() == content


def test_unwritable_path_fails_before_any_simulation(tmp_path):
    for path in (tmp_path / "no" / "run.json", tmp_path):
        with pytest.raises(InputError, match="cannot save"):
            load(steps=10**12).run(save=path)


def test_file_in_use(file):
    with running(*command(0), "run", SB, "--steps", "1e12", "--save", file, "--jobs", 1):
        wait_for(file.exists)
        with pytest.raises(InputError, match="in use"):
            load().run(save=file)


def test_precision(file):
    results = [load(steps=10**6).run(precision=0.05, jobs=jobs) for jobs in (1, 3)]
    assert results[0].render("json") == results[1].render("json")
    assert results[0].run["stopped_by"] == "precision"
    assert 0.04 < max(r["sigma"] for r in results[0].records() if "sobol" in r["quantity"]) <= 0.05
    capped = load().run(precision=0.05, save=file)
    assert (capped.run["stopped_by"], capped.run["steps"]) == ("steps", 600)
    assert "cap on steps" in capped.render()
    assert any("was not reached: sobol_" in text for text in capped.warnings)
    for precision in (0.05, 0.05, 0.2, 0.05):
        assert_same(load(steps=10**6).run(precision=precision, save=file), results[0])
    assert crnsa.merge([file]).run["complete"]


def test_precision_ignores_undefined_indices_and_lucky_starts():
    course = {"species": "X", "time": [0, 100]}
    loose = load(steps=10**6, scheme="SE", output=course).run(precision=10)
    assert 200 <= loose.run["steps"] < 10_000
    rare = load(steps=3000, scheme="SE", output={"formula": "X > 320", "time": 100})
    assert rare.run(precision=10).run["stopped_by"] == "steps"
    with pytest.raises(InputError, match="Use SE, SVar, SQ or polynomial"):
        load(scheme="C1E").run(precision=0.1)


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
    assert_same(crnsa.load(config).run(save=file), crnsa.load(config).run())
