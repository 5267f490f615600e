"""`samples`: tables as fitting tools write them."""

import pickle

import numpy as np
import pytest
from support.networks import agrees, find, uniform

import crnsa
from crnsa import InputError
from crnsa.schemes.sampling.draws import Draws

SAMPLED = {"distribution": "samples"}
ROWS = [[1.5, 0.25], [2, 0.5], [2.5, 1]]


@pytest.fixture
def load(births, tmp_path):
    """The model has a = 2 and b = 0.5."""

    def read(text, file="t.csv", samples=None, **changes):
        (tmp_path / file).write_text(text)
        table = {"file": tmp_path / file} | (samples or {})
        return crnsa.load(births | {"parameters": {}, "samples": table, "steps": 100} | changes)

    return read


def drawn(study):
    """The distinct vectors, and how often each comes."""
    vectors = Draws(study._study.question, 1, "test", range(4000)).parameters(1)[:, 0].T
    rows, counts = np.unique(vectors.round(9), axis=0, return_counts=True)
    return rows.tolist(), counts / 4000


def csv(header, *columns):
    rows = np.transpose(columns).tolist()
    return "\n".join([header, *(",".join(map(repr, row)) for row in rows)])


@pytest.mark.parametrize(
    ("text", "notice"),
    [
        (",a,b\n0,1.5,.25\n1,2,.5\n2,2.5,1\n", "has no name"),
        ('"","a","b"\n"1",1.5,.25\n"2",2,.5\n"3",2.5,1\n', "has no name"),
        ('"a" "b"\n"1" 1.5 .25\n"7" 2 .5\n"9" 2.5 1\n', "has no name"),
        ("a\tb\n1\t1.5\t.25\n2\t2\t.5\n3\t2.5\t1\n", "has no name"),
        ('"X","a","b"\n1,1.5,.25\n2,2,.5\n3,2.5,1\n', "not used: X."),
        ("# a b\n1.5e0 2.5e-1\n2 .5\n2.5 1\n", "3 rows"),
        ("Fit of a and b\n\na;b;note\n1,5;0,25;x\n2;0,5;\n2,5;1;\n", "not used: note."),
        ("t,w,PAR_a,par_b\n4,.2,1.5,.25\n4,.2,2,.5\n4,.2,2.5,1\n", 'weights in "w"'),
        (
            '# file = "a,b\nlp__,a,b\n-9,70,80\n# Adaptation terminated,,\n# 0.1, 0.2\n'
            "-1,1.5,.25\n-2,2,.5\n-3,2.5,1\n# \n#  Elapsed Time: 1 s\n",
            "Stan's warm-up",
        ),
    ],
    ids=["pandas", "R", "R table", "R bare", "R again", "NumPy", "spreadsheet", "pyABC", "Stan"],
)
def test_forms_of_one_table(load, text, notice):
    study = load(text)
    rows, frequencies = drawn(study)
    assert rows == ROWS
    np.testing.assert_allclose(frequencies, 1 / 3, atol=0.03)
    assert notice in " ".join(study.notices)
    assert "far from" not in " ".join(study.notices)


@pytest.mark.parametrize(
    ("heading", "weights", "samples"),
    [
        ("Weight", [1, 3, 0], {}),
        (".log_weight", [-900, -900 + np.log(3), -9000], {}),
        ("count", [2, 6, 0], {"weight": "count"}),
    ],
)
def test_weights(load, heading, weights, samples):
    rows, frequencies = drawn(
        load(csv(f"a,b,{heading}", *np.transpose(ROWS), weights), samples=samples)
    )
    assert rows == ROWS[:2]
    np.testing.assert_allclose(frequencies, [0.25, 0.75], atol=0.03)


def test_logarithms(load):
    a, b = np.transpose(ROWS)
    logarithms = csv("a,b", np.log10(a), np.log10(b))
    (warning,) = (n for n in load(logarithms).notices if "far from" in n)
    assert "a is 2 in the model, and 0.176 to 0.398 in the table; b is 0.5" in warning
    assert drawn(load(logarithms, samples={"scale": "log10"}))[0] == ROWS
    assert (
        drawn(
            load(csv("a,log10(a),log10_b", a, np.log10(a), np.log10(b)), samples={"scale": "log10"})
        )[0]
        == ROWS
    )
    entries = {"a": SAMPLED | {"column": "theta.1", "scale": "ln"}}
    assert drawn(load(csv("theta.1,b", np.log(a), b), parameters=entries))[0] == ROWS


def test_a_positive_logarithm_is_doubted_in_the_result(load):
    result = load(csv("a,b", np.log([1.9, 2, 2.1]), [0.4, 0.5, 0.6])).run()
    assert "far from the model's own values: a is 2" in result.warnings[0]


def test_parameters_override_columns_and_constants_are_fixed(load):
    study = load("a,b,Y\n1,5,0\n3,6,0\n", parameters={"b": uniform(0, 1)})
    notices = " ".join(study.notices)
    assert "since `parameters` overrides them: b." in notices
    assert "column is constant: Y." in notices
    assert agrees(find(load("a\n1\n3\n", steps=2000).run(), "slope", "a"), 3)


@pytest.mark.parametrize(
    ("text", "changes", "message"),
    [
        ("log_a,b\n0,1\n1,2\n", {}, '"log_a" looks like a logarithm of a'),
        ("log10_a\n0\n1\n", {"samples": {"scale": "ln"}}, "looks like a logarithm"),
        ("a\n0\n1\n", {"samples": {"scale": "log"}}, "Write `ln` or `log10`"),
        ("a\n0\n400\n", {"samples": {"scale": "log10"}}, "line 3: `a` is 400, which makes a value"),
        ("a,b\n1,2\n#N/A,2\n3,4\n", {}, 'line 3: `a` must be a number, not "#N/A"'),
        ("a,b\n1,2\n# note\n3,NA\n", {}, "line 4: `b` must be a number"),
        ("a b c\n1 2 3\n4  6\n", {}, "line 3: the row has fewer cells"),
        ("a,b\n1,5,2\n2,5,3\n", {}, "line 2: the row has more cells"),
        ("a,weight\n1,1\n2,-1\n", {}, "line 3: `weight` is -1"),
        ("a,weight\n1,0\n2,0\n", {}, "every weight in `weight` is 0"),
        ("a,w,weight\n1,1,1\n2,1,1\n", {}, "not clear whether w or weight holds"),
        ("a\n1\n2\n", {"samples": {"weight": "p"}}, 'has no column "p"'),
        ("t,w,par_a\n0,1,1\n1,1,2\n", {}, "several generations"),
        ("a,a\n1,2\n3,4\n", {}, "two columns are named `a`"),
        ("a,b\n1,2\n", {}, "at least two rows"),
        ("a,b\n1,2\n1,2\n", {}, "all the rows that have a weight are the same"),
        ("p,q\n1,2\n3,4\n", {}, "no header that names a parameter"),
        ("a\n1\n2\n", {"parameters": {"a": 1}}, "no column of .* is left to draw"),
        ("a\n1\n2\n", {"parameters": {"b": SAMPLED}}, 'has no column "b"'),
        ("a\n1\n2\n", {"scheme": "polynomial"}, "cannot use `samples`"),
        ("a,b\n1,2\n3,4\n", {"scheme": "Shapley"}, "2 rows are too few to fit a copula"),
        ("a,b\n1,2\n3,4\n", {"correlations": {"between": ["a", "b"], "rho": 0.1}}, "drawn whole"),
    ],
)
def test_faults(load, text, changes, message):
    with pytest.raises(InputError, match=message):
        load(text, **changes)


@pytest.mark.parametrize("scheme", ["SVar", "Shapley"])
def test_a_run_depends_on_the_numbers_and_not_on_the_file(load, tmp_path, scheme):
    a, b = np.random.default_rng(1).uniform(0.4, 2.5, (2, 50))
    text, files = csv("a,b", a, b), [tmp_path / "1.json", tmp_path / "2.json"]
    study = load(text, scheme=scheme)
    study.run(shard="1/2", save=files[0])
    load("# moved\n" + text, "moved.csv", scheme=scheme).run(shard="2/2", save=files[1])
    with pytest.raises(InputError, match="the table under `samples` differs"):
        load(csv("a,b", a, b[::-1]), scheme=scheme).run(shard="1/2", save=files[0])
    for name in ("t.csv", "moved.csv"):
        (tmp_path / name).unlink()
    whole = crnsa.Study(pickle.loads(pickle.dumps(study._study))).run()  # as a worker gets it
    merged = crnsa.merge(files)
    for key in ("value", "sigma"):
        ours, theirs = (np.array([r[key] for r in x.records()], float) for x in (merged, whole))
        np.testing.assert_allclose(ours, theirs, rtol=1e-6, atol=1e-9)


def shapley_of(f, a, b, tmp_path):
    (tmp_path / "t.csv").write_text(csv("b,a", b, a))
    parameters = {"a": SAMPLED, "b": SAMPLED}
    settings = {"scheme": "Shapley", "moments": "mean", "seed": 1}
    return crnsa.from_function(f, parameters, samples=tmp_path / "t.csv", **settings).run()


def test_copula_of_normal_rows_gives_their_effects(tmp_path):
    rows = np.random.default_rng(1).multivariate_normal([0, 0], [[1, 0.8], [0.8, 1]], 40_000)
    result = shapley_of(lambda p, r: p[:, 0] + r[:, 0], *rows.T, tmp_path)
    assert agrees(find(result, "sobol_shapley", "b"), 0.8**2 / 2)
    assert agrees(find(result, "table_variance"), rows[:, 0].var())
    assert result.warnings == []
    assert "copula" in result.run["notices"][-1]
    assert "a Gaussian copula stands in" in result.render("markdown")


def test_copula_that_misses_a_curve_is_warned_of(tmp_path):
    a = np.random.default_rng(1).uniform(-1, 1, 2000)
    result = shapley_of(lambda p, r: p[:, 0] ** 2 + p[:, 1], a, a**2, tmp_path)
    assert agrees(find(result, "table_variance"), 4 * (a**2).var())
    assert "cannot follow the table's shape in a and b" in result.warnings[0]
    assert "The copula changes the variance to be explained" in result.warnings[1]


def test_columns_that_decide_each_other_share_alike(tmp_path):
    a = np.linspace(1, 2, 200)
    result = shapley_of(lambda p, r: p[:, 0], a, 1 / a, tmp_path)
    assert agrees(find(result, "sobol_shapley", "b"), 0.5)


@pytest.mark.slow
def test_a_ratio_is_tried_only_at_vectors_that_can_be_drawn(load, config):
    """The rate a − b is 10 in every row, but negative for one's end and the other's median."""
    model = config({"X": 0}, ["-> X; a - b"], {"a": 60, "b": 50})
    b = np.linspace(1, 99, 200)
    settings = {"scheme": "SQ", "moments": "cv", "simulator": "lna", "audit": False}
    result = load(csv("a,b", b + 10, b), **model, **settings).run()
    assert find(result, "average", moment="cv")["value"] == pytest.approx(10**-0.5, rel=1e-5)


def test_a_samplers_own_columns_do_not_pass_for_the_models_ids(load, config):
    model = config(
        {"T": 0}, ["-> T; p * M * energy * rate"], dict.fromkeys(["p", "M", "energy", "rate"], 1)
    )
    text = "t,m,logp,energy__,RATE\n1,0,-3,5,0\n2,1,-4,6,0.1\n"
    study = load(text, samples={"scale": "ln"}, **model)
    assert list(study._study.question.parameters) == ["rate"]
    assert "not used: t, m, logp and energy__." in study.notices[1]


def test_columns_replace_petab_rows(load, tmp_path):
    rows = "parameterId\tlowerBound\tupperBound\testimate\na\t5\t9\ttrue\nb\t0\t1\ttrue\n"
    (tmp_path / "p.tsv").write_text(rows)
    study = load("a\n1\n3\n", petab=tmp_path / "p.tsv")
    assert {a for _, a in drawn(study)[0]} == {1, 3}
    assert "replaces its parameter's PEtab row" in " ".join(study.notices)
