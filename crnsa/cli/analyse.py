"""The commands that simulate."""

from pathlib import Path
from typing import Any

import click

import crnsa
from crnsa.cli import console, options, showing


@click.command()
@options.config
@options.steps
@options.seed
@options.scheme
@options.simulator
@options.jobs
@click.option("--precision", type=float, metavar="X", help="Stop once every Sobol index has σ ≤ X.")
@click.option("--time-limit", metavar="TIME", help="Stop after this long, as in 90s, 10m or 4h.")
@click.option("--save", type=options.FILE, help="Keep the run in this file, or continue it.")
@click.option("--shard", metavar="I/N", help="Run only shard I of N, from 1, for a job array.")
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")
@options.format
@options.interval
@options.show_all
def run(
    config: Path,
    steps: str | None,
    seed: str | None,
    scheme: str | None,
    simulator: str | None,
    format: str,
    interval: float | None,
    show_all: bool,
    **how: Any,
) -> None:
    """Run the sensitivity analysis of CONFIG.

    \b
    Example:
      crnsa run gts.yaml --precision 0.01 --save gts.json
    """
    from crnsa.runner.running import Unsaved

    try:
        with console.watching() as meter:
            study = crnsa.load(config, steps=steps, seed=seed, scheme=scheme, simulator=simulator)
            result = study.run(progress=meter, **how)
    except Unsaved as error:
        showing.show(crnsa.Result(error.result), format, interval, show_all)
        raise
    showing.show(result, format, interval, show_all)


@click.command()
@options.config
@click.option(
    "--runs",
    "--steps",
    "runs",
    metavar="N",
    default="10000",
    show_default=True,
    help="Independent runs.",
)
@options.seed
@options.simulator
@options.jobs
@options.format
@options.interval
@options.show_all
def simulate(config: Path, format: str, interval: float | None, show_all: bool, **how: Any) -> None:
    """Print the outputs' average and variance.

    Uncertain parameters, if CONFIG has any, are drawn anew for each run.

    \b
    Example:
      crnsa simulate gts.yaml --runs 10000
    """
    with console.watching() as meter:
        result = crnsa.simulate(config, progress=meter, **how)
    showing.show(result, format, interval, show_all)


@click.command()
@click.argument("configs", metavar="CONFIG...", nargs=-1, required=True, type=options.FILE)
@options.schemes
@options.simulators
@click.option(
    "--per",
    type=options.count,
    metavar="N",
    help="Give the variance of an estimate from N simulations.",
)
@options.steps
@options.seed
@options.jobs
@options.format
@options.interval
def compare(configs: tuple[Path, ...], format: str, interval: float | None, **how: Any) -> None:
    """Find which scheme and simulator need the fewest simulations.

    \b
    Example:
      crnsa compare gts.yaml --scheme SE --scheme SVar --steps 5000
    """
    with console.watching() as meter:
        result = crnsa.compare(configs, progress=meter, **how)
    showing.show(result, format, interval)
