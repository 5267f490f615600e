"""The commands that come before a run."""

import contextlib
import json
from pathlib import Path
from typing import Any

import click
from click.shell_completion import get_completion_class

from crnsa.cli import console, options
from crnsa.cli.meter import Reading
from crnsa.errors import log
from crnsa.guide.examples import EXAMPLES, write_example


@click.command()
@click.argument("name", type=click.Choice(EXAMPLES, case_sensitive=False))
@click.argument("folder", type=options.FILE, default=".")
def example(name: str, folder: Path) -> None:
    """Write a model and a config to start from, into FOLDER.

    \b
    Example:
      crnsa example gts
    """
    model, config = write_example(name, folder)
    console.say(f"Wrote {model} and {config}. Next: crnsa run {config}")


class _PlanningMeter(console.Meter):
    """On a terminal, a bar of the effort that `init` allows itself. Elsewhere, a line a stage."""

    _activity = ""

    def show(self, activity: str, part: float) -> None:
        if self._has_bar:
            self._draw(Reading(activity, round(100 * part), 100))
        elif activity != self._activity:
            console.say(f"{activity} ({part:.0%} of the effort allowed is spent).")
        self._activity = activity


@click.command()
@click.argument("model", type=options.FILE)
def init(model: Path) -> None:
    """Print a commented config for a MODEL: SBML, Antimony, COMBINE or PEtab.

    It names the model as you did here, so save it in the present folder.

    \b
    Example:
      crnsa init model.xml > study.yaml
      crnsa init problem.yaml > study.yaml
    """
    from crnsa.config.schema import is_petab_problem
    from crnsa.guide.petab_starter import problem_config
    from crnsa.guide.starter import starter_config

    write = problem_config if is_petab_problem(model.name) else starter_config
    with contextlib.closing(_PlanningMeter()) as meter:
        text, notices = write(model, meter.show)
    for notice in notices:
        log.warning(notice)
    console.write(text)


@click.command()
@options.config
@options.steps
@options.scheme
@options.simulator
@options.jobs
def check(config: Path, jobs: int | None, **changes: Any) -> None:
    """Say how the model was read, what the run will cost, and if lna would serve.

    \b
    Example:
      crnsa check study.yaml
    """
    from crnsa.config.reading.source import read_source
    from crnsa.guide.check import account, load_to_check
    from crnsa.guide.run_time import describe_cost
    from crnsa.network.names import explaining
    from crnsa.report.formats.terminal import text

    source = read_source(config).changed(changes)
    study = load_to_check(source)
    console.write(text(account(study)) + "\n")
    with explaining(study.names):
        console.write(text(describe_cost(source, study, jobs)))


@click.command()
def schema() -> None:
    """Print the JSON Schema of a config, for editors.

    \b
    Example:
      crnsa schema > crnsa.schema.json
    """
    from crnsa.config.schema import Config

    dialect = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    console.write(json.dumps(dialect | Config.model_json_schema(), indent=2) + "\n")


@click.command()
@click.argument("shell", type=click.Choice(["bash", "zsh", "fish"]))
@click.pass_context
def completion(context: click.Context, shell: str) -> None:
    """Print the script for tab completion in SHELL.

    \b
    Example:
      eval "$(crnsa completion bash)"
    """
    completer = get_completion_class(shell)
    assert completer
    console.write(completer(context.find_root().command, {}, "crnsa", "_CRNSA_COMPLETE").source())
