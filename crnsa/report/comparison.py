"""The tables of `crnsa compare`."""

from collections import Counter
from collections.abc import Iterator
from pathlib import PurePath

from crnsa.config.observable import Observable
from crnsa.errors import listing
from crnsa.report.document import Block, Heading, Paragraph, Table
from crnsa.report.numbers import are_tied, cell
from crnsa.report.subjects import moment_heading
from crnsa.result import Estimate, ResultData

QUANTITIES = {
    "main": "main index",
    "total": "total index",
    "sobol_main": "Sobol main",
    "shapley": "Shapley effect",
    "coefficient": "coefficient",
    "average": "average",
    "coefficient_sum": "sum over coefficients",
    "approximation_error": "approximation error",
}
_VERDICTS = {"coefficient_sum": "the linear fit", "main": "the main indices"}

Choice = tuple[str | None, str | None, str | None]  # config, scheme and simulator
Row = dict[str, Estimate]  # one estimate's constant, by the name of the choice
Rows = dict[tuple[str, str | None], Row]  # by quantity and parameter


def choice_names(result: ResultData) -> dict[Choice, str]:
    """Each choice by just the words that tell it from the others, or else by its scheme."""
    choices = [(run.config, run.scheme, run.simulator) for run in result.comparison.choices]
    configs, schemes, simulators = (set(values) for values in zip(*choices, strict=True))
    stems_differ = len({PurePath(config).stem for config in configs}) == len(configs)
    names: dict[Choice, str] = {}
    for config, scheme, simulator in choices:
        words = []
        if len(configs) > 1:
            words.append(PurePath(config).stem if stems_differ else config)
        if len(schemes) > 1:
            words.append(scheme)
        if len(simulators) > 1:
            words.append(simulator)
        names[config, scheme, simulator] = " ".join(words or [scheme])
    return names


def rows_by_subject(result: ResultData) -> dict[tuple[Observable, str], Rows]:
    """The rows for each observable and moment."""
    names, labels = choice_names(result), result.labels
    by_subject: dict[tuple[Observable, str], Rows] = {}
    for quantity in QUANTITIES:
        for estimate in result.estimates:
            if estimate.quantity == quantity:
                observable = labels.observable(estimate.output, estimate.time)
                rows = by_subject.setdefault((observable, estimate.moment), {})
                parameter = estimate.parameter and labels.parameters[estimate.parameter]
                row = rows.setdefault((quantity, parameter), {})
                row[names[estimate.config, estimate.scheme, estimate.simulator]] = estimate
    return by_subject


def best(row: Row) -> list[str]:
    """The choice with the least constant, and any within two σ of it."""
    defined = [name for name in row if row[name].value is not None]
    if len(defined) < 2:
        return []
    ranked = sorted(defined, key=lambda name: (row[name].value, row[name].sigma or 0, name))
    return [name for name in ranked if are_tied(row[name], row[ranked[0]])]


def _best_cell(row: Row) -> str:
    names = best(row)
    return " or ".join(names) if len(names) < 3 else f"{len(names)} tie"


def _verdict(rows: list[Row]) -> str | None:
    """The choices that are best, or tied for it, most often."""
    wins: Counter[str] = Counter()
    for row in rows:
        if not all(estimate.doubtful for estimate in row.values()):
            wins.update(best(row))
    if not wins:
        return None
    most_wins = max(wins.values())
    verdict = listing([name for name in wins if wins[name] == most_wins], "or")
    if most_wins < len(rows):
        verdict += f", for {most_wins} of the {len(rows)}"
    return verdict


def comparison_blocks(result: ResultData) -> Iterator[Block]:
    names = list(choice_names(result).values())
    yield Heading("Comparison of estimators", 1)
    if per := result.comparison.per:
        meaning = f"the variance of an estimate made from {per:,} simulations"
    else:
        meaning = "an inefficiency constant: one step's variance times its simulations"
    yield Paragraph(
        f"Each cell is {meaning}. Lower is better; half as much needs half the simulations."
    )
    runs = [
        [name, f"{run.steps:,}", f"{run.simulations:,}", str(run.seed)]
        for name, run in zip(names, result.comparison.choices, strict=True)
    ]
    yield Table(["Choice", "Steps", "Simulations", "Seed"], runs)
    for (observable, moment), all_rows in rows_by_subject(result).items():
        # A quantity that only one of several choices gives has nothing to be compared with.
        rows = {key: row for key, row in all_rows.items() if len(row) > 1} or all_rows
        yield Heading(moment_heading(moment, observable.title))
        yield _constants_table(rows, names)
        for judged, purpose in _VERDICTS.items():
            if verdict := _verdict([row for (name, _), row in rows.items() if name == judged]):
                yield Paragraph(f"Best for {purpose}: {verdict}.")


def _constants_table(rows: Rows, names: list[str]) -> Table:
    present = [name for name in names if any(name in row for row in rows.values())]
    has_rivals = len(present) > 1
    lines = []
    for (quantity, parameter), row in rows.items():
        line = [f"{QUANTITIES[quantity]} {parameter or ''}".strip()]
        line += [cell(row.get(name)) for name in present]
        if has_rivals:
            line.append(_best_cell(row))
        lines.append(line)
    header = ["Estimate", *present]
    return Table([*header, "Best"] if has_rivals else header, lines)
