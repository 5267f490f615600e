"""The layout that docs/architecture.md draws."""

import ast
import re

from validation.references import ROOT

LAYERS = [
    *("version", "errors", "limits", "files", "noise", "distributions"),
    *("network", "schemes", "simulation", "result", "config", "runner", "report", "guide"),
    *("api", "__init__", "cli", "__main__"),
]
HOMES = {
    "libsbml": "network",
    "llvmlite": "simulation",
    "matplotlib": "report",
    "distributed": "runner",
}


def imports():
    """(the part that imports, the module that it imports)"""
    for path in (ROOT / "crnsa").rglob("*.py"):
        part = path.relative_to(ROOT / "crnsa").parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                yield from ((part, f"{prefix}{alias.name}.".split(".")) for alias in node.names)


def test_imports_run_one_way():
    for part, (package, module, *_) in imports():
        if package == "crnsa":
            assert LAYERS.index(module or "__init__") <= LAYERS.index(part), (part, module)
            assert (part, module) not in {("schemes", "network"), ("simulation", "schemes")}
        assert HOMES.get(package, part) == part


def test_the_page_names_every_part():
    page = (ROOT / "docs/architecture.md").read_text("utf-8")
    assert [part for part in LAYERS[:-1] if not re.search(rf"\b{part}(/|\.py)", page)] == []
