"""What a row of a result is about, as a value, and the only place that puts it into words."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from crnsa.network.names import in_formula
from crnsa.network.network import STEADY


class StatisticWords(NamedTuple):
    label: str  # results are keyed by it, so it never changes
    phrase: str  # for a sentence
    is_a_time: bool = False


# In each, {} stands for the subject.
STATISTIC_WORDS = {
    "max": StatisticWords("maximum of {}", "the maximum of {}"),
    "min": StatisticWords("minimum of {}", "the minimum of {}"),
    "amplitude": StatisticWords("amplitude of {}", "the amplitude of {}"),
    "time_of_max": StatisticWords("time of maximum of {}", "the time of the maximum of {}", True),
    "time_of_min": StatisticWords("time of minimum of {}", "the time of the minimum of {}", True),
    "average": StatisticWords("average of {}", "the average of {}"),
    "integral": StatisticWords("integral of {}", "the integral of {}"),
    "first_time": StatisticWords("first time {}", "the time until {}", True),
    "ever": StatisticWords("ever {}", "whether {} ever holds"),
    "cycles": StatisticWords("cycles of {}", "the number of cycles of {}"),
    "period": StatisticWords("period of {}", "the period of {}"),
    "firings": StatisticWords("firings of {}", "the number of firings of {}"),
}


@dataclass(frozen=True)
class Bin:
    """A range of a histogram, or all that lies outside one."""

    low: float
    high: float
    includes_high: bool
    is_outside: bool = False

    def __str__(self) -> str:
        bounds = f"[{self.low:.12g}, {self.high:.12g}{']' if self.includes_high else ')'}"
        return f"outside {bounds}" if self.is_outside else bounds


@dataclass(frozen=True)
class Observable:
    """An output at one time, a bin of one, or a set of those. The fields apply in their order."""

    subject: str = ""  # a species, a formula or a reaction
    statistic: str | None = None
    start: float = 0  # of the statistic's window
    name: str | None = None  # the user's, which stands for all of the above
    is_derived: bool = False
    condition: str | None = None
    names_condition: bool = False  # its label does, as that of an output for each condition
    bin: Bin | None = None
    is_histogram: bool = False  # the set of all its bins
    time: float | None = None  # where any window ends
    is_steady: bool = False  # it then has no time
    has_one_time: bool = False  # said of a derived output, whose title then leaves it out
    is_whole_course: bool = False  # the set of all its times
    shown_subject: str | None = None  # with the model's names in the place of its ids

    def with_names(self, names: Mapping[str, str]) -> "Observable":
        return replace(self, shown_subject=in_formula(self.subject, names))

    @property
    def is_set(self) -> bool:
        """Whether it is a weighted sum of outputs. A function's outputs have no time either."""
        return self.is_histogram or (self.time is None and not self.is_steady)

    @property
    def output(self) -> "Observable":
        """What its other conditions, and the bins of its histogram, have in common with it."""
        return replace(self, condition=None, names_condition=False, bin=None, is_histogram=False)

    def at(self, time: float) -> "Observable":
        return replace(self, is_steady=True) if time == STEADY else replace(self, time=time)

    @property
    def label(self) -> str:
        """Its `output` in JSON and CSV, where the time has a column of its own."""
        return self._label(self.subject)

    @property
    def shown_label(self) -> str:
        """Its `output_name`: the label with the model's names."""
        return self._label(self.shown_subject or self.subject)

    @property
    def title(self) -> str:
        """With its time, in words that can follow "the mean of"."""
        if self.has_one_time:
            return self._phrase
        if self.is_steady:
            return f"{self._phrase} at steady state"
        if self.time is None:
            return f"{self._phrase} over all its times" if self.is_whole_course else self._phrase
        if self.statistic is None:
            return f"{self._phrase} at time {self.time:.12g}"
        window = f"{self._window_start} to {'' if self.start else 'time '}{self.time:.12g}"
        if STATISTIC_WORDS[self.statistic].is_a_time:  # or the two times would read as one
            if self.condition is not None and not self.bin:  # one pair of brackets for both
                phrase = replace(self, condition=None)._phrase
                return f"{phrase} ({self.condition}, watched {window})"
            window = f"(watched {window})"
        return f"{self._phrase} {window}"

    @property
    def title_over_time(self) -> str:
        """As `title`, for a row or a point at each of its times."""
        if self.statistic is None:
            return f"{self._phrase} over time"
        return f"{self._phrase} {self._window_start} to each time"

    def _label(self, subject: str) -> str:
        label = self.name or subject
        if self.statistic and not self.name:
            label = STATISTIC_WORDS[self.statistic].label.format(subject)
            if self.start:
                label += f" (from {self.start:g})"
        if self.names_condition:
            label += f" ({self.condition})"
        return f"{label} histogram" if self.is_histogram else self._with_bin(label)

    @property
    def _phrase(self) -> str:
        phrase = self.name or self.shown_subject or self.subject
        if self.statistic and not self.name:
            phrase = STATISTIC_WORDS[self.statistic].phrase.format(phrase)
        if self.condition is not None:
            phrase += f" ({self.condition})"
        return f"the histogram of {phrase}" if self.is_histogram else self._with_bin(phrase)

    @property
    def _window_start(self) -> str:
        return f"from time {self.start:.12g}" if self.start else "up"

    def _with_bin(self, words: str) -> str:
        if self.bin is None:
            return words
        return f"{words} {self.bin}" if self.bin.is_outside else f"{words} in {self.bin}"


def common_to(namesakes: Sequence[Observable]) -> Observable:
    """What some observables of one label share, without a time. Unlike outputs may have one name,
    and then share nothing else."""
    first, *others = {
        replace(each, time=None, is_steady=False, is_whole_course=False) for each in namesakes
    }
    return Observable(name=first.label) if others else first
