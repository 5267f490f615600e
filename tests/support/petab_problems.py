"""Small PEtab problems for the tests. A table is written with | between cells."""

import yaml

from support.networks import sbml

# dA/dt = -k A for the concentration of A, which starts from 3 in a volume of 2
DECAY = {
    "species": {"A": 6},
    "reactions": ["A ->; k * A * cell"],
    "parameters": {"k": 9},
    "volume": 2,
    "concentrations": ["A"],
}
# The concentration of A settles at b / k.
BIRTH_DEATH = DECAY | {
    "reactions": ["-> A; b * cell", "A ->; k * A * cell"],
    "parameters": {"k": 9, "b": 4},
}
TABLES = {
    1: {
        "parameter": "parameterId|parameterScale|lowerBound|upperBound|nominalValue|estimate\n"
        "k|lin|||1|0",
        "condition": "conditionId\nc",
        "observable": "observableId|observableFormula|noiseFormula\ny|A|0.5",
        "measurement": "observableId|simulationConditionId|time|measurement\ny|c|1|2",
    },
    2: {
        "parameter": "parameterId|nominalValue|estimate\nk|1|false",
        "observable": "observableId|observableFormula|noiseFormula\ny|A|0.5",
        "measurement": "observableId|experimentId|time|measurement\ny||1|2",
    },
}


def write_problem(folder, version=1, model=DECAY, keys=None, **tables):
    """Return a config for the problem. `keys` go into its YAML file."""
    folder.mkdir(exist_ok=True)
    (folder / "model.xml").write_text(sbml(**model), encoding="utf-8")
    listed = {}
    for kind, text in (TABLES[version] | tables).items():
        (folder / f"{kind}.tsv").write_text(text.replace("|", "\t") + "\n", encoding="utf-8")
        listed[f"{kind}_files"] = [f"{kind}.tsv"]
    if version == 1:
        parameters = listed.pop("parameter_files")[0]
        data = {"parameter_file": parameters, "problems": [listed | {"sbml_files": ["model.xml"]}]}
    else:
        data = listed | {"model_files": {"m": {"location": "model.xml", "language": "sbml"}}}
    data |= {"format_version": 1 if version == 1 else "2.0.0"} | (keys or {})
    (folder / "problem.yaml").write_text(yaml.safe_dump(data), encoding="utf-8")
    return {"petab": str(folder / "problem.yaml"), "simulator": "ode", "audit": False, "seed": 1}
