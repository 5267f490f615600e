"""Read a catalogue of studies, such as networks.yaml, whose head describes the format."""

import argparse
import re
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from validation.conclusions.master_equation import Network, Reaction
from validation.references import ROOT

NETWORKS = Path(__file__).with_name("networks.yaml")
TRUTHS = ROOT / "validation" / "reference" / "true-shares.csv"


@dataclass(frozen=True)
class Case:
    name: str
    study: dict[str, Any]
    antimony: str | None = None
    largest_counts: dict[str, int] = field(default_factory=dict)
    example: str | None = None
    public: str | None = None
    should_be_calm: bool = False


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("networks", nargs="*", help="the default is all in the catalogue")
    parser.add_argument("--catalogue", type=Path, default=NETWORKS)
    parser.add_argument("--truths", type=Path, default=TRUTHS)


def read_cases(catalogue: Path, names: list[str]) -> list[Case]:
    """The cases of these names, or all of them if there are no names."""
    entries = yaml.safe_load(catalogue.read_text("utf-8"))["networks"]
    if unknown := [name for name in names if name not in entries]:
        raise SystemExit(f"No network is named {', '.join(unknown)}. Try {', '.join(entries)}.")
    return [Case(name, **entries[name]) for name in names or entries]


def read_network(antimony: str) -> Network:
    """Reads only lines of `name: A + 2 B => C; rate` and of `A = 1; k = 2`."""
    reactions, values = [], {}
    for line in antimony.splitlines():
        if found := re.fullmatch(r"\w+:(.*)=>(.*);(.*)", line):
            reactions.append(_reaction(*found.groups()))
        else:
            assignments = (assignment.split("=") for assignment in line.split(";"))
            values |= {name.strip(): float(value) for name, value in assignments}
    species = {name for reaction in reactions for name in reaction.change}
    start = {name: int(value) for name, value in values.items() if name in species}
    parameters = {name: value for name, value in values.items() if name not in species}
    return Network(start, parameters, reactions)


def _reaction(reactants: str, products: str, rate: str) -> Reaction:
    change: Counter[str] = Counter()
    for sign, side in ((-1, reactants), (1, products)):
        for count, name in re.findall(r"(\d*) *([A-Za-z]\w*)", side):
            change[name] += sign * int(count or 1)
    # Python evaluates the catalogue's rates, so that the truth owes nothing to crnsa's formulas.
    formula = compile(rate.strip().replace("^", "**"), "<rate>", "eval")
    return Reaction(dict(change), lambda values: eval(formula, {"__builtins__": {}}, values))
