"""Options that several commands share. The config's schema checks their values."""

from pathlib import Path

import click


def _schemes(context: click.Context, option: click.Parameter, typed: str) -> list[str]:
    from crnsa.schemes.catalogue import SCHEMES

    return [name for name in SCHEMES if name.lower().startswith(typed.lower())]


def _simulators(context: click.Context, option: click.Parameter, typed: str) -> list[str]:
    from crnsa.simulators import SIMULATORS

    return [name for name in SIMULATORS if name.startswith(typed.lower())]


def _level(context: click.Context, option: click.Parameter, typed: str | None) -> float | None:
    """Checked at once, and not after a long run."""
    if typed is None or context.resilient_parsing:
        return None
    from crnsa.report.intervals import checked_level

    return checked_level(typed)


FILE = click.Path(path_type=Path, readable=False)

config = click.argument("config", type=FILE)
steps = click.option("--steps", metavar="N", help="Monte Carlo steps, in place of the config's.")
seed = click.option("--seed", metavar="N", help="The seed, in place of the config's.")
scheme = click.option(
    "--scheme", metavar="NAME", shell_complete=_schemes, help="SVar, SE, polynomial and so on."
)
schemes = click.option(
    "--scheme",
    "schemes",
    multiple=True,
    metavar="NAME",
    shell_complete=_schemes,
    help="A scheme to compare; repeat it for more.",
)
simulator = click.option(
    "--simulator", metavar="NAME", shell_complete=_simulators, help="rtc, gd, lna, ode and so on."
)
simulators = click.option(
    "--simulator",
    "simulators",
    multiple=True,
    metavar="NAME",
    shell_complete=_simulators,
    help="A simulator to compare; repeat it for more.",
)
jobs = click.option(
    "--jobs", "-j", type=int, metavar="N", help="Threads.  [default: the cores given to the job]"
)
format = click.option(
    "--format",
    type=click.Choice(["table", "json", "csv", "markdown", "latex", "html"], case_sensitive=False),
    default="table",
    show_default=True,
    help="How to print the result.",
)
interval = click.option(
    "--interval",
    metavar="LEVEL",
    callback=_level,
    help="Give confidence intervals in place of ± σ, as in 0.95.",
)
show_all = click.option(
    "--all", "show_all", is_flag=True, help="Show every parameter, time, condition and output."
)


def count(text: str) -> int:
    """A whole number, written in any way that a config allows."""
    from crnsa.config.reading.fields import to_whole

    return to_whole(text)
