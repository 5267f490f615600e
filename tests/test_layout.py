"""The layout that docs/architecture.md draws."""

import ast
import re
from collections import Counter

from validation.references import ROOT

LAYERS = [
    *("version", "errors", "diagnostics", "limits", "files", "tables", "noise", "distributions"),
    *(
        "formulas",
        "network",
        "sbml",
        "schemes",
        "simulation",
        "simulators",
        "records",
        "config",
        "result",
        "runner",
    ),
    *("report", "guide", "api", "__init__", "cli", "__main__"),
]
# The one folder that may import each library.
HOMES = {
    "libsbml": "sbml",
    "antimony": "sbml/sources/antimony_process.py",  # its own libsbml must not meet ours
    "llvmlite": "simulation/compiler",
    "matplotlib": "report/figures",
    "dask": "runner/workers/dask",
    "distributed": "runner/workers/dask",
}
STRANGERS = {
    ("schemes", "formulas"),
    ("schemes", "network"),
    ("schemes", "sbml"),
    ("simulation", "sbml"),
    ("simulation", "schemes"),
}


def imports():
    """(the file that imports, the parts of the name that it imports)"""
    for path in (ROOT / "crnsa").rglob("*.py"):
        file = path.relative_to(ROOT / "crnsa")
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                yield from ((file, f"{prefix}{alias.name}.".split(".")) for alias in node.names)


def test_imports_run_one_way():
    for file, (package, module, *rest) in imports():
        part = file.parts[0].removesuffix(".py")
        if package == "crnsa":
            assert LAYERS.index(module or "__init__") <= LAYERS.index(part), (file, module)
            assert (part, module) not in STRANGERS, file
            assert not (part == "config" and "polynomial" in rest), file
        assert file.is_relative_to(HOMES.get(package, "")), file


def test_a_file_is_told_by_its_name():
    modules = [path for path in (ROOT / "crnsa").rglob("*.py") if path.stem != "__init__"]
    assert [name for name, n in Counter(path.name for path in modules).items() if n > 1] == []


def test_the_page_names_every_part():
    page = (ROOT / "docs/architecture.md").read_text("utf-8")
    assert [part for part in LAYERS[:-1] if not re.search(rf"\b{part}(/|\.py)", page)] == []


def test_the_page_names_only_files_that_exist():
    page = (ROOT / "docs/architecture.md").read_text("utf-8")
    folders = [ROOT / name for name in ("crnsa", "tests", ".ci")]
    files = [path.as_posix() for folder in folders for path in folder.rglob("*.py")]
    named = set(re.findall(r"[\w./]+\.py\b", page))
    assert [name for name in named if not any(file.endswith(f"/{name}") for file in files)] == []
