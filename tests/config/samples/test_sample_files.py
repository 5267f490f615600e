"""Which rows and columns of a file of `samples` are drawn, and when the user is asked."""

import json
import re

import numpy as np
import pytest
import yaml

import crnsa
from crnsa import InputError
from crnsa.config.reading.fields import validated
from crnsa.config.samples.samples_section import with_samples
from crnsa.config.schema import Settings
from crnsa.network.model import Model
from crnsa.report.figures.model_source import study_of

RANDOM = np.random.default_rng(1)
DRAWS = RANDOM.lognormal(np.log([10, 0.1]), 0.1, (40, 2)).round(5)
EARLY = RANDOM.uniform(1, 3, (10, 2)).round(5)
SAMPLED = {"distribution": "samples"}


@pytest.fixture
def read(tmp_path):
    """For a model with k, d and the ids under `also`."""

    def sampling(*texts, also=("X",), parameters=None, **samples):
        names = [f"{i}.csv" for i in range(len(texts))]
        for name, text in zip(names, texts, strict=True):
            (tmp_path / name).write_text(text, "utf-8")
        samples = {"file": names if len(names) > 1 else names[0]} | samples
        settings = validated(Settings, {"samples": samples, "parameters": parameters})
        model = Model("m", "", [], dict.fromkeys(["k", "d", *also], 1.0))
        return with_samples(settings, model, tmp_path)[1]

    return sampling


def lines(*columns, separator=","):
    """Each of `columns` is a list or an array, which may have several columns itself."""
    parts = [np.array(c, object).reshape(len(c), -1) for c in columns]
    return "".join(separator.join(map(str, row)) + "\n" for row in np.hstack(parts))


def assert_draws(sampling, expected=DRAWS, weights=None):
    marginals = sampling.table.marginals
    assert sorted(marginals) == ["d", "k"]
    np.testing.assert_array_equal(np.transpose([marginals[n].values for n in "kd"]), expected)
    weights = np.ones(len(expected)) if weights is None else np.array(weights)
    np.testing.assert_allclose(sampling.table.probabilities, weights / weights.sum())


def answers(read, text, **keywords):
    """The mappings that the error tells the user to write under `samples`."""
    with pytest.raises(InputError) as error:
        read(text, **keywords)
    return [yaml.safe_load(line) for line in re.findall(r"`samples: (.*?)`", str(error.value))]


def stan(draws, step_size, comments=True, header=True, warm_up=EARLY):
    steps = np.random.default_rng(int(step_size * 100)).uniform(0.01, 2, len(warm_up)).round(6)
    parts = [
        "# method = sample\n# id = 1\n" * comments + "stepsize__,k,d\n" * header,
        lines(steps, warm_up) if len(warm_up) else "",
        f"# Adaptation terminated\n# Step size = {step_size}\n" * comments,
        lines([step_size] * len(draws), draws),
        "# \n#  Elapsed Time: 1 seconds\n" * comments,
    ]
    return "".join(parts)


@pytest.mark.parametrize("warm_up", [EARLY, []], ids=["saved", "not saved"])
@pytest.mark.parametrize("header", [True, False])
@pytest.mark.parametrize("comments", [(True, True), (True, False), (False, True), (False, False)])
def test_joined_chains_lose_their_warm_up(read, comments, header, warm_up):
    first = stan(DRAWS[:32], 0.15, comments[0], warm_up=warm_up)
    assert_draws(read(first + stan(DRAWS[32:], 0.25, comments[1], header, warm_up)))


def test_interleaved_chains_lose_their_warm_up(read):
    steps = [*np.linspace(0.3, 1, 10), *[0.15, 0.25] * 20]
    assert_draws(read("stepsize__,k,d\n" + lines(steps, np.vstack([EARLY, DRAWS]))))


def test_a_sample_of_many_chains_has_no_warm_up(read):
    steps = [*[0.11, 0.12] * 9, 0.13, 0.14, *[0.11, 0.15] * 10]
    assert_draws(read("stepsize__,k,d\n" + lines(steps, DRAWS)))


def test_jittered_step_size_needs_a_comment_or_a_burn_in(read):
    rows = lines(np.linspace(0.1, 0.2, 40), DRAWS)
    assert_draws(read("stepsize__,k,d\n# Adaptation terminated\n" + rows))
    assert "burn_in" in answers(read, "stepsize__,k,d\n" + rows)[0]
    assert_draws(read("stepsize__,k,d\n" + rows, burn_in=0))


@pytest.mark.parametrize(
    ("heading", "early", "late"), [("tune", True, False), ("warmup", 1, 0), ("ITERATION", -5, 0.5)]
)
def test_a_column_marks_warm_up(read, heading, early, late):
    assert_draws(read(f"{heading},k,d\n" + lines([early] * 10, EARLY) + lines([late] * 40, DRAWS)))


CHAINS = [np.vstack([EARLY[:5], half]) for half in (DRAWS[:20], DRAWS[20:])]


@pytest.mark.parametrize("burn_in", [5, 0.2, "5"])
@pytest.mark.parametrize(
    "texts",
    [
        ["k,d\n" + lines(CHAINS[0]), "d;k\n" + lines(CHAINS[1][:, ::-1], separator=";")],
        ["Fit\nk,d\n" + lines(CHAINS[0]) + "\ufeffFit\nk,d\n" + lines(CHAINS[1])],
        ["# k,d\n" + lines(CHAINS[0]) + "# k,d\n" + lines(CHAINS[1])],
        ["chain,k,d\n" + lines([0] * 25 + [1] * 25, np.vstack(CHAINS))],
        ["draw,k,d\n" + lines([*range(25)] * 2, np.vstack(CHAINS))],
        [",k,d\n" + lines([*range(25)] * 2, np.vstack(CHAINS))],
        [stan(DRAWS[:20], 0.1, warm_up=EARLY[:5]), stan(DRAWS[20:], 0.2, warm_up=EARLY[:5])],
    ],
    ids=["files", "cat", "NumPy", "chain", "draw", "pandas", "Stan"],
)
def test_burn_in_is_dropped_from_each_chain(read, texts, burn_in):
    sampling = read(*texts, burn_in=burn_in)
    assert_draws(sampling)
    assert sampling.table.sha256 == read("k,d\n" + lines(DRAWS)).table.sha256


def test_a_run_of_a_list_of_files_is_saved_and_continued(births, tmp_path):
    paths = [tmp_path / "1.csv", tmp_path / "2.csv"]
    for path, text in zip(paths, ["a\n1\n1\n", "a\n3\n3\n"], strict=True):
        path.write_text(text)
    study = births | {"parameters": {}, "samples": paths}
    crnsa.load(study | {"steps": 20}).run(save=tmp_path / "run.json")
    result = crnsa.load(study | {"steps": 40}).run(save=tmp_path / "run.json")
    assert result.run["steps"] == 40
    assert result.run["config"]["parameters"]["a"]["summary"]["mean"] == 2


def test_a_saved_run_finds_its_list_of_files(births, tmp_path):
    for name, text in {"1.csv": "a\n1\n2\n", "2.csv": "a\n3\n4\n"}.items():
        (tmp_path / name).write_text(text)
    study = births | {"parameters": {}, "samples": ["1.csv", "2.csv"], "steps": 20}
    (tmp_path / "study.yaml").write_text(json.dumps(study, default=str))
    (tmp_path / "runs").mkdir()
    crnsa.load(tmp_path / "study.yaml").run(save=tmp_path / "runs" / "run.json")
    assert study_of(crnsa.read(tmp_path / "runs" / "run.json")._data).provenance["samples_sha256"]


@pytest.mark.parametrize(
    ("header", "index"),
    [("X", [range(1001, 1041)]), ("X", [range(40)]), (",X", [range(40), range(501, 541)])],
)
def test_consecutive_row_numbers_under_x_are_left_out(read, header, index):
    text = f"{header},k,d\n" + lines(*index, DRAWS)
    assert_draws(read(text))
    assert "X" in read(text, parameters={"X": SAMPLED}).table.marginals


@pytest.mark.parametrize(
    ("heading", "index"),
    [
        ("X", range(10, 410, 10)),
        ("X", np.sort(RANDOM.choice(4000, 40, replace=False))),
        ("X", RANDOM.choice(4000, 40, replace=False)),
        ("X", [*range(1, 21)] * 2),
        ("n", range(1, 41)),
        ("V1", np.arange(40.0)),
    ],
    ids=["thinned", "subset", "shuffled", "joined", "n", "floats"],
)
def test_other_row_numbers_are_asked_about(read, heading, index):
    text = f"{heading},k,d\n" + lines(index, DRAWS)
    (answer,) = answers(read, text, also=[heading])
    assert_draws(read(text, also=[heading], **answer))
    assert heading in read(text, also=[heading], parameters={heading: SAMPLED}).table.marginals


def test_counts_and_sweeps_are_no_row_numbers(read):
    assert "S" in read("S,k,d\n" + lines(range(5, 205, 5), DRAWS), also=["S"]).table.marginals
    assert "X" in read("X,k,d\n" + lines(RANDOM.poisson(50, 40), DRAWS)).table.marginals
    assert "X" in read("X,k\n10,1\n20,2\n40,4\n").table.marginals
    assert "X" in read("X\n" + lines(range(50, 90))).table.marginals


BODY = RANDOM.uniform(20, 110, 40).round(1)


def test_body_weights_of_subjects_do_not_weight_the_rows(read):
    text = "ID,WT,k,d\n" + lines(range(40), BODY, DRAWS)
    assert_draws(read(text))
    assert_draws(read(text, weight="WT"), weights=BODY)


@pytest.mark.parametrize(
    ("header", "column"),
    [
        ("note,WT", BODY),
        ("note,Weight", BODY),
        ("id,weight", BODY / 200),
        ("note,WT", [0, 1] * 20),
        ("note,LNWT", np.log(BODY / 70)),
        ("note,Weight", [0, *BODY[1:]]),
        ("lp__,w", BODY / 200),
    ],
)
def test_weights_that_may_be_something_else_are_asked_about(read, header, column):
    text = f"{header},k,d\n" + lines(range(40), column, DRAWS)
    alike, weighted = answers(read, text)
    assert_draws(read(text, **alike))
    assert read(text, **weighted).table.effective_rows < 39


@pytest.mark.parametrize(
    ("header", "column"),
    [("id,w", BODY / 200), ("id,WT", BODY / BODY.sum()), ("note,weight", BODY / 200)],
)
def test_sampling_weights_need_no_word(read, header, column):
    assert_draws(read(f"{header},k,d\n" + lines(range(40), column, DRAWS)), weights=BODY)


def test_log_weights_may_have_any_offset(read):
    text = "id,log_weight,k,d\n" + lines(range(40), np.log(BODY), DRAWS)
    assert_draws(read(text), weights=BODY)


@pytest.mark.parametrize("values", ["1,1", "NA,", "inf,1e300"])
@pytest.mark.parametrize(
    ("heading", "zero", "one"),
    [(".log_weight", "-Inf", -3), ("logwt", "−∞", 0), ("log_w", "-Infinity", 0), ("w", 0, 2)],
)
def test_a_row_without_weight_is_dropped(read, heading, zero, one, values):
    assert_draws(read(f"k,d,{heading}\n{values},{zero}\n" + lines(DRAWS, [one] * 40)))


NUMBERED = "draw,k,d\n" + lines(range(40), DRAWS)
SUMMARIES = {
    "Total": DRAWS.sum(axis=0),
    "Average:": DRAWS.mean(axis=0),
    "Std. Dev.": DRAWS.std(axis=0, ddof=1),
    "median": np.median(DRAWS, axis=0),
}


@pytest.mark.parametrize("labels", [[label] for label in SUMMARIES] + [list(SUMMARIES)])
def test_labelled_summaries_are_left_out(read, labels):
    rows = lines(labels, [SUMMARIES[label].round(4) for label in labels])
    assert_draws(read(NUMBERED + ",,\n" + rows))
    assert_draws(read(NUMBERED.replace("\n", "\n" + rows, 1)))


@pytest.mark.parametrize("labels", [[label] for label in SUMMARIES] + [list(SUMMARIES)])
def test_unlabelled_summaries_are_asked_about(read, labels):
    text = "k,d\n" + lines(DRAWS) + lines([SUMMARIES[label].round(5) for label in labels])
    (answer,) = answers(read, text)
    assert_draws(read(text, **answer))
    assert len(read(text, summary_rows="keep").table.probabilities) == 40 + len(labels)


@pytest.mark.parametrize("row", ["Mittelwert,10,0.1", ",10,0.1", "Max,12,0.3", "All,390,3.9"])
def test_a_label_or_a_rounded_mean_alone_is_asked_about(read, row):
    assert answers(read, f"{NUMBERED}{row}\n")[0]["summary_rows"] == "drop"


def test_a_category_is_no_summary(read):
    assert_draws(read("strain,k,d\n" + lines(["SD"] * 20 + ["Wistar"] * 20, DRAWS)))
    assert_draws(read("country,k,d\n" + lines(["DE"] * 20 + ["SE"] + ["FR"] * 19, DRAWS)))


def test_the_centre_of_a_design_is_no_summary(read):
    text = "k,d,note\n10,0.1,nominal\n8,0.08,\n12,0.12,\n8,0.12,\n12,0.08,\n"
    assert len(read(text).table.probabilities) == 5


@pytest.mark.parametrize("digits", [1, 3, 6])
def test_samples_are_not_taken_for_summaries(read, digits):
    random = np.random.default_rng(digits)
    for rows in [4, 8, 30] * 5:
        draws = random.lognormal(1, 0.5, (rows, 2)).round(digits)
        assert_draws(read("k,d\n" + lines(draws)), draws)


def long_rows(draws, before, after=""):
    return "".join(
        f"{before(i)},{name},{value}{after}\n"
        for name, column in zip("kd", draws.T, strict=True)
        for i, value in enumerate(column)
    )


@pytest.mark.parametrize(
    "header", ["Chain,Iteration,Parameter,value", "chain,.draw,.variable,.value"]
)
def test_long_table(read, header):
    assert_draws(read(header + "\n" + long_rows(DRAWS, lambda i: f"{i // 20},{i % 20}")))


@pytest.mark.parametrize("also", [["X"], ["t", "epsilon", "w"]])
def test_last_generation_of_pyabc(read, also):
    long = "t,epsilon,w,particle_id,par_name,par_val,sumstat_name,sumstat_val\n"
    long += long_rows(EARLY, lambda i: f"0,2,0.1,{i}", ",X,1")
    for statistic in (",X,1", ",Y,2"):
        long += long_rows(DRAWS, lambda i: f"1,1,{BODY[i]},{10 + i}", statistic)
    wide = "t,epsilon,w,par_k,par_d\n" + lines(["0,2,0.1"] * 10, EARLY)
    wide += lines(["1,1"] * 40, BODY, DRAWS)
    for text in (long, wide):
        sampling = read(text, also=also)
        assert_draws(sampling, weights=BODY)
        assert not sampling.table.constants


@pytest.mark.parametrize("header", ["t,w", "generation,weight"])
def test_other_generations_are_asked_about(read, header):
    text = f"{header},k,d\n" + lines([0] * 20 + [1] * 20, BODY / 200, DRAWS)
    (answer,) = answers(read, text)
    assert_draws(read(text, **answer), weights=BODY)


@pytest.mark.parametrize("between_cells", ["\t", " ", "   ", ",", ", ", ";", " \t"])
@pytest.mark.parametrize("header", ["lp\tk\td", "# lp k d", "lp,k,d", "lp;k;d"])
def test_rows_may_have_another_separator_than_the_header(read, header, between_cells):
    assert_draws(read(header + "\n" + lines(-BODY, DRAWS, separator=between_cells)))


def test_separators_may_differ_between_rows_and_within_them(read):
    rows = [f"s{i}\t{k}{'  ' if i % 2 else chr(9)}{d}\n" for i, (k, d) in enumerate(DRAWS)]
    assert_draws(read("name\tk\td\n" + "".join(rows)))
    assert_draws(read("k\td lp\n" + lines(DRAWS, -BODY, separator=" ")))


def test_a_short_row_is_not_split_again(read):
    assert read("k;note\n1,5\n2,5\n").table.marginals["k"].mean == 2
    assert read("name\tk\tnote\nfit 1\t5\nfit 2\t7\n").table.marginals["k"].mean == 6


@pytest.mark.parametrize(
    ("texts", "samples", "message"),
    [
        (["k,d\n1,2\n3,5\n", "k\n1\n2\n"], {}, "must have the same columns"),
        (["k,w\n1,1\n3,1\n", "k\n1\n2\n"], {}, "must have the same columns"),
        (["k\n1\n2\n", "k\n1\nNA\n"], {}, "1.csv, line 3: `k` must be a number"),
        (["k\n1\n2\n"], {"file": ["0.csv", "./0.csv"]}, "listed twice"),
        (["k\n1\n2\n"], {"file": []}, "must list paths"),
        (["k\n1\n2\n"], {"burn_in": 2}, "leaves nothing of a chain of 2"),
        (["k\n1\n2\n"], {"burn_in": 1.5}, "whole number of rows, or a fraction"),
        (["k\n1\n2\n"], {"ignore": "kk"}, 'no column "kk" to ignore'),
        (["k\n"], {"burn_in": 1}, "no rows of samples"),
        (["k,log_w\n1,-inf\n2,-inf\n"], {}, "every weight in `log_w` is 0"),
        (["k,log_w\n1,inf\n2,0\n"], {}, "line 2: `log_w` must be finite"),
        (["k,log_w\n1,NaN\n2,0\n"], {}, "line 2: `log_w` must be a number"),
        (["k\n1\n2\nk,d\n1,2\n3,4\n"], {}, "different headers, on lines 1 and 4"),
        (["# k d\n1 2\n# d k\n3 4\n"], {}, "different headers, on lines 1 and 3"),
        ([",mean,sd\nk,10,1\nd,0.1,0.01\n"], {}, "names its parameters down a column"),
        (["variable,value\nk,1\nk,2\nd,3\nd,4\n"], {}, "names its parameters down a column"),
        (["draw,name,value\n1,k,1\n1,k,2\n"], {}, "line 3: k has a second value"),
    ],
)
def test_faults(read, texts, samples, message):
    with pytest.raises(InputError, match=message):
        read(*texts, **samples)


def test_a_table_has_the_hash_that_saved_runs_hold(read):
    """As release 0.2.0 gave it."""
    sampling = read("X,k,d,weight\n1,9,0.1,1\n2,10,0.12,0\n3,11.3,0.09,3\n")
    assert sampling.table.sha256.startswith("9c56fb0182eb3488")


@pytest.mark.parametrize("rows", ["40,0.40", "10,0.1\n1.825742,0.018257"], ids=["sum", "mean, SD"])
def test_unlabelled_summaries_of_a_few_round_numbers(read, rows):
    text = f"k,d\n9,0.09\n11,0.12\n8,0.11\n12,0.08\n{rows}\n"
    (answer,) = answers(read, text)
    assert len(read(text, **answer).table.probabilities) == 4
