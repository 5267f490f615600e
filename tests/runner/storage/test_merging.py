"""Shards, seeds and their merging."""

import pytest
from support.processes import assert_same
from support.thesis import SB, load_sb

import crnsa
from crnsa import InputError
from crnsa.schemes.catalogue import SCHEMES


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.slow
def test_every_scheme_extends_and_shards(tmp_path, file, scheme):
    options = {
        "scheme": scheme,
        "channels": scheme == "SE",
        "pairs": scheme in ("EM", "polynomial"),
    }
    options |= {"moments": ["central3"]} if scheme.endswith("Q") else {}
    options |= {"approximation": "100 * K1"} if "Err" in scheme else {}
    expected = load_sb(**options).run()
    load_sb(steps=250, **options).run(save=file)
    assert_same(load_sb(**options).run(save=file), expected)
    shards = [tmp_path / f"{i}.json" for i in (1, 2)]
    for i, path in enumerate(shards, 1):
        load_sb(**options).run(shard=f"{i}/2", save=path)
    assert_same(crnsa.merge(shards), expected)


@pytest.mark.slow
def test_job_array(cli, tmp_path, file):
    for i in (1, 2, 3):
        load_sb(steps=300).run(shard=f"{i}/3", save=tmp_path / f"{i}.json")
        cli("run", SB, "--steps", 601, "--shard", f"{i}/3", "--save", f"{i}.json")
    assert (
        "Missing shards: 2 (there are 3)" in cli("merge", "1.json", "3.json", "--save", file).stderr
    )
    cli("merge", "1.json", "2.json", "3.json", "--save", file)
    assert_same(file, load_sb(steps=601).run())
    assert_same(load_sb(steps=900).run(save=file), load_sb(steps=900).run())
    assert "would lose them" in cli("merge", "1.json", "--save", file, status=2).stderr


@pytest.mark.slow
def test_merge_joins_seeds_and_refuses_the_rest(tmp_path):
    def saved(name, shard=None, **changes):
        load_sb(**changes).run(save=tmp_path / name, shard=shard)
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
            load_sb(steps=steps).run(shard=shard, save=tmp_path / f"{len(shards)}-{i}")
        return crnsa.merge(tmp_path.glob(f"{len(shards)}-*"))

    assert "Unfinished shards: 1 " in merged(("1/2", 100), ("2/2", 400)).warnings[0]
    assert merged(("1/2", 100), ("2/4", 100), ("4/4", 100)).run["complete"]
