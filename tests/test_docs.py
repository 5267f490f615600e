"""Run the manual. `sh` and `python` blocks run in order, and a `yaml` block whose first line is
`# name` is written to that file. `bash` and `py` blocks install or need a cluster."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from support.petab_problems import write_problem

from crnsa.config.parameters.priors import PRIORS
from crnsa.config.schema import Config
from crnsa.schemes.catalogue import SCHEMES
from validation.references import ROOT

PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page):
    return re.findall(r"^```(sh|python|yaml)\n(.*?)^```$", page.read_text("utf-8"), re.M | re.S)


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p)], ids=lambda page: page.name)
@pytest.mark.slow
def test_commands_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    if page.name == "petab.md":  # its reader brings a problem
        table = "parameterId|nominalValue|lowerBound|upperBound|estimate\nk|1|0.1|10|true"
        write_problem(tmp_path, 2, parameter=table)
    names = {}
    for language, text in blocks(page):
        if language == "yaml":
            Path(text.split()[1]).write_text(text, encoding="utf-8")
        elif language == "python":
            exec(text, names)
        else:
            done = subprocess.run(["bash", "-ec", text], capture_output=True, encoding="utf-8")
            assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_every_key_distribution_and_scheme_is_documented():
    for page, names in (("config", [*Config.model_fields, *PRIORS]), ("schemes", SCHEMES)):
        text = (ROOT / "docs" / f"{page}.md").read_text("utf-8")
        assert [name for name in names if f"`{name}`" not in text] == []
