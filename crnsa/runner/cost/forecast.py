"""How many steps a run needs, and how long they take."""

from dataclasses import dataclass

_UNITS = (("years", 31_557_600), ("days", 86_400), ("hours", 3_600), ("minutes", 60))


@dataclass(frozen=True)
class StepsNeeded:
    steps: int  # in all
    is_least: bool  # nothing has told how many, and this is only a bound

    @property
    def how_near(self) -> str:
        return "at least" if self.is_least else "about"


@dataclass(frozen=True)
class Forecast:
    needed: StepsNeeded
    seconds_a_step: float
    seconds_before: float = 0  # of the set-up, the audit and the pilot

    @property
    def seconds(self) -> float:
        return self.seconds_for(self.needed.steps)

    def seconds_for(self, steps: float) -> float:
        return self.seconds_before + steps * self.seconds_a_step

    def __str__(self) -> str:
        return f"{self.needed.how_near} {format_duration(self.seconds)}"


def growth_in_steps(excess: float) -> float:
    """By how many times the steps must grow where a σ is `excess` times its target."""
    return excess**2  # since σ falls as 1 / √steps


def format_duration(seconds: float) -> str:
    """To two digits, in the largest unit of which there are at least two."""
    unit, size = next(((u, size) for u, size in _UNITS if seconds >= 2 * size), ("seconds", 1))
    count = float(f"{seconds / size:.2g}")
    return f"{count:,.0f} {unit}" if count >= 1.5 else "a second"
