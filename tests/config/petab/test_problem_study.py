"""Whole PEtab problems, against closed forms."""

import math
import shutil

import pytest
from scipy import stats
from support.petab_problems import BIRTH_DEATH, DECAY, write_problem

import crnsa
from crnsa.config.reading.source import ConfigSource
from crnsa.config.study import resolve_study

E = math.exp(-1)
PARAMETERS = "parameterId|parameterScale|lowerBound|upperBound|nominalValue|estimate\n"
OBSERVABLES = "observableId|observableFormula|noiseFormula"
MEASURED_1 = "observableId|simulationConditionId|time|measurement"
MEASURED_2 = "observableId|experimentId|time|measurement"
CHANGES = "conditionId|targetId|targetValue\n"
PERIODS = "experimentId|time|conditionId\n"


@pytest.fixture
def problem(tmp_path):
    return lambda *args, **tables: write_problem(tmp_path / "problem", *args, **tables)


def values(config, **changes):
    rows = crnsa.simulate(config, 2, jobs=1, **changes).records()
    found = {(r["output"], r["time"]): r["value"] for r in rows if r["quantity"] == "average"}
    return pytest.approx(found, rel=1e-4)


def estimated_start(problem):
    return problem(
        parameter=PARAMETERS + "k|lin|0.9|1.1|1|1\nstart|lin|5|15|10|1",
        condition="conditionId|A\nc|start",
    )


def test_a_row_reaches_the_model_through_a_condition(problem):
    result = crnsa.load(estimated_start(problem), scheme="polynomial", steps=400).run(jobs=1)
    assert result.arrays("average", output="y")[0] == pytest.approx(3.685, abs=0.01)
    assert result.arrays("sobol_total", output="y")[0][1] == pytest.approx(0.96, abs=0.01)


@pytest.mark.parametrize("molecules_per_unit", [1, 50])
def test_conditions_and_observables_are_in_the_models_units(problem, molecules_per_unit):
    config = problem(
        condition="conditionId|A|cell\nsmall|5|\nlarge|5|8\nown|NaN|",
        measurement=MEASURED_1 + "\ny|small|1|2\ny|large|1|2\ny|own|0|2",
    )
    assert values(config, molecules_per_unit=molecules_per_unit) == {
        ("y (small)", 1): 5 * E,
        ("y (large)", 1): 5 * E,
        ("y (own)", 0): 3,
        ("chi2", 0): 8 * (5 * E - 2) ** 2 + 4,
    }


def test_pre_equilibration_and_steady_measurements(problem):
    config = problem(
        model=BIRTH_DEATH,
        condition="conditionId|b\nlow|1\nhigh|7\nc|",
        measurement=f"preequilibrationConditionId|{MEASURED_1}\n"
        "low|y|c|1|0\nhigh|y|c|1|0\nhigh|y|c|inf|0",
    )
    found = {("y (c after low)", 1): 4 - 3 * E, ("y (c after high)", 1): 4 + 3 * E}
    found["y (c after high)", None] = 4
    assert values(config) == found | {("chi2", 0): sum(4 * y**2 for y in found.values())}


def test_version_2_keeps_what_earlier_periods_set(problem):
    config = problem(
        2,
        BIRTH_DEATH,
        condition=CHANGES + "rest|b|1\nspike|A|A + b\nswell|cell|3 * cell\noff|b|0",
        experiment=PERIODS + "e|2|off\ne|-inf|rest\ne|0|spike\ne|1|swell",
        measurement=MEASURED_2 + "\ny|e|0|0",
    )
    outputs = [{"formula": "y", "time": [0, 1, 2, 3]}, {"species": "A", "time": 1}]
    assert values(config, output=outputs, molecules_per_unit=10) == {
        ("y (e)", 0): 2,
        ("y (e)", 1): 1 + E,  # the larger compartment keeps its concentration
        ("y (e)", 2): 1 + E**2,
        ("y (e)", 3): (1 + E**2) * E,
        ("A (e)", 1): 60 * (1 + E),
    }


@pytest.mark.parametrize(("version", "rate"), [(1, 10), (2, 2)])
@pytest.mark.slow
def test_only_version_1_works_initial_assignments_out_again(problem, version, rate):
    model = BIRTH_DEATH | {
        "species": {"A": 6, "S": 0},
        "concentrations": ["A", "S"],
        "boundary": ["S"],
        "parameters": {"k": 1, "b": None, "u": 0},
        "initial": {"b": "2 * u", "S": "3 * u"},
    }
    tables = {
        1: {
            "condition": "conditionId|u\nrest|1\ne|5",
            "measurement": f"preequilibrationConditionId|{MEASURED_1}\nrest|y|e|1|0",
        },
        2: {
            "condition": CHANGES + "rest|u|1\nc|u|5",
            "experiment": PERIODS + "e|-inf|rest\ne|0|c",
            "measurement": MEASURED_2 + "\ny|e|1|0",
        },
    }
    outputs = [{"formula": x, "time": 1, "condition": "e"} for x in ("b", "S")]
    found = values(problem(version, model, **tables[version]), output=outputs)
    assert found == {("b", 1): rate, ("S", 1): 6}  # a species is state, and stays


@pytest.mark.slow
def test_a_boundary_species_keeps_its_concentration_through_every_volume(problem):
    model = BIRTH_DEATH | {
        "species": {"A": 6, "S": 0},
        "concentrations": ["A", "S"],
        "boundary": ["S"],
        "initial": {"S": "7"},
    }
    config = problem(
        2,
        model,
        condition=CHANGES + "rest|cell|5\nswell|cell|2 * cell\nspike|A|A + S",
        experiment=PERIODS + "e|-inf|rest\ne|0|swell\ne|0|spike\nf|-inf|rest",
        observable=f"{OBSERVABLES}\ny|A|1\nz|S|1\nv|cell|1",
        measurement=MEASURED_2 + "\ny|e|0|11\nz|e|1|7\nv|e|1|10\nz|f|1|7\nv|f|1|6",
    )
    assert values(config, output={"misfit": "chi2"}) == {("chi2", 0): 1}


def test_a_volume_that_both_conditions_give_leaves_the_concentration(problem):
    config = problem(
        model=BIRTH_DEATH,
        condition="conditionId|cell\nrest|5\nc|5",
        measurement=f"preequilibrationConditionId|{MEASURED_1}\nrest|y|c|0|0",
    )
    assert values(config, output={"formula": "y", "time": 0}) == {("y (c)", 0): 4}


@pytest.mark.slow
def test_a_period_reads_the_values_that_pre_equilibration_left(problem):
    config = problem(
        2,
        BIRTH_DEATH | {"parameters": {"k": 1, "b": 4, "r": None}, "rules": {"r": "3 * b"}},
        condition=CHANGES + "rest|b|1\nspike|A|A + b\nruled|A|A + r + R1",
        experiment=PERIODS + "e|-inf|rest\ne|0|rest\ne|0|spike\nf|-inf|rest\nf|0|ruled",
        measurement=MEASURED_2 + "\ny|e|0|0\ny|f|0|0",
    )
    assert values(config, output={"formula": "y", "time": 0}) == {("y (e)", 0): 2, ("y (f)", 0): 6}


def test_a_parameter_that_a_condition_replaces_gets_a_notice(problem):
    config = problem(model=BIRTH_DEATH, condition="conditionId|b\nc|5") | {"parameters": {"b": 9}}
    notices = resolve_study(ConfigSource(config, "config"), for_simulate=True).notices
    assert any('sets "b" in c' in notice for notice in notices)


def test_the_default_outputs_suit_a_scheme_without_weights(problem):
    crnsa.load(estimated_start(problem), scheme="C1E")


@pytest.mark.slow
def test_workers_need_none_of_the_files(problem, tmp_path):
    distributed = pytest.importorskip("distributed")
    study = crnsa.load(estimated_start(problem), steps=300)
    shutil.rmtree(tmp_path / "problem")
    options = {"n_workers": 1, "threads_per_worker": 1, "dashboard_address": None}
    with distributed.LocalCluster(**options) as cluster:
        remote = study.run(scheduler=cluster.scheduler_address)
    assert remote.records() == study.run(jobs=1).records()


@pytest.mark.slow
def test_a_clock_that_matters_in_pre_equilibration_is_warned_of(problem):
    def warnings(level):
        config = problem(
            model=BIRTH_DEATH | {"reactions": ["-> A; piecewise(b, time >= 0, 0)", "A ->; k * A"]},
            condition=f"conditionId|b\nrest|{level}\nc|3",
            measurement=f"preequilibrationConditionId|{MEASURED_1}\nrest|y|c|1|0",
        )
        return " ".join(crnsa.simulate(config, 2).warnings)

    assert "depends on the time" in warnings(1)
    assert "depends on the time" not in warnings(0)


@pytest.mark.parametrize(
    ("scale", "noise", "distribution"),
    [
        ("lin", "normal", stats.norm(3 * E, 0.3 * E)),
        ("lin", "laplace", stats.laplace(3 * E, 0.3 * E)),
        ("log", "normal", stats.lognorm(0.3 * E, scale=3 * E)),
        ("", "log-normal", stats.lognorm(0.3 * E, scale=3 * E)),
        ("log10", "laplace", stats.loglaplace(1 / (0.3 * E * math.log(10)), scale=3 * E)),
    ],
)
def test_likelihoods(problem, scale, noise, distribution):
    columns = f"{OBSERVABLES}|observableTransformation|noiseDistribution"
    config = problem(observable=f"{columns}\ny|A|0.1 * y|{scale}|{noise}")
    found = values(config, output={"misfit": "negative_log_likelihood"})
    assert found == {("negative_log_likelihood", 0): -distribution.logpdf(2)}


@pytest.fixture
def scaled(problem):
    return problem(
        parameter=PARAMETERS + "k|lin|||1|0\ngain|log10|1|100|10|1\nsd|log10|0.1|9|1|1",
        condition="conditionId\nc\nd\nunmeasured",
        observable=f"{OBSERVABLES}\ny|observableParameter1_y * A|noiseParameter1_y",
        measurement=f"{MEASURED_1}|observableParameters|noiseParameters\n"
        "y|c|0|5|gain|sd\ny|d|0|5|3|1\ny|d|0|5|gain|1",
    ) | {"parameters": {"gain": 2, "sd": 0.5}}


def test_placeholders_and_fixed_rows(scaled):
    found = {("y", 0): 6, ("y [3]", 0): 9, ("y [gain]", 0): 6, ("chi2", 0): 4 + 16 + 1}
    assert values(scaled) == found


def test_a_fixed_noise_must_be_positive(scaled):
    with pytest.raises(crnsa.InputError, match=r"line 2: the noise must be above 0 .* sd is not"):
        values(scaled, parameters={"sd": -1})


@pytest.mark.slow
def test_a_replaced_condition_keeps_its_placeholders(scaled):
    output, conditions = {"formula": "y", "time": 1, "condition": "c"}, {"c": {"set": {"k": 2}}}
    assert values(scaled, output=output, conditions=conditions) == {("y", 1): 6 * E**2}


def test_own_outputs_use_observables_and_conditions(scaled):
    outputs = [
        {"name": "peak", "formula": "y", "statistic": "max", "time": 1, "condition": "c"},
        {"species": "A", "time": 0, "condition": "unmeasured"},
        {"misfit": "chi2", "condition": "d", "report": False},
        {"name": "mixed", "derived": "chi2 / peak"},
    ]
    assert values(scaled, output=outputs) == {("peak", 1): 6, ("A", 0): 6, ("mixed", 1): 17 / 6}
    with pytest.raises(crnsa.InputError, match='in "d" give no one value to observableParameter1'):
        values(scaled, output={"formula": "y", "time": 1})


@pytest.mark.slow
def test_own_conditions_join_the_problems(problem):
    output, conditions = {"formula": "y", "time": 1}, {"fast": {"set": {"k": "2 * k"}}}
    found = values(problem(), output=output, conditions=conditions)
    assert found == {("y (c)", 1): 3 * E, ("y (fast)", 1): 3 * E**2}


def test_a_mapping_and_petabs_own_functions(problem):
    config = problem(
        2,
        DECAY | {"reactions": ["A ->; rate * A * cell; rate=9"]},
        mapping="petabEntityId|modelEntityId\nloss|R1.rate",
        parameter="parameterId|nominalValue|estimate\nloss|1|false",
        observable=f"{OBSERVABLES}\ny|log(A) + log(max(A, 0)**2, 3) * sign(loss) + log2(8)|1",
    )
    log_a = math.log(3) - 2
    found = values(config, parameters={"loss": 2}, output={"formula": "y", "time": 1})
    assert found == {("y", 1): log_a + 2 * log_a / math.log(3) + 3}


@pytest.mark.slow
def test_a_fold_is_around_the_nominal_value(problem):
    config = problem() | {"parameters": {"k": {"distribution": "loguniform", "fold": 2}}}
    entry = crnsa.simulate(config, 2).run["config"]["parameters"]["k"]
    assert (entry["low"], entry["high"]) == (0.5, 2)


@pytest.mark.slow
def test_exact_simulation_counts_molecules(problem):
    config = problem(condition="conditionId|A\nc|5") | {"simulator": "rtc", "audit": None}
    result = crnsa.simulate(config, 4000, molecules_per_unit=10)
    variance, sigma = result.arrays("output_variance", output="y")
    assert abs(variance - 100 * E * (1 - E) / 20**2) < 4 * sigma


def test_a_saved_run_needs_no_files_and_notices_changed_tables(problem, tmp_path):
    config, paths = estimated_start(problem), [tmp_path / "1.json", tmp_path / "2.json"]
    for shard, path in enumerate(paths, 1):
        crnsa.load(config, steps=40).run(jobs=1, save=path, shard=f"{shard}/2")
    crnsa.load(config, steps=10).run(jobs=1, save=tmp_path / "short.json")
    crnsa.load(config, steps=20).run(jobs=1, save=tmp_path / "short.json")
    table = tmp_path / "problem" / "measurement.tsv"
    table.write_text(table.read_text().replace("\t2\n", "\t2.5\n"))
    with pytest.raises(crnsa.InputError, match="PEtab"):
        crnsa.load(config, steps=30).run(jobs=1, save=tmp_path / "short.json")
    shutil.rmtree(table.parent)
    merged = crnsa.merge(paths)
    assert merged.run["steps"] == 40
    assert "chi2" in merged.render("markdown")


@pytest.mark.parametrize(
    ("version", "tables", "message"),
    [
        (1, {"keys": {"format_version": 3}}, "reads 1 and 2"),
        (1, {"keys": {"problems": [{}, {}]}}, "several models"),
        (2, {"keys": {"extensions": {"sciml": {}}}}, "no extension of PEtab, such as sciml"),
        (2, {"keys": {"model_files": {"m": {"language": "pysb"}}}}, "Export it as SBML"),
        (2, {"keys": {"mapping_files": ["https://example.org/a.tsv"]}}, "never downloads"),
        (2, {"keys": {"experiment_file": ["a.tsv"]}}, 'Did you mean "experiment_files"'),
        (1, {"condition": "conditionId|a\nc|1"}, r'line 2: .* sets "a".*Did you mean "A"'),
        (1, {"experiment": PERIODS + "c|5|c"}, "only version 2 has experiment tables"),
        (1, {"condition": "conditionId|A\nc|1.250\nd|0,5"}, "line 2: `A`"),
        (1, {"observable": f"{OBSERVABLES}\ny|A|1.250\nz|A|0,5"}, "line 2: `noiseFormula`"),
        (1, {"condition": "conditionId|A|A\nc|1|2"}, "two columns are named `A`"),
        (1, {"condition": "conditionId|A\nc|__import__"}, 'uses "__import__"'),
        (1, {"condition": "conditionId\nd"}, 'defines the simulationConditionId "c"'),
        (1, {"observable": f"{OBSERVABLES}\ny|A +|1"}, "line 2: in `observableFormula`"),
        (1, {"observable": f"{OBSERVABLES}\nk|A|1"}, '"k" is also an id'),
        (1, {"observable": f"{OBSERVABLES}\ny|A|0"}, "noise must be above 0"),
        (1, {"observable": f"{OBSERVABLES}\ny|A|noiseParameter1_y"}, "has 1, and it gives 0"),
        (1, {"observable": f"{OBSERVABLES}|noiseDistribution\ny|A|1|t"}, 'noiseDistribution "t"'),
        (1, {"observable": f"{OBSERVABLES}|noiseDistributon\ny|A|1|laplace"}, "Did you mean"),
        (1, {"parameter": PARAMETERS + "A|lin|||1|0"}, "no constant parameter"),
        (1, {"measurement": MEASURED_1}, "no measurements, so give an `output`"),
        (
            2,
            {"experiment": PERIODS + "e|5|", "measurement": MEASURED_2 + "\ny|e|6|1"},
            "starts at time 5",
        ),
        (
            2,
            {"condition": CHANGES + "c|A|1\nd|A|2", "experiment": PERIODS + "e|0|c\ne|0|d"},
            'line 3: "A" is given two values',
        ),
    ],
)
def test_refusals(problem, version, tables, message):
    with pytest.raises(crnsa.InputError, match=message):
        values(problem(version, **tables))


def test_a_misfit_needs_a_problem(config):
    with pytest.raises(crnsa.InputError, match="needs measurements"):
        values(config({"X": 0}, ["-> X; 1"]), output={"misfit": "chi2"})
