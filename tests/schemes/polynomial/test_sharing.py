"""Steps that share their noise in groups."""

import numpy as np
import pytest
from support.networks import agrees, find, uniform
from support.processes import assert_same
from support.thesis import load_sb

import crnsa
from crnsa.runner.engines.engine_choice import open_engine
from crnsa.runner.storage.saved_run import read_saved
from crnsa.schemes.polynomial.folds import rests_on_few_folds
from crnsa.schemes.polynomial.sharing import GROUP_SIZE


def study(function, **options):
    parameters = {"a": uniform(-1, 1), "b": uniform(-1, 1)}
    options = {"scheme": "polynomial", "moments": ["mean"], "degree": 3, "seed": 1} | options
    return crnsa.from_function(function, parameters, noise=2, **options)


def mostly_common(p, noise):
    """A tenth of the noise's size is a vector's own."""
    own = np.sin(1e4 * (p[:, 0] + p[:, 1]) + 2 * np.pi * noise[:, 1])
    return p[:, 0] + p[:, 1] ** 2 + 20 * (noise[:, 0] - 0.5) + 0.8 * own


def test_common_noise_cancels_in_the_coefficients_but_not_in_the_average():
    result = study(mostly_common, steps=4000).run()
    if_independent = 20 / np.sqrt(12 * 8 * 4000)
    assert agrees(find(result, "slope", "a"), 1)
    assert find(result, "coefficient", "a")["sigma"] < if_independent / 5
    assert agrees(find(result, "average"), 1 / 3)
    assert find(result, "average")["sigma"] == pytest.approx(2 * if_independent, rel=0.2)


def test_lack_of_fit_has_the_sigma_of_the_groups():
    """A step's (u − a)(v − a) is a mean over 28 pairs of replicates, and alike in its group."""
    error = find(study(mostly_common, steps=4000).run(), "approximation_error")
    assert error["sigma"] == pytest.approx(20**2 / 12 / np.sqrt(28 * 1000), rel=0.25)
    assert agrees(error, 0)


def test_a_step_costs_eight_simulations_even_in_an_unfinished_group():
    rows = []

    def counted(p, noise):
        rows.append(len(p))
        return mostly_common(p, noise)

    run = study(counted, steps=101).run().run
    assert (run["steps"], run["simulations"], run["pilot_simulations"]) == (101, 808, 2048)
    assert sum(rows) == 808 + 2048


def test_shards_and_pauses_that_split_groups_change_nothing(tmp_path, file):
    def sb(steps):
        return load_sb(scheme="polynomial", degree=2, steps=steps)

    expected = sb(203).run()
    sb(101).run(save=file)
    assert read_saved(file).pilot["group size"] == GROUP_SIZE
    assert_same(sb(203).run(save=file), expected)
    shards = [tmp_path / f"{i}.json" for i in (1, 2, 3)]
    for i, path in enumerate(shards, 1):
        sb(203).run(shard=f"{i}/3", save=path)
    assert_same(crnsa.merge(shards), expected)


def chosen_group_size(function, **options):
    resolved = study(function, **options)._study
    return resolved.analysis().run_pilot(open_engine(resolved))["group size"]


@pytest.mark.parametrize(
    "function",
    [
        lambda p, noise: p[:, 0] * (1 + 4 * (noise[:, 0] - 0.5)),
        lambda p, noise: p[:, 0] + np.sin(1e4 * p[:, 1] + 2 * np.pi * noise[:, 0]),
    ],
    ids=["noise of either sign", "nothing in common"],
)
def test_the_pilot_does_not_share_where_that_does_not_pay(function):
    assert chosen_group_size(function) == 1


def test_one_output_that_would_lose_keeps_all_from_sharing():
    def both(p, noise):
        return np.stack([mostly_common(p, noise), p[:, 0] * (4 * noise[:, 0] - 1)], axis=1)

    assert chosen_group_size(mostly_common) == GROUP_SIZE
    assert chosen_group_size(both, outputs=["gains", "loses"]) == 1


def test_a_few_keys_are_in_doubt_though_many_steps_share_them():
    """About 12 groups meet the rare event, which makes 48 steps."""

    def rare(p, noise):
        return p[:, 0] + noise[:, 1] + 100 * (noise[:, 0] < 0.0015)

    assert find(study(rare, steps=4000).run(), "average")["doubtful"]
    assert not find(study(rare, steps=40_000).run(), "average")["doubtful"]


def test_folds_that_are_few_or_lumpy():
    even = np.random.default_rng(1).normal(size=128)
    lumpy = even + 20 * (np.arange(128) < 5)
    assert rests_on_few_folds(np.array([even, lumpy]), np.ones(128)).tolist() == [False, True]
    assert rests_on_few_folds(even[:20], np.ones(20))
