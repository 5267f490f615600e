"""Print a requirement for the lowest version of each dependency that users install."""

import re
import sys
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))[
    "project"
]
requirements = list(project["dependencies"])
for extra, more in project["optional-dependencies"].items():
    if extra != "dev":
        requirements += more

for requirement in requirements:
    if ";" in requirement:  # another platform's narrower range of one that is listed
        continue
    floor = re.match(r"([\w.\[\]-]+)>=([\w.]+)", requirement)
    if not floor:
        sys.exit(f"pyproject.toml declares no lowest version for {requirement}.")
    print(f"{floor[1]}=={floor[2]}")
