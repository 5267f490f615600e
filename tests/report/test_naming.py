"""Names in what people read, and beside the ids in what programs read."""

import csv
import io
import json
import re

import pytest
from matplotlib.figure import Figure
from support.named import NAMES, named_model
from support.reports import NAMES as MARKUP

import crnsa
from crnsa.config.reading.source import ConfigSource
from crnsa.guide.check import account, load_to_check
from crnsa.report.figures.plan import plan
from crnsa.report.formats.terminal import text

IDS = re.compile(r"species_\d|parameter_\d|R[13]\b")
HISTOGRAM = {"low": 0, "high": 10, "bins": 2}
OUTPUTS = [
    {"species": "species_1", "time": 1, "histogram": HISTOGRAM},
    {"formula": "species_2 + species_3", "time": [1, 2, 3]},
]


def numbers(table):
    return re.findall(r"\S+ ± \S+", table)


@pytest.mark.parametrize(
    "settings",
    [
        {"output": OUTPUTS, "pairs": True, "channels": True},
        {"interventions": {"shift": {"parameter_1": 1}}},
        {"scheme": "C2E", "degree": 2},
        {"scheme": "Shapley"},
        {"correlations": {"between": ["parameter_1", "parameter_2"], "rho": 0.5}},
        {"simulator": "lna", "scheme": "SQ", "moments": ["mean", "cv"], "audit": 200},
    ],
)
@pytest.mark.slow
def test_people_see_the_same_numbers_and_no_id(tmp_path, settings):
    plain, named = (crnsa.load(named_model(tmp_path, n) | settings).run() for n in ({}, NAMES))
    table = named.render("markdown")
    assert "LacI protein" in table and "synthesis" in table
    assert numbers(table) == numbers(plain.render("markdown"))
    figures = plan(named._data).figures
    prose = [figure.title for figure in figures]
    prose.append(table.replace("\\", "").replace("species_1 (LacI protein)", ""))  # the audit's
    assert not IDS.findall(" ".join(prose))
    assert [figure.name for figure in figures] == [
        figure.name for figure in plan(plain._data).figures
    ]
    columns = list(plain.records()[0])
    assert [{key: row[key] for key in columns} for row in named.records()] == plain.records()


def test_programs_get_the_id_with_the_name_beside_it(tmp_path, file):
    config = named_model(tmp_path) | {"pairs": True}
    result = crnsa.load(config).run(save=file)
    for rows in (
        json.loads(result.render("json"))["estimates"],
        list(csv.DictReader(io.StringIO(crnsa.read(file).render("csv")))),
    ):
        assert list(rows[0])[6:] == ["sigma", "output_name", "parameter_name"]
        assert {(row["output"], row["output_name"]) for row in rows} == {
            ("species_1", "LacI protein")
        }
        assert {row["parameter"]: row["parameter_name"] for row in rows if row["parameter"]} == {
            "parameter_1": "synthesis",
            "parameter_2": "decay, fast",
            "parameter_1,parameter_2": "synthesis,decay, fast",
        }
    by_name, by_id = (result.arrays("main", output=x)[0] for x in ("LacI protein", "species_1"))
    assert by_name.tolist() == by_id.tolist()


def test_renaming_leaves_the_study_the_same(tmp_path):
    parts = [tmp_path / "1.json", tmp_path / "2.json"]
    for number, (names, part) in enumerate(zip(({}, NAMES), parts, strict=True), 1):
        crnsa.load(named_model(tmp_path, names)).run(shard=f"{number}/2", save=part)
    assert "LacI protein" in crnsa.merge(parts).render()


@pytest.mark.parametrize(
    ("names", "groups", "shown"),
    [
        ({"parameter_1": "k", "parameter_2": "k"}, {}, {"k (parameter_1)", "k (parameter_2)"}),
        (NAMES, {"synthesis": ["parameter_2"]}, {"synthesis (parameter_1)", "synthesis"}),
        (NAMES, {"not parameter_1": ["parameter_2"]}, {"synthesis", "not parameter_1"}),
    ],
)
def test_rows_stay_distinct_and_chosen_labels_stay(tmp_path, names, groups, shown):
    rows = crnsa.load(named_model(tmp_path, names), groups=groups).run().records()
    assert {row["parameter_name"] for row in rows if row["quantity"] == "main"} == shown


def test_long_names_stay_distinct_in_a_figure(tmp_path):
    names = {f"parameter_{i}": f"rate of the phosphorylation of K{i} by its kinase" for i in (1, 2)}
    axes = Figure().add_subplot()
    figures = plan(crnsa.load(named_model(tmp_path, names)).run()._data).figures
    next(figure for figure in figures if figure.name.endswith("indices")).draw(axes)
    first, second = (label.get_text() for label in axes.get_yticklabels())
    assert "K1" in first and "K2" in second


@pytest.mark.slow
def test_warnings_and_comparisons(tmp_path):
    config = named_model(tmp_path)
    assert "the mean of LacI protein" in crnsa.load(config, steps=10).run().warnings[0]
    table = crnsa.compare(config, schemes=["SE", "SVar"]).render()
    assert "main index synthesis" in table and not IDS.findall(table)


@pytest.mark.slow
def test_check_and_init_give_both(tmp_path, cli):
    config = named_model(tmp_path)
    checked = text(account(load_to_check(ConfigSource(config))))
    assert 'binding.forward (R3.forward):  A + B → "A-B"' in checked
    assert "synthesis (parameter_1)" in checked
    assert re.search(r"R3\.k: .*; binding\.k\n", cli("init", config["model"]).stdout)


@pytest.mark.slow
def test_a_name_is_as_safe_as_a_label_of_the_config(tmp_path):
    markup = [re.sub(r"[\0-\x1f]", "", name) for name in MARKUP]  # XML cannot hold these
    names = {"species_1": markup[0], "parameter_1": markup[1], "parameter_2": r"=$\nosuch{$"}
    named = crnsa.load(named_model(tmp_path, names)).run()
    output = {"species": "species_1", "time": 1, "name": markup[0]}
    labelled = crnsa.load(named_model(tmp_path, {}), output=output).run()
    for format in ("latex", "markdown"):
        heading = next(line for line in labelled.render(format).split("\n") if "Mean of" in line)
        assert heading in named.render(format)
    assert r"=$\$$\textbackslash{}nosuch\{$\$$" in named.render("latex")
    assert r"'=$\nosuch{$" in named.render("csv")
    assert "<script" not in named.render("html")  # whose figures would fail on it as mathtext
