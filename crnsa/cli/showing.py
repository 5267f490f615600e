"""Print a result as the options ask."""

import sys
from typing import TYPE_CHECKING

from crnsa.cli import console

if TYPE_CHECKING:
    from crnsa.api import Result


def show(result: "Result", format: str, interval: float | None, show_all: bool = False) -> None:
    # A table on the screen already shows its warnings.
    if not (format == "table" and sys.stdout.isatty()):
        for warning in result.warnings:
            console.say(f"Warning: {warning}")
    console.write(result.render(format, interval=interval, show_all=show_all))
