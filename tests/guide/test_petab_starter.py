"""`crnsa init` on a PEtab problem."""

import pytest
import yaml
from support.petab_problems import BIRTH_DEATH, write_problem

import crnsa
from crnsa.guide.petab_starter import problem_config

PARAMETERS = "parameterId|parameterScale|lowerBound|upperBound|nominalValue|estimate\n"


def test_ranges_are_narrowed_and_the_study_runs(tmp_path):
    rows = ["k|log10|1e-5|1e5|1|1", "b|log10|1e-5|4|4|1", "start|lin|8|12|10|1", "sd|lin|0|9|1|1"]
    write_problem(
        tmp_path,
        model=BIRTH_DEATH | {"parameters": {"k": 9, "b": 4, "sd": 1}},  # declared, but not used
        parameter=PARAMETERS + "\n".join(rows),
        condition="conditionId|A\nc|start",
        observable="observableId|observableFormula|noiseFormula\ny|A|sd",
    )
    text, _ = problem_config(tmp_path / "problem.yaml")
    config = yaml.safe_load(text)
    assert config["parameters"] == {
        "k": {"distribution": "uniform", "spread": 0.2},
        "b": {"distribution": "uniform", "low": 3.2, "high": 4},
        "sd": 1,
    }
    result = crnsa.load(config, steps=300).run(jobs=1)
    assert result.run["config"]["parameters"]["start"]["high"] == 12
    assert result.arrays("sobol_total", output="chi2")[0].sum() == pytest.approx(1, abs=0.15)
    offered = text.replace("# output:", "output:").replace("#   - ", "  - ")
    assert len(crnsa.load(yaml.safe_load(offered))._study.settings.output) == 2


def test_a_problem_with_nothing_estimated_is_refused(tmp_path):
    write_problem(tmp_path)
    with pytest.raises(crnsa.InputError, match="no estimated parameter to vary"):
        problem_config(tmp_path / "problem.yaml")


@pytest.mark.slow
def test_commands(cli, tmp_path):
    write_problem(tmp_path / "fit", parameter=PARAMETERS + "k|log10|1e-5|1e5|1|1")
    assert "Run `crnsa init` on it" in cli("run", "fit/problem.yaml", status=2).stderr
    (tmp_path / "study.yaml").write_text(cli("init", "fit/problem.yaml").stdout, encoding="utf-8")
    cli("check", "study.yaml")
    assert "chi2" in cli("run", "study.yaml", "--save", "run.json").stdout
