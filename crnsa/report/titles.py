"""An output at its time, in words that can follow "the mean of"."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from crnsa.config.sections.output_statistics import default_name
from crnsa.report.numbers import time_text

_HISTOGRAM = " histogram"  # ends the label of a histogram's bins, taken together
_WINDOW = re.compile(r" \(from ([^()]+)\)$")  # ends a statistic's default name
_PHRASES = {
    "time_of_max": "the time of the maximum of {}",
    "time_of_min": "the time of the minimum of {}",
    "first_time": "the time until {}",
    "ever": "whether {} ever holds",
    "cycles": "the number of cycles of {}",
    "firings": "the number of firings of {}",
}


@dataclass(frozen=True)
class Title:
    words: str
    statistic: str | None = None
    start: str | None = None  # of the statistic's window

    @classmethod
    def of(cls, label: str, run: Mapping[str, Any]) -> "Title":
        if label in run.get("histograms", {}):
            binned = cls.binned(label, run)
            return cls(f"the histogram of {binned.words}", binned.statistic, binned.start)
        statistic = run.get("statistics", {}).get(label)
        if statistic is None:
            return cls(label)
        for output in run["config"]["output"]:
            if output.get("name") == label:
                start = output.get("from")
                return cls(label, statistic, time_text(start) if start else None)
        prefix, window = default_name(statistic, "", None), _WINDOW.search(label)
        subject = _WINDOW.sub("", label).removeprefix(prefix)
        words = _PHRASES.get(statistic, f"the {prefix}{{}}").format(subject)
        return cls(words, statistic, window[1] if window else None)

    @classmethod
    def binned(cls, histogram: str, run: Mapping[str, Any]) -> "Title":
        """That of the output which a histogram is of."""
        return cls.of(histogram.removesuffix(_HISTOGRAM), run)

    def at(self, time: float) -> str:
        end = time_text(time)
        if self.statistic is None:
            return f"{self.words} at time {end}"
        window = f"from time {self.start} to {end}" if self.start else f"up to time {end}"
        # A time that is itself "up to time 200" would read as one phrase.
        is_a_time = self.statistic in ("first_time", "time_of_max", "time_of_min")
        return f"{self.words} (watched {window})" if is_a_time else f"{self.words} {window}"

    @property
    def over_time(self) -> str:
        if self.statistic is None:
            return f"{self.words} over time"
        return f"{self.words} {f'from time {self.start}' if self.start else 'up'} to each time"


def as_opening(title: str) -> str:
    """With a capital, unless it starts with a name, whose case matters."""
    return title[0].upper() + title[1:] if title.startswith(("the ", "whether ")) else title
