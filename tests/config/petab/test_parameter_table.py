"""PEtab's ways of writing a distribution."""

import math

import pytest
from support.networks import notices, uniform

import crnsa


@pytest.fixture
def petab(config, tmp_path):
    def read(header, row, **changes):
        lines = [f"parameterId,estimate,lowerBound,upperBound,{header}", f"k,{row}", "sd_obs,0,,,"]
        if "nominalValue" not in header:
            lines.pop()
        (tmp_path / "table.tsv").write_text("\n".join(lines).replace(",", "\t"))
        model = config({"X": 0}, ["-> X; k"], {"k": 1}, settings={"petab": tmp_path / "table.tsv"})
        return crnsa.simulate(model, 2, **changes).run["config"]["parameters"]["k"]

    return read


V1 = "parameterScale,objectivePriorType,objectivePriorParameters"
V2 = "priorDistribution,priorParameters"
BOUNDS = {"low": 0.1, "high": 100}


@pytest.mark.parametrize(
    ("header", "cells", "name", "keys"),
    [
        (V1, "lin,,", "uniform", {}),
        (V1, "log10,,", "loguniform", {}),
        (V1, "log10,uniform,0;5", "uniform", {"high": 5}),
        (V1, "log10,parameterScaleUniform,0;1", "loguniform", {"low": 1, "high": 10}),
        (V1, "log10,normal,2;1", "normal", {"mean": 2, "sd": 1}),
        (V1, "log10,logNormal,1;2", "lognormal", {"median": math.e, "sigma": 2}),
        (
            V1,
            "log10,parameterScaleNormal,1;2",
            "lognormal",
            {"median": 10, "sigma": 2 * math.log(10)},
        ),
        (V1, "log,parameterScaleLaplace,1;2", "loglaplace", {"median": math.e, "scale": 2}),
        (V1, "lin,parameterScaleNormal,1;2", "normal", {"mean": 1, "sd": 2}),
        (V2, ",", "uniform", {}),
        (V2, "log-uniform,1;1000", "loguniform", {"low": 1}),
        (V2, "log-normal,1;2", "lognormal", {"median": math.e, "sigma": 2}),
        (V2, "exponential,3", "gamma", {"shape": 1, "scale": 3}),
        (V2, "chisquare,3", "gamma", {"shape": 1.5, "scale": 2}),
    ],
)
def test_petab_priors(petab, header, cells, name, keys):
    entry = petab(header, f"{'1' if header == V1 else 'true'},0.1,100,{cells}")
    assert entry.pop("distribution") == name
    assert entry == pytest.approx(BOUNDS | keys)


def test_petab_fixed_overridden_and_faulty_rows(petab):
    assert petab(V2, "true,0.1,100,,", parameters={"k": uniform(1, 2)})["high"] == 2
    with pytest.raises(crnsa.InputError, match=r"table.tsv, line 3: `nominalValue` must be"):
        petab("nominalValue", "false,,,7")
    with pytest.raises(crnsa.InputError, match=r'line 2: there is no PEtab 2 prior "weibull"'):
        petab(V2, "true,0.1,100,weibull,1")
    with pytest.raises(crnsa.InputError, match=r"version 1.*`priorDistribution` is not read"):
        petab(f"parameterScale,{V2}", "1,0.1,100,lin,normal,1;1")
    with pytest.raises(crnsa.InputError, match=r"line 2: `sd` must be greater"):
        petab(V2, "true,0.1,100,normal,1;-1")
    with pytest.raises(crnsa.InputError, match=r"line 2: `lowerBound` must not be above"):
        petab(V2, "true,inf,100,normal,1;1")


@pytest.mark.parametrize("column", ["priorSource", "prior", "notes on the prior", "unit"])
@pytest.mark.parametrize(("version", "cells"), [(V1, "lin,,"), (V2, ",")])
def test_more_columns_are_allowed(petab, version, cells, column):
    entry = petab(f"{version},{column}", f"1,0.1,100,{cells},Smith 2020")
    assert entry == {"distribution": "uniform", **BOUNDS}


@pytest.mark.parametrize(
    ("header", "message"),
    [
        ("parameterScale,objectivePriorTyp", 'Did you mean "objectivePriorType"'),
        ("paramterScale,notes", 'Did you mean "parameterScale"'),
        ("parameterScale,priorType", "`priorType` is not read"),
        ("notes,objectivePriorType", "version 2.*`objectivePriorType` is not read"),
    ],
)
def test_column_that_would_change_a_prior_is_never_skipped(petab, header, message):
    with pytest.raises(crnsa.InputError, match=message):
        petab(header, "1,0.1,100,lin,normal")


def test_table_from_a_spreadsheet(config, tmp_path):
    (tmp_path / "table.csv").write_text(
        "Fit of 2020;;;\n\n"
        "PARAMETERID;Estimate;lower bound;UpperBound;priorDistribution;priorParameters;Source\n"
        'k;TRUE;0,5;1,250;normal;"1;0,25";Smith, 2020\n'
    )
    model = config({"X": 0}, ["-> X; k"], {"k": 1}, settings={"petab": tmp_path / "table.csv"})
    entry = crnsa.simulate(model, 2).run["config"]["parameters"]["k"]
    assert entry == {"distribution": "normal", "mean": 1, "sd": 0.25, "low": 0.5, "high": 1.25}
    assert "not used: Source" in notices(model)


PROBLEM_1 = "parameter_file: p.tsv\nproblems: [{{{kind}_files: [other.tsv]}}]"
PROBLEM_2 = "parameter_files: [p.tsv]\n{kind}_files: [other.tsv]"


@pytest.fixture
def warnings(config, tmp_path):
    """Of a model with k and a0, whose parameter table has k and `row`."""

    def run(row, problem="", other=""):
        rows = ["parameterId,estimate,nominalValue", "k,0,1", *[f"{row},0,10"] * bool(row)]
        (tmp_path / "p.tsv").write_text("\n".join(rows))
        (tmp_path / "problem.yaml").write_text(problem)
        (tmp_path / "other.tsv").write_text(other.replace(",", "\t"))
        settings = {"petab": tmp_path / "p.tsv"}
        model = config({"X": 0}, ["-> X; k * a0"], {"k": 1, "a0": 1}, settings=settings)
        study = crnsa.load(model | {"channels": True})._study
        assert "not its conditions, experiments, mapping" in " ".join(study.notices)
        return study.provenance.get("petab_warnings", [])

    return run


@pytest.mark.parametrize(
    ("problem", "kind", "row", "other"),
    [
        (PROBLEM_1, "condition", "a0_treated", "conditionId,a0\nc,a0_treated"),
        (PROBLEM_1, "condition", "", "conditionId,X\nc,5"),
        (PROBLEM_1, "condition", "", "conditionId,a0\nc,k"),
        (PROBLEM_2, "condition", "fold", "conditionId,targetId,targetValue\nc,a0,2*fold"),
        (PROBLEM_2, "mapping", "alias", "petabEntityId,modelEntityId\nalias,a0"),
    ],
)
def test_tables_that_change_the_model_are_warned_of(warnings, problem, kind, row, other):
    found = warnings(row, problem.format(kind=kind), other)
    assert "other.tsv is not read" in found[0]
    assert len(found) == 1 + bool(row)
    assert row in found[-1]


def test_a_row_outside_the_model_is_warned_of_and_a_harmless_table_is_not(warnings):
    assert "the PEtab rows sd, so they have no effect" in warnings("sd")[0]
    assert warnings("", PROBLEM_2.format(kind="observable"), "observableId,formula\ny,X") == []
    assert warnings("", PROBLEM_1.format(kind="condition"), "conditionId\nc") == []


def test_conditions_beside_the_table_are_warned_of_in_the_result(config, tmp_path):
    (tmp_path / "p.tsv").write_text("parameterId,estimate,nominalValue\nk,0,1\n")
    (tmp_path / "conditions.tsv").write_text("conditionId\tX\ntreated\t5\n")
    model = config({"X": 0}, ["-> X; k"], {"k": 1}, settings={"petab": tmp_path / "p.tsv"})
    assert "conditions.tsv is not read" in crnsa.simulate(model, 2).warnings[0]
