"""A figure that is yet to be drawn, and the word on one that cannot be."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

Draw = Callable[[Any], None]  # on Matplotlib's axes


@dataclass(frozen=True)
class FigurePlan:
    name: str  # for its file
    title: str
    draw: Draw
    caveats: tuple[str, ...] = ()  # for the title, since a figure travels alone


class Omission(str):
    """Why a figure is left out, and how to get it."""
