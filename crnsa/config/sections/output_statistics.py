"""How an output's `statistic` is written in a config, and what goes with each."""

from collections.abc import Sequence

from crnsa.config.reading.fields import Invalid
from crnsa.errors import listing
from crnsa.network.statistics import OF_A_CONDITION, OF_CYCLES


def check_subject(statistic: str | None, given: Sequence[str]) -> None:
    """`given` holds those of `species`, `formula` and `reaction` that the output has."""
    if statistic == "firings":
        if list(given) != ["reaction"]:
            raise Invalid("`firings` needs a `reaction`, and no `species` or `formula`.")
    elif "reaction" in given:
        raise Invalid(
            "`reaction` goes with `statistic: firings`. For its rate, write its id as a `formula`.",
            "reaction",
        )
    elif len(given) != 1:
        raise Invalid("an output needs either `species` or `formula`, or is `derived`.")
    elif statistic in OF_A_CONDITION and "species" in given:
        raise Invalid(
            f"`{statistic}` waits for a condition. In place of `species`, write one such as "
            "`formula: X >= 10`.",
            "species",
        )


def check_levels(statistic: str | None, between: Sequence[float | str] | None) -> None:
    if not between:
        return
    if statistic not in OF_CYCLES:
        raise Invalid(f"`between` goes with the statistics {listing(OF_CYCLES)}.", "between")
    low, high = between
    if isinstance(low, float) and isinstance(high, float) and low >= high:
        raise Invalid("the first level must be below the second.", "between")


def check_window(statistic: str | None, start: float | None, times: Sequence[float]) -> None:
    if statistic is None:
        if start is not None:
            raise Invalid("`from` goes with a `statistic`, whose window it starts.", "from")
    elif min(times) < (start or 0) or max(times) == (start or 0):
        raise Invalid(
            f"a statistic is taken from {start or 0:g} up to `time`, which must be later.", "time"
        )
