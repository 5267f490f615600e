"""The commands that work on saved runs."""

from pathlib import Path

import click

import crnsa
from crnsa.cli import console, options, showing
from crnsa.errors import InputError, log


def _with_notices(result: "crnsa.Result") -> "crnsa.Result":
    for notice in result.run.get("notices", ()):
        log.warning(notice)
    return result


@click.command()
@click.argument("file", type=options.FILE)
@options.format
@options.interval
@options.show_all
def show(file: Path, format: str, interval: float | None, show_all: bool) -> None:
    """Print a saved run, without its model or config.

    \b
    Example:
      crnsa show gts.json --format html > gts.html
    """
    showing.show(_with_notices(crnsa.read(file)), format, interval, show_all)


@click.command()
@click.argument("files", metavar="FILE...", nargs=-1, required=True, type=options.FILE)
@click.option("--save", type=options.FILE, help="Keep the joined run in this file.")
@options.format
@options.interval
@options.show_all
def merge(
    files: tuple[Path, ...], save: Path | None, format: str, interval: float | None, show_all: bool
) -> None:
    """Join saved shards, or independent seeds, of one study.

    \b
    Example:
      crnsa merge shard-*.json --save whole.json
    """
    showing.show(_with_notices(crnsa.merge(files, save=save)), format, interval, show_all)


@click.command()
@click.argument("file", type=options.FILE)
@click.option(
    "--format",
    type=click.Choice(["svg", "pdf", "png"], case_sensitive=False),
    default="svg",
    show_default=True,
    help="The kind of file.",
)
@click.option(
    "--output", "-o", type=options.FILE, help="The folder.  [default: FILE's name + -figures]"
)
@click.option(
    "--model", type=options.FILE, help="For sample trajectories, if FILE does not lead to it."
)
@options.interval
@click.option("--all", "show_all", is_flag=True, help="Draw every condition and output by itself.")
def plot(
    file: Path,
    format: str,
    interval: float | None,
    output: Path | None,
    model: Path | None,
    show_all: bool,
) -> None:
    """Write the figures of a saved run or a JSON result.

    \b
    Example:
      crnsa plot gts.json --format pdf --output figures
    """
    result = crnsa.read(file)
    folder = output or f"{file.stem}-figures"
    paths = result.plot(folder, format, interval=interval, model=model, show_all=show_all)
    if not paths:
        raise InputError(f"{file} has no defined indices, coefficients or time course to plot.")
    for warning in result.warnings:
        console.say(f"Warning: {warning}")
    console.write("".join(f"{path}\n" for path in paths))
