"""The command line: parse, call the API, print. Slow imports wait until a command needs them."""

import click

from crnsa.cli import analyse, prepare, results
from crnsa.cli.process import Commands, set_up_process
from crnsa.version import VERSION


@click.group(
    cls=Commands,
    context_settings={"help_option_names": ["-h", "--help"]},
    commands=[
        *(analyse.run, analyse.simulate, analyse.compare),
        *(prepare.example, prepare.init, prepare.check, prepare.schema, prepare.completion),
        *(results.show, results.merge, results.plot),
    ],
)
@click.version_option(VERSION, prog_name="crnsa", message="%(prog)s %(version)s")
def crnsa() -> None:
    """Find which parameters drive the mean and the noise of a reaction network.

    \b
    Example:
      crnsa example gts
      crnsa run gts.yaml
    """


def main() -> None:
    set_up_process()
    crnsa(prog_name="crnsa")
